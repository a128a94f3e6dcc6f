// Package intel is INTEL, the baseline of the LINTEL paper (its section III): the same
// weights, gate and bucket, on kernel regression over a window of recent points.
// It serves experiments only, and has none of LINTEL's guards against extreme values.
package intel

import (
	"fmt"
	"slices"

	"lintel/internal/lintel"
)

// Tracker runs INTEL on one series. Times must not decrease.
type Tracker struct {
	model       lintel.Model
	size        int            // τ
	window      []lintel.Point // the last τ accepted points, oldest first
	regressions []regression
	experts     []lintel.Gaussian
	weights     lintel.Weights
	bucket      lintel.Bucket
	mean        float64 // C
	accepted    int     // points since C was set
}

// NewTracker returns a Tracker with the given mean C that conditions on the last window points.
func NewTracker(m lintel.Model, mean float64, window int) (*Tracker, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	if window < 1 {
		return nil, fmt.Errorf("window is %d, but must be at least 1", window)
	}
	t := &Tracker{
		model: m, size: window, mean: mean,
		experts: make([]lintel.Gaussian, len(m.Candidates)), weights: lintel.NewWeights(len(m.Candidates)),
	}
	for _, c := range m.Candidates {
		t.regressions = append(t.regressions, newRegression(c, window))
	}
	return t, nil
}

// Prime adds p to the window without testing it or moving the weights.
func (t *Tracker) Prime(p lintel.Point) {
	for k := range t.regressions {
		t.regressions[k].relate(t.window, p.Time)
	}
	t.admit(p)
}

// Observe predicts p, judges it and learns from it.
func (t *Tracker) Observe(p lintel.Point) lintel.Step {
	for k := range t.regressions {
		r := &t.regressions[k]
		r.relate(t.window, p.Time)
		t.experts[k] = r.predict(t.window, t.mean)
	}
	t.weights.Forget(t.model.Forgetting)
	step, regime := t.bucket.Judge(t.model.Fusion.Fuse(t.weights, t.experts), p, t.model.BucketSize)
	t.weights.Observe(t.experts, p.Value)
	switch {
	case step.Changepoint:
		t.window, t.mean, t.accepted = t.window[:0], lintel.Mean(regime), 0
		for _, p := range regime {
			t.Prime(p)
		}
	case !step.Outlier:
		t.admit(p)
		if t.accepted++; t.accepted > t.model.MeanPeriod {
			t.mean, t.accepted = lintel.Mean(t.window), 0
		}
	}
	return step
}

// Weights returns the candidates' weights after the last point.
func (t *Tracker) Weights() lintel.Weights { return slices.Clone(t.weights) }

// admit slides the window on to p, the point that the regressions last related.
func (t *Tracker) admit(p lintel.Point) {
	full := len(t.window) == t.size
	for k := range t.regressions {
		t.regressions[k].admit(full)
	}
	if full {
		t.window = slices.Delete(t.window, 0, 1)
	}
	t.window = append(t.window, p)
}
