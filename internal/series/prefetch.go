package series

import (
	"unsafe"

	"lintel/internal/support/prefetch"
)

// Prefetch hints that a point at time t comes soon. It changes nothing.
func (s *Series) Prefetch(t int64) {
	if w := s.watch; w != nil {
		prefetch.Start(w, unsafe.Offsetof(w.normal))
		w.normal.Prefetch(t/1e9 + s.clock.offset)
	}
}
