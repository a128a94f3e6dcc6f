package alert

import (
	"math"

	"lintel/internal/lintel"
	"lintel/internal/series/normal"
)

// extent is the range of values that a series has covered, ignoring seasons and noise. It catches a
// series that leaves that range too slowly, or too noisily, for the views to notice.
type extent struct {
	level          float64 // a running mean of the value
	values, levels span
}

// span is the range of a quantity over the current turn and the one before. A turn is turnBlocks blocks.
type span struct {
	low, high         float64
	turnLow, turnHigh float64 // in this turn alone
	swing             float64 // its mean squared distance from the level without seasons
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
		x.level = y // the running mean would take too long to catch up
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

// turn starts a new turn, and forgets the range of the older one.
func (x *extent) turn() {
	for _, s := range [...]*span{&x.values, &x.levels} {
		*s = span{s.turnLow, s.turnHigh, x.level, x.level, s.swing}
	}
}

func (s *span) holds(value float64) bool { return value >= s.low && value <= s.high }

func (s *span) judge(p *Point, value, noise, grains, n, bar float64, f *finding) {
	o := p.Normal
	side, size, least := sideOf(value-s.low), math.Abs(value-o.Plain()), 0.0
	if o.Season != normal.NoSeason { // a growing seasonal series sets a record at every peak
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
	s.swing += rate * (distance*distance + 1e-100 - s.swing) // 1e-100 avoids subnormal numbers, which are slow
}
