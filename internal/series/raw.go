package series

import (
	"math"

	"lintel/internal/lintel"
	"lintel/internal/series/alert"
)

// raiseRaw adds an event for each of the algorithm's own flags in out.
func raiseRaw(c *Config, t, since int64, out *Result) {
	if !out.Outlier || !c.wants(out.Value, out.Mean) {
		return
	}
	e := newEvent(lintel.Clamp(out.Value), out.Mean, out.Stddev)
	e.Type, e.Since = "outlier", since
	e.Score = max(0, 1-lintel.Gate/math.Abs(e.Z)) // the part of the deviation that lies outside the band
	e.Reason = either(e.Up, "above the 3-sigma band", "below the 3-sigma band")
	out.Events = append(out.Events, e)
	if out.Changepoint {
		e.Type = "changepoint"
		e.Reason = either(e.Up, "stayed outside the 3-sigma band, now above it", "stayed outside the 3-sigma band, now below it")
		out.Events = append(out.Events, e)
	}
	// A flag is about one point, so its episode is over at once. The point's two events share it.
	out.Episodes = append(out.Episodes, Episode{
		Opened: t, Since: since, Up: e.Up, Expected: e.Expected, Score: e.Score, Until: t, End: Recovered,
		Evidence: alert.Evidence(math.Abs(e.Z) / (2 * lintel.Gate)),
	})
}

// newEvent returns an event that says where value lies in relation to a band.
func newEvent(value, expected, stddev float64) Event {
	z := (value - expected) / stddev
	return Event{Expected: expected, Lower: expected - lintel.Gate*stddev, Upper: expected + lintel.Gate*stddev, Z: z, Up: z > 0}
}

func either(first bool, a, b string) string {
	if first {
		return a
	}
	return b
}
