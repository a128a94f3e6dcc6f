package metric

import "math"

// A sample's time may be any int64, so plain sums and differences of times could overflow.

// After adds a duration that is not negative to a time, and stops at the end of time.
func After(t, d int64) int64 { return min(t, math.MaxInt64-d) + d }

// Span is the time from one moment to another, or 0 if that is earlier.
func Span(from, to int64) int64 {
	if to <= from {
		return 0
	}
	return int64(min(uint64(to)-uint64(from), math.MaxInt64))
}
