package detect

import (
	"fmt"
	"time"

	"lintel/internal/metric"
	"lintel/internal/series"
)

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
	outcomes  = Late + 3
)

var outcomeNames = [outcomes]string{"predicted", "warming_up", "missing", "duplicate", "late", "ignored", "series_limit"}

// String is the outcome's name in metrics and dead letters.
func (o Outcome) String() string { return outcomeNames[o] }

// Counts says what one Apply did.
type Counts struct {
	Points           [outcomes]int
	Expired          int // series dropped for being idle past the TTL
	Displaced        int // series dropped to make room
	Scattered        int // new series that another partition has too
	ScatteredExample string
	DoubtfulCounter  string // a series that may be a gauge, for all its name
}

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
	}
	return point + " is " + o.String()
}
