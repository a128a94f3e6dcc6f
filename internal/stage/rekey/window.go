package rekey

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"time"

	"lintel/internal/metric"
	"lintel/internal/stage"
)

const (
	// itemBytes is about what a held sample costs, besides its text.
	itemBytes = 168
	// keptBytes is the largest one-sample message whose original bytes are kept, in case it becomes a dead letter.
	keptBytes = 1 << 10
	// maxPulls bounds the passes that extend a cut; only badly shuffled input needs more than a few.
	maxPulls = 32
)

// Window buffers the oldest unwritten records of every input partition, and releases their samples in time order.
//
// It never releases a record before an earlier one of the same partition. So the group's offsets say
// exactly what has been written, and the window needs no checkpoint of its own.
type Window struct {
	budget, used int // bytes
	room         int // see stage.Tick
	wait         time.Duration
	queues       []queue
	series       map[string]*heldSeries
	round        int
	due          []*item
}

type queue struct {
	items    []item
	used     int
	lagging  bool      // the last fetch left records behind
	caughtUp time.Time // when the last fetch that left none began
	cut      int       // how many items the release in progress takes
}

// item is a sample or, if problem is set, a record that must be dead-lettered.
type item struct {
	series  *heldSeries
	time    int64
	value   float64
	count   float64
	start   int64
	kind    metric.Kind
	input   int
	from    stage.Source
	arrived int64
	problem error
}

type heldSeries struct {
	key      []byte
	held     int
	released int64 // the time of its newest released sample
	latest   int64 // the time of its newest sample in the cut; valid while round equals the window's
	round    int
}

// NewWindow returns a window of about budget bytes, and at worst twice that. It holds each
// record for `wait`, so that earlier points on other partitions can arrive.
func NewWindow(partitions, budget int, wait time.Duration) *Window {
	return &Window{budget: budget, wait: wait, queues: make([]queue, partitions), series: map[string]*heldSeries{}}
}

func (w *Window) share() int { return w.budget / len(w.queues) }

// Wants reports whether there is room for more of a partition.
func (w *Window) Wants(partition int) bool {
	return w.used < w.budget || w.queues[partition].used < w.share()
}

// Fetched ends a round of reading. The wait of the records that it brought begins now.
func (w *Window) Fetched(tick stage.Tick) {
	w.room = tick.Room
	for input := range w.queues {
		q := &w.queues[input]
		if q.lagging = !tick.CaughtUp[input]; !q.lagging {
			q.caughtUp = tick.Began
		}
		for i := len(q.items) - 1; i >= 0 && q.items[i].arrived == 0; i-- {
			q.items[i].arrived = tick.Now.UnixNano()
		}
	}
}

// Add copies in one record: its samples, and its problem if it has one.
func (w *Window) Add(input int, from stage.Source, samples []metric.Sample, problem error) {
	bare := stage.Source{Topic: from.Topic, Partition: from.Partition, Offset: from.Offset, Time: from.Time}
	whole := bare
	small := len(samples) == 1 && len(from.Key)+len(from.Value) <= keptBytes
	if small || problem != nil {
		whole.Key, whole.Value = bytes.Clone(from.Key), bytes.Clone(from.Value)
	}
	if problem != nil {
		w.hold(item{time: from.Time, from: whole, input: input, problem: problem})
	}
	if small {
		bare = whole
	}
	for _, s := range samples {
		series := w.series[string(s.Series)]
		if series == nil {
			series = &heldSeries{key: bytes.Clone(s.Series), released: math.MinInt64}
			w.series[string(s.Series)] = series
		}
		series.held++
		w.hold(item{series: series, time: s.Time, value: s.Value, count: s.Count, start: s.Start, kind: s.Kind, from: bare, input: input})
	}
}

func (w *Window) hold(it item) {
	q := &w.queues[it.input]
	q.items = append(q.items, it)
	q.used += it.size()
	w.used += it.size()
}

func (it *item) size() int {
	size := itemBytes + len(it.from.Key) + len(it.from.Value)
	if it.series != nil {
		size += len(it.series.key)
	}
	return size
}

// Head is the offset of an input's oldest record that is still held, or -1.
func (w *Window) Head(input int) int64 {
	if items := w.queues[input].items; len(items) > 0 {
		return items[0].from.Offset
	}
	return -1
}

// Release passes on the samples that are due, oldest first, and the problems among them.
func (w *Window) Release(sample func(metric.Sample, stage.Source), problem func(stage.Source, error)) {
	w.chooseCut()
	for pass := 0; pass < maxPulls && w.pullEarlier(); pass++ {
		continue
	}
	w.due = w.due[:0]
	for p := range w.queues {
		for i := range w.queues[p].cut {
			w.due = append(w.due, &w.queues[p].items[i])
		}
	}
	slices.SortStableFunc(w.due, func(a, b *item) int {
		if a.time != b.time {
			return cmp.Compare(a.time, b.time)
		}
		return cmp.Compare(a.from.Time, b.from.Time)
	})
	for _, it := range w.due {
		w.used -= it.size()
		w.queues[it.input].used -= it.size()
		if it.problem != nil {
			problem(it.from, it.problem)
			continue
		}
		s := it.series
		sample(metric.Sample{Series: s.key, Time: it.time, Value: it.value, Count: it.count, Start: it.start, Kind: it.kind}, it.from)
		s.released = max(s.released, it.time)
		if s.held--; s.held == 0 {
			delete(w.series, string(s.key))
		}
	}
	for p := range w.queues {
		q := &w.queues[p]
		q.items = slices.Delete(q.items, 0, q.cut)
	}
}
