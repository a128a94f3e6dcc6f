package rate

import (
	"math"

	"lintel/internal/lintel"
)

// pace tracks the spacing of a series' samples. Lengths are in seconds.
type pace struct {
	gaps     [2]float32 // before the latest sample, and before the one before it
	step     float32    // the mean gap
	lastRate float32
	weight   uint8 // how many rates the mean rests on
	samples  uint8 // since the last rate
	paired   uint8 // how well gaps have lately alternated between a short and a long one
}

const (
	mostWeight = 16
	surePaired = 2
	mostPaired = 6
	shortGap   = 2
)

// early reports whether a counter's sample follows the last too closely to give a rate of its
// own. That happens when they share a time, and when two scrapers read one counter: their clocks
// differ, so only one scraper's samples are a known time apart.
func (p *pace) early(gap float64) bool {
	before := float64(p.gaps[0])
	return gap == 0 || gap <= shortGap && 4*gap < before || p.paired >= surePaired && gap < before && !alike(gap, before)
}

// sameRound reports whether a delta is for the same interval as the one before, as when several writers send one each.
func (p *pace) sameRound(gap float64) bool {
	return gap == 0 || gap <= shortGap && 4*gap < float64(max(p.gaps[0], p.gaps[1]))
}

// note takes in the gap before a sample.
func (p *pace) note(gap float64) {
	p.samples = min(p.samples, math.MaxUint8-1) + 1
	if gap == 0 {
		return
	}
	if alike(gap, float64(p.gaps[1])) && !alike(gap, float64(p.gaps[0])) && p.gaps[1] > 0 {
		p.paired = min(p.paired+1, mostPaired)
	} else {
		p.paired /= 2
	}
	p.gaps = [2]float32{float32(gap), p.gaps[0]}
}

// alike allows for jitter, and for times that are cut to whole seconds.
func alike(a, b float64) bool { return math.Abs(a-b) <= max(1, a/5) }

// rate returns an amount per second. If the times at both ends are rounded to seconds, the length
// may be off by up to one: a scrape that is 6 ms late can turn 15 s into 16 s. The series' usual
// length is then taken instead, if that is within the second and better explains the amount.
func (p *pace) rate(amount, length float64, rounded bool) float64 {
	samples := float64(max(p.samples, 1))
	rate, usual := amount/length, float64(float64(p.step)*samples)
	if whole := math.Round(usual); math.Abs(usual-whole) < 0.08 {
		usual = whole
	}
	off := math.Abs(length - usual)
	if rounded && p.weight > 1 && usual > 0 && off < 1.5 { // the usual length is an estimate too
		other, last := amount/max(length-1, min(usual, length+1)), float64(p.lastRate)
		if math.Abs(other-last) < math.Abs(rate-last) {
			rate = other
		}
	}
	if off > max(2, usual/5) { // one pause does not change the mean, but several do
		p.weight /= 2
	}
	if off <= max(2, usual/5) || p.weight == 0 {
		p.weight = min(p.weight+1, mostWeight)
		p.step = max(0, p.step+float32((length-float64(float64(p.step)*samples))/max(float64(p.weight), samples)))
	}
	p.samples, p.lastRate = 0, float32(max(-math.MaxFloat32, min(rate, math.MaxFloat32)))
	return lintel.Clamp(rate)
}
