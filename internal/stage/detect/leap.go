package detect

import (
	"time"

	"lintel/internal/metric"
	"lintel/internal/support/codec"
)

const (
	// A leap is a gap in a series of at least leastLeap, and over leapFactor times the gaps before it.
	leastLeap  = int64(10 * time.Minute)
	leapFactor = 4
	// fromNowhere is where the leap to a series' first point began.
	fromNowhere = -1
	// Points from before a series' first are more likely history that comes second than the truth,
	// once the series is older than youth, unless they are from over longAgo.
	youth   = int64(time.Hour)
	longAgo = int64(180 * 24 * time.Hour)
)

// leaps lets a series come back from the future. Once it has taken in a point with a wrong date, all
// true points are late. But points that are merely late, or sent twice, must stay refused. So a
// series goes back only into a gap that it leapt over, to where the true time would now be if the
// leap was a mistake, and only when several points in a row agree.
type leaps struct {
	newest, older leap
	usual         int64 // the gap between points

	lateAt    int64 // the newest of the late points in a row that fall in a leap
	lateCount uint8
}

// leap is the points on either side of a gap.
type leap struct{ from, to int64 }

// forward notes a point at t that follows one at last.
func (l *leaps) forward(last, t int64) {
	gap := metric.Span(last, t)
	switch {
	case gap < leastLeap || gap/leapFactor <= l.usual:
	case l.newest.to == last: // one wrong date after another
		l.newest.to = t
	default:
		if l.newest.lead(metric.Span(l.newest.to, last)) > l.older.lead(l.spentSinceOlder(last)) {
			l.older = l.newest
		}
		l.newest = leap{last, t}
	}
	if l.usual == 0 || gap/leapFactor < l.usual {
		l.usual = gap
	} else {
		l.usual *= leapFactor
	}
	l.lateCount = 0
}

// spentSinceOlder is the time that has passed since the older leap, without the newest.
func (l *leaps) spentSinceOlder(last int64) int64 {
	return metric.Span(metric.Span(l.newest.from, l.newest.to), metric.Span(l.older.to, last))
}

// lead is how far before the leap's end the true time lies, if it was a mistake and so much time has passed since.
func (g leap) lead(spent int64) int64 {
	if g.from == fromNowhere && spent > youth {
		return 0
	}
	return metric.Span(g.from, g.to) - spent
}

// admits reports whether a late point at t may be the true time.
func (g *leap) admits(t, spent, usual int64) bool {
	if t <= g.from || t >= g.to {
		return false
	}
	early := metric.Span(t, g.to) - g.lead(spent)
	if early > 2*usual && g.from != fromNowhere {
		*g = leap{} // the gap is being filled from its start, so it was real
		return false
	}
	return early < 0 || (g.from == fromNowhere && metric.Span(t, g.to) > longAgo)
}

// back notes a late point at t, in a record with the given timestamp. It reports whether
// the series should go back, and to when.
func (l *leaps) back(last, t, recorded int64) (to int64, goBack bool) {
	// A record that was written after the last point holds history, and says nothing against that point.
	if recorded == 0 || metric.Span(recorded, last) < int64(time.Minute) || (l.lateCount > 0 && t == l.lateAt) {
		return 0, false
	}
	if !l.older.admits(t, l.spentSinceOlder(last), l.usual) && !l.newest.admits(t, metric.Span(l.newest.to, last), l.usual) {
		return 0, false
	}
	if t < l.lateAt {
		l.lateCount = 0
	}
	if l.lateCount++; l.lateCount < confirmations {
		l.lateAt = t
		return 0, false
	}
	to = l.lateAt
	*l = leaps{usual: metric.Span(to, t)}
	return to, true
}

func (l *leaps) code(c *codec.Codec) {
	c.Varint(&l.newest.from, &l.newest.to, &l.older.from, &l.older.to, &l.usual, &l.lateAt)
	c.Uint8(&l.lateCount)
}
