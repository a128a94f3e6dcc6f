package incident

import (
	"cmp"
	"math"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/stage/episode"
)

const (
	// nearShare is the most that a series may be off and count as near normal. After a large spike, even zero is near by distance alone.
	nearShare = 0.25
	// A point adds at least plainEvidence if its series is plainly away, and less than quietEvidence
	// if it is back. One odd point adds less than blipEvidence.
	plainEvidence, quietEvidence, blipEvidence = 2, 0.25, 6
	mostEvidence                               = 1e6
)

// course is what a series has done since it left normal, as far as the reports tell. They come
// only every few points, so the evidence has to say what happened between them.
type course struct {
	at       int64   // the time of the last report
	evidence float64 // as it gave it
	now      float64 // the size of the change then; 0 if it was near normal

	size   float64 // the largest; see relativeChange
	points float64 // how many it has stayed away for, after the first
	area   float64 // the sum of their sizes
	score  float64

	sides [2]side // below normal, and above
	up    bool    // the side on which it was last seen away

	calm bool // it is near normal, although its episode is open
	back bool // and has plainly been so for a while, after it was away for long
}

// side is the time that a series has spent on one side of normal, and its furthest point there.
type side struct{ value, expected, points float64 }

func (s side) distance() float64 { return math.Abs(s.value - s.expected) }

func (c *course) furthest() float64 { return max(c.sides[0].distance(), c.sides[1].distance()) }

// relativeChange is the distance between two values as a share of the larger, up to 1.
func relativeChange(value, expected float64) float64 {
	if value == expected {
		return 0
	}
	level := max(math.Abs(value), math.Abs(expected))
	return min(math.Abs(value/level-expected/level), 1)
}

// follow takes in a report of an open episode, and says whether the series has turned to the other side.
func (c *course) follow(r *episode.Report, step pace) (turned bool) {
	first, evidence := c.at == 0, min(max(r.Evidence, 0), mostEvidence)
	passed, gained := float64(metric.Span(c.at, r.At))/float64(step), max(0, evidence-c.evidence)
	size, distance := relativeChange(r.Value, r.Expected), math.Abs(r.Value-r.Expected)

	quiet := !r.Opens && gained < passed*min(quietEvidence, evidence/(1+c.points)/4)
	near := !r.Opens && (distance < c.furthest()/4 && size < nearShare || distance < c.furthest()/20 && quiet)
	blip := !r.Opens && c.calm && c.now == 0 && gained < blipEvidence
	c.calm = near || blip
	c.back = c.calm && (c.back || quiet && c.points >= 3)
	before := c.now
	c.at, c.evidence, c.now, c.score = r.At, evidence, 0, max(c.score, min(r.Score, 1))
	if near {
		return false
	}

	up := r.Value > r.Expected || r.Value == r.Expected && r.Up
	s := &c.sides[count(up)]
	if distance >= s.distance() {
		s.value, s.expected = r.Value, r.Expected
	}
	if first || size >= min(nearShare, c.size) && !c.calm {
		turned, c.up = !first && up != c.up, up
	}
	if !first {
		points := min(passed, gained/plainEvidence)
		if r.Opens {
			points = 1
		}
		c.points, c.area, s.points = c.points+points, c.area+points*min(size, cmp.Or(before, size)), s.points+points
	}
	c.now, c.size = size, max(c.size, size)
	return turned
}

// shown is the furthest point on the side where the series is, or once it is back, where it was for longer.
func (c *course) shown(away bool) message.IncidentSeries {
	up := c.up
	if !away && c.sides[count(!up)].points > c.sides[count(up)].points {
		up = !up
	}
	s := c.sides[count(up)]
	return message.IncidentSeries{Direction: [...]string{"down", "up"}[count(up)], Value: s.value, Expected: s.expected, Score: c.score}
}
