package history

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"lintel/internal/stage/request"
)

// Reset returns, in order, the series that the selector has matched. After an error, those are the ones known to be done.
func (c *Client) Reset(ctx context.Context, reset request.Reset) ([]string, error) {
	questions := make([]question, c.source.Partitions())
	for partition := range questions {
		questions[partition] = question{request.Request{Reset: &reset}, partition}
	}
	matched := map[string]bool{} // a request that is repeated names series again
	err := c.ask(ctx, questions, func(_ *question, a *request.Answer) {
		for _, series := range a.Series {
			matched[series] = true
		}
		c.options.Progress(fmt.Sprintf("%d series so far", len(matched)))
	})
	return slices.Sorted(maps.Keys(matched)), err
}
