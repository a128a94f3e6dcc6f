package forecast

import "lintel/internal/lintel"

// excess is the variance of a series' rare large errors. The scales leave those out, to
// stay sharp, so a band made of the scales alone would be too narrow for a spiky series.
type excess struct {
	variance float64
	held     float64 // from the outliers in a row so far, which may yet prove to be a changepoint
	lull     int     // points since the last large error, up to excessMemory
}

// observe takes in the residual of a point. Noise is the variance that the scales gave it.
func (e *excess) observe(residual, noise float64, step *lintel.Step) {
	beyond := lintel.AtMost(residual*residual, excessClip*step.Variance) - lintel.Gate*lintel.Gate*noise
	e.held = lintel.AtLeast(beyond, e.held)
	if step.Changepoint {
		e.held = lintel.AtMost(e.held, shiftClip*step.Variance) // the level moved, perhaps only this once
	}
	if step.Outlier {
		return
	}
	rate := 1 / excessMemory
	switch {
	case e.held > e.variance:
		e.lull = 0
	case e.lull < excessMemory:
		e.lull++
	case e.variance > 10*noise:
		rate *= 20 // the large errors are over, and would swamp the band for long
	}
	e.variance += rate * (e.held - e.variance)
	e.held = 0
}
