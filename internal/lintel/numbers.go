package lintel

import "math"

// Flush sets values that are nearly zero to zero. A running mean of zeros would otherwise
// end as a subnormal number, on which many processors are very slow.
func Flush(values ...*float64) {
	for _, v := range values {
		if math.Abs(*v) < 1e-100 {
			*v = 0
		}
	}
}

// AtMost is min without the care for NaN, which is slow.
func AtMost(x, limit float64) float64 {
	if x > limit {
		return limit
	}
	return x
}

// AtLeast is max without the care for NaN.
func AtLeast(x, limit float64) float64 {
	if x < limit {
		return limit
	}
	return x
}

// Clip limits x to ±limit.
func Clip(x, limit float64) float64 { return AtLeast(AtMost(x, limit), -limit) }

// RateAt returns the weight of the nth point in a running mean: a plain mean at first,
// and then one that forgets.
func RateAt(n, memory float64) float64 {
	if n < memory {
		return 1 / n
	}
	return 1 / memory // the compiler folds this when memory is a constant
}

// Sizes returns the smaller and the larger of |a| and |b|. It compares their bits, which needs
// no branch, so it is the quick way when either may be the smaller.
func Sizes(a, b float64) (smaller, larger float64) {
	x, y := math.Float64bits(a)<<1, math.Float64bits(b)<<1
	return math.Float64frombits(min(x, y) >> 1), math.Float64frombits(max(x, y) >> 1)
}
