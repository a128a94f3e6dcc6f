package test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/test/rig"
)

var replayedInLog = regexp.MustCompile(`"partition":\d+,"series":\d+,"replayed":(\d+)`)

// replayed waits for so many restores of partitions, and returns how many offsets each has replayed.
func replayed(service *rig.Process, restores int) (counts []string) {
	service.Await("it logs its restores", func() bool { return len(replayedInLog.FindAllString(service.Log(), -1)) >= restores })
	for _, match := range replayedInLog.FindAllStringSubmatch(service.Log(), -1) {
		counts = append(counts, match[1])
	}
	return counts
}

func TestAJoiningMemberHasNothingToReplay(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 4)
	p.Set("CHECKPOINT_INTERVAL=1h", "SESSION_TIMEOUT=15s")
	first := p.Start()
	first.AwaitPartitions(4)
	p.Send(400)
	p.CatchUp()
	second := p.Start()
	second.AwaitPartitions(2)
	if got := fmt.Sprint(replayed(second, 2)); got != "[0 0]" {
		t.Errorf("it replayed %s", got)
	}
	p.Send(100)
	p.Verify()
}

func TestTheCheckpointsAgeOutlastsACrash(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 1)
	p.Set("CHECKPOINT_INTERVAL=1h")
	service := p.Start()
	p.AwaitFirstCheckpoint()
	saved := time.Now()
	p.Send(400)
	p.CatchUp()
	service.Kill()

	service = p.Start()
	service.AwaitPartitions(1)
	if least, age := time.Since(saved).Seconds(), service.Metric("lintel_checkpoint_age_seconds"); age < least {
		t.Errorf("the checkpoint is %.1f s old at least, but its age reads %.1f s", least, age)
	}
	service.Kill()

	// This process does not live for an interval either, but the checkpoint is overdue.
	service = p.Start("CHECKPOINT_INTERVAL=" + time.Since(saved).String())
	service.AwaitPartitions(1)
	service.Kill()
	service = p.Start()
	service.AwaitPartitions(1)
	if got := fmt.Sprint(replayed(service, 1)); got != "[0]" {
		t.Errorf("it replayed %s", got)
	}
	p.Send(50)
	p.Verify()
}

// One series stops at minute 20. The process is killed at minute 26, and comes back under another rule.
func TestAbsentAfterChangesAcrossACrash(t *testing.T) {
	t.Parallel()
	for _, c := range [][2]string{{"10m", "3m"}, {"3m", "10m"}} {
		t.Run(c[0]+" to "+c[1], func(t *testing.T) {
			t.Parallel()
			p := rig.New(t, 1)
			p.Set("CHECKPOINT_INTERVAL=1h")
			start := time.Now().Add(-2 * time.Hour)
			run := func(after string, from, to int) *rig.Process {
				service := p.Start("RULES=" + tempFile(t, "rules.yaml", "- absent_after: "+after+"\n"))
				p.AwaitFirstCheckpoint()
				for minute := from; minute < to; minute++ {
					for _, name := range []string{"stays", "stops"}[:2-min(minute/20, 1)] {
						stamp := start.Add(time.Duration(minute) * time.Minute)
						p.Produce(&kgo.Record{Topic: p.Input, Timestamp: stamp, Value: fmt.Appendf(nil, `{"series":%q,"value":1}`, name)})
					}
				}
				p.CatchUp()
				return service
			}
			run(c[0], 0, 26).Kill()
			run(c[1], 26, 50).Stop()
			if events := p.Read(p.Anomalies); len(events) != 1 || string(events[0].Key) != "stops" {
				t.Errorf("there are %d events, want one for the series that stopped", len(events))
			}
		})
	}
}

func TestACompressedBacklogIsCommittedInPieces(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 1)
	p.Set("COMMIT_INTERVAL=1h", "CHECKPOINT_INTERVAL=1h")
	const lines, fields = 200, 100
	var records []*kgo.Record
	for i := range lines {
		line := "wide,padding=" + strings.Repeat("x", 2000) + " first=1"
		for field := 1; field < fields; field++ {
			line += fmt.Sprintf(",f%d=1", field)
		}
		records = append(records, &kgo.Record{Topic: p.Input, Value: fmt.Appendf(nil, "%s %d", line, 1_700_000_000+60*i)})
	}
	rig.Must(t, p.Client(kgo.ProducerBatchCompression(kgo.ZstdCompression())).ProduceSync(t.Context(), records...).FirstErr())
	service := p.Start("WORKERS=1")
	service.Await("it has modelled all", func() bool { return service.Metric("lintel_points_total") == lines*fields })
	// The predictions come to over 60 MiB, from one fetch. The last of them may still be on their way.
	service.Await("it has made seven transactions", func() bool { return service.Metric("lintel_commits_total") >= 7 })
}

func TestARecordAtTheDeadLetterTopicsLimitStopsNothing(t *testing.T) {
	t.Parallel()
	rig.NeedReal(t) // only Apache Kafka compresses a batch again
	for _, codec := range []string{"gzip", "snappy", "lz4", "zstd"} {
		p := rig.New(t, 1)
		rig.Must(t, p.Cluster.CreateTopic(p.DeadLetter, 1, map[string]string{"compression.type": codec, "max.message.bytes": "900000"}))
		noise := make([]byte, 950_000)
		_, _ = rand.NewChaCha8([32]byte{}).Read(noise) // it cannot fail
		p.Produce(&kgo.Record{Topic: p.Input, Value: noise})
		service := p.Start()
		p.CatchUp()
		if letters := p.Read(p.DeadLetter); len(letters) != 1 || len(letters[0].Value) < 850_000 {
			t.Errorf("%s: there are %d letters", codec, len(letters))
		}
		service.Stop()
	}
}

func TestGroupsThatShareOutputTopicsShowTheirOwn(t *testing.T) {
	t.Parallel()
	prod, staging := rig.New(t, 1), rig.New(t, 1)
	staging.Set("PREDICTIONS_TOPIC="+prod.Predictions, "ANOMALIES_TOPIC="+prod.Anomalies)
	staging.Take(1000)
	for _, p := range []*rig.Pipeline{prod, staging} {
		want := p.Replay(p.Send(400))
		service := p.Start()
		p.CatchUp()
		if p == prod {
			continue
		}
		for route, n := range map[string]int{
			"anomalies?limit=1000": want.Count("anomalies"),
			"series/points?limit=1000&series=cpu%7Bhost%3D%22h0%22%7D": len(want[rig.Stream{Kind: "predictions", Series: rig.SeriesName(0)}]),
		} {
			var answer struct{ Anomalies, Points []json.RawMessage }
			service.Await(fmt.Sprintf("%s lists %d", route, n), func() bool {
				_, body := service.Get("/api/v1/" + route)
				return json.Unmarshal([]byte(body), &answer) == nil && len(answer.Anomalies)+len(answer.Points) == n
			})
		}
		for _, phrase := range []string{prod.Group, "LINTEL_ANOMALIES_TOPIC", "LINTEL_PREDICTIONS_TOPIC"} {
			service.AwaitLog(phrase)
		}
	}
}
