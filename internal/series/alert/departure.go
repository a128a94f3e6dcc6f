package alert

import (
	"math"

	"lintel/internal/lintel"
)

// departure is a stretch of points away from normal. It becomes an episode when it raises an event, which a user's rules may prevent.
type departure struct {
	on        bool
	view      view  // the view that keeps it open
	up        bool  // the side on which it began
	flipped   bool  // it is now on the other side
	shifted   bool  // it has been found to be a changepoint
	inherited bool  // it began under checkpoint format 1, whose release already raised its event
	began     int64 // when it was noticed
	since     int64 // when the series first left normal
	points    float64
	evidence  float64

	offset float64 // how far the series had drifted from normal just before
	noise  float64 // the forecast's noise when it began
	mean   float64 // the running mean of the sizes of its deviations
	known  float64 // the mean of the departure that this one replaced, if that was a changepoint
	peak   float64 // the largest recent deviation, in standard deviations of normal
	back   float64 // the evidence that it is over, as a log likelihood ratio
	steady float64 // points in a row that were clearly away
	calm   float64 // points since its last jump, or since it ended

	// Set once it is an episode: when that opened, and when it counts as silent.
	opened, until int64
	reported      float64 // the evidence at the last report; 0 if it is no episode
}

func (d *departure) begin(p *Point, f finding, v *views) {
	o := p.Normal
	*d = departure{
		on: true, view: f.view, began: p.Time, since: p.Time, evidence: Evidence(f.strength),
		noise: p.noise, peak: math.Abs(v.values[point]),
	}
	switch f.view {
	case jump:
		d.offset = lintel.Clip(p.Mean-o.Expected, 2*o.Noise)
	case short, medium, long:
		d.since = min(v.since, p.Time)
	case missing:
		d.offset = o.Run.Missed
	}
	if p.Outlier {
		d.since = min(d.since, p.Since)
	}
	d.up = p.Value > d.expected(p)
	d.mean = d.deviation(p)
}

// expected returns what the point would be without the departure.
func (d *departure) expected(p *Point) float64 {
	return lintel.AtLeast(p.Normal.Expected+d.offset, p.Normal.Least)
}

// deviation is positive on the side on which the departure now is.
func (d *departure) deviation(p *Point) float64 {
	if d.up != d.flipped {
		return p.Value - d.expected(p)
	}
	return d.expected(p) - p.Value
}

// outdoneBy reports whether a point with the finding f deserves a new event, instead of belonging to this departure.
func (d *departure) outdoneBy(p *Point, f finding, v *views) bool {
	z := math.Abs(v.values[point])
	switch {
	case d.view == roughness && v.values[roughness] < 1: // a jump in a series that had stuck, which would not be rare in its livelier past
		return f.strength > 0 && f.view <= point || z > overshoot && v.beyondNoise(jump, up, v.values[jump], p) > escalation
	case f.strength == 0:
		return false
	case d.view == missing:
		return true
	case d.deviation(p) < 0 && (z > 0.8*d.peak || stopped(p, z)) && p.miss > 2*reaches[jump]*p.noise && (d.back > 0 && d.points < 3 || d.calm > quiet(p)):
		return true // a clear jump to the other side, in a series that is not just flapping
	}
	return (z > escalation*d.peak && d.points >= 3 || z > againShare*d.peak && d.calm > quiet(p)) && v.jumped(p)
}

// quiet returns for how many points after a jump or a departure a similar one raises no event.
func quiet(p *Point) float64 { return min(quietPoints, max(day/p.Normal.Step, 1)) }

// stopped reports whether a point, z standard deviations from normal, is a clear outage. That always deserves an event.
func stopped(p *Point, z float64) bool {
	return (p.Value == 0 || p.Normal.Outage(p.Value)) && math.Abs(z) > 15
}

// echoedBy reports whether a finding soon after the departure is only a smaller repeat of it, or a rebound.
func (d *departure) echoedBy(p *Point, f finding, v *views) bool {
	z, share := v.values[point], aftershockShare
	if (z > 0) != d.up {
		share = reboundShare
	}
	return !stopped(p, z) && d.calm < quiet(p) && math.Abs(z) < share*d.peak && f.view != roughness
}

// follow takes in a later point, and reports whether the series has recovered.
func (d *departure) follow(p *Point, f finding, v *views) (recovered bool) {
	d.points++
	if d.calm++; f.strength > 0 && v.jumped(p) {
		d.calm = 0
	}
	d.peak = max(d.peak*(1-1/peakMemory), math.Abs(v.values[point]))
	switch d.view {
	case missing:
		d.offset = 0
		return p.Normal.Run.Expected
	case roughness:
		rough := math.Abs(v.rough())
		d.evidence += Evidence(rough/reaches[roughness]) / memories[roughness]
		if z := math.Abs(v.values[point]); z > 2*reaches[point] { // so that an intermittent failure still gains evidence
			d.evidence += Evidence(z / (2 * reaches[point]))
		}
		return rough < roughOver
	}
	d.followLevel(p, v)
	if d.back >= backEnough && v.values[roughness] > roughHold {
		d.view, d.offset = roughness, 0 // the level is back, but the series has not settled
		return false
	}
	return d.back >= backEnough
}

// followLevel is Wald's test of "back at normal" against "still away", whose boundary lies halfway between.
func (d *departure) followLevel(p *Point, v *views) {
	o := p.Normal
	d.offset *= 1 - 1/offsetMemory
	deviation := d.deviation(p)
	if deviation < -max(overshoot*o.Noise, d.boundary(p)) {
		d.flipped, deviation, d.mean, d.back = !d.flipped, -deviation, -deviation, 0
	}
	boundary := d.boundary(p)
	noise := min(d.noise, o.Noise)
	d.back = max(0, d.back+lintel.Clip(2*boundary*(boundary-deviation)/(noise*noise), backStep))
	if deviation > boundary {
		d.mean += (deviation - d.mean) / min(d.points, 8)
		rare := max(min(v.rarity.bar(point, sideOf(v.values[point])), 2*reaches[point]), reaches[point])
		d.evidence += Evidence(deviation / (rare * o.Noise))
	}
	if !d.flipped && deviation >= max(d.mean/4, meanGrains*o.Grain) {
		d.steady++
		return
	}
	if d.steady >= steadyPoints && boundary == mostBoundary*o.Noise { // its roughness at the other level says nothing about this one
		v.values[roughness] = 1
	}
	d.steady = 0
}

// boundary returns the deviation that separates "back" from "still away".
func (d *departure) boundary(p *Point) float64 {
	o, away := p.Normal, d.mean
	if d.up == d.flipped { // a fall cannot be deeper than the expected value, which may be low at night
		away = min(away, d.expected(p)-o.Least)
	}
	return min(max(away/2, leastBoundary*o.Noise), mostBoundary*o.Noise)
}

// provesShift reports whether this is the first point at which the departure is clearly a new level.
func (d *departure) provesShift(p *Point) bool {
	if d.shifted || d.points < shiftPoints || d.steady < shiftPoints/2 || d.view == roughness || d.mean < 2*d.known {
		return false
	}
	step := d.points == shiftPoints && (d.view <= short || d.view == outside)
	d.shifted = step && d.mean > shiftZ*p.Normal.Noise || d.mean > driftZ*p.Normal.Noise
	return d.shifted
}

// settled reports whether the departure has lasted long enough to be the new normal. It waits a
// little for an ordinary point, which the new level is taken from.
func (d *departure) settled(p *Point, seconds float64) bool {
	lasted := lintel.Seconds(d.began, p.Time)
	return lasted >= seconds && d.points >= 3 && d.back == 0 && !p.Outlier || lasted >= 1.5*seconds && d.points >= 6
}
