package detect

import (
	"math"
	"time"

	"lintel/internal/support/codec"
)

const (
	// A leap is a gap in a series of at least leastLeap, and over leapFactor times the gaps before it.
	leastLeap  = int64(10 * time.Minute)
	leapFactor = 4
	// fromNowhere is where the leap to a series' first point began.
	fromNowhere = -1
)

// leap lets a series come back from the future. Once it has taken in a point with a wrong date, all
// true points are late. But points that are merely late, or sent twice, must stay refused. So a
// series goes back only into a gap that it leapt over, and only when several points in a row agree.
type leap struct {
	from, to int64 // the points on either side
	usual    int64 // the gap between points

	lateAt    int64 // the newest of the late points in a row that fall in the leap
	lateCount uint8
}

// forward notes a point at t that follows one at last.
func (l *leap) forward(last, t int64) {
	gap := distance(last, t)
	if gap >= leastLeap && gap/leapFactor > l.usual {
		if l.to != last && gap > l.unspent(last) {
			l.from, l.to = last, t
		} else if l.to == last { // one wrong date after another
			l.to = t
		}
	}
	if l.usual == 0 || gap/leapFactor < l.usual {
		l.usual = gap
	} else {
		l.usual *= leapFactor
	}
	l.lateCount = 0
}

// unspent is how far ahead the series is at most, if its leap was a mistake.
func (l *leap) unspent(last int64) int64 {
	spent := distance(l.to, last)
	switch {
	case l.from != fromNowhere:
		return distance(l.from, l.to) - spent
	case spent <= int64(time.Hour):
		return math.MaxInt64
	}
	return 0 // older points are more likely history that comes second
}

// back notes a late point at t, in a record with the given timestamp. It reports whether
// the series should go back, and to when.
func (l *leap) back(last, t, recorded int64) (to int64, goBack bool) {
	inLeap := t < l.to && (distance(t, l.to) < l.unspent(last) || l.from == fromNowhere && distance(t, l.to) > wrongDate)
	// A record that was written after the last point holds history, and says nothing against that point.
	if !inLeap || recorded == 0 || distance(recorded, last) < int64(time.Minute) || (l.lateCount > 0 && t == l.lateAt) {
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
	*l = leap{from: to, to: to, usual: distance(to, t)}
	return to, true
}

// distance is how far b lies after a: 0 if it does not, and never an overflow.
func distance(a, b int64) int64 {
	if b <= a {
		return 0
	}
	return int64(min(uint64(b)-uint64(a), math.MaxInt64))
}

func (l *leap) code(c *codec.Codec) {
	c.Varint(&l.from, &l.to, &l.usual, &l.lateAt)
	c.Uint8(&l.lateCount)
}
