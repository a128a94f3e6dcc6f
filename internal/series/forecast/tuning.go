package forecast

// Memories are counted in points unless they say otherwise, and sizes are ratios, so
// that nothing depends on a series' unit or sampling interval.
const (
	forgetting  = 0.95   // α
	leastWeight = 1e-4   // lets a candidate that was wrong for long come back at once
	hopeless    = 1000.0 // a scale this many times the predicted variance lowers that
	meanMemory  = 30.0   // of the constant means
	scaleMemory = 40.0   // of each candidate's scale
	scaleClip   = 9.0    // one point counts as at most this many times the scale

	recordMemory = 3000.0 // of each candidate's mean squared error
	recordClip   = 1e4    // one point counts as at most this many times the best record
	recordWeight = 0.0125 // how much a worse record costs a candidate at every point

	excessMemory = 500.0  // of the variance of rare large errors
	excessClip   = 1000.0 // one point counts as at most this many times the predicted variance
	shiftClip    = 100.0  // and a changepoint as this many

	calmLimit = 0.01 // a run of squared errors below this share of the variance means a refit

	horizon        = 20.0     // steps ahead at which the filters and what is normal count equally,
	horizonSeconds = 3 * 3600 // unless this comes sooner
)
