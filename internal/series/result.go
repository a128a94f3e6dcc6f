package series

import "lintel/internal/series/alert"

// Status says what became of a point.
type Status uint8

const (
	// Predicted means that the point was modelled and the Result holds its prediction.
	Predicted Status = iota
	// WarmingUp means that the point was taken in, but there is no prediction yet.
	WarmingUp
	// Missing is a NaN or an infinity. It is skipped.
	Missing
	// Duplicate has the time and value of the series' last point. It is skipped.
	Duplicate
	// Late is older than the series' last point. It is skipped.
	Late
)

// Result is the outcome of one point. All its numbers are finite.
type Result struct {
	Status      Status
	Time        int64   // of what was modelled. Deltas that share a time are modelled when the next time comes
	Value       float64 // what was modelled: the rate, for a counter
	Mean        float64 // computed before Value was seen, like Stddev
	Stddev      float64
	Outlier     bool
	Changepoint bool
	Events      []Event // reused by the next call that is given this Result

	// BecameGauge says that the series is named like a counter, has shown that it is none, and starts afresh.
	BecameGauge bool

	Episodes  []Episode // news of the series' episode: at most an end and then an opening; reused like Events
	InEpisode bool      // an episode is open after this point
	Expected  float64   // what is normal at this point, if InEpisode
}

// Event is an anomaly raised by the point of its Result.
type Event struct {
	Type         string // "outlier" or "changepoint"; at most one of each for a point
	Since        int64  // where the episode began, in Unix nanoseconds
	Expected     float64
	Lower, Upper float64
	Z            float64
	Up           bool
	Score        float64 // 0..1, comparable across series
	Reason       string  // one short phrase for a person
}

// Episode is a report on one series' time away from normal. It is made when the episode opens,
// when its evidence has grown by half, when Until needs renewing, and when it ends.
//
// Every event opens an episode. So a changepoint, or a much worse turn, ends the open one as
// Recovered and opens the next in the same Result, although the series is still away. After a
// changepoint, Since and Evidence carry on.
type Episode = alert.Episode

// End says how an episode ended.
type End = alert.End

// The ends of an episode.
const (
	Open      = alert.Open
	Recovered = alert.Recovered
	NewNormal = alert.NewNormal
	Silent    = alert.Silent
)
