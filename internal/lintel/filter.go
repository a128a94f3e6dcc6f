package lintel

import (
	"math"

	"lintel/internal/lintel/block"
	"lintel/internal/support/codec"
)

// filter is the Kalman filter of one candidate, on values with C taken out.
//
// It holds D = P − P∞ in place of P. The process noise is P∞ − A P∞ Aᵀ, so the
// prediction is just D ← A D Aᵀ, and the prior is all zeros.
type filter struct {
	Candidate
	belief

	dt float64        // the step that a was made for
	a  []block.Matrix // one for each term

	// What predict leaves for update.
	ahead     belief
	ph        []block.Vector // P⁻h
	predicted Gaussian
}

// belief is a distribution of the state.
type belief struct {
	m []block.Vector   // one for each term
	d [][]block.Matrix // d[i][j−i] is for terms i and j ≥ i; the rest follows by symmetry
}

func newBelief(terms int) belief {
	b := belief{make([]block.Vector, terms), make([][]block.Matrix, terms)}
	for i := range b.d {
		b.d[i] = make([]block.Matrix, terms-i)
	}
	return b
}

func newFilter(c Candidate) filter {
	n := len(c.Kernel)
	return filter{
		Candidate: c, belief: newBelief(n), dt: -1, a: make([]block.Matrix, n),
		ahead: newBelief(n), ph: make([]block.Vector, n),
	}
}

func (f *filter) restart() {
	clear(f.m)
	for _, row := range f.d {
		clear(row)
	}
}

// predict returns the distribution of an observation dt later. The belief stays as it is.
func (f *filter) predict(dt float64) Gaussian {
	if dt != f.dt {
		f.dt = dt
		f.Kernel.transitions(f.a, dt)
	}
	for i := range f.ph {
		f.Kernel[i].stationary(&f.ph[i])
	}
	var mean, process float64
	for i, row := range f.ahead.d {
		for j := range row {
			d := &row[j]
			d.Transform(&f.a[i], &f.d[i][j], &f.a[i+j])
			f.ph[i+j].Add(&d[0])
			if j > 0 {
				f.ph[i].Add(&block.Vector{d[0][0], d[1][0], d[2][0], d[3][0]})
			}
		}
		f.a[i].Apply(&f.ahead.m[i], &f.m[i])
		mean += f.ahead.m[i][0]
		process += f.ph[i][0]
	}
	f.predicted = Gaussian{mean, max(process, 0) + f.NoiseSD*f.NoiseSD}
	return f.predicted
}

// update moves the belief on to the observation that predict was last asked about.
func (f *filter) update(y float64) {
	residual, precision := y-f.predicted.Mean, 1/f.predicted.Variance
	for i, row := range f.d {
		var gain block.Vector
		for s := range gain {
			gain[s] = f.ph[i][s] * precision
			f.m[i][s] = f.ahead.m[i][s] + gain[s]*residual
		}
		for j := range row {
			row[j].Downdate(&f.ahead.d[i][j], &gain, &f.ph[i+j])
		}
		row[0].Mirror() // or rounding would make the matrix asymmetric
	}
}

// minShare is the least |hᵀm|, relative to the sizes of its terms, that shift divides by.
const minShare = 1e-3

// shift lowers hᵀm by delta, to cancel a rise of C. The terms share it in proportion
// to their values, or equally where those nearly cancel.
func (f *filter) shift(delta float64) {
	var total, size float64
	for _, m := range f.m {
		total += m[0]
		size += math.Abs(m[0])
	}
	for i := range f.m {
		share := 1 / float64(len(f.m))
		if math.Abs(total) > minShare*size {
			share = f.m[i][0] / total
		}
		f.m[i][0] -= share * delta
	}
}

// code writes or reads m and then the upper triangle of D, row after row, without the padding.
func (f *filter) code(c *codec.Codec) {
	for i, t := range f.Kernel {
		codeEstimates(c, f.m[i][:t.Kind.states()])
	}
	for i, row := range f.d {
		n := f.Kernel[i].Kind.states()
		for s := range n {
			codeEstimates(c, row[0][s][s:n])
			for j := 1; j < len(row); j++ {
				codeEstimates(c, row[j][s][:f.Kernel[i+j].Kind.states()])
			}
		}
		if c.Reading() {
			row[0].Mirror()
		}
	}
}

// codeEstimates writes an overflowed estimate as the largest finite number. The restored filter then fails the same soundness check.
func codeEstimates(c *codec.Codec, values []float64) {
	for i := range values {
		c.Within(-math.MaxFloat64, math.MaxFloat64, "estimate", &values[i])
	}
}
