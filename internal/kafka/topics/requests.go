package topics

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"lintel/internal/kafka/client"
)

// requests prepares the topic of `backfill` and `reset`. As with incidents, a refusal only turns those off.
func (p *preparer) requests(ctx context.Context, l *Layout) error {
	if p.spec.Requests == "" {
		return nil
	}
	// A request is of no use once its command has ended.
	requests, err := p.usable(ctx, p.spec.Requests, client.MayRead|client.MayWrite, map[string]string{
		"retention.ms": strconv.FormatInt(time.Hour.Milliseconds(), 10),
		"segment.ms":   strconv.FormatInt(time.Hour.Milliseconds(), 10),
	})
	if !client.Fatal(err) {
		l.Requests = requests
		return err
	}
	l.NoRequests = fmt.Errorf("backfill and reset are off: %w. To use them, create the topic %q with one partition, "+
		"allow Read, Write and DescribeConfigs on it, and restart. To do without them, set LINTEL_REQUESTS_TOPIC empty", err, p.spec.Requests)
	return nil
}
