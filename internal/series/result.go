package series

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
	Value       float64 // what was modelled: the rate, for a counter
	Mean        float64 // computed before Value was seen, like Stddev
	Stddev      float64
	Outlier     bool
	Changepoint bool
	Events      []Event // reused by the next call that is given this Result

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
// when its evidence has grown materially, when Until needs renewing, and when it ends.
type Episode struct {
	Opened   int64 // the time of the point that raised its event: with the series, its identity
	Since    int64 // where the departure began
	Up       bool
	Expected float64 // what is normal at this point
	Evidence float64 // in a unit common to all series; it grows with size and duration, and never falls
	Score    float64 // 0..1
	Until    int64   // if nothing more is reported by this time, the episode has ended as Silent
	End      End
}

// End says how an episode ended.
type End uint8

// The ends of an episode.
const (
	Open      End = iota // it has not
	Recovered            // the series is back where it would have been
	NewNormal            // it has stayed moved for Config.NewNormalAfter
	Silent               // it sent nothing more
)
