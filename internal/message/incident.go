package message

import (
	"fmt"
	"slices"
	"time"
)

// Incident is a message of the incidents topic: the whole state of one incident at one time.
type Incident struct {
	ID          string            `json:"id"`
	Revision    int               `json:"revision"` // from 1, with none left out
	Status      string            `json:"status"`
	Severity    Severity          `json:"severity"` // it never falls
	Score       float64           `json:"score"`
	Time        time.Time         `json:"ts"` // when this was known, on the points' clock
	Started     time.Time         `json:"started"`
	Ended       time.Time         `json:"ended,omitzero"`
	Resolution  string            `json:"resolution,omitempty"`
	Title       string            `json:"title"`
	Common      map[string]string `json:"common"` // the labels that nearly all its series share
	SeriesCount int               `json:"series_count"`
	Episodes    int               `json:"episode_count"`
	Series      []IncidentSeries  `json:"series"` // up to MostIncidentSeries, the most telling first
}

// MostIncidentSeries bounds the size of a message.
const MostIncidentSeries = 20

// The values of Incident.Status.
const (
	StatusOpen     = "open"
	StatusResolved = "resolved"
)

// The values of Incident.Resolution.
const (
	Recovered = "recovered"
	NewNormal = "new_normal"
	Silent    = "silent"
)

// IncidentSeries is one series of an incident, at its furthest from normal in one direction.
type IncidentSeries struct {
	Series    string  `json:"series"`
	Direction string  `json:"direction"` // "up", "down" or "absent"
	Value     float64 `json:"value"`
	Expected  float64 `json:"expected"`
	Score     float64 `json:"score"`
}

// Severity is how much an incident matters. In a rule, 0 leaves it to Lintel.
type Severity uint8

// The severities, in order. Warning means worth a page.
const (
	Info Severity = iota + 1
	Warning
	Critical
)

var severities = []string{"auto", "info", "warning", "critical"}

func (s Severity) String() string { return severities[s] }

// MarshalText implements encoding.TextMarshaler.
func (s Severity) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Severity) UnmarshalText(text []byte) error {
	i := slices.Index(severities, string(text))
	if i < int(Info) {
		return fmt.Errorf("it must be info, warning or critical, not %q", text)
	}
	*s = Severity(i)
	return nil
}
