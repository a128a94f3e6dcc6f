package test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/test/rig"
)

func sendLines(t *testing.T, p *rig.Pipeline, file string) {
	text, err := os.ReadFile("../testdata/inputs/" + file)
	rig.Must(t, err)
	var records []*kgo.Record
	for line := range bytes.Lines(text) {
		records = append(records, &kgo.Record{Topic: p.Input, Value: bytes.TrimSpace(line)})
	}
	p.Produce(records...)
}

func TestAFieldThatTellsSeriesApartNeedsAMapping(t *testing.T) {
	t.Parallel()
	unmapped, mapped := rig.New(t, 1), rig.New(t, 1)
	sendLines(t, unmapped, "flat-labels.jsonl")
	rig.Mentions(t, unmapped.Command("check").Succeeds(), "kiln_heat", `"host"`, "LINTEL_MAPPING")
	service := unmapped.Start()
	service.AwaitLog("LINTEL_MAPPING")
	service.AwaitMetric(1, "lintel_series")

	sendLines(t, mapped, "flat-labels.jsonl")
	mapped.Start("MAPPING="+tempFile(t, "mapping.yaml", "labels: [host]\n")).AwaitMetric(2, "lintel_series")
}

func TestAPartitionWaitsForTheRegistry(t *testing.T) {
	t.Parallel()
	var fixture struct { // the records are from the confluent-kafka serializers, but the registry is a stand-in
		Answers map[string]json.RawMessage
		Records map[string][]byte
	}
	text, err := os.ReadFile("../internal/input/registry/testdata/records.json")
	rig.Must(t, err)
	rig.Must(t, json.Unmarshal(text, &fixture))
	for _, rekey := range []string{"REKEY=false", "REKEY=true"} {
		t.Run(rekey, func(t *testing.T) {
			t.Parallel()
			var up atomic.Bool
			registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if !up.Load() {
					http.Error(w, "starting", http.StatusServiceUnavailable)
					return
				}
				_, _ = w.Write(fixture.Answers[r.URL.Path])
			}))
			t.Cleanup(registry.Close)
			p := rig.New(t, 1)
			p.Set(rekey, "SCHEMA_REGISTRY_URL="+registry.URL)
			p.Produce(
				&kgo.Record{Topic: p.Input, Value: []byte(`{"series":"before","value":1}`)},
				&kgo.Record{Topic: p.Input, Value: fixture.Records["avro-named"]},
				&kgo.Record{Topic: p.Input, Value: fixture.Records["protobuf-nested"]},
				&kgo.Record{Topic: p.Input, Value: []byte(`{"series":"after","value":1}`)},
			)
			p.Command("check").Fails("registry")
			service := p.Start()
			service.Await("it says why it is not ready", func() bool {
				_, body := service.Get("/readyz")
				return bytes.Contains(bytes.ToLower([]byte(body)), []byte("registry"))
			})
			if status, _ := service.Get("/healthz"); status != http.StatusOK || p.Committed(p.Input)[0] > 1 {
				t.Errorf("while it waits, /healthz is %d and the offset %d", status, p.Committed(p.Input)[0])
			}
			up.Store(true)
			service.AwaitMetric(4, "lintel_points_total")
			service.AwaitReady()
			service.Stop()
			if letters := p.Read(p.DeadLetter); len(letters) > 0 {
				t.Errorf("%d dead letters, the first with %s", len(letters), letters[0].Headers)
			}
		})
	}
}

func TestSeveralInputTopics(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 2)
	second, third := p.Input+"-second", p.Input+"-third"
	rig.Must(t, p.Cluster.CreateTopic(second, 3, nil))
	send := func(steps int, topics ...string) {
		records := p.Records(p.Take(steps))
		for i, r := range records {
			if r.Topic = topics[i%len(topics)]; r.Topic == third {
				r.Partition = 0
			}
		}
		p.Produce(records...)
	}
	send(400, p.Input, second)
	service := p.Start("INPUT_TOPIC=" + p.Input + ", " + second)
	service.AwaitMetric(float64(400*p.Series), "lintel_points_total")
	service.Kill()

	rig.Must(t, p.Cluster.CreateTopic(third, 1, nil))
	send(100, second, third)
	p.Start("INPUT_TOPIC=elsewhere-"+p.Input+",another-"+p.Input).Fails("LINTEL_INPUT_TOPIC", second)
	p.Start("INPUT_TOPIC="+second+","+third, "REKEY=false").Fails("LINTEL_REKEY")
	p.Set("INPUT_TOPIC=" + second + "," + third)
	p.Start()
	p.Verify()

	p.Produce(&kgo.Record{Topic: third, Value: p.Records(rig.Span{To: 1})[0].Value})
	p.Start().AwaitMetric(1, "lintel_dead_letters_total")
	rig.Eventually(t, "the late point's letter names its topic", func() bool {
		return slices.ContainsFunc(p.Read(p.DeadLetter), func(r *kgo.Record) bool {
			return slices.ContainsFunc(r.Headers, func(h kgo.RecordHeader) bool { return fmt.Sprintf("%s=%s", h.Key, h.Value) == "topic="+third })
		})
	})
}
