package incident

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/batch"
	"lintel/internal/message"
	"lintel/internal/stage"
	"lintel/internal/stage/episode"
)

var pin = flag.Bool("pin", false, "write the fixture of a new format version")

// pinned is the stage's checkpoint in the middle of a zone's failure.
type pinned struct {
	Offset  int
	Records [][2][]byte // key and value
	Last    message.Incident
}

func TestAnIncidentOfEveryReleasedFormatResolves(t *testing.T) {
	fleet := hosts(30)
	s := newScript(minute, fleet)
	s.add(fault{at: day, points: 60, factor: 0.2}, having(fleet, `zone="b"`)...)
	reports, cut := s.inOrder(), monday+day+20*minute
	split := slices.IndexFunc(reports, func(r episode.Report) bool { return r.At > cut })
	path := func(version int) string {
		return fmt.Sprintf("../../../testdata/checkpoints/v%d/incident.json", version)
	}
	last := func(values []string) (m message.Incident) {
		if len(values) == 0 || json.Unmarshal([]byte(values[len(values)-1]), &m) != nil {
			t.Fatalf("the messages are %q", values)
		}
		return m
	}
	if *pin {
		run := start(t)
		run.Feed(replayed(reports[:split], cut)...)
		run.Save()
		p := pinned{Offset: run.Next, Last: last(run.Values(stage.Incidents))}
		for _, r := range run.Stored {
			p.Records = append(p.Records, [2][]byte{r.Key, r.Value})
		}
		if text, err := json.Marshal(p); err != nil || os.WriteFile(path(checkpoint.Version), text, 0o644) != nil {
			t.Fatal("cannot pin it", err)
		}
	}
	for version := 2; version <= checkpoint.Version; version++ { // format 1 had no incidents
		var p pinned
		if text, err := os.ReadFile(path(version)); err != nil || json.Unmarshal(text, &p) != nil {
			t.Fatal("cannot read version", version, err)
		}
		run := start(t)
		run.Input, run.Next = make([]stage.Record, p.Offset), p.Offset
		for _, r := range p.Records {
			run.Stored = append(run.Stored, batch.Record{Key: r[0], Value: r[1]})
		}
		run.Crash()
		run.Feed(replayed(reports[split:], monday+2*day)...)
		messages := run.Values(stage.Incidents)
		if got := last(messages); len(run.Notes) > 0 || p.Last.Status != message.StatusOpen || got.ID != p.Last.ID || got.Revision != p.Last.Revision+len(messages) ||
			got.Resolution != message.Recovered || got.SeriesCount != p.Last.SeriesCount {
			t.Errorf("version %d: %+v ends as %+v; %v", version, p.Last, got, run.Notes)
		}
	}
}
