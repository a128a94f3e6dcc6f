package incident

import (
	"fmt"
	"time"

	"lintel/internal/message"
	"lintel/internal/stage/episode"
	"lintel/internal/support/codec"
)

// judge decides which episodes belong together. For now every episode is an incident of its own that is over at once.
type judge struct {
	out []message.Incident
}

func newJudge(Options) *judge { return &judge{} }

// take takes in a report. The time never goes back, and is after r.At for a report that has come late.
func (j *judge) take(now int64, r *episode.Report) {
	if r.Opens {
		at := time.Unix(0, now).UTC()
		j.out = append(j.out, message.Incident{
			ID: fmt.Sprint(r.Series, r.Opened), Revision: 1, Status: message.StatusResolved, Severity: message.Info,
			Time: at, Started: at, Ended: at, Resolution: message.Recovered, Title: r.Series, Common: map[string]string{}, SeriesCount: 1, Episodes: 1,
			Series: []message.IncidentSeries{{Series: r.Series, Direction: "up", Value: r.Value, Expected: r.Expected, Score: r.Score}},
		})
	}
}

// advance says that all reports up to now are in, apart from any that will come late.
func (j *judge) advance(int64) {}

// messages returns what has been decided since it was last called.
func (j *judge) messages() (out []message.Incident) {
	out, j.out = j.out, nil
	return out
}

func (j *judge) open() int { return 0 }

func (j *judge) code(*codec.Codec) {}
