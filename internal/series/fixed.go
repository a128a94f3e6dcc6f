package series

import (
	"lintel/internal/lintel"
	"lintel/internal/series/forecast"
	"lintel/internal/series/normal"
	"lintel/internal/support/codec"
)

// paperWarmUp is the number of points on which the paper fits its kernel.
const paperWarmUp = 250

// fixed is the paper's algorithm, whose candidates never change once they are chosen:
// by a model file, or by a fit to the warm-up points.
type fixed struct {
	warmUp  []lintel.Point
	tracker *lintel.Tracker // nil during warm-up
}

// observeFixed takes in a point that follows one at the time before.
func (s *Series) observeFixed(c *Config, p lintel.Point, before int64, out *Result) {
	step, ok := s.fixed.observe(c, p)
	if !ok {
		return
	}
	if out.predicted(c, p.Time, &step); c.RawAlerts {
		s.watch = nil // its history would have a gap
		return
	}
	if s.watch == nil {
		s.watch = newWatch(p, step.Mean, out.Stddev, min(max(lintel.Seconds(before, p.Time), 1e-9), 7*86400))
	}
	var o normal.Outlook
	s.look(p.Time, s.clock.at(c.Location, p.Time), &o)
	s.watch.observe(c, p, &forecast.Step{Step: step, Noise: out.Stddev}, &o, out)
}

func (f *fixed) observe(c *Config, p lintel.Point) (lintel.Step, bool) {
	if f.tracker != nil {
		return f.tracker.Observe(p), true
	}
	m := c.model()
	needed := paperWarmUp
	if m.id.family == familyFile {
		needed = m.file.PrimedWith
	}
	if needed == 0 {
		f.start(m)
		return f.tracker.Observe(p), true
	}
	f.warmUp = append(f.warmUp, lintel.Point{Time: p.Time, Value: lintel.Clamp(p.Value)})
	if len(f.warmUp) >= needed {
		f.start(m)
	}
	return lintel.Step{}, false
}

// start ends the warm-up.
func (f *fixed) start(m *Model) {
	model := m.file.Model
	var mean float64
	if m.file.Mean != nil {
		mean = *m.file.Mean
	} else {
		mean = lintel.Mean(f.warmUp)
	}
	if m.id.family != familyFile {
		model = lintel.PaperModel(lintel.FitMatern32(mean, f.warmUp))
	}
	f.tracker = lintel.NewTracker(model, mean)
	for _, p := range f.warmUp {
		f.tracker.Prime(p)
	}
	f.warmUp = nil
}

func (f *fixed) rewind(t int64) {
	lintel.Rewind(f.warmUp, t)
	if f.tracker != nil {
		f.tracker.Rewind(t)
	}
}

func (f *fixed) forecast(t int64) (lintel.Gaussian, bool) {
	if f.tracker == nil {
		return lintel.Gaussian{}, false
	}
	return f.tracker.Forecast(t)
}

func (f *fixed) describe(d *Description) {
	if f.tracker == nil {
		return
	}
	d.Phase = PhasePredicting
	d.Mean, d.PendingOutliers = f.tracker.Mean(), f.tracker.Pending()
	weights := f.tracker.Weights()
	for k, c := range f.tracker.Model().Candidates {
		d.Candidates = append(d.Candidates, Candidate{Candidate: c, Weight: weights[k]})
	}
}

func (f *fixed) code(c *codec.Codec, last int64) {
	started := f.tracker != nil
	c.Bool(&started)
	if !started {
		lintel.CodePoints(c, &f.warmUp, lintel.MaxPrimedWith)
		c.Require(len(f.warmUp) == 0 || f.warmUp[len(f.warmUp)-1].Time <= last, "order of points")
		return
	}
	if c.Reading() {
		f.tracker = new(lintel.Tracker)
	}
	f.tracker.Code(c)
	c.Require(c.Err() != nil || f.tracker.Latest() <= last, "order of points")
}
