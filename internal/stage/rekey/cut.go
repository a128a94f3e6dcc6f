package rekey

import "math"

// chooseCut picks the cut: how many of each partition's oldest records to release now, by record timestamp.
//
// It takes at most half of a partition's share of the window, so that the other half can be searched for
// earlier points. While the window has room, it takes only records that have waited long enough. The cut is
// committed as a whole, so it shrinks until one transaction can hold it.
func (w *Window) chooseCut() {
	// A held sample takes about twice the bytes of its record.
	for depth := w.share() / 2; w.cutAt(depth) > 2*w.room && w.room > 0 && depth > 0; {
		depth /= 2
	}
}

// cutAt takes up to about depth bytes of each partition, and returns the total.
func (w *Window) cutAt(depth int) (bytes int) {
	w.round++
	full := w.used >= w.budget
	settled := int64(math.MaxInt64) // records that arrived by this time have waited long enough
	var horizon *item
	reach := make([]int, len(w.queues))
	blind := false
	for p := range w.queues {
		q := &w.queues[p]
		q.cut = 0
		blind = blind || (q.lagging && q.used < w.share()) || (!q.lagging && q.caughtUp.IsZero())
		if q.caughtUp.IsZero() {
			settled = math.MinInt64
		} else {
			settled = min(settled, q.caughtUp.Add(-w.wait).UnixNano())
		}
		used := 0
		for ; reach[p] < len(q.items) && used <= depth; reach[p]++ {
			used += q.items[reach[p]].size()
		}
		if used > depth && (horizon == nil || q.items[reach[p]-1].before(horizon)) {
			horizon = &q.items[reach[p]-1]
		}
	}
	if full && blind {
		return 0 // a partition that has not been read far enough may hold earlier points
	}
	for p := range w.queues {
		q := &w.queues[p]
		end := 0
		for ; end < reach[p]; end++ {
			it := &q.items[end]
			waiting := !full && it.arrived > settled
			beyond := horizon != nil && horizon.input != p && horizon.before(it)
			if waiting || beyond {
				break
			}
			bytes += it.size()
		}
		w.extend(q, end)
	}
	return bytes
}

// before orders by record timestamp. Those are whole milliseconds, so the samples' times break ties.
func (it *item) before(other *item) bool {
	if it.from.Time != other.from.Time {
		return it.from.Time < other.from.Time
	}
	return it.time < other.time
}

// pullEarlier extends the cut over any sample that would be late if it were left behind,
// and reports whether there was one.
func (w *Window) pullEarlier() (pulled bool) {
	for p := range w.queues {
		q := &w.queues[p]
		for i := len(q.items) - 1; i >= q.cut; i-- {
			it := &q.items[i]
			if s := it.series; s != nil && s.round == w.round && it.time < s.latest && it.time >= s.released {
				w.extend(q, i+1)
				pulled = true
			}
		}
	}
	return pulled
}

// extend moves a partition's cut to end, or on to the end of that record.
func (w *Window) extend(q *queue, end int) {
	for end > 0 && end < len(q.items) && q.items[end].from.Offset == q.items[end-1].from.Offset {
		end++
	}
	for ; q.cut < end; q.cut++ {
		it := &q.items[q.cut]
		if s := it.series; s != nil && (s.round != w.round || it.time > s.latest) {
			s.round, s.latest = w.round, it.time
		}
	}
}
