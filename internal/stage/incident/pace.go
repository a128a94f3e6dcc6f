package incident

import "time"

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
