package lintel

import (
	"math"

	"lintel/internal/support/codec"
)

// Step is the verdict on one point.
type Step struct {
	Gaussian         // the prediction, made before the point was seen
	Outlier     bool // true at a changepoint too
	Changepoint bool
	Since       int64 // for an outlier, the time of the first of the outliers in a row
}

// Bucket is the potential changepoint bucket (PCB): the outliers since the last accepted point.
type Bucket []Point

// Judge tests p against its prediction. An accepted point empties the bucket, and an
// outlier joins it. If that makes size outliers, p is a changepoint: the bucket is
// emptied, and its points are returned, valid until the next call.
func (b *Bucket) Judge(prediction Gaussian, p Point, size int) (Step, []Point) {
	if !prediction.Rejects(p.Value) {
		*b = (*b)[:0]
		return Step{Gaussian: prediction}, nil
	}
	return b.add(prediction, p, size)
}

// add is Judge for a point that is known to be an outlier.
func (b *Bucket) add(prediction Gaussian, p Point, size int) (Step, []Point) {
	points := append(*b, p)
	step := Step{Gaussian: prediction, Outlier: true, Since: points[0].Time}
	if len(points) < size {
		*b = points
		return step, nil
	}
	*b = points[:0]
	step.Changepoint = true
	return step, points
}

// experts is the candidates' filters and weights. Values have C taken out, and dt is
// the time since the filters last took in a point.
type experts interface {
	// observe predicts y, weighs the candidates by it, and takes it in unless it is an
	// outlier. If the prediction is not sound, it changes nothing.
	observe(dt, y float64) (g Gaussian, outlier bool)
	// absorb takes in y, and leaves the weights alone.
	absorb(dt, y float64)
	forecast(dt float64) Gaussian
	// shift lowers every filter's prediction by delta.
	shift(delta float64)
	// restart returns the filters to their prior.
	restart()
	posterior() Weights
	code(c *codec.Codec)
}

func newExperts(m Model) experts {
	if fitsLanes(m) {
		return newLanes(m)
	}
	return newEnsemble(m)
}

// Tracker runs LINTEL on one series. Times must not decrease, and values must not be NaN.
type Tracker struct {
	model    Model
	experts  experts
	bucket   Bucket
	last     int64   // when the filters last took in a point
	mean     float64 // C
	accepted int     // points since C was set
	sum      float64 // of those points, each less C
}

// NewTracker returns a Tracker at its prior, with the given mean C. The model must
// pass Check, and must not be changed afterwards.
func NewTracker(m Model, mean float64) *Tracker {
	return &Tracker{
		model: m, experts: newExperts(m), bucket: make(Bucket, 0, m.BucketSize),
		last: math.MinInt64, mean: Clamp(mean),
	}
}

// Prime conditions the filters on p without testing it or moving the weights.
func (t *Tracker) Prime(p Point) {
	t.experts.absorb(Seconds(t.last, p.Time), Clamp(p.Value)-t.mean)
	t.last = p.Time
}

// Observe predicts p, judges it and learns from it, in constant time and without allocating.
func (t *Tracker) Observe(p Point) Step {
	p.Value = Clamp(p.Value)
	dt, y := Seconds(t.last, p.Time), p.Value-t.mean
	g, outlier := t.experts.observe(dt, y)
	if !g.sound() {
		// Filters whose numbers have run away would never recover by themselves.
		t.experts.restart()
		g, outlier = t.experts.observe(dt, y)
	}
	g.Mean += t.mean
	if !outlier {
		t.bucket, t.last = t.bucket[:0], p.Time
		t.followMean(y)
		return Step{Gaussian: g}
	}
	step, regime := t.bucket.add(g, p, t.model.BucketSize)
	if step.Changepoint {
		t.restart(regime)
	}
	return step
}

// sound reports whether g is numerically plausible for values that Clamp lets through.
func (g Gaussian) sound() bool {
	return math.Abs(g.Mean) < 1e10*MaxValue && g.Variance > 0 && g.Variance < 1e10*maxVariance
}

// followMean moves C to the average of every L accepted points, and the filters the other way.
func (t *Tracker) followMean(y float64) {
	t.sum += y
	t.accepted++
	if t.accepted < t.model.MeanPeriod {
		return
	}
	mean := Clamp(t.mean + t.sum/float64(t.accepted))
	t.experts.shift(mean - t.mean)
	t.mean, t.accepted, t.sum = mean, 0, 0
}

// restart begins a new regime with the given points. The weights carry on.
func (t *Tracker) restart(regime []Point) {
	t.mean, t.accepted, t.sum = Clamp(Mean(regime)), 0, 0
	t.experts.restart()
	for _, p := range regime {
		t.Prime(p)
	}
}

// Forecast returns the prediction that Observe would make for a point at the given
// time, which must not be before the last point. It changes nothing.
func (t *Tracker) Forecast(time int64) (Gaussian, bool) {
	g := t.experts.forecast(Seconds(t.last, time))
	if !g.sound() {
		return Gaussian{}, false
	}
	g.Mean += t.mean
	return g, true
}

// Model returns the settings, which the caller must not change.
func (t *Tracker) Model() Model { return t.model }

// Weights returns the candidates' weights after the last point.
func (t *Tracker) Weights() Weights { return t.experts.posterior() }

// Mean returns C.
func (t *Tracker) Mean() float64 { return t.mean }

// Pending returns the number of outliers in the bucket.
func (t *Tracker) Pending() int { return len(t.bucket) }

// Latest returns the time of the last point seen.
func (t *Tracker) Latest() int64 {
	if len(t.bucket) > 0 {
		return t.bucket[len(t.bucket)-1].Time
	}
	return t.last
}

// Rewind treats the points seen after the given time as having been at that time.
func (t *Tracker) Rewind(time int64) {
	t.last = min(t.last, time)
	Rewind(t.bucket, time)
}

// Rewind moves the points that are later than the given time back to it.
func Rewind(points []Point, time int64) {
	for i := range points {
		points[i].Time = min(points[i].Time, time)
	}
}
