package web

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"lintel/internal/metric"
	"lintel/internal/support/calendar"
)

// query reads a request's parameters. It keeps the first fault, for done to report.
type query struct {
	id     string // from the path, on a route that has one
	values url.Values
	known  []string
	fault  error
}

func parseQuery(r *http.Request) *query {
	values, err := url.ParseQuery(r.URL.RawQuery)
	q := &query{id: r.PathValue("id"), values: values}
	if err != nil {
		q.fail("the query is not URL-encoded: %v", err)
	}
	return q
}

func (q *query) fail(format string, args ...any) {
	if q.fault == nil {
		q.fault = problemf(http.StatusBadRequest, "bad_request", format, args...)
	}
}

// done refuses a parameter that was not read, since a mistyped filter would pass for one that matched.
func (q *query) done() error {
	for _, name := range slices.Sorted(maps.Keys(q.values)) {
		if !slices.Contains(q.known, name) {
			q.fail("unknown parameter %q; this route takes %s", name, cmp.Or(strings.Join(q.known, ", "), "none"))
		}
	}
	return q.fault
}

func (q *query) text(name string) string {
	q.known = append(q.known, name)
	if len(q.values[name]) > 1 {
		q.fail("%s is given more than once", name)
	}
	return q.values.Get(name)
}

// read returns the parameter as parse makes it out, or the fallback if it is not given.
func read[T any](q *query, name string, fallback T, expected string, parse func(string) (T, bool)) T {
	text := q.text(name)
	if text == "" {
		return fallback
	}
	value, ok := parse(text)
	if !ok {
		q.fail("%s is %.100q: it must be %s", name, text, expected)
	}
	return value
}

// identity returns the parameter `series` with its labels in order.
func (q *query) identity() string {
	return read(q, "series", "", "", func(text string) (string, bool) { return metric.Canonical(text), true })
}

func (q *query) requiredIdentity() string {
	id := q.identity()
	if id == "" {
		q.fail(`series is missing: it is an identity such as cpu{host="a"}, URL-encoded`)
	}
	return id
}

func (q *query) count(name string, fallback, most int) int {
	return read(q, name, fallback, fmt.Sprintf("a whole number from 1 to %d", most), func(text string) (int, bool) {
		n, err := strconv.Atoi(text)
		return n, err == nil && n >= 1 && n <= most
	})
}

func (q *query) positive(name string, fallback, most float64) float64 {
	return read(q, name, fallback, fmt.Sprintf("a number above 0, up to %v", most), func(text string) (float64, bool) {
		v, err := strconv.ParseFloat(text, 64)
		return v, err == nil && v > 0 && v <= most
	})
}

func (q *query) duration(name string, fallback time.Duration) time.Duration {
	return read(q, name, fallback, "a duration above 0, such as 90s, 6h or 7d", func(text string) (time.Duration, bool) {
		d, err := calendar.Duration(text)
		return d, err == nil && d > 0
	})
}

func (q *query) time(name string) time.Time {
	return read(q, name, time.Time{}, "an RFC 3339 time, such as 2026-03-01T12:00:00Z", func(text string) (time.Time, bool) {
		t, err := time.Parse(time.RFC3339, strings.Replace(text, " ", "+", 1)) // an unencoded + arrives as a space
		return t, err == nil
	})
}

// choice returns one of the options; the first is the default, and may be "" for none.
func (q *query) choice(name string, options ...string) string {
	return read(q, name, options[0], strings.TrimPrefix(strings.Join(options, " or "), " or "), func(text string) (string, bool) {
		return text, slices.Contains(options, text)
	})
}

// cursor is a place to go on from, opaque so that its form may change.
func cursor(place any) string {
	text, _ := json.Marshal(place) // places are plain values
	return base64.RawURLEncoding.EncodeToString(text)
}

// pageOf sorts items in place, and returns the first that rank after a cursor, with the cursor for the rest.
func pageOf[T any, R interface{ Compare(R) int }](items []T, after *R, limit int, rankOf func(T) R) (page []T, next string) {
	page = slices.DeleteFunc(items, func(item T) bool { return after != nil && rankOf(item).Compare(*after) <= 0 })
	slices.SortFunc(page, func(a, b T) int { return rankOf(a).Compare(rankOf(b)) })
	if len(page) > limit {
		return page[:limit], cursor(rankOf(page[limit-1]))
	}
	return page, ""
}

func readCursor[T any](q *query, name string, fallback T) T {
	return read(q, name, fallback, "a cursor from an earlier answer of this route", parseCursor[T])
}

func parseCursor[T any](text string) (place T, ok bool) {
	decoded, err := base64.RawURLEncoding.DecodeString(text)
	ok = err == nil && json.Unmarshal(decoded, &place) == nil
	return place, ok
}
