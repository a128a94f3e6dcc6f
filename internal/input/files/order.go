package files

import (
	"errors"
	"io"
	"time"

	"lintel/internal/metric"
)

// newestFirst looks at how the time moves from one sample of a series to its next.
// A few steps back among many forward are late points, not an order.
func (r *Reader) newestFirst() bool {
	if given(r.Order) {
		return r.Order == newestFirst
	}
	const (
		enough    = 1000 // steps to see, and series to follow
		mostBytes = 8 << 20
	)
	var back, forward int
	last := map[string]int64{}
	r.preview(longPause, mostBytes, func(b *Batch, err error) bool {
		for _, s := range b.Samples {
			t, known := last[string(s.Series)]
			if known && s.Time < t {
				back++
			} else if known && s.Time > t {
				forward++
			}
			if known || len(last) < enough {
				last[string(s.Series)] = s.Time
			}
		}
		return err == nil && back+forward < enough
	}, r.record)
	if back <= 3*forward {
		return false
	}
	r.note("the newest rows come first: reading from the last row up")
	return true
}

// preview hands visit the records ahead, one at a time, while it returns true. Then it
// goes back. It stops at the end, after so many bytes, and when a pipe is that slow.
func (r *Reader) preview(patience time.Duration, bytes int64, visit func(*Batch, error) bool, read func(*Batch) error) {
	var b Batch
	deadline, previous := time.Now().Add(patience), r.times.previous
	r.lines.lookAhead(func(start place) {
		for r.lines.since(start) < bytes && r.lines.readyBy(deadline) {
			b.reset()
			err := read(&b)
			if err != nil && !isDoubt(err) || !visit(&b, err) {
				return
			}
		}
	})
	r.times.previous, r.times.previousText = previous, nil
}

// A backlog holds a whole file, to give it out from the end.
type backlog struct {
	samples    []heldSample
	identities [][]byte
	index      map[string]uint32
	complete   bool
}

// A heldSample has no pointer, so that the garbage collector need not visit it.
type heldSample struct {
	time   int64
	value  float64
	count  float64
	line   int
	series uint32
	kind   metric.Kind
}

// fillReversed passes on problems as they are met, and samples once all have been read.
func (r *Reader) fillReversed(b *Batch) error {
	for !r.backlog.complete {
		err := r.fill(b, true)
		r.backlog.take(b)
		if r.backlog.complete = errors.Is(err, io.EOF); !r.backlog.complete && (err != nil || b.size() > 0) {
			return err
		}
	}
	return r.backlog.give(b)
}

func (k *backlog) take(b *Batch) {
	for i, s := range b.Samples {
		series, ok := k.index[string(s.Series)]
		if !ok {
			series = uint32(len(k.identities))
			k.index[string(s.Series)] = series
			k.identities = append(k.identities, []byte(string(s.Series)))
		}
		k.samples = append(k.samples, heldSample{s.Time, s.Value, s.Count, b.Lines[i], series, s.Kind})
	}
	b.Samples, b.Lines, b.identities = b.Samples[:0], b.Lines[:0], b.identities[:0]
}

// give keeps the samples of one row in their order.
func (k *backlog) give(b *Batch) error {
	for len(k.samples) > 0 && b.size() < batchSize {
		start := len(k.samples) - 1
		for last := k.samples[start]; start > 0 && k.samples[start-1].line == last.line && k.samples[start-1].time == last.time; {
			start--
		}
		for _, s := range k.samples[start:] {
			b.add(s.line, metric.Sample{Series: k.identities[s.series], Time: s.time, Value: s.value, Count: s.count, Kind: s.kind})
		}
		k.samples = k.samples[:start]
	}
	if len(k.samples) == 0 {
		return io.EOF
	}
	return nil
}
