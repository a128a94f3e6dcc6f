// Package bank runs eight Matérn-3/2 Kalman filters side by side, one in each vector lane.
//
// Every routine exists twice: in AVX2/FMA assembly, used where the processor has it, and
// in Go. The two do the same operations in the same order, so they give the same bits
// and a series can move between machines. No type here holds a pointer.
//
// One point is Predict and Fuse, then Compare, Weigh, Update if the point is accepted,
// and Forget.
package bank

//go:generate go run -C ../gen -mod=mod . -out ../bank/bank_amd64.s

// Size is the number of filters.
const Size = 8

// Lanes holds one number for each filter.
type Lanes [Size]float64

// All returns v in every lane.
func All(v float64) Lanes { return Lanes{v, v, v, v, v, v, v, v} }

// Shapes are the filters' parameters.
type Shapes struct {
	Rate     Lanes // λ = √3/ℓ
	Variance Lanes // of the process
	Noise    Lanes // variance of an observation about the process
}

// Transition is A = [[a00, a01], [−a01, a11]] for one length of step.
type Transition struct {
	a00, a01, a11 Lanes
}

// Filters is the state: the mean of (f, f′/λ), and its covariance less the stationary
// one. The zero value is the prior.
type Filters struct {
	M0, M1        Lanes
	D00, D01, D11 Lanes
}

// Prediction is the work on one point. A caller may change the exported fields
// between calls, to clip a residual or to weigh by another density.
type Prediction struct {
	Mean     Lanes // of the observation
	Variance Lanes // of the observation
	Unscaled Lanes // Variance before the scale
	Residual Lanes // the observation less Mean
	Misfit   Lanes // Residual²/Variance

	gain0, gain1 Lanes
	next         Filters // the predicted means, and the covariances after an update
}

// Set makes t the transition for a step of dt ≥ 0.
func (t *Transition) Set(s *Shapes, dt float64) { transition(t, s, dt) }

// Predict sets Mean, Variance and Unscaled for an observation one transition after f.
// Each lane's mean is moved by its offset, and its process and noise variances are
// both multiplied by its scale, or by floor if that is larger.
func (p *Prediction) Predict(f *Filters, s *Shapes, t *Transition, offset, scale *Lanes, floor float64) {
	predict(p, f, s, t, offset, scale, floor)
}

// Fuse returns the mean and variance of the mixture of the lanes. The weights sum to 1.
func (p *Prediction) Fuse(weights *Lanes) (mean, variance float64) { return fuse(p, weights) }

// Compare sets Residual and Misfit for the observation y.
func (p *Prediction) Compare(y float64) { compare(p, y) }

// Update sets f to the filters after the observation whose Residual p holds. Shift is how far
// each lane's offset is about to rise, which its filter makes up for.
func (p *Prediction) Update(f *Filters, shift *Lanes) { update(p, f, shift) }

// Weigh sets dst in proportion to prior · exp(−Misfit/2)/√Variance, summing to 1.
// The prior must be positive, as Forget leaves it, and may be dst.
func (p *Prediction) Weigh(dst, prior *Lanes) { weigh(p, dst, prior) }

// Forget sets dst in proportion to weights^alpha + 1e-10, summing to 1, for weights and
// alpha from 0 to 1. Dst may be weights.
func Forget(dst, weights *Lanes, alpha float64) { forget(dst, weights, alpha) }

// Exp sets dst to eˣ, with x limited to ±700.
func Exp(dst, x *Lanes) { exp(dst, x) }

// Log sets dst to the natural logarithm of a finite x, which is first raised to at least 1e-300.
func Log(dst, x *Lanes) { log(dst, x) }
