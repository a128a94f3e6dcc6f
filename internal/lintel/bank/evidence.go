package bank

// Evidence filters values from the prior, each a step after the one before, and returns the
// sums of Misfit and of log Variance. The log evidence is −(misfit + logVariance + n log 2π)/2.
// The shapes' variances must lie between 1e-18 and 1e18.
func Evidence(s *Shapes, steps, values []float64) (misfit, logVariance Lanes) {
	// One logarithm serves for the product of this many variances.
	const run = 16
	var (
		t Transition
		f Filters
		p Prediction
	)
	zero, one := All(0), All(1)
	product := one
	for i, y := range values {
		if i == 0 || steps[i] != steps[i-1] {
			t.Set(s, steps[i])
		}
		p.Predict(&f, s, &t, &zero, &one, 0)
		p.Compare(y)
		p.Update(&f, &Lanes{})
		for k := range Size {
			misfit[k] += p.Misfit[k]
			product[k] *= p.Variance[k]
		}
		if (i+1)%run == 0 || i+1 == len(values) {
			Log(&product, &product)
			for k := range Size {
				logVariance[k] += product[k]
			}
			product = one
		}
	}
	return misfit, logVariance
}
