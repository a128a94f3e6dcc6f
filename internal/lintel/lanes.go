package lintel

import (
	"math"
	"slices"

	"lintel/internal/lintel/bank"
	"lintel/internal/support/codec"
)

// lanes is the fast form of an ensemble like the paper's: eight Matérn-3/2 candidates.
type lanes struct {
	shapes     bank.Shapes
	transition bank.Transition
	filters    bank.Filters
	weights    bank.Lanes
	prior      bank.Lanes // the weights after forgetting
	alpha      float64
	dt         float64 // the step that transition was made for
}

var noOffset, noScale = bank.All(0), bank.All(1)

// fitsLanes reports whether lanes gives the same results for m as an ensemble. The bank keeps
// weights slightly above zero, a difference that only a small α could make visible.
func fitsLanes(m Model) bool {
	other := func(c Candidate) bool { return len(c.Kernel) != 1 || c.Kernel[0].Kind != Matern32 }
	return len(m.Candidates) == bank.Size && !slices.ContainsFunc(m.Candidates, other) &&
		m.Fusion == Arithmetic && m.Forgetting >= 0.5
}

func newLanes(m Model) *lanes {
	l := &lanes{weights: bank.All(1.0 / bank.Size), alpha: m.Forgetting, dt: -1}
	for k, c := range m.Candidates {
		l.shapes.Rate[k] = c.Kernel[0].rate()
		l.shapes.Variance[k] = c.Kernel[0].Variance
		l.shapes.Noise[k] = c.NoiseSD * c.NoiseSD
	}
	bank.Forget(&l.prior, &l.weights, l.alpha)
	return l
}

// predict reuses the last transition while the step is regular.
func (l *lanes) predict(p *bank.Prediction, dt float64) {
	if dt != l.dt {
		l.dt = dt
		l.transition.Set(&l.shapes, dt)
	}
	p.Predict(&l.filters, &l.shapes, &l.transition, &noOffset, &noScale, 0)
}

func (l *lanes) observe(dt, y float64) (g Gaussian, outlier bool) {
	var p bank.Prediction
	l.predict(&p, dt)
	p.Compare(y)
	g.Mean, g.Variance = p.Fuse(&l.prior)
	if !g.sound() {
		return g, false
	}
	if outlier = g.Rejects(y); !outlier {
		p.Update(&l.filters, &noOffset)
	}
	p.Weigh(&l.weights, &l.prior)
	bank.Forget(&l.prior, &l.weights, l.alpha)
	return g, outlier
}

func (l *lanes) absorb(dt, y float64) {
	var p bank.Prediction
	l.predict(&p, dt)
	p.Compare(y)
	p.Update(&l.filters, &noOffset)
}

func (l *lanes) forecast(dt float64) (g Gaussian) {
	var p bank.Prediction
	scratch := *l
	scratch.predict(&p, dt)
	g.Mean, g.Variance = p.Fuse(&l.prior)
	return g
}

func (l *lanes) shift(delta float64) {
	for k := range l.filters.M0 {
		l.filters.M0[k] -= delta
	}
}

func (l *lanes) restart() { l.filters = bank.Filters{} }

func (l *lanes) posterior() Weights { return slices.Clone(l.weights[:]) }

// code uses the same bytes as an ensemble.
func (l *lanes) code(c *codec.Codec) {
	f := &l.filters
	for k := range bank.Size {
		codeWeight(c, &l.weights[k])
		c.Within(-math.MaxFloat64, math.MaxFloat64, "estimate", &f.M0[k], &f.M1[k], &f.D00[k], &f.D01[k], &f.D11[k])
	}
	if c.Reading() {
		bank.Forget(&l.prior, &l.weights, l.alpha)
	}
}
