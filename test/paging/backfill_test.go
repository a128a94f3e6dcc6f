package paging

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/input/decode"
	"lintel/internal/metric"
	"lintel/test/rig"
)

// Two shops have the same orders, with a peak each day, and have been live for a few quiet hours.
// Only one is taught its history. Today's peak comes for neither.
func TestAfterABackfillFromPrometheusAMissingDailyPeakPages(t *testing.T) {
	t.Parallel()
	const step, day = 5 * time.Minute, 24 * time.Hour
	prometheus, p, pager := rig.StartPrometheus(t, ""), rig.New(t, 2), newInbox[notification](t)
	p.Set("ALERTMANAGER_URLS="+startAlertmanager(t, fmt.Sprintf(toPager, "1s", pager.URL)), "NOTIFY_MAX_AGE=12h", "INCIDENT_SPLIT_BY=shop")

	// All of it lies in the past, so that no point is from the future.
	peak := time.Now().Add(-3 * time.Hour).Truncate(step)
	orders := func(from, to time.Duration) (samples []metric.Sample) {
		for at := from; at < to; at += step {
			value := 100 + 3*rand.New(rand.NewPCG(1, uint64(at/step)*0x9e3779b97f4a7c15)).NormFloat64()
			if hours := math.Remainder(at.Hours(), 24); at < -day/2 && math.Abs(hours) < 2 {
				value += 200 * (1 + math.Cos(math.Pi*hours/2))
			}
			for _, shop := range []string{"taught", "untaught"} {
				samples = append(samples, metric.Sample{Series: fmt.Appendf(nil, "orders{shop=%q}", shop), Time: peak.Add(at).UnixNano(), Value: value})
			}
		}
		return samples
	}
	send := func(samples []metric.Sample) {
		var records []*kgo.Record
		for i, s := range samples {
			records = append(records, &kgo.Record{Topic: p.Input, Partition: int32(i % 2), Key: s.Series, Value: decode.AppendNative(nil, s)})
		}
		p.Produce(records...)
		p.CatchUp()
	}
	prometheus.Write(orders(-21*day, -3*time.Hour))
	service := p.Start()
	service.AwaitReady()
	send(orders(-11*time.Hour, -3*time.Hour))

	rig.Mentions(t, p.Request("backfill", "--prometheus", prometheus.URL, "--match", `orders{shop="taught"}`, "--since", "22d"), "taught 1 of 1 series")
	if events, letters := p.Read(p.Anomalies), p.Read(p.DeadLetter); len(events)+len(letters) > 0 {
		t.Fatalf("the backfill has left %d events and %d dead letters", len(events), len(letters))
	}

	send(orders(-3*time.Hour, time.Hour))
	firing := pager.await(service, 1)
	if l := firing.Alerts[0].Labels; firing.Status != "firing" || l["alertname"] != "LintelIncident" || l["shop"] != "taught" {
		t.Errorf("Alertmanager sent %+v", firing)
	}
	// The other shop was watched as well, and has raised no event that could page.
	untaught := func(r *kgo.Record) bool { return strings.Contains(string(r.Key), "untaught") }
	if !slices.ContainsFunc(p.Read(p.Predictions), untaught) || slices.ContainsFunc(p.Read(p.Anomalies), untaught) {
		t.Error("without history, the series should be predicted and raise no event")
	}
}
