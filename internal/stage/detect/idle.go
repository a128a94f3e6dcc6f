package detect

import (
	"container/heap"
	"time"

	"lintel/internal/metric"
	"lintel/internal/series"
)

// AbsentEvent is the type of the event for a series that has stopped.
const AbsentEvent = "absent"

// seen notes that a series has sent a record, stamped t.
func (t *Table) seen(e *entry, stamp int64) {
	stamp = max(stamp, t.clock.now)
	if e.Sightings == 1 {
		e.FirstSeen = stamp
	}
	earlier := stamp < e.WaitingSince
	e.LastSeen, e.WaitingSince, e.Absent = stamp, stamp, false
	t.watch(e, earlier)
	t.noteAhead(e)
}

// noteAhead remembers a series whose last record is ahead of the clock, and so may be stamped wrongly.
func (t *Table) noteAhead(e *entry) {
	if e.LastSeen > t.clock.now && e.index >= 0 && e.ahead == 0 && e.Sightings > 0 {
		t.ahead = append(t.ahead, e)
		e.ahead = int32(len(t.ahead))
	}
}

func (t *Table) dropAhead(e *entry) {
	if last := len(t.ahead) - 1; e.ahead > 0 {
		t.ahead[e.ahead-1], t.ahead[last].ahead = t.ahead[last], e.ahead
		t.ahead[last], e.ahead = nil, 0
		t.ahead = t.ahead[:last]
	}
}

// pullBack follows an ordinary timestamp. The series that are still ahead of the clock were
// stamped wrongly, and would otherwise neither expire nor be missed until their time came.
func (t *Table) pullBack() {
	for _, e := range t.ahead {
		e.ahead = 0
		if now := t.clock.now; e.LastSeen > now {
			e.FirstSeen, e.LastSeen, e.WaitingSince, e.dirty = min(e.FirstSeen, now), now, now, true
			t.watch(e, true)
		}
	}
	t.ahead = nil
}

// deadline is at most its series' true one: a point puts that off without touching the heap.
type deadline struct {
	at    int64
	entry *entry
}

// deadlines is a heap of the series that have an `absent_after` rule, earliest first.
type deadlines []deadline

func (d deadlines) Len() int { return len(d) }

func (d deadlines) Swap(i, j int) {
	d[i], d[j] = d[j], d[i]
	d[i].entry.watched, d[j].entry.watched = int32(i+1), int32(j+1)
}

func (d deadlines) Less(i, j int) bool {
	if d[i].at != d[j].at {
		return d[i].at < d[j].at
	}
	return d[i].entry.key < d[j].entry.key
}

func (d *deadlines) Push(item any) {
	e, _ := item.(*entry)
	*d = append(*d, deadline{e.deadline(), e})
	e.watched = int32(len(*d))
}

func (d *deadlines) Pop() any {
	last := len(*d) - 1
	(*d)[last].entry.watched = 0
	(*d)[last] = deadline{}
	*d = (*d)[:last]
	return nil
}

func (e *entry) deadline() int64 { return metric.After(e.WaitingSince, int64(e.rule.AbsentAfter)) }

// watch puts a series in the heap if it belongs there. With moved, it also corrects its place.
func (t *Table) watch(e *entry, moved bool) {
	switch {
	case e.watched == 0 && e.rule.AbsentAfter > 0 && !e.Absent && e.Sightings > 0:
		heap.Push(&t.deadlines, e)
	case e.watched > 0 && moved:
		t.deadlines[e.watched-1].at = e.deadline()
		heap.Fix(&t.deadlines, int(e.watched-1))
	}
}

func (t *Table) unwatch(e *entry) {
	if e.watched > 0 {
		heap.Remove(&t.deadlines, int(e.watched-1))
	}
}

// appendAbsences adds a job for each series whose time has run out.
func (t *Table) appendAbsences(jobs []job) []job {
	now := t.clock.now
	for len(t.deadlines) > 0 && t.deadlines[0].at < now {
		e := t.deadlines[0].entry
		if e.deadline() > t.deadlines[0].at {
			t.watch(e, true)
			continue
		}
		// An unusually long step is a pause of the whole partition, or the arrival of a producer whose
		// clock is fast. Neither says anything about this series, so one such step is not counted.
		step := t.clock.largestStep(e.LastSeen)
		if e.WaitingSince == e.LastSeen && step > int64(e.rule.AbsentAfter)/3 && step-step/10 > e.interval() {
			e.WaitingSince, e.dirty = e.LastSeen+step, true
			continue
		}
		if t.unwatch(e); !t.expired(e, now) {
			e.Absent, e.dirty = true, true
			jobs = append(jobs, job{entry: e, index: -1, silence: now - e.LastSeen, clock: t.pointsClock.now})
		}
	}
	return jobs
}

// absence is the event in the series' own time. With no value to judge, it repeats the last.
func (e *entry) absence(silence int64) Event {
	_, value := e.Series.Last()
	last := e.lastTime()
	return Event{Series: e.key, Sample: -1, Time: metric.After(last, silence), Value: value, Event: series.Event{
		Type:     AbsentEvent,
		Since:    last,
		Expected: value,
		Lower:    value,
		Upper:    value,
		Score:    1, // someone asked for exactly this event
		Reason:   "no point for " + time.Duration(silence).Round(time.Millisecond).String(),
	}}
}
