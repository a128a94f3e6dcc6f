package forecast

import (
	"math"
	"slices"

	"lintel/internal/lintel"
	"lintel/internal/lintel/bank"
)

const (
	bucketSize = 3  // outliers in a row that make a changepoint
	calmRun    = 32 // points that must all be far inside the band to cause a refit
	maxAge     = 1 << 30
)

// model is the state after warm-up. It holds no pointer. Values inside it are
// differences from origin.
type model struct {
	origin   float64
	age      float64 // points seen, up to maxAge
	step     float64 // the typical time between points, in seconds
	last     int64   // the time of the last point
	accepted int64   // the time of the last point that the filters took in

	filters bank.Filters
	means   [seasonCount]float64 // C, for the candidates of each season
	weights bank.Lanes           // for the next point
	scale   bank.Lanes           // each candidate's noise variance
	record  bank.Lanes           // each candidate's mean squared error in the long run

	calmMisfit float64 // the largest squared z of the calm points
	calm       uint8   // points in a row that were far inside the band

	pending uint8                                // outliers in the bucket
	since   int64                                // the time of the first
	bucket  [bucketSize - 1][seasonCount]float64 // each, less each season

	excess  excess
	grain   grain
	seasons seasons
}

// work is what predict leaves for observe.
type work struct {
	bank.Prediction
	outlook outlook
	floor   float64 // the least variance
	noise   float64 // the variance of an ordinary point
}

func (m *model) predict(t, local int64, w *work) lintel.Gaussian {
	m.seasons.look(local, m.step, &w.outlook)
	w.floor = m.grain.floor(m.origin + m.means[NoSeason])
	var offset, scale bank.Lanes
	for k, season := range &laneSeasons[m.seasons.inUse] {
		offset[k] = m.means[season] + w.outlook.profile[season]
		scale[k] = atLeast(m.scale[k], w.floor)
	}
	transition := &oneStep
	if elapsed := lintel.Seconds(m.accepted, t); math.Abs(elapsed-m.step) > 0.05*m.step {
		transition = new(bank.Transition)
		transition.Set(&shapes, elapsed/m.step)
	}
	w.Predict(&m.filters, &shapes, transition, &offset, &scale)
	mean, variance := w.Fuse(&m.weights)

	// The weights say which candidate is best one step ahead. Further on, what has
	// held in the long run is the better guide.
	if elapsed := lintel.Seconds(m.last, t); elapsed > 2*m.step {
		ahead := elapsed/m.step - 2
		near := 1 / (1 + ahead*ahead/(horizon*horizon))
		far := m.longRun(w)
		mean = near*mean + (1-near)*far.Mean
		variance = near*min(variance, 2*far.Variance) + (1-near)*far.Variance
	}
	w.noise = variance
	return lintel.Gaussian{Mean: m.origin + mean, Variance: variance + m.excess.variance}
}

// longRun returns the forecast that does not rest on the last few points: the season if
// there is one, else the trend if that has the best record, else the recent mean.
func (m *model) longRun(w *work) lintel.Gaussian {
	miss := m.seasons.miss[w.outlook.season]
	variance := max(math.Pi/2*miss*miss, w.floor) // of a Gaussian with that mean absolute error
	switch {
	case w.outlook.season != NoSeason:
		return lintel.Gaussian{Mean: w.outlook.usual, Variance: variance}
	case m.record[trendLane] == slices.Min(m.record[:]):
		return lintel.Gaussian{Mean: w.Mean[trendLane], Variance: w.Variance[trendLane]}
	}
	return lintel.Gaussian{Mean: m.means[NoSeason], Variance: variance}
}

func (m *model) observe(p lintel.Point, local int64, out *Step) {
	var w work
	g := m.predict(p.Time, local, &w)
	m.age = atMost(m.age+1, maxAge)
	// Field by field, here and on the rest of a point's path: a literal is built and then copied.
	out.Mean, out.Variance, out.Noise = g.Mean, g.Variance, math.Sqrt(w.noise)
	out.Outlier, out.Changepoint, out.Since = g.Rejects(p.Value), false, 0
	out.Season, out.Usual = w.outlook.season, m.origin+w.outlook.usual
	out.Grain = m.grain.observe(p.Value, m.age)
	y := p.Value - m.origin
	w.Compare(y)
	if out.Outlier {
		m.reject(p.Time, y, &w, out)
	} else {
		m.accept(p.Time, y, &w)
	}
	// The floor follows the level, so after a glitch it must not be the glitch's.
	m.learnScalesAndWeights(&w, atMost(w.floor, m.grain.floor(p.Value)))
	m.excess.observe(p.Value-g.Mean, w.noise, &out.Step)
	m.refitIfCalm(p.Value-g.Mean, w.noise)
	m.seasons.learn(y, &w.outlook, m.age, m.step, out.Noise)
	m.followStep(p.Time)
	if best := m.seasons.best(); best != m.seasons.inUse {
		m.adopt(best, &w.outlook)
	}
}

// accept updates the filters. The means follow the point too, and the filters move the
// other way, so that this alone does not change the level they predict.
func (m *model) accept(t int64, y float64, w *work) {
	w.Update(&m.filters)
	m.pending, m.accepted = 0, t
	var shift [seasonCount]float64
	for s := range shift {
		shift[s] = (y - w.outlook.profile[s] - m.means[s]) * (1 / meanMemory)
		m.means[s] += shift[s]
	}
	for k, season := range &laneSeasons[m.seasons.inUse] {
		m.filters.M0[k] -= shift[season]
	}
}

// reject puts an outlier in the bucket. If that fills it, the filters start again from its points.
func (m *model) reject(t int64, y float64, w *work, out *Step) {
	if m.pending == 0 {
		m.since = t
	}
	out.Since = m.since
	var bucket [bucketSize][seasonCount]float64
	copy(bucket[:], m.bucket[:])
	for s, profile := range w.outlook.profile {
		bucket[m.pending][s] = y - profile
	}
	if m.pending++; m.pending < bucketSize {
		copy(m.bucket[:], bucket[:])
		return
	}
	out.Changepoint = true
	m.filters, m.means = bank.Filters{}, [seasonCount]float64{}
	for _, point := range &bucket {
		for s, value := range point {
			m.means[s] += value / bucketSize
		}
	}
	var p bank.Prediction
	var offset bank.Lanes
	for _, point := range &bucket {
		for k, season := range &laneSeasons[m.seasons.inUse] {
			offset[k] = m.means[season] - point[season]
		}
		p.Predict(&m.filters, &shapes, &oneStep, &offset, &shapes.Noise)
		p.Compare(0)
		p.Update(&m.filters)
	}
	m.pending, m.accepted = 0, t
}

// learnScalesAndWeights is the running fit. For a fixed shape, the scale of greatest
// evidence is the mean of residual²/unscaled variance, so it needs no optimiser.
//
// The weights take in a Student-t likelihood with 3 degrees of freedom, lest one wild
// point hand them all to the widest candidate. A candidate also pays for its long-run
// record: the weights forget in minutes what a season gains once a day.
func (m *model) learnScalesAndWeights(w *work, floor float64) {
	var l bank.Lesson
	l.Floor, l.Variance = floor, w.noise
	l.ScaleRate, l.ScaleClip = rateAt(m.age+3, scaleMemory), scaleClip
	l.RecordRate, l.RecordClip, l.RecordWeight = rateAt(m.age+3, recordMemory), recordClip, recordWeight
	l.Forgetting, l.LeastWeight = forgetting, leastWeight
	if worst := m.scale[steadyLane]; worst > hopeless*w.noise {
		// On a steep ramp, even the least weight on a steady level would swamp the band.
		l.LeastWeight = atLeast(leastWeight*hopeless*w.noise/worst, 1e-20)
	}
	w.Learn(&m.weights, &m.scale, &m.record, &l)
}

// refitIfCalm narrows the band at once when it has become far too wide, which the
// running fit would take hundreds of points to do.
func (m *model) refitIfCalm(residual, variance float64) {
	if residual*residual >= calmLimit*variance {
		m.calm, m.calmMisfit = 0, 0
		return
	}
	m.calmMisfit = max(m.calmMisfit, residual*residual/variance)
	if m.calm++; m.calm < calmRun {
		return
	}
	for k := range m.scale {
		m.scale[k] *= m.calmMisfit
		lintel.Flush(&m.scale[k], &m.record[k], &m.filters.M0[k], &m.filters.M1[k])
	}
	for s := range seasonCount {
		lintel.Flush(&m.means[s], &m.seasons.level[s], &m.seasons.miss[s], &m.seasons.square[s])
	}
	lintel.Flush(&m.excess.variance, &m.grain.share)
	m.calm, m.calmMisfit = 0, 0
}

// adopt changes the season in use. The filters make up for the change in their mean
// functions, so that the prediction does not jump.
func (m *model) adopt(season Season, o *outlook) {
	for k, from := range laneSeasons[m.seasons.inUse] {
		to := laneSeasons[season][k]
		m.filters.M0[k] += m.means[from] + o.profile[from] - (m.means[to] + o.profile[to])
	}
	m.seasons.inUse = season
}

// followStep moves the typical step towards the latest by at most 2%, which makes it a
// running median that gaps do not disturb.
func (m *model) followStep(t int64) {
	if t > m.last {
		m.step = atLeast(atMost(lintel.Seconds(m.last, t), m.step*1.02), m.step*(1/1.02))
	}
	m.last = t
}
