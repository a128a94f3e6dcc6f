package series

import (
	"math"
	"time"
)

// wallClock turns instants into local time. It remembers the zone's offset and how long
// that holds, as looking it up costs more than a prediction. It is not part of the state.
type wallClock struct {
	location    *time.Location
	from, until int64 // Unix seconds
	offset      int64
}

// at returns the seconds since 1970 that a clock in the location shows at t.
func (w *wallClock) at(location *time.Location, t int64) int64 {
	if location == nil || location == time.UTC {
		return t / 1e9
	}
	return w.inZone(location, t/1e9)
}

func (w *wallClock) inZone(location *time.Location, second int64) int64 {
	if location != w.location || second < w.from || second >= w.until {
		instant := time.Unix(second, 0).In(location)
		_, offset := instant.Zone()
		*w = wallClock{location: location, from: second, until: math.MaxInt64, offset: int64(offset)}
		if _, end := instant.ZoneBounds(); !end.IsZero() {
			w.until = end.Unix()
		}
	}
	return second + w.offset
}
