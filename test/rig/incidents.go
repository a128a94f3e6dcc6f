package rig

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// incident is the fields of an incident message that say whether it is whole.
type incident struct {
	ID       string
	Revision int
	Status   string
	Episodes int `json:"episode_count"`
}

// VerifyIncidents ends the input, and moves the clock on by days so that every incident resolves. It fails the test unless
// each episode is in exactly one, and every revision was committed once and in order. It returns how many incidents there are.
func (p *Pipeline) VerifyIncidents() int {
	p.t.Helper()
	p.Start()
	var ticks []*kgo.Record
	for hour := range 72 {
		now := firstStep.Add(time.Duration(p.Taken().To)*time.Minute + time.Duration(hour)*time.Hour)
		for partition := range int32(p.Partitions) {
			// A new series each time raises no event.
			ticks = append(ticks, &kgo.Record{Topic: p.Input, Partition: partition, Timestamp: now, Value: fmt.Appendf(nil, `{"series":"tick_%d_%d","value":1}`, partition, hour)})
		}
	}
	p.Produce(ticks...)
	p.CatchUp()

	var latest map[string]incident
	var problem string
	defer func() {
		if p.t.Failed() {
			p.t.Log(problem)
		}
	}()
	Eventually(p.t, "every episode is in an incident", func() bool {
		latest = map[string]incident{}
		for _, record := range p.Read(p.Incidents) {
			var m incident
			Must(p.t, json.Unmarshal(record.Value, &m))
			if before := latest[m.ID]; m.Revision != before.Revision+1 || before.Status == "resolved" || string(record.Key) != m.ID {
				p.t.Fatalf("after %+v comes %s", before, record.Value)
			}
			latest[m.ID] = m
		}
		episodes, open := 0, 0
		for _, m := range latest {
			if episodes += m.Episodes; m.Status != "resolved" {
				open++
			}
		}
		events := len(p.Read(p.Anomalies)) // each opens one episode
		if problem = fmt.Sprintf("%d events; %d episodes in %d incidents, of which %d are open", events, episodes, len(latest), open); episodes > events {
			p.t.Fatal("an episode is in several incidents")
		}
		return episodes == events && open == 0
	})
	return len(latest)
}
