package schemas

import (
	"testing"
	"time"

	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/stage/detect"
	"lintel/internal/stage/incident"
)

func TestIncidentsMatchTheirSchema(t *testing.T) {
	schema, c := compile(t, "incident"), &checker{t: t, seen: map[string]int{}}
	for _, example := range examples(t, "incident") {
		c.check(schema, example, "example")
	}
	for _, raw := range []bool{false, true} {
		set, err := rules.Parse("", []byte("rules:\n  - match: stops\n    absent_after: 10m\n"), series.Config{RawAlerts: raw})
		must(t, err)
		table, incidents := detect.New(detect.Options{Rules: set, MaxSeries: 10}).NewTable(0), incident.New(incident.Options{})
		table.ReportEpisodes(1)
		var records []stage.Record
		for _, out := range append(table.Observe(input()).Outputs, table.End()) {
			if out.To == stage.Episodes {
				records = append(records, stage.Record{Time: time.Now().UnixNano(), Value: out.Value})
			}
		}
		for i, out := range incidents.Take(stage.Batch{Records: records}).Outputs {
			c.check(schema, out.Value, incidents.Incidents[i].Status)
		}
	}
	if c.seen["open"] == 0 || c.seen["resolved"] == 0 {
		t.Errorf("too few kinds of message to check: %v", c.seen)
	}
}
