// Package incident is the stage that turns episodes into incidents: one for each problem, with
// what its series have in common, how much it matters, and word when it is over.
//
// The sequencer puts the reports of all partitions in the order of the points' time, and the
// judge decides. docs/reference/incidents.md says how.
package incident

import (
	"encoding/json"
	"sync/atomic"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/message"
	"lintel/internal/stage"
	"lintel/internal/stage/episode"
)

// mostRecords bounds one Take.
const mostRecords = 4096

// Options are the stage's settings. Checkpoint markers hold them as JSON, so a field is never renamed.
type Options struct {
	SplitBy []string `json:"split_by"` // labels that an incident never spans
}

var (
	revisions = &stage.Counter{
		Name: "lintel_incident_messages_total", Help: "Incident messages written.", Label: "severity",
		Values: []string{message.Info.String(), message.Warning.String(), message.Critical.String()},
	}
	// Counters lists all that the stage counts.
	Counters = []*stage.Counter{revisions}
)

// Stage reads the one partition of the episodes topic.
type Stage struct {
	options   Options
	sequencer sequencer
	judge     *judge
	store     store
	pulse     atomic.Pointer[Pulse]
	work      stage.Work

	// Incidents is the messages of the last Take, as values.
	Incidents []message.Incident
}

// Pulse is how the input of the whole group stands.
type Pulse struct {
	Clock     time.Time // up to which incidents are known, on the points' clock; zero before the first points
	LastInput time.Time // when any partition last had input, on the wall clock; zero if none ever has
	Heard     time.Time // when any partition last said how it stands, on the wall clock
}

// New returns a stage with no incidents.
func New(o Options) *Stage {
	s := &Stage{options: o, judge: newJudge(o), store: store{pieces: map[string][]byte{}}}
	s.pulse.Store(new(Pulse))
	return s
}

// Take implements stage.Stage.
func (s *Stage) Take(b stage.Batch) *stage.Work {
	work := s.work.Reset()
	for ; work.Taken < min(len(b.Records), mostRecords); work.Taken++ {
		record := &b.Records[work.Taken]
		report, progress, err := episode.Read(record.Value)
		switch {
		case err != nil:
			work.Letters = append(work.Letters, stage.Letter{Source: b.Source(work.Taken), Reason: decode.ReasonUndecodable, Detail: err.Error()})
		case report != nil:
			s.sequencer.add(report, max(record.Time, 0), s.judge)
		default:
			s.sequencer.progress(progress, max(record.Time, 0), s.judge)
		}
	}
	s.Incidents = s.judge.messages()
	for _, m := range s.Incidents {
		value, err := json.Marshal(m)
		if err != nil {
			work.Notes = append(work.Notes, stage.Note{Kind: "incident", Error: true, Text: "incident " + m.ID + " cannot be written: " + err.Error()})
			continue
		}
		work.Outputs = append(work.Outputs, stage.Output{To: stage.Incidents, Key: []byte(m.ID), Value: value})
		work.Count(revisions, m.Severity.String(), 1)
	}
	s.pulse.Store(s.sequencer.pulse())
	return work
}

// Tick implements stage.Stage. Time reaches this stage only in its records.
func (s *Stage) Tick(stage.Tick) *stage.Work { return s.work.Reset() }

// Pulse may be called from any goroutine.
func (s *Stage) Pulse() Pulse { return *s.pulse.Load() }

// Len is the number of open incidents.
func (s *Stage) Len() int { return s.judge.open() }

// Close implements stage.Stage.
func (s *Stage) Close() {}
