// Package series is the life of one series: the order of its points, its warm-up,
// its forecaster, its alerts and the bytes of its state. It has no clock, and does
// no I/O except in LoadModel.
package series

import (
	"math"

	"lintel/internal/lintel"
	"lintel/internal/metric"
	"lintel/internal/series/rate"
)

// Series is the state of one series. The zero value has seen no points.
type Series struct {
	model     modelID
	meter     rate.Meter // turns samples into the numbers to model
	points    uint64     // taken in, so not counting those skipped
	lastTime  int64      // no model has seen a later point
	lastValue float64    // as it arrived: the total, for a counter

	// After the warm-up, the default model has a flat or a watch. A fixed model has a
	// tracker, and a watch too unless its alerts are raw.
	warmUp  []lintel.Point
	flat    flat
	tracker *lintel.Tracker
	watch   *watch

	clock wallClock
}

// Observe is Take for a point that has only a time, a value and a kind.
func (s *Series) Observe(c *Config, t int64, value float64, kind metric.Kind, out *Result) {
	s.Take(c, &metric.Sample{Time: t, Value: value, Kind: kind}, out)
}

// Take takes in one sample and describes the outcome in out.
// If the series does not match c, it starts afresh.
func (s *Series) Take(c *Config, sample *metric.Sample, out *Result) {
	out.reset()
	if s.points > 0 && sample.Time < s.lastTime && metric.Finite(sample.Value) {
		out.Status = Late // which the meter cannot tell after a Rewind
		return
	}
	if !s.Matches(c) {
		*s = Series{}
	}
	if s.points > 0 && s.meter.NextGauge(sample, c.Kind) {
		s.points, s.lastValue, out.Status = s.points+1, sample.Value, WarmingUp
		s.learn(c, sample.Time, sample.Value, out)
		return
	}
	r := s.meter.Next(sample, c.Kind)
	if r.Outcome != rate.Ready && r.Outcome != rate.Pending {
		out.Status = [...]Status{rate.Missing: Missing, rate.Late: Late, rate.Duplicate: Duplicate}[r.Outcome]
		return
	}
	if s.points == 0 || r.Restart {
		*s = Series{model: c.model().id, meter: s.meter, lastTime: sample.Time}
		for t, value := range r.Earlier() {
			s.points++
			s.learn(c, t, value, out)
			out.reset()
		}
		out.BecameGauge = r.BecameGauge
	}
	s.points++
	kind := s.meter.Kind()
	if kind != metric.RunningMean && kind != metric.Change {
		s.lastValue = sample.Value
	} else if r.Outcome == rate.Ready {
		s.lastValue = r.Value
	}
	if out.Status = WarmingUp; r.Outcome == rate.Ready {
		s.learn(c, r.Time, r.Value, out)
	}
}

func (s *Series) learn(c *Config, t int64, value float64, out *Result) {
	before := min(s.lastTime, t)
	s.lastTime, out.Time, out.Value = t, t, value
	p := lintel.Point{Time: t, Value: lintel.Clamp(value)}
	if s.model.family == familyAuto {
		s.observeAuto(c, p, before, out)
	} else {
		s.observeFixed(c, p, before, out)
	}
}

func (r *Result) reset() { *r = Result{Events: r.Events[:0], Episodes: r.Episodes[:0]} }

// isRate reports whether what is modelled is an amount per second.
func (s *Series) isRate() bool {
	return s.meter.Kind() == metric.Counter || s.meter.Kind() == metric.Delta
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

// Last returns the last point that was taken in, as it arrived.
func (s *Series) Last() (t int64, value float64) {
	if t, _ = s.meter.Last(); s.points > 0 {
		t = max(t, s.lastTime)
	}
	return t, s.lastValue
}

// Rewind treats the last point as having been at t, so that a series whose producer stamped
// a point far in the future can go on with the true ones. It keeps what was learned, and a
// counter loses one rate. A time that is not before the last point changes nothing.
func (s *Series) Rewind(t int64) {
	if last, _ := s.Last(); s.points == 0 || t >= last {
		return
	}
	if s.meter.Rewind(); t >= s.lastTime {
		return
	}
	s.lastTime = t
	lintel.Rewind(s.warmUp, t)
	if s.tracker != nil {
		s.tracker.Rewind(t)
	}
	if s.watch != nil {
		s.watch.model.Rewind(t)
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
	} else if s.tracker != nil {
		g, ok = s.tracker.Forecast(t)
	}
	return g.Mean, math.Sqrt(g.Variance), ok
}
