package alert

import (
	"math"

	"lintel/internal/lintel"
	"lintel/internal/series/normal"
)

// rarity knows what is rare for each side of each view, from the peaks of blocks of points.
type rarity struct {
	bars   [viewCount][2]float32 // what is rare; not stored
	peaks  [viewCount][2]peak    // in the open block
	filled int                   // points in the open block
	blocks int                   // closed; it wraps at maxBlocks to half that
	move   float64               // the usual distance between points, over the noise's shape
	wander float64               // the standard deviation of the medium mean, less the part of white noise
	wary   float64               // seconds until the last departures are forgotten
	tails  [viewCount][2]tail
}

const maxBlocks = 1_200_000

// learn takes in a point that is in no departure, and reports whether that closed a block.
// Swing is that of the medium mean.
func (r *rarity) learn(o *normal.Outlook, swing float64) (closed bool) {
	if r.wary > 0 {
		if r.wary -= o.Step; r.wary <= 0 {
			r.wary = 0
			r.each(func(t *tail, _ view, _ int) { t.departure = 0 })
			r.setBars()
		}
	}
	if o.Moved > 0 { // standing still says nothing of how far a series moves
		r.filled++
	}
	if r.filled < min(int(blockSize), 8+4*r.blocks) { // a young series needs some peaks soon
		return false
	}
	if r.blocks++; r.blocks > maxBlocks {
		r.blocks -= maxBlocks / 2
	}
	r.each(func(t *tail, k view, side int) {
		if r.turned() {
			t.records = [2]peak{0, t.records[0]}
		}
		t.add(r.peaks[k][side])
	})
	r.filled, r.peaks, r.move = 0, [viewCount][2]peak{}, o.Move/o.Shape
	r.wander = wandering(swing)
	r.setBars()
	return true
}

func (r *rarity) each(visit func(t *tail, k view, side int)) {
	for k := range viewCount {
		visit(&r.tails[k][down], k, down)
		visit(&r.tails[k][up], k, up)
	}
}

// turned reports whether the last block ended a turn, after which the turn before it is forgotten.
func (r *rarity) turned() bool { return r.blocks%int(turnBlocks) == 0 }

// restless reports whether the series has long moved all the time, so that calm would be strange.
func (r *rarity) restless() bool { return r.blocks > 12 && r.tails[roughness][down].at(0) < 10 }

// beWary ends a departure of so many points. For a while a mild one like it, or its rebound, is no news.
func (r *rarity) beWary(points float64) {
	r.filled += int(episodeFill)
	r.wary = waryDays * 86400
	r.each(func(t *tail, k view, side int) {
		t.age(uint8(min(points/blockSize, occasionBlocks))) // so that the next is another occasion
		if k > jolt {
			t.departure = max(r.peaks[k][side], peakOf(0.9*t.departure.size()), peakOf(0.8*r.peaks[k][1-side].size()))
		}
	})
	r.setBars()
}

// setBars makes rare mean well beyond the common peaks, or else a little beyond them all. So one
// incident, which sets a record, hides no other.
func (r *rarity) setBars() {
	blocks := float64(r.blocks)
	rank := max(0, min(max(tailShare*blocks, tailSkip), tailRank, (blocks-1)/2))
	spiky := 1.0
	if common := r.tails[jump][up].at(rank); common > 3*r.move && r.move > 0 {
		spiky = math.Pow(min(common/(3*r.move), 10), heavyPower)
	}
	wary := 1 + (waryCap-1)*min(2*r.wander, 1) // a steady series has no mild departures to excuse
	for k := range viewCount {
		for side := range r.bars[k] {
			t := &r.tails[k][side]
			bar, record := factors[k]*t.at(rank), margins[k]*t.record()
			switch {
			case k == jolt:
				bar = record
			case k <= point:
				bar = spiky * lintel.AtMost(lintel.AtLeast(bar, routineMargin*t.routine()), record)
			case k == roughness && side == down:
				bar = calmMargin * t.at(0)
			default:
				bar = lintel.AtMost(bar, record)
			}
			if k >= point && k <= long {
				bar = lintel.AtLeast(bar, lintel.AtMost(wary*bar, waryMargin*t.departure.size()))
			}
			r.bars[k][side] = float32(lintel.AtMost(bar, math.MaxFloat32))
		}
	}
}
