package report

import (
	"cmp"
	"math"
	"slices"
)

const (
	// An event keeps this many points on each side at full detail, while there is room.
	surroundings = 100

	// What a point's claim to be kept adds up to. Near an event it has the event's score too.
	changepointClaim = 1e-3
	contextClaim     = 1
	eventClaim       = 3
)

// point is one point of a chart.
type point struct {
	time                 int64
	value, mean, stddev  float64 // mean is NaN during warm-up
	expected             float64 // what is normal, if inEpisode
	number               int64   // its place among all the series' points
	claim                float32 // to outlast thinning; 0 for none
	outlier, changepoint bool
	inEpisode            bool
}

// trace is a series' points, thinned to fit. All that it keeps are real points: the lowest and the
// highest of every stride, so that no spike is lost, and those at and around the strongest events.
type trace struct {
	points []point
	seen   int64
	stride int64 // 0 while nothing has been left out

	afterEvent int // points still to come that have the claim below
	claim      float32
	endClaim   float32 // for the end of the latest event's episode
}

func (t *trace) add(p point) {
	if last := len(t.points) - 1; last >= 0 && p.time < t.points[last].time {
		return // a series that was forgotten may start again in the past
	}
	if p.changepoint {
		p.claim = changepointClaim
	}
	if t.afterEvent > 0 {
		t.afterEvent--
		p.claim = t.claim
	}
	if last := len(t.points) - 1; last >= 0 && t.points[last].inEpisode && !p.inEpisode { // the shading must end where the episode did
		p.claim, t.points[last].claim = max(p.claim, t.endClaim), max(t.points[last].claim, t.endClaim)
	}
	p.number = t.seen
	t.seen++
	t.points = append(t.points, p)
}

// markEvent notes that the last point raised an event.
func (t *trace) markEvent(score float64) {
	claim := float32(contextClaim + score)
	for i := len(t.points) - 1; i >= 0 && t.points[i].number >= t.seen-1-surroundings; i-- {
		t.points[i].claim = max(t.points[i].claim, claim)
	}
	t.endClaim = float32(eventClaim + score)
	t.points[len(t.points)-1].claim = t.endClaim
	if t.afterEvent > 0 {
		claim = max(claim, t.claim)
	}
	t.afterEvent, t.claim = surroundings, claim
}

// thin leaves at most `most` points, which must be 8 or more.
func (t *trace) thin(most int) {
	if len(t.points) <= most {
		return
	}
	t.limitClaims(most / 4)
	newest := min(surroundings, most/4) // the next point may raise an event
	for t.stride = max(t.stride, 4); ; t.stride *= 2 {
		if t.keepExtremes(newest); len(t.points) <= most {
			break
		}
	}
	t.points = slices.Clone(t.points) // gives the room back
}

// limitClaims drops all but the n strongest claims.
func (t *trace) limitClaims(n int) {
	var claimed []*point
	for i := range t.points {
		if t.points[i].claim > 0 {
			claimed = append(claimed, &t.points[i])
		}
	}
	if len(claimed) <= n {
		return
	}
	slices.SortStableFunc(claimed, func(a, b *point) int { return cmp.Compare(b.claim, a.claim) })
	for _, p := range claimed[n:] {
		p.claim = 0
	}
}

func (t *trace) keepExtremes(newest int) {
	kept := t.points[:0]
	for start, end := 0, 0; start < len(t.points); start = end {
		lowest, highest, group := start, start, t.points[start].number/t.stride
		for ; end < len(t.points) && t.points[end].number/t.stride == group; end++ {
			if t.points[end].value < t.points[lowest].value {
				lowest = end
			}
			if t.points[end].value > t.points[highest].value {
				highest = end
			}
		}
		for i := start; i < end; i++ {
			if i == lowest || i == highest || i == 0 || i >= len(t.points)-newest || t.points[i].claim > 0 {
				kept = append(kept, t.points[i])
			}
		}
	}
	t.points = kept
}

func (p *point) predicted() bool { return !math.IsNaN(p.mean) }
