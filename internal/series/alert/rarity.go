package alert

import (
	"math"

	"lintel/internal/lintel"
	"lintel/internal/series/normal"
)

// rarity holds a threshold, called a bar, for each side of each view. It splits the past into
// blocks of points, and sets the bars from each block's largest value, its peak.
type rarity struct {
	tails  *tails // a pointer, to keep the fields that every point reads close together
	marks  [viewCount][2]mark
	filled int     // points in the open block
	blocks int     // closed blocks; at maxBlocks it drops to half that
	move   float64 // the usual distance between points, adjusted for the hour and the level
	wander float64 // the standard deviation of the medium mean, less the part of white noise
	wary   float64 // seconds for which recent departures still raise the bars
}

// mark holds two sizes of one side of a view, as the bits of a float32, which are quick to compare.
type mark struct {
	top uint32 // the largest in the open block
	bar uint32 // the threshold; not stored
}

func (m mark) peak() peak { return min(peak(m.top>>peakShift), maxPeak) }

// bar returns the size that is rare for a side of a view.
func (r *rarity) bar(k view, side int) float64 {
	return float64(math.Float32frombits(r.marks[k][side].bar))
}

// clearPeaks forgets what the open block has seen.
func (r *rarity) clearPeaks() {
	for k := range r.marks {
		r.marks[k][down].top, r.marks[k][up].top = 0, 0
	}
}

const maxBlocks = 1_200_000

// note adds a view's value to the peaks of the open block, and returns a negative number if it has reached its bar.
func (r *rarity) note(k view, value float64) int32 {
	bits := math.Float32bits(float32(value))
	m, size := &r.marks[k][^bits>>31], bits&^(1<<31)
	m.top = max(m.top, size)
	return int32(m.bar - size - 1)
}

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
	if o.Moved > 0 { // a repeated value says nothing about how far the series moves
		r.filled++
	}
	if r.filled < min(int(blockSize), 8+4*r.blocks) { // a young series needs some peaks soon
		return false
	}
	if r.blocks++; r.blocks > maxBlocks {
		r.blocks -= maxBlocks / 2
	}
	turned := r.turned()
	r.each(func(t *tail, k view, side int) {
		if turned {
			t.records = [2]peak{0, t.records[0]}
		}
		t.add(r.marks[k][side].peak())
	})
	r.filled, r.move, r.wander = 0, o.Move/o.Shape, wandering(swing)
	r.clearPeaks()
	r.setBars()
	return true
}

func (r *rarity) each(visit func(t *tail, k view, side int)) {
	for i := range r.tails {
		k, side := view(i), up
		if k >= viewCount {
			k, side = k-viewCount+point, down
		}
		visit(&r.tails[i], k, side)
	}
}

// turned reports whether the last block ended a turn, after which the turn before it is forgotten.
func (r *rarity) turned() bool { return r.blocks%int(turnBlocks) == 0 }

// restless reports whether the series has long been moving constantly, so that standing still would be unusual.
func (r *rarity) restless() bool { return r.blocks > 12 && r.tails.of(roughness, down).at(0) < 10 }

// beWary ends a departure of the given length. It raises the bars for a while, so that a mild repeat or a rebound raises no event.
func (r *rarity) beWary(points float64) {
	r.filled += int(episodeFill)
	r.wary = waryDays * day
	r.each(func(t *tail, k view, side int) {
		t.age(uint8(min(points/blockSize, occasionBlocks))) // so that the next departure counts as a separate occasion
		if k > jump {
			t.departure = max(r.marks[k][side].peak(), peakOf(0.9*t.departure.size()), peakOf(0.8*r.marks[k][1-side].peak().size()))
		}
	})
	r.setBars()
}

// setBars sets each bar well above the common peaks, or a little above the record if that is
// lower. So one incident, which only sets a record, does not hide the next.
func (r *rarity) setBars() {
	blocks := float64(r.blocks)
	rank := max(0, min(max(tailShare*blocks, tailSkip), tailRank, (blocks-1)/2))
	spiky := 1.0
	if common := r.tails.of(jump, up).at(rank); common > 3*r.move && r.move > 0 {
		spiky = math.Pow(min(common/(3*r.move), 10), heavyPower)
	}
	wary := 1 + (waryCap-1)*min(2*r.wander, 1) // only a wandering series has mild departures that should be ignored
	r.each(func(t *tail, k view, side int) {
		bar, record := factors[k]*t.at(rank), margins[k]*t.record()
		switch {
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
		r.marks[k][side].bar = math.Float32bits(float32(lintel.AtMost(bar, math.MaxFloat32)))
	})
}
