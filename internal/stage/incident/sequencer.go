package incident

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
	"strings"
	"time"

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
	wall      int64 // the latest timestamp
	elapsed   int64 // wall time, without the pauses of the whole group
	lastInput int64 // on the wall clock

	sources  []source // by partition
	frontier []mark   // how the latest time of any point has risen
	waiting  queue
	arrivals int64
	done     int64 // the judge has been told that all is complete up to here
}

type source struct {
	clock             int64
	heard, caughtUpAt int64 // on sequencer.elapsed
}

type mark struct{ elapsed, time int64 }

type waiting struct {
	time, arrival int64
	report        *episode.Report
}

func (s *sequencer) tick(stamp int64) {
	if stamp > s.wall {
		s.elapsed, s.wall = s.elapsed+min(stamp-s.wall, longestPause), stamp
	}
}

func (s *sequencer) add(r *episode.Report, stamp int64, j *judge) {
	s.tick(stamp)
	t := r.At
	if t > max(r.Clock, s.wall) { // nothing bears out this date
		t = r.Clock
	}
	s.reach(t)
	s.arrivals++
	if heap.Push(&s.waiting, waiting{t, s.arrivals, r}); len(s.waiting) > mostWaiting {
		s.passOldest(j)
	}
}

func (s *sequencer) reach(t int64) {
	switch n := len(s.frontier); {
	case n > 0 && t <= s.frontier[n-1].time:
	case n > 0 && s.frontier[n-1].elapsed == s.elapsed:
		s.frontier[n-1].time = t
	default:
		s.frontier = append(s.frontier, mark{s.elapsed, t})
	}
}

func (s *sequencer) progress(p *episode.Progress, stamp int64, j *judge) {
	s.tick(stamp)
	for len(s.sources) < p.Partitions {
		s.sources = append(s.sources, source{heard: s.elapsed})
	}
	from := &s.sources[p.Partition]
	if from.clock, from.heard = p.Clock, s.elapsed; p.CaughtUp {
		from.caughtUpAt = s.elapsed
	}
	if p.Active {
		s.lastInput = s.wall
	}
	s.reach(p.Clock)

	complete := s.frontier[len(s.frontier)-1].time
	for _, source := range s.sources {
		if !p.Final && s.elapsed-source.heard < stallTime {
			complete = min(complete, max(source.clock-disorder, s.settledBy(source.caughtUpAt)))
		}
	}
	for len(s.waiting) > 0 && s.waiting[0].time <= max(complete, s.done) {
		s.passOldest(j)
	}
	if s.done = max(s.done, complete); s.done > 0 {
		j.advance(s.done)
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
	heap.Pop(&s.waiting)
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
	c.Varint(&s.wall, &s.elapsed, &s.lastInput, &s.arrivals, &s.done)
	codec.Length(c, &s.sources, episode.MostPartitions)
	for i := range s.sources {
		c.Varint(&s.sources[i].clock, &s.sources[i].heard, &s.sources[i].caughtUpAt)
	}
	codec.Length(c, &s.frontier, 1<<24)
	for i := range s.frontier {
		c.Varint(&s.frontier[i].elapsed, &s.frontier[i].time)
	}
	codec.Length(c, &s.waiting, mostWaiting)
	for i := range s.waiting {
		w := &s.waiting[i]
		if c.Reading() {
			w.report = new(episode.Report)
		}
		c.Varint(&w.time, &w.arrival)
		w.report.Code(c)
	}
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
