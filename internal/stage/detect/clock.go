package detect

import "time"

const (
	// trustedStep is the longest step forward that the clock takes on one record's word.
	trustedStep = int64(time.Hour)
	// A longer one needs this many rising timestamps over this long, with no ordinary one in between.
	witnesses   = 3
	witnessSpan = int64(5 * time.Minute)
)

// Clock is a partition's time, told by its records' timestamps. Idleness is measured on it.
// It never goes back, and timestamps from the far future do not move it while others go on.
type Clock struct {
	Now                   int64 // Unix nanoseconds; 0 before the first record
	FirstStray, LastStray int64 // of the run of unconfirmed timestamps
	Strays                uint8 // how many it has, up to witnesses
}

func (c *Clock) tick(t int64) {
	switch {
	case t-trustedStep <= c.Now || t <= c.Now:
		*c = Clock{Now: max(c.Now, t)}
	case c.Strays == 0 || t < c.FirstStray-trustedStep: // of two timelines, the earlier is the safer
		c.FirstStray, c.LastStray, c.Strays = t, t, 1
	case t > c.LastStray:
		c.LastStray, c.Strays = t, min(c.Strays+1, witnesses)
		if c.Strays == witnesses && t-c.FirstStray >= witnessSpan {
			// Only the run's start is vouched for: its end may be another, wilder jump.
			*c = Clock{Now: c.FirstStray}
			c.tick(t)
		}
	}
}
