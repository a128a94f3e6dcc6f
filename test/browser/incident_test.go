package browser

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/producer"
	"lintel/internal/series"
	"lintel/test/rig"
)

func publish(t *testing.T, p *rig.Pipeline, incidents ...message.Incident) {
	var records []*kgo.Record
	for _, m := range incidents {
		value, err := json.Marshal(m)
		rig.Must(t, err)
		records = append(records, &kgo.Record{Topic: p.Incidents, Key: []byte(m.ID), Value: value})
	}
	p.Produce(records...)
}

// publishPoints writes a week of predictions and one event, in which the series is three times its normal for half an hour from began.
func publishPoints(p *rig.Pipeline, id string, began time.Time) {
	var records []*kgo.Record
	partition := int32(producer.PartitionOf([]byte(id), p.Partitions))
	for minute := -300; minute < 10_000; minute++ {
		r := series.Result{Value: 120 + 5*math.Sin(float64(minute)), Mean: 120, Stddev: 4, Expected: 120, InEpisode: minute >= 0 && minute < 30}
		if r.InEpisode {
			r.Value *= 3
		}
		at := began.Add(time.Duration(minute) * time.Minute).UnixNano()
		records = append(records, &kgo.Record{Topic: p.Predictions, Partition: partition, Key: []byte(id), Value: message.AppendPrediction(nil, []byte(id), at, &r)})
	}
	event := series.Event{Type: "outlier", Score: 1, Up: true, Expected: 120, Since: began.UnixNano()}
	p.Produce(append(records, &kgo.Record{Topic: p.Anomalies, Partition: partition, Key: []byte(id), Value: message.AppendAnomaly(nil, id, began.UnixNano(), 360, &event)})...)
}

// The messages are made up, so that the page meets cases which no small input would bring about.
func TestIncidentsOnThePage(t *testing.T) {
	p := rig.New(t, 2)
	serving, other := startTwo(t, p)
	if ask[struct{ Incident any }](t, serving, "status?scope=member").Incident != nil {
		serving, other = other, serving // so the page comes from the member that does not run the incident stage
	}
	b := open(t, "http://"+serving.HTTPAddr)
	b.sees(".empty", "No open incidents")

	began := time.Now().Add(-6 * time.Hour).Truncate(time.Minute)
	latency := metric.Canonical(fmt.Sprintf(`latency_ms{host="web-1",team=%q,zone="b"}`, markupLabel))
	zone := message.Incident{
		ID: "zone/b #1", Revision: 1, Status: message.StatusOpen, Severity: message.Critical, Time: began, Started: began, SeriesCount: 1000,
		Title: markupName + " up on 1,000 series with zone=b", Common: map[string]string{"team": markupLabel, "zone": "b"},
		Series: []message.IncidentSeries{{Series: latency, Direction: "up", Value: 372, Expected: 120}, {Series: `up{zone="b"}`, Direction: "absent"}},
	}
	publishPoints(p, latency, began)
	all := []message.Incident{zone}
	for i := range 12 {
		at := began.Add(time.Duration(25*i) * time.Minute)
		all = append(all, message.Incident{
			ID: fmt.Sprint(i), Revision: 1, Status: message.StatusOpen, Severity: message.Info, Time: at, Started: at, SeriesCount: 1, Title: fmt.Sprint("disk ", i, " up"),
		})
	}
	publish(t, p, all...)
	b.sees(".open footer", "5 of 13 incidents")
	b.sees(".open tbody tr:first-child", markupName)
	b.counts(".timeline .span", 13)
	b.until("%s?.textContent.includes(%q)", find(".partitions tr", "Incident stage"), other.id)
	b.inspect("page-incidents")

	b.search("DISK 11")
	b.counts(".open tbody tr", 1)
	b.search("web-1")
	b.click(".timeline .span[data-severity=critical] rect", "")
	b.sees("h1", zone.Title)
	b.sees(".standing", "Open for 6")
	b.sees(".chip.telling", "zone=b")
	b.sees(".chip:not(.telling)", markupLabel)
	b.sees(".small:has(.episode):has(.normal)", "↑ 3.1×")
	b.sees(".small:has(.blank)", "no points of that time")

	zone.Revision, zone.Status, zone.Resolution = 2, message.StatusResolved, message.Recovered
	zone.Ended, zone.Time = began.Add(30*time.Minute), began.Add(35*time.Minute)
	publish(t, p, zone)
	b.sees(".standing", "Recovered after 30 min")
	b.counts(".revisions tbody tr", 2)
	// The chart has 30 minutes before the episode, its own 30, and 15 after.
	b.until(`((shade, line) => Math.abs(shade.width / line.width - 0.4) < 0.03)(...['.episode', 'path.value'].map((s) => document.querySelector('.small ' + s).getBBox()))`)
	b.inspect("page-incident")

	b.click(".small", "web-1")
	b.sees(".notice", "no longer keeps this series") // which the page can say only if both members deny having it

	b.click(".events tr", "360") // which is too far back to page to
	b.sees(".notice", "The chart shows the past")
	b.counts(".plot .event.selected circle", 1)
	b.sees(".legend", "Away from normal")
	b.hover(".plot .episode")
	b.sees(".tip", "Normal 120")
	b.inspect("page-past")
	b.click("button", "Back to now")
	b.until("!%s && %s", find(".notice", "the past"), find("footer", "3,000 points"))

	// Opened now that it is over, the incident's chart asks for its time and does not page back to it.
	evaluate[any](b, `performance.clearResourceTimings(), location.hash = new URLSearchParams({incident: %q})`, zone.ID)
	b.sees(".small:has(.episode):has(.normal)", "↑ 3.1×")
	b.until(`performance.getEntriesByType('resource').some((r) => /series.points.*&to=/.test(r.name))`)

	evaluate[any](b, `location.hash = 'incident=nothing'`)
	b.sees(".notice", `no incident "nothing"`)
}

// failingZone has 30 hosts in three zones. In zone b, latency triples and requests fall by 70% for an hour.
func failingZone() string {
	var text strings.Builder
	random := rand.New(rand.NewPCG(1, 2))
	for step := range 500 {
		for host := range 30 {
			zone, latency, requests := "abc"[host%3], 120+10*random.Float64(), 800+40*random.Float64()
			if zone == 'b' && step >= 440 && step < 452 {
				latency, requests = 3*latency, 0.3*requests
			}
			labels := fmt.Sprintf(`{env="prod",zone="%c"}`, zone)
			text.WriteString(line("latency_ms"+labels, fmt.Sprint("web-", host), step, latency) + line("requests"+labels, fmt.Sprint("web-", host), step, requests))
		}
	}
	return text.String()
}

func TestAFailedZoneIsPlainToSee(t *testing.T) {
	for name, address := range map[string]func(*testing.T) string{
		"report": func(t *testing.T) string { return report(t, failingZone()) },
		"page": func(t *testing.T) string {
			p := rig.New(t, 1)
			p.Start().AwaitReady()
			standby := p.Start() // it owns nothing, and still shows everything
			produce(t, p, failingZone())
			standby.AwaitReady()
			return "http://" + standby.HTTPAddr
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := open(t, address(t))
			b.sees(".incidents tr:not([data-severity=info])", "Recovered after")
			b.search("zone=\"a\" requests")
			b.until("!%s", find(".incidents tr", "20 series"))
			b.search("zone=b")
			b.click(".incidents .what a", "20 series with zone=b")
			b.sees(".chip.telling", "zone=b")
			b.sees(".chip:not(.telling)", "env=prod")
			b.counts(".small:has(.episode):has(.normal)", 6)
			b.sees(".small:has(.name)", "latency_ms")
			b.sees(".small:has(.name)", "requests")
			b.counts(".listed tbody tr", 20)
			b.inspect(name + "-zone")
			b.resize(phone) // where the search's results must not push the incident off the screen
			b.until(`document.querySelector('h1').getBoundingClientRect().top + scrollY < innerHeight`)
			b.click(".listed tr", "requests")
			b.sees(".legend", "Away from normal")
		})
	}
}
