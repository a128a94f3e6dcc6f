package series

import (
	"lintel/internal/lintel"
	"lintel/internal/series/forecast"
	"lintel/internal/series/normal"
)

// paperWarmUp is the number of points on which the paper fits its kernel.
const paperWarmUp = 250

// observeFixed gives a fixed model a point that follows one at the time before. That is the paper's
// algorithm, whose candidates never change once they are chosen: by a model file, or by a fit to the warm-up points.
func (s *Series) observeFixed(c *Config, p lintel.Point, before int64, out *Result) {
	step, ok := s.track(c, p)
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
	s.watch.normal.Look(p.Time, s.clock.at(c.Location, p.Time), s.isRate(), &o)
	s.watch.observe(c, p, &forecast.Step{Step: step, Noise: out.Stddev}, &o, out)
}

func (s *Series) track(c *Config, p lintel.Point) (lintel.Step, bool) {
	if s.tracker != nil {
		return s.tracker.Observe(p), true
	}
	m := c.model()
	needed := paperWarmUp
	if m.id.family == familyFile {
		needed = m.file.PrimedWith
	}
	if needed == 0 {
		s.startTracker(m)
		return s.tracker.Observe(p), true
	}
	s.warmUp = append(s.warmUp, lintel.Point{Time: p.Time, Value: lintel.Clamp(p.Value)})
	if len(s.warmUp) >= needed {
		s.startTracker(m)
	}
	return lintel.Step{}, false
}

// startTracker ends the warm-up.
func (s *Series) startTracker(m *Model) {
	model := m.file.Model
	var mean float64
	if m.file.Mean != nil {
		mean = *m.file.Mean
	} else {
		mean = lintel.Mean(s.warmUp)
	}
	if m.id.family != familyFile {
		model = lintel.PaperModel(lintel.FitMatern32(mean, s.warmUp))
	}
	s.tracker = lintel.NewTracker(model, mean)
	for _, p := range s.warmUp {
		s.tracker.Prime(p)
	}
	s.warmUp = nil
}

func (s *Series) describeFixed(d *Description) {
	if s.tracker == nil {
		return
	}
	d.Phase = PhasePredicting
	d.Mean, d.PendingOutliers = s.tracker.Mean(), s.tracker.Pending()
	weights := s.tracker.Weights()
	for k, c := range s.tracker.Model().Candidates {
		d.Candidates = append(d.Candidates, Candidate{Candidate: c, Weight: weights[k]})
	}
}
