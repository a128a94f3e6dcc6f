package series

import (
	"lintel/internal/lintel"
	"lintel/internal/series/forecast"
	"lintel/internal/series/normal"
	"lintel/internal/support/codec"
)

// flat is the default model of a series that has never moved, as most of a host's have not.
// There is nothing to learn from it but its value, its age and its step.
type flat struct {
	value  float64
	points float64 // 0 for a series that is not flat
	step   float64 // the typical time between points, in seconds
}

const maxFlatPoints = 1 << 30

func (f *flat) forecast() lintel.Gaussian {
	return lintel.Gaussian{Mean: f.value, Variance: new(normal.Grain).Floor(f.value)}
}

// observeFlat takes in a point that follows one at the time before.
func (s *Series) observeFlat(c *Config, p lintel.Point, before int64, out *Result) {
	f := &s.flat
	step := lintel.Step{Gaussian: f.forecast()}
	if p.Value == f.value {
		f.points = lintel.AtMost(f.points+1, maxFlatPoints)
		f.step = normal.NextStep(f.step, lintel.Seconds(before, p.Time), f.points)
	} else {
		s.wake(c, before)
		s.predictAndWatch(c, p, out, new(forecast.Step))
		if step.Rejects(p.Value) {
			step.Outlier, step.Since = true, p.Time
		}
	}
	out.predicted(c, p.Time, &step)
}

// wake gives a flat series, whose last point was at the given time, the state that it would have
// had without the short cut: it runs through its last points, and is told of those before.
func (s *Series) wake(c *Config, last int64) {
	f := s.flat
	s.flat = flat{}
	// Nanoseconds, and few enough for all the points to have a time.
	step := uint64(min(f.step*1e9, float64((uint64(last)+1<<63)/(2*forecast.WarmUp))))
	var points [forecast.WarmUp]lintel.Point
	for i := range points {
		points[i] = lintel.Point{Time: last - int64(uint64(len(points)-1-i)*step), Value: f.value}
	}
	s.startAuto(c, points[:], f.value, 0, f.step)
	earlier := f.points - forecast.WarmUp
	s.watch.model.Stood(earlier)
	s.watch.normal.Stood(earlier)
	s.watch.detector.Stood(earlier)
}

func (f *flat) code(c *codec.Codec) {
	c.Within(-lintel.MaxValue, lintel.MaxValue, "value", &f.value)
	c.Within(forecast.WarmUp, maxFlatPoints, "age", &f.points)
	c.Within(1e-10, 1e11, "step", &f.step)
}
