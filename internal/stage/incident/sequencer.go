package incident

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
	"strings"
	"time"

	"lintel/internal/metric"
	"lintel/internal/stage/episode"
	"lintel/internal/support/codec"
)

const (
	// disorder is how far the points within one partition may be out of order.
	disorder = int64(5 * time.Minute)
	// settleTime is how long, on the wall clock, the points of one moment may take to reach every partition.
	settleTime = int64(time.Second)
	// stallTime is how long a partition that says nothing is waited for.
	stallTime = int64(30 * time.Second)
	// longestPause is the most that the wait counts between two records. It is over a heartbeat, so
	// anything longer is a pause of the whole group, after which all partitions get their time anew.
	longestPause = int64(6 * time.Second)
	// mostWaiting bounds the memory for reports. Past it, the oldest goes to the judge whoever is behind.
	mostWaiting = 500_000
)

// sequencer puts reports in the order of the points' time, although partitions are read at
// different speeds. A time is complete once every partition either has passed it, or has had no
// input left since that time was first seen, or has stalled.
//
// Its wall clock is the timestamps of the records, so a replay decides just as the first run did.
type sequencer struct {
	wall      int64 // the timestamp of the latest progress record
	elapsed   int64 // wall time, without the pauses of the whole group
	lastInput int64 // on the wall clock

	sources  []source // by partition
	latest   int64    // the latest time of any point that is believed
	frontier []mark   // how that has risen
	waiting  queue
	arrivals int64
	done     int64 // the judge's time
	closed   bool  // it has been told that this time is complete
}

type source struct {
	clock             int64
	stamp             int64 // of its last record. Only its own are compared, since members' clocks may differ
	heard, caughtUpAt int64 // on sequencer.elapsed
}

type mark struct{ elapsed, time int64 }

type waiting struct {
	time, arrival int64
	report        *episode.Report
}

// add queues a report. Its date is believed if its partition's clock or the wall clock bears it out.
func (s *sequencer) add(r *episode.Report, stamp int64, j *judge) {
	t, clock := max(r.At, 0), s.believed(r.Clock, stamp)
	switch present := metric.After(stamp, disorder); {
	case t > max(clock, present): // it is from the future, so it is taken as of now
		t = cmp.Or(clock, stamp)
	case t <= clock || t >= stamp-oldHistory:
		s.latest = max(s.latest, t)
	} // any other may follow a gap in old data, and waits for a clock to get there
	if s.done > metric.After(stamp, oldHistory) && t >= stamp-oldHistory && t <= metric.After(stamp, disorder) {
		// The whole group's clock has been in the future, and cannot come back. This is news all the same.
		r.At, r.Until = s.done, metric.After(s.done, metric.Span(r.At, r.Until))
	}
	s.arrivals++
	heap.Push(&s.waiting, waiting{t, s.arrivals, r})
	for len(s.waiting) > mostWaiting {
		s.passOldest(j)
	}
}

// believed returns a partition's clock, unless that is in the future and most others are not.
func (s *sequencer) believed(clock, stamp int64) int64 {
	present := metric.After(stamp, disorder)
	if clock <= present {
		return max(clock, 0)
	}
	var behind, ahead int64
	for _, other := range s.sources {
		behind, ahead = behind+count(other.clock > 0 && other.clock <= present), ahead+count(other.clock > present)
	}
	if behind > 0 && behind >= ahead {
		return 0
	}
	return clock
}

func (s *sequencer) progress(p *episode.Progress, stamp int64, j *judge) {
	for len(s.sources) < p.Partitions {
		s.sources = append(s.sources, source{heard: s.elapsed})
	}
	from := &s.sources[p.Partition]
	if from.stamp > 0 {
		s.elapsed = max(s.elapsed, from.heard+min(metric.Span(from.stamp, stamp), longestPause))
	}
	if from.clock, from.stamp, from.heard = p.Clock, stamp, s.elapsed; p.CaughtUp {
		// The record may have waited to be written. A broker's stamp and a member's clock may also differ, so the wait is bounded.
		waited := min(metric.Span(cmp.Or(p.Checked, stamp), stamp), stallTime-longestPause)
		from.caughtUpAt = max(from.caughtUpAt, s.elapsed-waited)
	}
	if s.wall = stamp; p.Active {
		s.lastInput = stamp
	}
	s.mark(s.believed(p.Clock, stamp))

	complete := s.latest
	for _, source := range s.sources {
		if !p.Final && s.elapsed-source.heard < stallTime {
			complete = min(complete, max(source.clock-disorder, s.settledBy(source.caughtUpAt)))
		}
	}
	for len(s.waiting) > 0 && (p.Final || s.waiting[0].time <= max(complete, s.done)) {
		s.passOldest(j)
	}
	if s.done = max(s.done, complete); s.done > 0 {
		j.advance(s.done)
		s.closed = true
	}
}

// mark notes how far the points have come, and forgets what no partition is still waited for.
func (s *sequencer) mark(clock int64) {
	s.latest = max(s.latest, clock)
	switch n := len(s.frontier); {
	case n > 0 && s.latest == s.frontier[n-1].time:
	case n > 0 && s.frontier[n-1].elapsed == s.elapsed:
		s.frontier[n-1].time = s.latest
	default:
		s.frontier = append(s.frontier, mark{s.elapsed, s.latest})
	}
	for len(s.frontier) > 1 && s.frontier[1].elapsed < s.elapsed-stallTime-settleTime {
		s.frontier = s.frontier[1:]
	}
}

// settledBy is the time up to which a partition has had all its points, if it was caught up at this moment.
func (s *sequencer) settledBy(elapsed int64) int64 {
	seen, _ := slices.BinarySearchFunc(s.frontier, elapsed-settleTime+1, func(m mark, at int64) int { return cmp.Compare(m.elapsed, at) })
	switch seen {
	case 0:
		return math.MinInt64
	case len(s.frontier):
		return s.frontier[seen-1].time
	}
	return s.frontier[seen-1].time - 1 // input is flowing, so more points of that very time may follow
}

// passOldest gives the judge a report. One that comes after its time is judged now.
func (s *sequencer) passOldest(j *judge) {
	next := s.waiting[0]
	if r := next.report; next.time < r.At && r.At <= min(s.latest, s.believed(r.Clock, s.wall)) {
		// It seemed to be from the future, but the partitions have since borne its date out, so it waits for that time.
		s.waiting[0].time = r.At
		heap.Fix(&s.waiting, 0)
		return
	}
	heap.Pop(&s.waiting)
	if s.closed {
		s.done, s.closed = metric.After(s.done, 1), false
	}
	s.done = max(s.done, next.time)
	j.take(s.done, next.report)
}

func (s *sequencer) pulse() *Pulse {
	at := func(t int64) time.Time {
		if t == 0 {
			return time.Time{}
		}
		return time.Unix(0, t)
	}
	return &Pulse{Clock: at(s.done), LastInput: at(s.lastInput), Heard: at(s.wall)}
}

func (s *sequencer) code(c *codec.Codec) {
	codeTimes(c, &s.wall, &s.elapsed, &s.lastInput, &s.latest, &s.arrivals, &s.done)
	c.Bool(&s.closed)
	codeList(c, &s.sources, episode.MostPartitions, func(from *source) { codeTimes(c, &from.clock, &from.stamp, &from.heard, &from.caughtUpAt) })
	codeList(c, &s.frontier, math.MaxInt32, func(m *mark) { codeTimes(c, &m.elapsed, &m.time) })
	codeList(c, (*[]waiting)(&s.waiting), mostWaiting, func(w *waiting) {
		if c.Reading() {
			w.report = new(episode.Report)
		}
		codeTimes(c, &w.time, &w.arrival)
		w.report.Code(c)
	})
}

// queue is a heap. Its order does not depend on which partition a series is on.
type queue []waiting

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }

func (q queue) Less(i, j int) bool {
	if q[i].time != q[j].time {
		return q[i].time < q[j].time
	}
	return cmp.Or(strings.Compare(q[i].report.Series, q[j].report.Series), cmp.Compare(q[i].arrival, q[j].arrival)) < 0
}

func (q *queue) Push(item any) {
	added, _ := item.(waiting)
	*q = append(*q, added)
}

func (q *queue) Pop() any {
	last := len(*q) - 1
	(*q)[last] = waiting{}
	*q = (*q)[:last]
	return nil
}
