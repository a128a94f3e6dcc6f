// Package forecast is the default model: LINTEL with candidates that need no tuning, and
// with daily and weekly seasons. docs/alerts.md explains it. It has no clock and no I/O.
package forecast

import (
	"math"
	"slices"

	"lintel/internal/lintel"
)

// WarmUp is the number of points that come before the first prediction.
const WarmUp = 30

// Forecaster predicts one series. The zero value has seen no points, and stays small
// until the warm-up is over.
//
// Its methods take a point's time twice: in Unix nanoseconds, and as local, the seconds
// since 1970 on the wall clock that the seasons follow. Times must not decrease, and
// values must not be NaN.
type Forecaster struct {
	warmUp []lintel.Point
	model  *model // nil during warm-up
}

// Step is the verdict on one point, and what else the model knows that bears on it.
type Step struct {
	lintel.Step
	Noise  float64 // the standard deviation of an ordinary point; the band allows for rare large errors too
	Season Season  // the season in use at this time
	Usual  float64 // what that season alone expects
	Grain  float64 // the smallest move of a series that moves routinely, or else 0
}

// Observe predicts p and then learns from it. It returns false during warm-up.
func (f *Forecaster) Observe(p lintel.Point, local int64, out *Step) bool {
	p.Value = lintel.Clamp(p.Value)
	if f.model != nil {
		f.model.observe(p, local, out)
		return true
	}
	if f.warmUp = append(f.warmUp, p); len(f.warmUp) == WarmUp {
		f.model, f.warmUp = newModel(f.warmUp, local), nil
	}
	return false
}

// Forecast returns the prediction that Observe would make for a point at time t.
// It returns false during warm-up, and changes nothing.
func (f *Forecaster) Forecast(t, local int64) (lintel.Gaussian, bool) {
	if f.model == nil {
		return lintel.Gaussian{}, false
	}
	var w work
	return f.model.predict(t, local, &w), true
}

// Rewind treats the points seen after t as having been at t.
func (f *Forecaster) Rewind(t int64) {
	lintel.Rewind(f.warmUp, t)
	if m := f.model; m != nil {
		m.last, m.accepted, m.since = min(m.last, t), min(m.accepted, t), min(m.since, t)
	}
}

// newModel starts from the medians of the warm-up points, which a few wild ones cannot
// spoil, and then runs through those points. Local belongs to the last of them.
func newModel(points []lintel.Point, local int64) *model {
	var values, moves, steps [WarmUp]float64
	timed := 0
	for i, p := range points {
		before := points[max(i-1, 0)]
		values[i], moves[i] = p.Value, math.Abs(p.Value-before.Value)
		if p.Time > before.Time {
			steps[timed] = lintel.Seconds(before.Time, p.Time)
			timed++
		}
	}
	m := &model{origin: median(values[:]), step: 1, last: points[0].Time, accepted: points[0].Time}
	if timed > 0 {
		m.step = median(steps[:timed])
	}
	m.grain.previous = points[0].Value
	move := median(moves[:])
	for k := range m.scale {
		m.weights[k], m.scale[k], m.record[k] = 1.0/float64(len(m.weights)), move*move, move*move
	}
	var discard Step
	for _, p := range points {
		m.observe(p, local-int64(lintel.Seconds(p.Time, points[len(points)-1].Time)), &discard)
	}
	return m
}

// median reorders values.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}
