package bank

import (
	"math"

	"lintel/internal/lintel/bank/constant"
)

// This file mirrors ../gen/bank.go, operation for operation. A product that feeds a sum is
// either a math.FMA or wrapped in float64(), which stops the compiler from fusing it.

func transitionGo(t *Transition, s *Shapes, dt float64) {
	var x, e Lanes
	for k := range Size {
		x[k] = atMost(s.Rate[k]*dt, constant.MaxDecay)
		e[k] = -x[k]
	}
	expGo(&e, &e)
	for k := range Size {
		ex := float64(e[k] * x[k])
		t.a00[k], t.a01[k], t.a11[k] = e[k]+ex, ex, e[k]-ex
	}
}

func predictGo(p *Prediction, f *Filters, s *Shapes, t *Transition, offset, scale *Lanes, floor float64) {
	for k := range Size {
		a00, a01, a11 := t.a00[k], t.a01[k], t.a11[k]
		row0 := func(x, y float64) float64 { return math.FMA(a00, x, a01*y) }
		row1 := func(x, y float64) float64 { return math.FMA(-a01, x, a11*y) }

		m0 := row0(f.M0[k], f.M1[k])
		p.next.M0[k], p.next.M1[k] = m0, row1(f.M0[k], f.M1[k])
		p.Mean[k] = m0 + offset[k]

		u0, u1 := row0(f.D00[k], f.D01[k]), row0(f.D01[k], f.D11[k])
		d11 := row1(row1(f.D00[k], f.D01[k]), row1(f.D01[k], f.D11[k]))
		d00, d01 := row0(u0, u1), row1(u0, u1)

		p00 := atLeast(d00+s.Variance[k], 0)
		variance := p00 + s.Noise[k]
		p.Unscaled[k], p.Variance[k] = variance, variance*atLeast(scale[k], floor)
		gain0, gain1 := p00/variance, d01/variance
		p.gain0[k], p.gain1[k] = gain0, gain1
		p.next.D00[k] = math.FMA(-gain0, p00, d00)
		p.next.D01[k] = math.FMA(-gain0, d01, d01)
		p.next.D11[k] = math.FMA(-gain1, d01, d11)
	}
}

func fuseGo(p *Prediction, weights *Lanes) (mean, variance float64) {
	var terms Lanes
	for k := range Size {
		terms[k] = float64(weights[k] * p.Mean[k])
	}
	mean = sum(&terms)
	for k := range Size {
		r := p.Mean[k] - mean
		terms[k] = float64(weights[k] * math.FMA(r, r, p.Variance[k]))
	}
	return mean, sum(&terms)
}

func compareGo(p *Prediction, y float64) {
	for k := range Size {
		r := y - p.Mean[k]
		p.Residual[k], p.Misfit[k] = r, atMost(r*r/p.Variance[k], constant.MaxMisfit)
	}
}

func updateGo(p *Prediction, f *Filters, shift *Lanes) {
	for k := range Size {
		f.M0[k] = math.FMA(p.gain0[k], p.Residual[k], p.next.M0[k]) - shift[k]
		f.M1[k] = math.FMA(p.gain1[k], p.Residual[k], p.next.M1[k])
	}
	f.D00, f.D01, f.D11 = p.next.D00, p.next.D01, p.next.D11
}

func weighGo(p *Prediction, dst, prior *Lanes) {
	best := least(&p.Misfit)
	var w Lanes
	for k := range Size {
		w[k] = atMost(p.Misfit[k]-best, constant.MaxMisfitGap) * -0.5
	}
	expGo(&w, &w)
	for k := range Size {
		w[k] = float64(w[k] / math.Sqrt(p.Variance[k]) * prior[k])
	}
	normalise(dst, &w)
}

func forgetGo(dst, weights *Lanes, alpha float64) {
	var w Lanes
	logGo(&w, weights)
	for k := range Size {
		w[k] *= alpha
	}
	expGo(&w, &w)
	for k := range Size {
		w[k] += constant.WeightFloor
	}
	normalise(dst, &w)
}

func learnGo(p *Prediction, weights, scale, record *Lanes, l *Lesson) {
	best := least(record) + l.Floor
	penalty := l.RecordWeight / best
	var w Lanes // squared, which spares a root
	for k := range Size {
		u := math.FMA(p.Misfit[k], 1./3, 1) * math.FMA(record[k]+l.Floor, penalty, 1-l.RecordWeight)
		u *= u
		w[k] = weights[k] * weights[k] * l.Variance / (u * u * p.Variance[k])

		square := p.Residual[k] * p.Residual[k]
		record[k] = math.FMA(atMost(square, float64(best*l.RecordClip))-record[k], l.RecordRate, record[k])
		limit := float64(atLeast(scale[k], l.Floor) * l.ScaleClip)
		scale[k] = math.FMA(atMost(square/p.Unscaled[k], limit)-scale[k], l.ScaleRate, scale[k])
	}
	for k := range Size {
		w[k] = roughPower(w[k], l.Forgetting*0.5)
	}
	share := math.FMA(l.LeastWeight, -Size, 1) / sum(&w)
	for k := range Size {
		weights[k] = math.FMA(w[k], share, l.LeastWeight)
	}
}

// roughPower returns x to a power from 0 to ½, within a thousandth.
func roughPower(x, power float64) float64 {
	cubic := func(x float64, c *[4]float64) float64 {
		return math.FMA(math.FMA(c[3], x*x, c[1]), x, math.FMA(c[2], x*x, c[0]))
	}
	bits := math.Float64bits(atLeast(x, constant.MinLog))
	n := math.Float64frombits(bits>>52|constant.TwoTo52Bits) - (1<<52 + 1023)
	log2 := cubic(math.Float64frombits(bits&constant.FractionBits|constant.OneBits), &constant.RoughLog) + n
	rounded := math.FMA(log2, power, constant.Round)
	r := math.FMA(log2, power, constant.Round-rounded)
	return float64(cubic(r, &constant.RoughExp) * math.Float64frombits(math.Float64bits(rounded)<<52))
}

func expGo(dst, src *Lanes) {
	c := &constant.ExpSeries
	for k := range Size {
		x := atMost(atLeast(src[k], -constant.MaxExp), constant.MaxExp)
		rounded := math.FMA(x, math.Log2E, constant.Round)
		n := rounded - constant.Round
		r := math.FMA(n, -constant.Ln2Low, math.FMA(n, -constant.Ln2High, x))
		r2 := r * r
		even, odd := math.FMA(c[12], r2, c[10]), math.FMA(c[13], r2, c[11])
		even, odd = math.FMA(even, r2, c[8]), math.FMA(odd, r2, c[9])
		even, odd = math.FMA(even, r2, c[6]), math.FMA(odd, r2, c[7])
		even, odd = math.FMA(even, r2, c[4]), math.FMA(odd, r2, c[5])
		even, odd = math.FMA(even, r2, c[2]), math.FMA(odd, r2, c[3])
		even, odd = math.FMA(even, r2, c[0]), math.FMA(odd, r2, c[1])
		dst[k] = float64(math.FMA(odd, r, even) * math.Float64frombits(math.Float64bits(rounded)<<52))
	}
}

func logGo(dst, src *Lanes) {
	c := &constant.LogSeries
	for k := range Size {
		bits := math.Float64bits(atLeast(src[k], constant.MinLog)) + (constant.OneBits - constant.RootHalfBits)
		n := math.Float64frombits(bits>>52|constant.TwoTo52Bits) - (1<<52 + 1023)
		m := math.Float64frombits(bits&constant.FractionBits + constant.RootHalfBits)
		s := (m - 1) / (m + 1)
		s2 := s * s
		s4 := s2 * s2
		even, odd := math.FMA(c[8], s4, c[6]), math.FMA(c[9], s4, c[7])
		even, odd = math.FMA(even, s4, c[4]), math.FMA(odd, s4, c[5])
		even, odd = math.FMA(even, s4, c[2]), math.FMA(odd, s4, c[3])
		even, odd = math.FMA(even, s4, c[0]), math.FMA(odd, s4, c[1])
		dst[k] = math.FMA(math.FMA(odd, s2, even), s, n*math.Ln2)
	}
}

// sum adds in the order that folding a pair of vectors does.
func sum(x *Lanes) float64 {
	return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
}

func least(x *Lanes) float64 {
	best := x[0]
	for _, v := range x[1:] {
		best = atMost(v, best)
	}
	return best
}

func normalise(dst, w *Lanes) {
	total := sum(w)
	for k := range Size {
		dst[k] = w[k] / total
	}
}

// atMost is VMINPD: unlike min, it turns NaN into the limit.
func atMost(x, limit float64) float64 {
	if x < limit {
		return x
	}
	return limit
}

// atLeast is VMAXPD: unlike max, it turns NaN into the limit.
func atLeast(x, limit float64) float64 {
	if x > limit {
		return x
	}
	return limit
}
