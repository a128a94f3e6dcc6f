// Package series is the life of one series: the order of its points, its warm-up,
// its forecaster, its alerts and the bytes of its state. It has no clock, and does
// no I/O except in LoadModel.
package series

import (
	"math"

	"lintel/internal/lintel"
	"lintel/internal/metric"
)

// Series is the state of one series. The zero value has seen no points.
type Series struct {
	model     modelID
	kind      metric.Kind // Gauge, Counter or Delta
	points    uint64      // taken in, so not counting those skipped
	lastTime  int64
	lastValue float64 // as it arrived: the total, for a counter
	rewound   bool    // lastTime is not when lastValue was measured

	// The model's family says which of the two forecasters is used.
	auto  auto
	fixed fixed

	watch *watch // nil during warm-up, and for a fixed model with raw alerts
	clock wallClock
}

// Observe takes in one point and describes the outcome in out.
// If the series does not match c, it starts afresh.
func (s *Series) Observe(c *Config, t int64, value float64, kind metric.Kind, out *Result) {
	*out = Result{Events: out.Events[:0], Episodes: out.Episodes[:0]}
	if status, skip := s.screen(t, value); skip {
		out.Status = status
		return
	}
	if kind = c.kindOf(kind); s.points == 0 || s.kind != kind || !s.Matches(c) {
		*s = Series{model: c.model().id, kind: kind}
	}
	y, ok := s.modelled(t, value)
	if s.rewound && kind != metric.Gauge {
		y, ok = 0, false // the interval is unknown
	}
	before := s.lastTime
	s.points++
	s.lastTime, s.lastValue, s.rewound = t, value, false
	out.Status, out.Value = WarmingUp, y
	if !ok {
		return
	}
	p := lintel.Point{Time: t, Value: lintel.Clamp(y)}
	if s.model.family == familyAuto {
		s.observeAuto(c, p, out)
	} else {
		s.observeFixed(c, p, before, out)
	}
}

// predicted records the forecaster's verdict, and raises raw alerts if those are wanted.
func (r *Result) predicted(c *Config, t int64, step *lintel.Step) {
	r.Status = Predicted
	r.Mean, r.Stddev = step.Mean, math.Sqrt(step.Variance)
	r.Outlier, r.Changepoint = step.Outlier, step.Changepoint
	if c.RawAlerts {
		raiseRaw(c, t, step.Since, r)
	}
}

// screen picks out the points that are skipped.
func (s *Series) screen(t int64, value float64) (status Status, skip bool) {
	switch {
	case math.IsNaN(value) || math.IsInf(value, 0):
		return Missing, true
	case s.points > 0 && t < s.lastTime:
		return Late, true
	case s.points > 0 && t == s.lastTime && value == s.lastValue:
		return Duplicate, true
	}
	return Predicted, false
}

// Last returns the last point that was taken in, as it arrived.
func (s *Series) Last() (t int64, value float64) { return s.lastTime, s.lastValue }

// Rewind treats the last point as having been at t, so that a series whose producer stamped
// a point far in the future can go on with the true ones. It keeps what was learned, and a
// counter loses one rate. A time that is not before the last point changes nothing.
func (s *Series) Rewind(t int64) {
	if s.points == 0 || t >= s.lastTime {
		return
	}
	s.lastTime, s.rewound = t, true
	s.auto.rewind(t)
	s.fixed.rewind(t)
	if s.watch != nil {
		s.watch.normal.Rewind(t)
		s.watch.detector.Rewind(t)
	}
}

// Matches reports whether the state can go on under c's model.
func (s *Series) Matches(c *Config) bool { return s.points == 0 || s.model == c.model().id }

// Forecast predicts an observation at t. It returns false during warm-up, and for
// a time before the last point. It changes nothing.
func (s *Series) Forecast(c *Config, t int64) (mean, stddev float64, ok bool) {
	if s.points == 0 || t < s.lastTime {
		return 0, 0, false
	}
	var g lintel.Gaussian
	if s.model.family == familyAuto {
		g, ok = s.forecastAuto(c, t)
	} else {
		g, ok = s.fixed.forecast(t)
	}
	return g.Mean, math.Sqrt(g.Variance), ok
}
