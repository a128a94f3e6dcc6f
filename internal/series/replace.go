package series

import "lintel/internal/metric"

// Points is how many points the series has taken in since it last started afresh.
func (s *Series) Points() uint64 { return s.points }

// Kind is how the latest sample was read, or Unmarked before the first.
func (s *Series) Kind() metric.Kind { return s.meter.Kind() }

// Step is the typical time between points in seconds, or 0 if the series does not know it.
func (s *Series) Step() float64 {
	if s.watch != nil {
		return s.watch.normal.Step()
	}
	return s.flat.step
}

// OpenEpisode returns the episode that the series is in, if any.
func (s *Series) OpenEpisode() (_ Episode, open bool) {
	if s.watch == nil {
		return Episode{}, false
	}
	return s.watch.detector.OpenEpisode()
}

// Replace puts a state that was learned elsewhere, and whose episodes nobody has heard of, in place of s.
// If both are in an episode, that of s goes on. If only s is, its episode is returned, for the caller to end.
func (s *Series) Replace(with Series) (left Episode, isLeft bool) {
	left, isLeft = s.OpenEpisode()
	switch _, away := with.OpenEpisode(); {
	case away && isLeft:
		with.watch.detector.Continue(&s.watch.detector)
		isLeft = false
	case away:
		with.watch.detector.Unreport()
	}
	*s = with
	return left, isLeft
}
