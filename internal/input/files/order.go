package files

import (
	"errors"
	"io"
	"slices"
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
func (f *file) preview(patience time.Duration, bytes int64, visit func(*Batch, error) bool, read func(*Batch) error) {
	var b Batch
	deadline, previous := time.Now().Add(patience), f.times.previous
	f.lines.lookAhead(func(start place) {
		for f.lines.since(start) < bytes && f.lines.readyBy(deadline) {
			b.reset()
			err := read(&b)
			if err != nil && !isDoubt(err) || !visit(&b, err) {
				return
			}
		}
	})
	f.times.previous, f.times.previousText = previous, nil
}

// A backlog holds a whole file, to give it out from the end. It grows by a block for each batch,
// since one growing slice would need several times its size.
type backlog struct {
	blocks   []block
	series   []heldSeries
	index    map[heldKey]uint32
	complete bool
}

type block struct {
	samples []heldSample
	extras  []extra // nil if no sample has one
}

// A heldSample has no pointer, so that the garbage collector need not visit it.
type heldSample struct {
	time         int64
	value        float64
	line, series uint32
}

type extra struct {
	count float64
	start int64
}

type heldSeries struct {
	identity []byte
	kind     metric.Kind
}

type heldKey struct {
	identity string
	kind     metric.Kind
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
	held := block{samples: make([]heldSample, len(b.Samples))}
	for i, s := range b.Samples {
		series, ok := k.index[heldKey{string(s.Series), s.Kind}]
		if !ok {
			series = uint32(len(k.series))
			k.index[heldKey{string(s.Series), s.Kind}] = series
			k.series = append(k.series, heldSeries{[]byte(string(s.Series)), s.Kind})
		}
		held.samples[i] = heldSample{s.Time, s.Value, uint32(b.Lines[i]), series}
		if s.Count != 0 || s.Start != 0 {
			if held.extras == nil {
				held.extras = make([]extra, len(b.Samples))
			}
			held.extras[i] = extra{s.Count, s.Start}
		}
	}
	if len(held.samples) > 0 {
		k.blocks = append(k.blocks, held)
	}
	b.Samples, b.Lines, b.identities = b.Samples[:0], b.Lines[:0], b.identities[:0]
}

// give passes on the last block. It keeps the samples of one row in their order.
func (k *backlog) give(b *Batch) error {
	if len(k.blocks) == 0 {
		return io.EOF
	}
	held := k.blocks[len(k.blocks)-1]
	k.blocks = slices.Delete(k.blocks, len(k.blocks)-1, len(k.blocks))
	for end := len(held.samples); end > 0; {
		start := end - 1
		for last := held.samples[start]; start > 0 && held.samples[start-1].line == last.line && held.samples[start-1].time == last.time; {
			start--
		}
		for i := start; i < end; i++ {
			s, more := held.samples[i], extra{}
			if held.extras != nil {
				more = held.extras[i]
			}
			series := k.series[s.series]
			b.add(int(s.line), metric.Sample{Series: series.identity, Kind: series.kind, Time: s.time, Value: s.value, Count: more.count, Start: more.start})
		}
		end = start
	}
	return nil
}
