package intel

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"lintel/internal/lintel"
)

// regression is one candidate's Gaussian process on the window. The kernel matrix slides
// with the window, so the kernel is evaluated once for each pair of points. The matrix is
// factorised anew whenever it has changed, as in the paper.
type regression struct {
	kernel   lintel.Kernel
	variance float64           // of one observation
	size     int               // τ, the length of a row of gram
	gram     []float64         // the lower triangle of K + σ²I
	factor   blas64.Triangular // its Cholesky factor L, unless stale
	stale    bool
	cross    []float64 // the covariance of a new point with each in the window
	u, v     []float64 // room to solve in
}

func newRegression(c lintel.Candidate, size int) regression {
	return regression{
		kernel: c.Kernel, variance: c.Kernel.Cov(0) + c.NoiseSD*c.NoiseSD, size: size,
		gram: make([]float64, size*size), factor: blas64.Triangular{Data: make([]float64, size*size)},
		u: make([]float64, size), v: make([]float64, size),
	}
}

// relate evaluates the kernel between the window and a new point at the given time.
func (r *regression) relate(window []lintel.Point, time int64) {
	r.cross = r.cross[:0]
	for _, p := range window {
		r.cross = append(r.cross, r.kernel.Cov(lintel.Seconds(p.Time, time)))
	}
}

// admit adds the new point to the kernel matrix, in place of the oldest if the window is full.
func (r *regression) admit(full bool) {
	cross := r.cross
	if full {
		cross = cross[1:]
		copy(r.gram, r.gram[min(r.size+1, len(r.gram)):])
	}
	row := r.gram[len(cross)*r.size:]
	copy(row, cross)
	row[len(cross)] = r.variance
	r.stale = true
}

// predict returns the distribution of the new point: with u = L⁻¹k and v = L⁻¹(y − C),
// its mean is C + u·v and its variance is the prior's less u·u.
func (r *regression) predict(window []lintel.Point, mean float64) lintel.Gaussian {
	prior := lintel.Gaussian{Mean: mean, Variance: r.variance}
	n := len(window)
	if n == 0 {
		return prior
	}
	if r.stale {
		var ok bool
		copy(r.factor.Data, r.gram)
		r.factor, ok = lapack64.Potrf(blas64.Symmetric{Uplo: blas.Lower, N: n, Stride: r.size, Data: r.factor.Data})
		if !ok {
			return prior // only rounding can do this, with next to no noise
		}
		r.stale = false
	}
	u, v := r.u[:n], r.v[:n]
	for i, p := range window {
		u[i], v[i] = r.cross[i], p.Value-mean
	}
	blas64.Trsv(blas.NoTrans, r.factor, blas64.Vector{N: n, Inc: 1, Data: u})
	blas64.Trsv(blas.NoTrans, r.factor, blas64.Vector{N: n, Inc: 1, Data: v})
	return lintel.Gaussian{Mean: mean + floats.Dot(u, v), Variance: r.variance - floats.Dot(u, u)}
}
