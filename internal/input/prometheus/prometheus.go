// Package prometheus reads past samples from Prometheus, or a server with its query API.
//
// History is read in pages, oldest first. A page is one window of time for all series, so samples
// come in the order of time. A request that the server refuses is made smaller: by a shorter window,
// or, if a short one is refused too, by dividing its series into parts.
package prometheus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/input/files"
	"lintel/internal/metric"
)

const (
	pageSamples = 500_000 // the aim; a page is given up at twice as many
	batchSize   = 4096
)

// A Reader streams the samples of one server. It must not be shared between goroutines.
type Reader struct {
	options Options
	client  *client
	decoder *decode.Decoder
	span    window // all that is asked for

	parts       []part
	external    []metric.Label
	pageSamples int
	ceiling     int64   // the longest window that the server is thought to allow
	recentRate  float64 // samples a second at the end of the span

	page    page
	passed  int // of its points
	started bool

	matched    []bool // for each selector
	found      bool   // a sample has been passed on
	histograms bool
	say        func(note string)
	said       map[string]bool
}

// Open checks the options and the files that they name. It contacts nobody.
// say is told, once each, what was skipped or assumed and what the server warns of.
func Open(o Options, now time.Time, say func(note string)) (*Reader, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	since, until := o.Span(now)
	r := &Reader{
		options: o, span: window{since.Unix() - 1, until.Unix()}, pageSamples: pageSamples, ceiling: longestWindow,
		matched: make([]bool, len(o.Match)), say: say, said: map[string]bool{},
	}
	for i, selector := range o.Match {
		r.parts = append(r.parts, part{i, strings.TrimSpace(selector)})
	}
	var err error
	if r.decoder, err = decode.New(""); err != nil {
		return nil, err
	}
	r.decoder.LongAnswers = true
	if r.client, err = newClient(o, r.note); err != nil {
		return nil, err
	}
	return r, nil
}

// Name is the server's URL without credentials and parameters.
func (r *Reader) Name() string {
	return r.client.base.Scheme + "://" + r.client.base.Host + r.client.base.Path
}

func (r *Reader) note(format string, args ...any) {
	const most = 50
	if text := fmt.Sprintf(format, args...); !r.said[text] && len(r.said) < most {
		r.said[text] = true
		r.say(text)
	}
}

// Read refills b with the next samples in the order of time. They have no lines, so b.Lines are 0.
// At the end it returns io.EOF, or an error if there was no sample. Errors name the server.
func (r *Reader) Read(ctx context.Context, b *files.Batch) error {
	*b = files.Batch{Samples: b.Samples[:0], Lines: b.Lines[:0]}
	if r.passed == len(r.page.points) {
		if err := r.turnPage(ctx); errors.Is(err, io.EOF) {
			return io.EOF
		} else if err != nil {
			return fmt.Errorf("%s: %w", r.Name(), err)
		}
	}
	for _, p := range r.page.points[r.passed:min(r.passed+batchSize, len(r.page.points))] {
		b.Samples, b.Lines = append(b.Samples, metric.Sample{Series: r.page.series[p.series], Time: p.time, Value: p.value}), append(b.Lines, 0)
	}
	r.passed += len(b.Samples)
	return nil
}

// Progress returns how many seconds of the history have been passed on, and how many there are.
func (r *Reader) Progress() (done, total int64) {
	at := r.page.to
	if r.passed < len(r.page.points) {
		at = r.page.points[r.passed].time / int64(time.Second)
	}
	return max(at-r.span.from, 0), r.span.length()
}

// Close ends the idle connections.
func (r *Reader) Close() { r.client.http.CloseIdleConnections() }

// turnPage loads the next page, which may be empty.
func (r *Reader) turnPage(ctx context.Context) error {
	r.passed = 0
	if !r.started {
		return r.start(ctx)
	}
	if r.page.to == r.span.to {
		r.page.points = nil
		return r.end()
	}
	// After each success the ceiling rises a little, since the reason for a refusal may be gone.
	r.ceiling = min(r.ceiling+r.ceiling/32+1, longestWindow)
	length := min(r.ceiling, 4*max(r.page.length(), trialWindow))
	if rate := max(r.recentRate, r.rate()); rate > 0 {
		length = max(min(length, int64(float64(r.pageSamples)/rate)), 1)
	}
	if err := r.load(ctx, window{r.page.to, min(r.page.to+length, r.span.to)}); err != nil {
		return err
	}
	if r.page.sort(); !r.found && len(r.page.points) > 0 {
		r.found = true
		r.noteLateStart(time.Unix(0, r.page.points[0].time))
	}
	return nil
}

func (r *Reader) rate() float64 {
	return float64(len(r.page.points)) / float64(max(r.page.length(), 1))
}

// start tries the newest minutes. That shows a wrong URL or selector at once, and keeps windows
// from growing so long, where history is missing, that the first full one strains the server.
func (r *Reader) start(ctx context.Context) error {
	if err := r.load(ctx, window{max(r.span.to-trialWindow, r.span.from), r.span.to}); err != nil {
		return err
	}
	r.started, r.recentRate = true, r.rate()
	r.page = page{window: window{r.span.from, r.span.from}}
	r.findExternalLabels(ctx)
	return nil
}

func (r *Reader) noteLateStart(first time.Time) {
	const day = 24 * time.Hour
	asked, got := time.Duration(r.span.length())*time.Second, time.Unix(r.span.to, 0).Sub(first)
	if asked-got > max(asked/20, time.Hour) {
		r.note("the history begins only at %s, so there are %.1f days of it and not %.1f; the server keeps no more, or the series are that new",
			stamp(first), float64(got)/float64(day), float64(asked)/float64(day))
	}
}

func (r *Reader) end() error {
	between := fmt.Sprintf("between %s and %s", stamp(time.Unix(r.span.from+1, 0)), stamp(time.Unix(r.span.to, 0)))
	switch {
	case !r.found && (r.histograms || slices.Contains(r.matched, true)):
		return fmt.Errorf("the series that match have no sample that can be used %s", between)
	case !r.found:
		return fmt.Errorf("no series matches %s %s; try the selector on the server's own query page", strings.Join(r.options.Match, " or "), between)
	}
	for i, matched := range r.matched {
		if !matched {
			r.note("--match %s gave no sample %s", r.options.Match[i], between)
		}
	}
	return io.EOF
}
