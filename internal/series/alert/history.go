package alert

import (
	"math"

	"lintel/internal/lintel"
)

// history is what a series usually does.
type history struct {
	points   int64 // predictions seen
	seasonal int64 // those of them that had a season in use
	outlier  int64 // the last of them that was an outlier
	previous float64

	// Running means, from the quickest to the slowest.
	rough       float64 // of the error's size
	offset      float64 // of the value less what the season expects
	level       float64 // of the value
	noise       float64 // of the predicted standard deviation
	centre      float64 // of the value
	valueSwing  float64 // of (value − centre)²
	levelSwing  float64 // of (level − centre)²
	offsetSwing float64 // of the offset's size

	// When the value last crossed the centre and the season.
	levelSince, offsetSince int64

	values, levels, roughs, zs span
	calmest                    float64 // the least rough before the open block
	misses                     tail
}

// smooth takes p into the quick means, which the signs then compare with the rest.
// It returns p's value, limited so that a glitch cannot linger in any mean.
func (h *history) smooth(p *Point) float64 {
	if h.points == 0 {
		*h = history{
			previous: p.Value, rough: p.Stddev, level: p.Mean, noise: p.Stddev, centre: p.Mean,
			levelSince: p.Time, offsetSince: p.Time,
			values: spanOf(p.Mean), levels: spanOf(p.Mean), roughs: spanOf(p.Stddev),
		}
	}
	h.points++
	p.miss = math.Abs(p.Value - p.Mean)
	if p.Seasonal {
		// The forecast may have turned away from the season, or followed a step in it that did not come.
		p.miss = min(p.miss, math.Abs(p.Value-p.Usual), math.Abs(p.Value-h.previous))
	}
	y, miss := p.Value, p.miss
	limit := glitch * (h.misses.high + p.Stddev)
	if math.Abs(y-p.Mean) > limit {
		y, miss = p.Mean+math.Copysign(limit, y-p.Mean), min(miss, limit)
	}
	if math.Abs(p.Mean-h.level) > 1000*limit {
		// The series has left the means so far behind that they would take for ever to follow.
		h.level, h.centre, h.rough = p.Mean, p.Mean, p.Stddev
		h.valueSwing, h.levelSwing, h.offset, h.offsetSwing = 0, 0, 0, 0
	}
	if (y > h.centre) != (h.previous > h.centre) {
		h.levelSince = p.Time
	}
	if p.Outlier {
		h.outlier = h.points
	}
	if usual := 4 * h.noise; p.Stddev > usual {
		miss *= usual / p.Stddev // the forecast knew that it was unsure, as after a gap
	}
	h.rough += (miss - h.rough) * (1 / roughMemory)
	h.level += (y - h.level) * (1 / levelMemory)
	if !p.Seasonal {
		h.offset = 0
		return y
	}
	if (y-p.Usual)*h.offset <= 0 {
		h.offsetSince = p.Time
	}
	h.offset += (y - p.Usual - h.offset) * (1 / offsetMemory)
	return y
}

// learn takes in the rest of p, once it has been judged.
func (h *history) learn(p *Point, y float64) {
	z := p.miss / p.Stddev
	h.values.add(y)
	h.levels.add(h.level)
	h.roughs.add(h.rough)
	h.zs.add(z)
	if h.points%spanTurn == 0 {
		h.values.turn(y)
		h.levels.turn(h.level)
		h.roughs.turn(h.rough)
		h.zs.turn(z)
	}

	rate := rateAt(h.points+1, swingMemory)
	h.valueSwing += rate * ((y-h.centre)*(y-h.centre) - h.valueSwing)
	h.levelSwing += rate * ((h.level-h.centre)*(h.level-h.centre) - h.levelSwing)
	h.centre += rate * (y - h.centre)
	h.noise += rateAt(h.points, noiseMemory) * (min(p.Stddev, 3*h.noise+h.rough) - h.noise)
	if p.Seasonal {
		h.seasonal++
		h.offsetSwing += rateAt(h.seasonal, seasonMemory) * (math.Abs(h.offset) - h.offsetSwing)
	}

	if p.Value != h.previous {
		h.misses.add(p.miss)
	}
	h.previous = p.Value
	if h.points%blockSize == 0 {
		h.misses.closeBlock(h.points / blockSize)
		h.calmest = h.roughs.low
		lintel.Flush(&h.rough, &h.offset, &h.level, &h.centre, &h.valueSwing, &h.levelSwing, &h.offsetSwing)
	}
}

// rateAt returns the weight of the nth point in a running mean: a plain mean at first,
// and then one that forgets.
func rateAt(n int64, memory float64) float64 {
	if float64(n) < memory {
		return 1 / float64(n)
	}
	return 1 / memory
}
