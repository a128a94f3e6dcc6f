package prometheus

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/metric"
)

// Lengths of windows, in seconds.
const (
	shortWindow   = 60 // if even this is refused, there are too many series
	trialWindow   = 5 * 60
	longestWindow = 24 * 60 * 60
)

// A window is the time after from, up to and including to, in Unix seconds.
// Whole seconds are read alike by every server.
type window struct{ from, to int64 }

func (w window) length() int64 { return w.to - w.from }

// holds decides which page a sample at a border belongs to. Prometheus 2 gives the
// samples at both ends of a range, and Prometheus 3 and VictoriaMetrics only at its end.
func (w window) holds(nanoseconds int64) bool {
	return nanoseconds > w.from*int64(time.Second) && nanoseconds <= w.to*int64(time.Second)
}

// A page is the samples of all selected series in one window.
type page struct {
	window
	series [][]byte
	points []point
	seen   map[string]bool // the series as the server names them, since selectors may overlap
}

type point struct {
	time   int64
	value  float64
	series int
}

// sort puts the points in the order of time, and then of identity, whatever the order of the answers was.
func (p *page) sort() {
	order, rank := make([]int, len(p.series)), make([]int, len(p.series))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return bytes.Compare(p.series[a], p.series[b]) })
	for place, i := range order {
		rank[i] = place
	}
	slices.SortFunc(p.points, func(a, b point) int {
		if a.time != b.time {
			return cmp.Compare(a.time, b.time)
		}
		return cmp.Compare(rank[a.series], rank[b.series])
	})
}

// load fills the page with the window, or with as much of its start as the server and the memory allow.
func (r *Reader) load(ctx context.Context, w window) error {
	for {
		r.page = page{window: w, points: r.page.points[:0], seen: map[string]bool{}}
		err := r.loadParts(ctx)
		if !errors.As(err, new(refusal)) {
			return err
		}
		if w.length() == 1 {
			return fmt.Errorf("even one second of history is refused, so raise the server's limit or give narrower selectors: %w", err)
		}
		w.to = w.from + w.length()/2
		r.ceiling = w.length()
	}
}

// loadParts returns a refusal if the page needs a shorter window.
func (r *Reader) loadParts(ctx context.Context) error {
	for i := 0; i < len(r.parts); {
		p := r.parts[i]
		results, err := r.client.samples(ctx, p, r.page.window)
		if errors.As(err, new(refusal)) {
			if halves, failed := r.halveIfNeeded(ctx, p); failed != nil {
				err = failed
			} else if halves != nil {
				r.parts = slices.Replace(r.parts, i, i+1, halves...)
				continue
			}
		}
		if err == nil {
			err = r.add(p, results)
		}
		if err != nil {
			return fmt.Errorf("--match %s: %w", r.options.Match[p.match], err)
		}
		i++
	}
	return nil
}

// halveIfNeeded divides a refused part by series, unless a shorter window is enough.
func (r *Reader) halveIfNeeded(ctx context.Context, p part) ([]part, error) {
	w := r.page.window
	if w.length() > shortWindow {
		w.to = w.from + shortWindow
		if _, err := r.client.samples(ctx, p, w); !errors.As(err, new(refusal)) {
			return nil, err
		}
	}
	halves, err := r.client.halve(ctx, p, w)
	if errors.As(err, new(refusal)) {
		return nil, nil // the refusal of the samples says more
	}
	return halves, err
}

// result is one series of an answer.
type result struct{ Metric, Values, Histograms json.RawMessage }

// samples asks for a range selector, whose answer is the stored samples themselves.
func (c *client) samples(ctx context.Context, p part, w window) ([]result, error) {
	var data struct {
		ResultType string
		Result     []result
	}
	err := c.get(ctx, "query", url.Values{"query": {fmt.Sprintf("%s[%ds]", p.selector, w.length())}, "time": {fmt.Sprint(w.to)}}, &data)
	if err == nil && data.ResultType != "matrix" {
		err = fmt.Errorf("it answers, %w", errNoAPI)
	}
	return data.Result, err
}

func (r *Reader) add(p part, results []result) error {
	var text []byte
	var samples []metric.Sample
	for _, one := range results {
		if len(one.Histograms) > 0 && !r.histograms {
			r.histograms = true
			r.note("native histograms are skipped, such as %.200s", one.Metric)
		}
		if len(one.Values) <= len("[]") {
			continue
		}
		if len(one.Values) > decode.MaxMessageBytes/2 || len(r.page.points) > 2*r.pageSamples && r.page.length() > 1 {
			return refusal{errors.New("there are too many samples to hold at once")}
		}
		r.decoder.Reset()
		text = fmt.Appendf(text[:0], `{"metric":%s,"values":%s}`, one.Metric, one.Values)
		var err error
		if samples, err = r.decoder.Append(samples[:0], nil, text, 0); len(samples) > 0 {
			err = errors.Join(err, r.addSeries(p, samples))
		}
		if err != nil {
			r.note("skipping samples of %.200s: %v", one.Metric, err)
		}
	}
	return nil
}

func (r *Reader) addSeries(p part, samples []metric.Sample) error {
	if r.matched[p.match] = true; r.page.seen[string(samples[0].Series)] {
		return nil
	}
	r.page.seen[string(samples[0].Series)] = true
	series, err := r.relabel(samples[0].Series)
	if err != nil {
		return err
	}
	for i, s := range samples {
		// Replicas that write to one VictoriaMetrics store a sample twice.
		if r.page.holds(s.Time) && (i == 0 || s.Time != samples[i-1].Time) {
			r.page.points = append(r.page.points, point{s.Time, s.Value, len(r.page.series)})
		}
	}
	r.page.series = append(r.page.series, series)
	return nil
}
