package lintel

import (
	"slices"

	"lintel/internal/support/codec"
)

// ensemble is a bank of filters for any candidates, with their weights.
type ensemble struct {
	filters []filter
	weights Weights
	fusion  Fusion
	alpha   float64

	// Room for observe to work in.
	prior   Weights
	experts []Gaussian
}

func newEnsemble(m Model) *ensemble {
	n := len(m.Candidates)
	e := &ensemble{
		filters: make([]filter, n), weights: NewWeights(n), fusion: m.Fusion, alpha: m.Forgetting,
		prior: make(Weights, n), experts: make([]Gaussian, n),
	}
	for k, c := range m.Candidates {
		e.filters[k] = newFilter(c)
	}
	return e
}

func (e *ensemble) observe(dt, y float64) (g Gaussian, outlier bool) {
	for k := range e.filters {
		e.experts[k] = e.filters[k].predict(dt)
	}
	copy(e.prior, e.weights)
	e.prior.Forget(e.alpha)
	g = e.fusion.Fuse(e.prior, e.experts)
	if !g.sound() {
		return g, false
	}
	if outlier = g.Rejects(y); !outlier {
		for k := range e.filters {
			e.filters[k].update(y)
		}
	}
	copy(e.weights, e.prior)
	e.weights.Observe(e.experts, y)
	return g, outlier
}

func (e *ensemble) forecast(dt float64) Gaussian {
	experts := make([]Gaussian, len(e.filters))
	for k := range e.filters {
		// A filter of its own to work in lets forecasts run side by side.
		f := newFilter(e.filters[k].Candidate)
		f.belief = e.filters[k].belief
		experts[k] = f.predict(dt)
	}
	prior := slices.Clone(e.weights)
	prior.Forget(e.alpha)
	return e.fusion.Fuse(prior, experts)
}

func (e *ensemble) absorb(dt, y float64) {
	for k := range e.filters {
		e.filters[k].predict(dt)
		e.filters[k].update(y)
	}
}

func (e *ensemble) shift(delta float64) {
	for k := range e.filters {
		e.filters[k].shift(delta)
	}
}

func (e *ensemble) restart() {
	for k := range e.filters {
		e.filters[k].restart()
	}
}

func (e *ensemble) posterior() Weights { return slices.Clone(e.weights) }

func (e *ensemble) code(c *codec.Codec) {
	for k := range e.filters {
		codeWeight(c, &e.weights[k])
		e.filters[k].code(c)
	}
}

func codeWeight(c *codec.Codec, w *float64) {
	c.Float64(w)
	c.Require(*w >= 0 && *w <= 1, "weight")
}
