package forecast

// atMost and atLeast are min and max without the care for NaN, which is slow.
func atMost(x, limit float64) float64 {
	if x > limit {
		return limit
	}
	return x
}

func atLeast(x, limit float64) float64 {
	if x < limit {
		return limit
	}
	return x
}

// rateAt returns the weight of the nth point in a running mean: a plain mean at first,
// and then one that forgets.
func rateAt(n, memory float64) float64 { return 1 / atMost(n, memory) }
