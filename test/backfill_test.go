package test

import (
	"fmt"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/metric"
	"lintel/internal/producer"
	"lintel/test/rig"
)

// The history overlaps the live points, and ends before they do. Alerts are raw, since calibrated
// ones differ on purpose: an episode that only the history has is raised at the next live point.
func TestBackfilledSeriesGoOnAsIfTheyHadAlwaysBeenLive(t *testing.T) {
	t.Parallel()
	for _, rekey := range []bool{false, true} {
		t.Run(fmt.Sprint("rekey ", rekey), func(t *testing.T) {
			t.Parallel()
			p := rig.New(t, 3)
			p.Scattered = rekey
			p.Set(fmt.Sprint("REKEY=", rekey), "ALERTS=raw")
			p.Take(600)
			live, older, newer := p.Send(100), p.HistoryFile(rig.Span{To: 300}), p.HistoryFile(rig.Span{From: 300, To: 640})
			p.Start().AwaitReady()
			input := p.Ends(p.Input)

			p.Set("MODEL=paper") // the service's own must be used
			rig.Mentions(t, p.Request("backfill", newer, older), "taught 12 of 12 series, from 7680 points")
			rig.Mentions(t, p.Request("backfill", older, newer), "taught 0 of 12 series", "kept 12")
			if !maps.Equal(input, p.Ends(p.Input)) {
				t.Error("the command wrote to the input topic")
			}
			if rekey { // so every live series is where its name hashes to, and a new one can be placed
				rig.Mentions(t, p.Request("backfill", tempFile(t, "new.csv", "time,value\n2026-03-01,1\n")), "taught 1 of 1 series")
			}
			p.Set("MODEL=auto")
			p.Produce(p.Records(rig.Span{From: 620, To: 622})...) // these are within the history, so no dead letters
			later := p.Send(300)
			rig.Must(t, p.Check(p.Replay(live).Then(p.Replay(p.Taken()).During(later))))
		})
	}
}

func TestResetSeriesStartAfresh(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 2)
	before := p.Send(400)
	members := []*rig.Process{p.Start(), p.Start()}
	for _, service := range members {
		service.AwaitPartitions(1)
	}
	p.CatchUp()

	p.Command("reset").Fails("give a selector")
	p.Command("reset", "*").Fails("every series")
	p.Command("reset", `cpu{host="nobody"}`).Fails("no series matches")
	rig.Mentions(t, p.Request("reset", "--dry-run", "cpu"), "10 series would start afresh", rig.SeriesName(0))
	if got, want := p.Command("reset", `cpu{host=~"h[12]"}`).Succeeds(), rig.SeriesName(1)+"\n"+rig.SeriesName(2)+"\n"; got != want {
		t.Errorf("it printed %q, want %q", got, want)
	}
	found := awaitAnswer(members[0], "series?q=cpu", http.StatusOK, `"total":10,"partial":false`)
	if strings.Count(found, `"points":0,"last_value"`) != 2 || strings.Count(found, `"last_ts"`) != 8 {
		t.Errorf("only the two series that were reset should have no last time: %s", found)
	}
	after := p.Send(300)
	isReset := func(series string, _ int) bool { return series == rig.SeriesName(1) || series == rig.SeriesName(2) }
	want := p.Replay(before, after).Where(func(series string, step int) bool { return before.Has(step) || !isReset(series, step) })
	rig.Must(t, p.Check(want.Then(p.Replay(after).Where(isReset))))
}

func TestBackfillSaysWhatItCouldNotUse(t *testing.T) {
	t.Parallel()
	p, now := rig.New(t, 4), time.Now().Unix()
	point := func(series, kind string, minutesAgo int64) string {
		return fmt.Sprintf(`{"series":%q,%s"ts":%d,"value":%d}`+"\n", series, kind, now-60*minutesAgo, 60*(1000-minutesAgo)+minutesAgo%7)
	}
	send := func(series, kind string, minutesAgo int64, shift int) {
		partition := (producer.PartitionOf([]byte(series), p.Partitions) + shift) % p.Partitions
		p.Produce(&kgo.Record{Topic: p.Input, Partition: int32(partition), Key: []byte(series), Value: []byte(point(series, kind, minutesAgo))})
	}
	history := func(series ...string) string {
		var text strings.Builder
		for minutesAgo := int64(300); minutesAgo > 10; minutesAgo-- {
			for _, one := range series {
				text.WriteString(point(one, "", minutesAgo))
			}
		}
		return tempFile(t, "history.jsonl", text.String()+point(series[0], "", -600))
	}
	const counter, delta = `"kind":"counter",`, `"kind":"delta",`
	send("served", counter, 10, 0)
	send("sold", delta, 10, 0)
	send(`load{dc="a",host="x"}`, "", 10, 0)
	service := p.Start()
	service.AwaitReady()

	rig.Mentions(t, p.Request("backfill", history("served", "sold")), "taught 1 of 2", "skipped 1, such as sold", "different kinds", "after the command's start: 1")
	rig.Mentions(t, p.Request("backfill", history(`load{host="x"}`)), "taught 1 of 1", `WARNING: a live series of that name is load{dc="a",host="x"}`)
	p.Command("backfill", tempFile(t, "blank.csv", "time,value\n2026-03-01,NaN\n2026-03-02,NaN\n")).Fails("having no value: 2", "no series was taught")
	send("served", counter, 9, 0)
	send(`load{host="x"}`, "", 9, 0)
	service.AwaitMetric(2, "lintel_points_total", `outcome="predicted"`)

	send("served", counter, 8, 1)
	p.Command("backfill", history("served", "new")).Fails("several partitions", "which partition they will come on", "no series was taught")
}

func TestBackfillJudgesWhatHasStoppedByTheEndOfTheHistory(t *testing.T) {
	t.Parallel()
	prometheus, p, now := rig.StartPrometheus(t, ""), rig.New(t, 1), time.Now()
	var history []metric.Sample
	for age := 10 * time.Hour; age > 0; age -= 5 * time.Minute {
		history = append(history, metric.Sample{Series: []byte(`load{host="x"}`), Time: now.Add(-age).UnixNano(), Value: 1})
		if age > 6*time.Hour {
			history = append(history, metric.Sample{Series: []byte(`load{host="gone"}`), Time: now.Add(-age).UnixNano(), Value: 1})
		}
	}
	prometheus.Write(history)
	p.Produce(&kgo.Record{Topic: p.Input, Value: []byte(`{"series":"load","labels":{"dc":"a","host":"x"},"value":1}`)})
	p.Start().AwaitReady()
	rig.Mentions(t, p.Request("backfill", "--prometheus", prometheus.URL, "--match", "load", "--until", "3h"),
		"taught 1 of 2", `skipped 1, such as load{host="gone"}`, `WARNING: a live series of that name is load{dc="a",host="x"}`)
}

func TestRequestsWithNoServiceEnd(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 1)
	p.Command("reset", "cpu").Fails("start the service")
	service := p.Start()
	service.AwaitReady()
	service.Stop()
	p.Command("backfill", "--wait", "1s", p.HistoryFile(p.Take(1))).Fails("has not answered", "must be running")
	p.Set("REQUESTS_TOPIC=")
	p.Command("reset", "cpu").Fails("LINTEL_REQUESTS_TOPIC is empty")
}
