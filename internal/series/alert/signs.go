package alert

import "math"

// sign is a way in which a series can be unlike itself. Its values are stored.
type sign uint8

const (
	noSign    sign = iota
	spike          // an error well beyond the high errors of the past
	sudden         // a jump out of calm, however small beside the errors at other times
	newValue       // a value outside the range so far
	newLevel       // a running mean outside its range so far
	offSeason      // a running mean far from what the season expects
	rougher        // errors larger, several in a row, than they have been
	calmer         // errors far smaller than they have been
	signCount
)

// reasons has the words for each sign, when the value is below and above what was expected.
var reasons = [signCount][2]string{
	spike:     {"fell much further than its forecast usually misses by", "rose much further than its forecast usually misses by"},
	sudden:    {"fell suddenly after a calm stretch", "rose suddenly after a calm stretch"},
	newValue:  {"lowest value in its recent history", "highest value in its recent history"},
	newLevel:  {"running lower than at any time in its recent history", "running higher than at any time in its recent history"},
	offSeason: {"lower than usual for this time of day", "higher than usual for this time of day"},
	rougher:   {"varies much more than usual", "varies much more than usual"},
	calmer:    {"varies much less than usual", "varies much less than usual"},
}

// sharp reports whether the sign is about one point's error.
func (s sign) sharp() bool { return s == spike || s == sudden }

// finding is a sign that a point shows.
type finding struct {
	sign     sign
	strength float64 // 1 just raises an event at the default sensitivity
	expected float64
	size     float64 // the signed distance from expected
	since    int64
}

// judge sets f to the first sign whose strength exceeds bar, if there is one.
// Y is p's value as smooth limited it.
//
// Each sign asks two things: that this series has rarely done the like, and that noise
// could not have done it. Its strength is the weaker of the two.
func (h *history) judge(p *Point, y, bar float64, f *finding) bool {
	if h.points <= firstAlert {
		return false
	}
	f.expected, f.size, f.since = p.Mean, p.Value-p.Mean, p.Time
	if p.Outlier {
		f.since = p.Since
	}
	// Nearly every point fails the first half of each line, which is cheap.
	return p.miss > bar*spikeZ*p.Stddev && h.judgeError(p, bar, f) ||
		!h.values.holds(y) && h.judgeValue(p, y, bar, f) ||
		!h.levels.holds(h.level) && h.judgeLevel(p, bar, f) ||
		math.Abs(h.offset) > bar*seasonFactor*h.offsetSwing && h.judgeSeason(p, bar, f) ||
		h.rough > h.roughs.high && h.judgeRough(p, bar, f) ||
		bar*calmFactor*h.rough < h.calmest && h.judgeCalm(p, f)
}

func (h *history) judgeError(p *Point, bar float64, f *finding) bool {
	if p.miss <= pointGrains*p.Grain {
		return false
	}
	z := p.miss / p.Stddev
	rarity := ratio(p.miss, spikeFactor*h.misses.high)
	if h.misses.high == 0 { // there is no error to compare with, only the length of the calm
		rarity = 1 + float64(h.points)/swingMemory
	}
	return f.shows(spike, bar, rarity, z/spikeZ/h.caution(spikeYouth)) ||
		f.shows(sudden, bar, ratio(z, suddenFactor*h.zs.high), z/suddenZ)
}

func (h *history) judgeValue(p *Point, y, bar float64, f *finding) bool {
	size := y - h.centre
	limit := reach(valueZ, max(h.noise, p.Stddev), h.valueSwing)
	if math.Abs(size) <= pointGrains*p.Grain ||
		!f.shows(newValue, bar*h.caution(youth), h.values.excess(y)/valueMargin, ratio(math.Abs(size), limit)) {
		return false
	}
	if !p.Outlier {
		f.expected, f.size, f.since = h.centre, size, h.levelSince
	}
	return true
}

func (h *history) judgeLevel(p *Point, bar float64, f *finding) bool {
	size := h.level - h.centre
	// Noise that alternates averages out better than white noise, as the level's swing shows.
	white := meanNoise(h.noise, levelMemory)
	limit := reach(levelZ, min(white, max(white/2, 1.2*math.Sqrt(h.levelSwing))), h.levelSwing)
	if math.Abs(size) <= meanGrains*p.Grain ||
		!f.shows(newLevel, bar*h.caution(youth), h.levels.excess(h.level)/levelMargin, ratio(math.Abs(size), limit)) {
		return false
	}
	f.expected, f.size, f.since = h.centre, size, h.levelSince
	return true
}

func (h *history) judgeSeason(p *Point, bar float64, f *finding) bool {
	size := math.Abs(h.offset)
	if h.seasonal <= 2*firstAlert || size <= meanGrains*p.Grain ||
		!f.shows(offSeason, bar, ratio(size, seasonFactor*h.offsetSwing), ratio(size, seasonZ*meanNoise(h.noise, offsetMemory))) {
		return false
	}
	f.expected, f.size, f.since = p.Usual, h.offset, h.offsetSince
	return true
}

func (h *history) judgeRough(p *Point, bar float64, f *finding) bool {
	return h.rough > p.Grain &&
		f.shows(rougher, bar*h.caution(youth), ratio(h.rough, roughFactor*h.roughs.high), ratio(h.rough, roughZ*h.noise))
}

// judgeCalm finds calm strange only in a series that has long moved all the time.
func (h *history) judgeCalm(p *Point, f *finding) bool {
	f.sign, f.strength = calmer, ratio(h.calmest, calmFactor*h.rough)
	return h.points > swingMemory && h.misses.high > 0 && h.calmest > max(p.Grain, h.misses.high/100)
}

func (f *finding) shows(s sign, bar, rarity, significance float64) bool {
	f.sign, f.strength = s, min(rarity, significance)
	return f.strength > bar
}

// caution is a factor that falls towards 1 with age, as a short history is easily surpassed.
func (h *history) caution(points float64) float64 { return 1 + points/float64(h.points) }

// reach returns how far from its centre a quantity can get by its usual swings, whose
// variance includes the noise, and by z times the noise on top of them.
func reach(z, noise, swing float64) float64 {
	return max(z*noise, 0.8*z*noise+swings*math.Sqrt(max(0, swing-noise*noise)))
}

// meanNoise returns what is left of white noise in a running mean.
func meanNoise(noise, memory float64) float64 { return noise / math.Sqrt(2*memory-1) }
