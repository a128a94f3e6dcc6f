package detect

import (
	"fmt"
	"time"

	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/stage"
)

// Results is what a table made of some samples, in the order of the input.
// It is valid, with all its bytes, until the table is next used.
type Results struct {
	Outputs []stage.Output // the messages
	Events  []Event        // those of them that are anomalies
	Skipped []Skip
	Points  []Point // one for each sample, if Options.Trace is set
	Counts
}

// Event is an anomaly of one series.
type Event struct {
	series.Event
	Series  string
	Sample  int // the index of the sample that raised it; -1 for an absence
	Time    int64
	Value   float64
	Message []byte
}

// Skip is a sample that was Missing, Duplicate, Late, OverLimit or Failed.
type Skip struct {
	Sample int
	Why    Outcome
}

// Point is what became of a sample. The result has no events or episodes, and is empty unless the outcome is Predicted.
type Point struct {
	Outcome Outcome
	series.Result
}

// Counts sums up results.
type Counts struct {
	Outcomes         [outcomes]int
	Expired          int // series dropped for being idle past the TTL
	Displaced        int // series dropped to make room
	Scattered        int // new series that another partition has too
	ScatteredExample string
	BecameGauge      string // a series that has turned out to be one, for all its name
	Failure          string // describes a panic that cost a series
}

// Outcome is what became of a point.
type Outcome uint8

// A series decides the first five outcomes, and the table the rest.
const (
	Predicted = Outcome(series.Predicted)
	WarmingUp = Outcome(series.WarmingUp)
	Missing   = Outcome(series.Missing)
	Duplicate = Outcome(series.Duplicate)
	Late      = Outcome(series.Late)
	Ignored   = Late + 1 // by a rule
	OverLimit = Late + 2 // its series is new, and there is no room
	Failed    = Late + 3 // modelling it panicked
	outcomes  = Late + 4
)

var outcomeNames = [outcomes]string{"predicted", "warming_up", "missing", "duplicate", "late", "ignored", "series_limit", "failed"}

// String is the outcome's name in metrics and dead letters.
func (o Outcome) String() string { return outcomeNames[o] }

// Explain says for a person why a sample was skipped.
func (o Outcome) Explain(s metric.Sample) string {
	point := fmt.Sprintf("the point of %s at %s", s.Series, time.Unix(0, s.Time).UTC().Format(time.RFC3339Nano))
	switch o {
	case Missing:
		return point + " has no value"
	case Duplicate:
		return point + " repeats the one before"
	case Late:
		return point + " is late: the series has a newer one"
	case OverLimit:
		return point + " is of a new series, and LINTEL_MAX_SERIES is reached"
	case Failed:
		return point + " met a fault in Lintel, and the series starts afresh"
	}
	return point + " is " + o.String()
}
