package prometheus

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const nameLabel = "__name__"

var (
	// selectorForm is a name, matchers in braces, or both. The server checks the matchers.
	selectorForm = regexp.MustCompile(`^\s*(?:[\pL_:][\pL\d_:.]*\s*(?:` + braces + `)?|` + braces + `)\s*$`)
	labelForm    = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]*$`)
)

const braces = `\{(?:[^{}"'` + "`" + `]|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|` + "`[^`]*`" + `)*\}`

// A part is a selector for some or all of the series of one --match.
type part struct {
	match    int // which one
	selector string
}

// with returns the part narrowed by one more matcher.
func (p part) with(label, operator, pattern string) part {
	name, matchers, ok := strings.Cut(p.selector, "{")
	if !ok {
		matchers = "}"
	}
	return part{p.match, name + "{" + label + operator + strconv.Quote(pattern) + "," + matchers}
}

// halve divides a part's series at the middle value of the label that has the most values. One half
// matches a pattern and the other does not, so a series that appears later is in exactly one too.
// There are no halves if the series cannot be told apart.
func (c *client) halve(ctx context.Context, p part, w window) ([]part, error) {
	scope := url.Values{"match[]": {p.selector}, "start": {fmt.Sprint(w.from)}, "end": {fmt.Sprint(w.to)}}
	values, err := c.valuesOfSeries(ctx, scope)
	if errors.As(err, new(refusal)) { // servers differ in which of the two lists their limit on series applies to
		values, err = c.valuesOfLabels(ctx, scope)
	}
	if err != nil {
		return nil, err
	}
	var label string
	var most []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if distinct := slices.Compact(slices.Sorted(slices.Values(values[name]))); len(distinct) > len(most) && labelForm.MatchString(name) {
			label, most = name, distinct
		}
	}
	if len(most) < 2 {
		return nil, nil
	}
	pattern := notBefore([]rune(most[len(most)/2-1]), []rune(most[len(most)/2]))
	if strings.Contains(p.selector, label+"=~"+strconv.Quote(pattern)) || strings.Contains(p.selector, label+"!~"+strconv.Quote(pattern)) {
		return nil, nil // the server's list pays no heed to the selector
	}
	return []part{p.with(label, "!~", pattern), p.with(label, "=~", pattern)}, nil
}

// notBefore returns a regular expression for high and the texts that sort after it, but not for low or those before it.
func notBefore(low, high []rune) string {
	if len(low) == 0 || low[0] != high[0] {
		return fmt.Sprintf(`[\x{%x}-\x{10ffff}](?s:.*)`, high[0])
	}
	return fmt.Sprintf(`[^\x00-\x{%x}](?s:.*)|\x{%[1]x}(?:%s)`, high[0], notBefore(low[1:], high[1:]))
}

func (c *client) valuesOfSeries(ctx context.Context, scope url.Values) (map[string][]string, error) {
	var series []map[string]string
	if err := c.get(ctx, "series", scope, &series); err != nil {
		return nil, err
	}
	values := map[string][]string{}
	for _, labels := range series {
		for name, value := range labels {
			values[name] = append(values[name], value)
		}
	}
	for name := range values {
		if len(values[name]) < len(series) { // to lack a label tells a series apart too
			values[name] = append(values[name], "")
		}
	}
	return values, nil
}

func (c *client) valuesOfLabels(ctx context.Context, scope url.Values) (map[string][]string, error) {
	var names []string
	if err := c.get(ctx, "labels", scope, &names); err != nil {
		return nil, err
	}
	values := map[string][]string{}
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return !labelForm.MatchString(name) }) {
		var some []string
		if err := c.get(ctx, "label/"+name+"/values", scope, &some); err != nil {
			return nil, err
		}
		values[name] = some
	}
	return values, nil
}
