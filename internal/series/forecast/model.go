// Package forecast is the default model: LINTEL with candidates that need no tuning, about the
// seasons that package normal learns. docs/maintainers/scoring.md explains it. It has no clock and no I/O.
package forecast

import (
	"math"

	"lintel/internal/lintel"
	"lintel/internal/lintel/bank"
	"lintel/internal/series/normal"
)

// WarmUp is the number of points that come before the first prediction.
const WarmUp = 30

const (
	bucketSize = 3  // outliers in a row that make a changepoint
	calmRun    = 32 // points that must all be far inside the band to cause a refit
	maxAge     = 1 << 30
)

// Model predicts one series. It holds no pointer, and values inside it are differences from origin.
// Times must not decrease, and values must be clamped.
type Model struct {
	origin   float64
	age      float64 // points seen, up to maxAge
	last     int64   // the time of the last point
	accepted int64   // the time of the last point that the filters took in

	filters bank.Filters
	means   [normal.SeasonCount]float64 // C, for the candidates of each season
	weights bank.Lanes                  // for the next point
	scale   bank.Lanes                  // each candidate's noise variance
	record  bank.Lanes                  // each candidate's mean squared error in the long run

	calmMisfit float64 // the largest squared z of the calm points
	calm       uint8   // points in a row that were far inside the band

	season  normal.Season                               // that the candidates follow
	pending uint8                                       // outliers in the bucket
	since   int64                                       // the time of the first
	bucket  [bucketSize - 1][normal.SeasonCount]float64 // each, less each season

	excess excess
}

// Step is the verdict on one point.
type Step struct {
	lintel.Step
	Noise float64 // the standard deviation of an ordinary point; the band allows for rare large errors too
}

// New returns a Model for a series that begins at time t, near a level, with moves of a given size.
func New(t int64, level, move float64) Model {
	return Model{
		origin: level, last: t, accepted: t,
		weights: bank.All(1.0 / bank.Size), scale: bank.All(move * move), record: bank.All(move * move),
	}
}

// work is what predict leaves for Observe.
type work struct {
	bank.Prediction
	floor float64 // the least variance
	noise float64 // the variance of an ordinary point
}

// Forecast returns the prediction that Observe would make for a point at time t. It changes nothing.
func (m *Model) Forecast(t int64, n *normal.Normal, o *normal.Outlook) lintel.Gaussian {
	var w work
	return m.predict(t, n, o, &w)
}

func (m *Model) predict(t int64, n *normal.Normal, o *normal.Outlook, w *work) lintel.Gaussian {
	w.floor = n.Grain.Floor(m.origin + m.means[normal.NoSeason])
	var offset bank.Lanes
	byLane(&offset, m.season, m.means[normal.NoSeason], m.means[normal.Daily]+o.Profile[normal.Daily], m.means[normal.Weekly]+o.Profile[normal.Weekly])
	transition, elapsed := &oneStep, o.Elapsed
	if m.accepted != m.last {
		elapsed = lintel.Seconds(m.accepted, t)
	}
	if math.Abs(elapsed-o.Step) > 0.05*o.Step {
		transition = new(bank.Transition)
		transition.Set(&shapes, elapsed/o.Step)
	}
	w.Predict(&m.filters, &shapes, transition, &offset, &m.scale, w.floor)
	mean, variance := w.Fuse(&m.weights)
	mean += m.origin
	excess := m.excess.variance

	// The weights say which candidate is best one step ahead. Further on, what is normal is the better guide.
	if o.Elapsed > 2*o.Step {
		ahead := (o.Elapsed/o.Step - 2) / min(horizon, max(horizonSeconds/o.Step, 1))
		near := 1 / (1 + ahead*ahead)
		far := n.Forecast(o)
		mean = far.Mean + near*lintel.Clip(mean-far.Mean, math.Abs(n.Grain.Previous()-far.Mean)+3*math.Sqrt(far.Variance))
		variance = near*min(variance, 2*far.Variance) + (1-near)*far.Variance
		excess *= near
	}
	w.noise = variance
	return lintel.Gaussian{Mean: lintel.AtLeast(mean, o.Least), Variance: variance + excess}
}

// Observe predicts p, for which o is normal, and then learns from it.
func (m *Model) Observe(p lintel.Point, n *normal.Normal, o *normal.Outlook, out *Step) {
	var w work
	g := m.predict(p.Time, n, o, &w)
	m.age = lintel.AtMost(m.age+1, maxAge)
	y := p.Value - m.origin
	w.Compare(y)
	// This is the longest chain of arithmetic, so it starts first and the rest runs beside it.
	// The floor follows the level, so after a glitch it must not be the glitch's.
	m.learnScalesAndWeights(&w, lintel.AtMost(w.floor, n.Grain.Floor(p.Value)))
	// Field by field, here and on the rest of a point's path: a literal is built and then copied.
	out.Mean, out.Variance, out.Noise = g.Mean, g.Variance, math.Sqrt(w.noise)
	out.Outlier, out.Changepoint, out.Since = g.Rejects(p.Value), false, 0
	if out.Outlier {
		m.reject(p.Time, y, &o.Profile, out)
	} else {
		m.accept(p.Time, y, &o.Profile, &w)
	}
	m.excess.observe(p.Value-g.Mean, w.noise, &out.Step)
	m.refitIfCalm(p.Value-g.Mean, w.noise)
	m.last = p.Time
	if o.Season != m.season {
		m.adopt(o)
	}
}

// Stood adds so many points to the past of a series that has never moved.
func (m *Model) Stood(points float64) { m.age = min(m.age+points, maxAge) }

// Rewind treats the points seen after t as having been at t.
func (m *Model) Rewind(t int64) {
	m.last, m.accepted, m.since = min(m.last, t), min(m.accepted, t), min(m.since, t)
}

// accept updates the filters. The means follow the point too, and the filters move the
// other way, so that this alone does not change the level they predict.
func (m *Model) accept(t int64, y float64, profile *[normal.SeasonCount]float64, w *work) {
	m.pending, m.accepted = 0, t
	follow := func(s normal.Season) float64 {
		shift := (y - profile[s] - m.means[s]) * (1 / meanMemory)
		m.means[s] += shift
		return shift
	}
	var shifts bank.Lanes
	byLane(&shifts, m.season, follow(normal.NoSeason), follow(normal.Daily), follow(normal.Weekly))
	w.Update(&m.filters, &shifts)
}

// reject puts an outlier in the bucket. If that fills it, the filters start again from its points.
func (m *Model) reject(t int64, y float64, profile *[normal.SeasonCount]float64, out *Step) {
	if m.pending == 0 {
		m.since = t
	}
	out.Since = m.since
	var bucket [bucketSize][normal.SeasonCount]float64
	copy(bucket[:], m.bucket[:])
	for s, part := range profile {
		bucket[m.pending][s] = y - part
	}
	if m.pending++; m.pending < bucketSize {
		copy(m.bucket[:], bucket[:])
		return
	}
	out.Changepoint = true
	m.filters, m.means = bank.Filters{}, [normal.SeasonCount]float64{}
	for _, point := range &bucket {
		for s, value := range point {
			m.means[s] += value / bucketSize
		}
	}
	var p bank.Prediction
	var offset bank.Lanes
	for _, point := range &bucket {
		for k, season := range laneSeasons(m.season) {
			offset[k] = m.means[season] - point[season]
		}
		p.Predict(&m.filters, &shapes, &oneStep, &offset, &shapes.Noise, 0)
		p.Compare(0)
		p.Update(&m.filters, &bank.Lanes{})
	}
	m.pending, m.accepted = 0, t
}

// learnScalesAndWeights is the running fit. For a fixed shape, the scale of greatest
// evidence is the mean of residual²/unscaled variance, so it needs no optimiser.
//
// The weights take in a Student-t likelihood with 3 degrees of freedom, lest one wild
// point hand them all to the widest candidate. A candidate also pays for its long-run
// record: the weights forget in minutes what a season gains once a day.
func (m *Model) learnScalesAndWeights(w *work, floor float64) {
	var l bank.Lesson
	l.Floor, l.Variance = floor, w.noise
	l.ScaleRate, l.ScaleClip = lintel.RateAt(m.age+3, scaleMemory), scaleClip
	l.RecordRate, l.RecordClip, l.RecordWeight = lintel.RateAt(m.age+3, recordMemory), recordClip, recordWeight
	l.Forgetting, l.LeastWeight = forgetting, leastWeight
	if worst := m.scale[steadyLane]; worst > hopeless*w.noise {
		// On a steep ramp, even the least weight on a steady level would swamp the band.
		l.LeastWeight = lintel.AtLeast(leastWeight*hopeless*w.noise/worst, 1e-20)
	}
	w.Learn(&m.weights, &m.scale, &m.record, &l)
}

// refitIfCalm narrows the band at once when it has become far too wide, which the
// running fit would take hundreds of points to do.
func (m *Model) refitIfCalm(residual, variance float64) {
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
	for s := range normal.SeasonCount {
		lintel.Flush(&m.means[s])
	}
	lintel.Flush(&m.excess.variance)
	m.calm, m.calmMisfit = 0, 0
}

// adopt changes the season in use. The filters make up for the change in their mean
// functions, so that the prediction does not jump.
func (m *Model) adopt(o *normal.Outlook) {
	for k, from := range laneSeasons(m.season) {
		to := laneSeasons(o.Season)[k]
		m.filters.M0[k] += m.means[from] + o.Profile[from] - (m.means[to] + o.Profile[to])
	}
	m.season = o.Season
}
