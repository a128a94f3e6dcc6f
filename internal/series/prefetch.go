package series

import "lintel/internal/support/prefetch"

// Prefetch hints that a point at time t comes soon. It changes nothing.
func (s *Series) Prefetch(t int64) {
	if s.auto.model != nil {
		prefetch.Value(s.auto.model)
	}
	if s.watch != nil {
		s.watch.normal.Prefetch(t/1e9 + s.clock.offset)
		s.watch.detector.Prefetch()
	}
}
