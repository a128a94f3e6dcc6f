package lintel

import "math"

// Flush zeroes those of the values that have all but died away. A running mean of zeros
// would otherwise end as a subnormal number, on which many processors are very slow.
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
func RateAt(n, memory float64) float64 { return 1 / AtMost(n, memory) }
