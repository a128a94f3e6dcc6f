package rekey

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"time"

	"lintel/internal/metric"
)

const (
	// itemBytes is about what a held sample costs, besides its text.
	itemBytes = 136
	// keptBytes is the largest one-sample message that travels whole, in case it ends as a dead letter.
	keptBytes = 1 << 10
	// maxPulls bounds the passes that extend a cut; only badly shuffled input needs more than a few.
	maxPulls = 32
)

// Window holds the head of every input partition and lets samples go in time order.
//
// It always releases a prefix of each partition. So the group's offsets say exactly what
// has been written, and the window needs no checkpoint of its own.
type Window struct {
	budget, used int // bytes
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

// item is a sample, or with a problem, a record that must be dead-lettered.
type item struct {
	series  *heldSeries
	time    int64
	value   float64
	count   float64
	kind    metric.Kind
	from    Source
	arrived int64
	problem error
}

type heldSeries struct {
	key      []byte
	held     int
	released int64 // the time of its newest sample that has gone
	latest   int64 // the same for the cut, if round is the window's
	round    int
}

// NewWindow returns a window of about budget bytes, and at worst twice that. A record is
// held for `wait`, which is how far behind it one on another partition may arrive.
func NewWindow(partitions, budget int, wait time.Duration) *Window {
	return &Window{budget: budget, wait: wait, queues: make([]queue, partitions), series: map[string]*heldSeries{}}
}

func (w *Window) share() int { return w.budget / len(w.queues) }

// Wants reports whether there is room for more of a partition.
func (w *Window) Wants(partition int) bool {
	return w.used < w.budget || w.queues[partition].used < w.share()
}

// Fetched notes whether a fetch that began at the given time left records behind.
func (w *Window) Fetched(partition int, began time.Time, lagging bool) {
	q := &w.queues[partition]
	if q.lagging = lagging; !lagging {
		q.caughtUp = began
	}
}

// Add copies in one record: its samples, and its problem if it has one.
func (w *Window) Add(from Source, samples []metric.Sample, problem error, now time.Time) {
	bare := Source{Partition: from.Partition, Offset: from.Offset, Time: from.Time}
	whole := bare
	small := len(samples) == 1 && len(from.Key)+len(from.Value) <= keptBytes
	if small || problem != nil {
		whole.Key, whole.Value = bytes.Clone(from.Key), bytes.Clone(from.Value)
	}
	if problem != nil {
		w.hold(item{time: from.Time, from: whole, arrived: now.UnixNano(), problem: problem})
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
		w.hold(item{series: series, time: s.Time, value: s.Value, count: s.Count, kind: s.Kind, from: bare, arrived: now.UnixNano()})
	}
}

func (w *Window) hold(it item) {
	q := &w.queues[it.from.Partition]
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

// Head is the offset of a partition's oldest record that is still held.
func (w *Window) Head(partition int) (offset int64, held bool) {
	if items := w.queues[partition].items; len(items) > 0 {
		return items[0].from.Offset, true
	}
	return 0, false
}

// Release passes on the samples that are due, oldest first, and the problems among them.
func (w *Window) Release(sample func(metric.Sample, Source), problem func(Source, error)) {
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
		w.queues[it.from.Partition].used -= it.size()
		if it.problem != nil {
			problem(it.from, it.problem)
			continue
		}
		s := it.series
		sample(metric.Sample{Series: s.key, Time: it.time, Value: it.value, Count: it.count, Kind: it.kind}, it.from)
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
