package detect

import (
	"container/heap"
	"math"
	"time"

	"lintel/internal/message"
	"lintel/internal/series"
)

const absentEvent = "absent"

// deadline may be out of date: a point moves its series' deadline without touching the heap.
type deadline struct {
	at    int64
	entry *entry
}

// deadlines is a heap of the series that have an `absent_after` rule, earliest first.
type deadlines []deadline

func (d deadlines) Len() int      { return len(d) }
func (d deadlines) Swap(i, j int) { d[i], d[j] = d[j], d[i] }

func (d deadlines) Less(i, j int) bool {
	if d[i].at != d[j].at {
		return d[i].at < d[j].at
	}
	return d[i].entry.key < d[j].entry.key
}

func (d *deadlines) Push(item any) {
	added, _ := item.(deadline)
	*d = append(*d, added)
}

func (d *deadlines) Pop() any {
	last := len(*d) - 1
	(*d)[last] = deadline{}
	*d = (*d)[:last]
	return nil
}

func (e *entry) deadline() int64 { return addTime(e.WaitingSince, int64(e.rule.AbsentAfter)) }

func (t *Table) watch(e *entry) {
	if e.rule.AbsentAfter > 0 && !e.watched && !e.Absent {
		e.watched = true
		heap.Push(&t.deadlines, deadline{e.deadline(), e})
	}
}

// appendAbsences adds a job for each series whose time ran out as the clock took its last step.
func (t *Table) appendAbsences(jobs []job, step int64) []job {
	now := t.clock.Now
	for len(t.deadlines) > 0 && t.deadlines[0].at < now {
		at, e := t.deadlines[0].at, t.deadlines[0].entry
		heap.Pop(&t.deadlines)
		e.watched = false
		switch {
		case e.index < 0 || t.expired(e, now):
		case e.deadline() > at:
			t.watch(e)
		case step > int64(e.rule.AbsentAfter) && e.WaitingSince == e.LastSeen:
			// The whole partition was silent. The series gets one more period to come back with the rest.
			e.WaitingSince, e.dirty = now, true
			t.watch(e)
		default:
			e.Absent, e.dirty = true, true
			jobs = append(jobs, job{entry: e, silence: now - e.LastSeen})
		}
	}
	return jobs
}

// appendAbsence writes the event in the series' own time. With no value to judge, it repeats the last.
func appendAbsence(dst []byte, e *entry, silence int64) []byte {
	last, value := e.Series.Last()
	if e.Totals.Time != 0 {
		last = e.Totals.Time // a histogram's points need not each give a mean
	}
	return message.AppendAnomaly(dst, e.key, addTime(last, silence), value, &series.Event{
		Type:     absentEvent,
		Since:    last,
		Expected: value,
		Lower:    value,
		Upper:    value,
		Score:    1, // someone asked for exactly this event
		Reason:   "no point for " + time.Duration(silence).Round(time.Millisecond).String(),
	})
}

// addTime adds a duration that is not negative, and stops at the end of time.
func addTime(t, d int64) int64 { return min(t, math.MaxInt64-d) + d }
