package alert

import (
	"math"

	"lintel/internal/lintel"
	"lintel/internal/series/normal"
)

// extent is the range that a series has covered, whatever the season or the noise. It finds
// what creeps out of that range too gradually, or in too wild a series, for the views.
type extent struct {
	level          float64 // a running mean of the value
	values, levels span
}

// span is the range of a quantity, in this turn of many blocks and the one before.
type span struct {
	low, high         float64
	turnLow, turnHigh float64 // in this turn alone
	swing             float64 // its mean squared distance from the series' plain level
}

func (x *extent) start(value float64) {
	s := span{low: value, high: value, turnLow: value, turnHigh: value}
	*x = extent{value, s, s}
}

// judge takes in the nth point, and sets f if that is further out of range than f's strength and bar.
// Rare is the size of a rare error of the forecast.
func (x *extent) judge(p *Point, n, bar, rare float64, f *finding) {
	limit := glitch * (rare + p.noise) // so that a glitch cannot widen the range for long
	y := p.Mean + lintel.Clip(p.Value-p.Mean, limit)
	if x.level += (y - x.level) * (1 / levelMemory); math.Abs(x.level-p.Mean) > 1000*limit {
		x.level = y // it would take for ever to follow
	}
	if !x.values.holds(y) {
		x.values.judge(p, y, p.noise, pointGrains, n, bar, f)
	}
	if !x.levels.holds(x.level) {
		x.levels.judge(p, x.level, 1.2*p.noise/math.Sqrt(2*levelMemory-1), meanGrains, n, bar, f)
	}
	x.values.add(y)
	x.levels.add(x.level)
	if o := p.Normal; o.Weight > 0 {
		rate := o.Weight * lintel.RateAt(n+o.Weight, extentMemory*lintel.AtLeast(60/o.Step, 1))
		x.values.wander(y-o.Plain(), rate)
		x.levels.wander(x.level-o.Plain(), rate)
	}
}

// turn forgets the turn before this one.
func (x *extent) turn() {
	for _, s := range [...]*span{&x.values, &x.levels} {
		*s = span{s.turnLow, s.turnHigh, x.level, x.level, s.swing}
	}
}

func (s *span) holds(value float64) bool { return value >= s.low && value <= s.high }

func (s *span) judge(p *Point, value, noise, grains, n, bar float64, f *finding) {
	o := p.Normal
	side, size, least := sideOf(value-s.low), math.Abs(value-o.Plain()), 0.0
	if o.Season != normal.NoSeason { // one that grows is expected to set records
		least = seasonZ
	}
	rarity := max(value-s.high, s.low-value) / max(extentMargin*(s.high-s.low), 1e-100)
	strength := min(rarity, size/reach(extentZ, noise, extentWander+firstDay(o), s.swing)) / (1 + extentYouth/n)
	if deviation := p.Value - o.Expected; strength > max(bar, f.strength) && size > grains*o.Grain &&
		sideOf(deviation) == side && math.Abs(deviation) > least*o.Noise {
		*f = finding{outside, side, strength}
	}
}

func (s *span) add(value float64) {
	if value < s.turnLow {
		s.turnLow, s.low = value, min(s.low, value)
	} else if value > s.turnHigh {
		s.turnHigh, s.high = value, max(s.high, value)
	}
}

func (s *span) wander(distance, rate float64) {
	s.swing += rate * (distance*distance + 1e-100 - s.swing) // which keeps it from dying away to a slow subnormal
}
