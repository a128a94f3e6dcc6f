// Package request is the records of the internal topic over which the commands `backfill` and `reset`
// talk to the running service. Values are JSON. A request's key is the number of the modelled partition
// that must answer it, and an answer has no key.
//
// A command repeats a request that is not answered, so carrying one out twice must do no harm.
package request

import "encoding/json"

// Request asks for exactly one of three things.
type Request struct {
	ID       string  `json:"id"`
	Describe bool    `json:"describe,omitempty"`
	Teach    *Lesson `json:"teach,omitempty"`
	Reset    *Reset  `json:"reset,omitempty"`
}

// Lesson is what a series has learned from history.
type Lesson struct {
	Series string `json:"series"`
	State  []byte `json:"state"` // as the body of its checkpoint record
}

// Reset makes series start afresh.
type Reset struct {
	Selector string `json:"selector"`
	DryRun   bool   `json:"dry_run,omitempty"`
}

// Answer is committed together with whatever its request has changed.
type Answer struct {
	ID      string   `json:"id"`
	Error   string   `json:"error,omitempty"`
	Service *Service `json:"service,omitempty"` // to Describe
	Outcome Outcome  `json:"outcome,omitempty"` // of a Lesson
	Series  []string `json:"series,omitempty"`  // that a Reset has matched
	More    bool     `json:"more,omitempty"`    // further answers to the same request follow
}

// Service is what a command must know of the service.
type Service struct {
	Group    string   `json:"group"`
	Inputs   []string `json:"inputs"`
	Rekeyed  string   `json:"rekeyed,omitempty"`
	Format   int      `json:"format"`             // of checkpoints
	Settings []byte   `json:"settings,omitempty"` // of detection; left out if they are too large for a record
}

// Outcome is what became of a lesson.
type Outcome string

// The outcomes. All but Taught leave the series as it was.
const (
	Taught     Outcome = "taught"
	Kept       Outcome = "kept"        // the series has learned from as much time
	Behind     Outcome = "behind"      // the series is in an episode that opened after the lesson's last point
	Absent     Outcome = "absent"      // the series is reported absent, and the lesson has another last point
	OtherKind  Outcome = "other_kind"  // such as a gauge for a counter
	OtherModel Outcome = "other_model" // than the service's settings give the series
	Ignored    Outcome = "ignored"     // by a rule
	NoRoom     Outcome = "no_room"     // under the series limit
)

// Encode returns the value of the request's record.
func (r *Request) Encode() []byte {
	value, _ := json.Marshal(r) // it has no field that could fail
	return value
}

// Encode returns the value of the answer's record.
func (a *Answer) Encode() []byte {
	value, _ := json.Marshal(a) // it has no field that could fail
	return value
}
