package incident

import (
	"math"
	"time"
)

const (
	second = int64(time.Second)
	minute = int64(time.Minute)
	hour   = int64(time.Hour)
	day    = 24 * hour
)

// pace is the time between the points of a series. All the judge's waits follow from it.
type pace int64

const (
	defaultPace = pace(minute)
	fastestPace = pace(second)
	slowestPace = pace(31 * day)
)

// together is how far apart two things may be and still have happened at once.
func (p pace) together() int64 { return 3 * int64(p) }

// hold is how long a problem may pause and still be the same one.
func (p pace) hold() int64 { return max(min(60*int64(p), 30*minute), 2*int64(p)) }

// memory is how long it takes for past episodes to count for 1/e.
func (p pace) memory() float64 { return float64(max(memory, 30*int64(p))) }

// after adds a duration that is not negative, and stops at the end of time.
func after(t, d int64) int64 { return min(t, math.MaxInt64-d) + d }

// span is the time from one moment to another, or 0 if that is earlier.
func span(from, to int64) int64 {
	if to <= from {
		return 0
	}
	return int64(min(uint64(to)-uint64(from), math.MaxInt64))
}
