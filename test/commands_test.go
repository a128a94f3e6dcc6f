package test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/kafka/kafkatest"
	"lintel/internal/message"
	"lintel/test/rig"
)

// A first session with the product, using nothing but its own commands.
func TestProduceTailInspectCheck(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 3)
	p.Series = 4
	var lines bytes.Buffer
	for _, record := range p.Records(p.Take(600)) {
		lines.Write(append(record.Value, '\n'))
	}
	file := filepath.Join(t.TempDir(), "points.jsonl")
	rig.Must(t, os.WriteFile(file, lines.Bytes(), 0o644))

	p.Command("check").Succeeds()
	service := p.Start()
	service.AwaitReady()
	tail := p.Command("tail", "anomalies")
	p.Command("produce", file).Succeeds()
	want := p.Verify()

	tail.Await("it prints every event", func() bool { return strings.Count(tail.Output(), "\n") >= want.Count("anomalies") })
	tail.Stop()
	printed := slices.Sorted(strings.Lines(tail.Output()))
	if replayed := slices.Sorted(strings.Lines(p.Command("replay", file).Succeeds())); !slices.Equal(printed, replayed) {
		t.Errorf("tail printed\n%s\nand replay\n%s", printed, replayed)
	}

	type state struct{ Series string }
	var all []string
	for states := json.NewDecoder(strings.NewReader(p.Command("inspect").Succeeds())); states.More(); {
		var s state
		rig.Must(t, states.Decode(&s))
		all = append(all, s.Series)
	}
	slices.Sort(all)
	if want := []string{rig.SeriesName(0), rig.SeriesName(1), rig.SeriesName(2), rig.SeriesName(3)}; !slices.Equal(all, want) {
		t.Errorf("inspect lists %q, want %q", all, want)
	}
	var one state
	rig.Must(t, json.Unmarshal([]byte(p.Command("inspect", rig.SeriesName(2)).Succeeds()), &one))
	if one.Series != rig.SeriesName(2) {
		t.Errorf("inspect of %s shows %s", rig.SeriesName(2), one.Series)
	}
	p.Command("inspect", "no_such_series").Fails("no_such_series")
}

func TestTailShowsOnlyCommittedRecords(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 1)
	rig.Must(t, p.Cluster.CreateTopic(p.Anomalies, 1, nil))
	tail := p.Command("tail")
	writer := p.Client(kgo.TransactionalID(p.Group + "-writer"))
	tail.Await("it prints a record", func() bool {
		for _, id := range []string{"aborted", "committed"} {
			rig.Must(t, writer.BeginTransaction())
			rig.Must(t, writer.ProduceSync(t.Context(), &kgo.Record{Topic: p.Anomalies, Value: []byte(`{"id":"` + id + `"}`)}).FirstErr())
			rig.Must(t, writer.EndTransaction(t.Context(), id == "committed"))
		}
		return strings.Count(tail.Output(), "committed") >= 2
	})
	if strings.Contains(tail.Output(), "aborted") {
		t.Errorf("tail printed an aborted record:\n%s", tail.Output())
	}
}

// startDev runs `processor dev` and connects to its broker as any other client would.
func startDev(t *testing.T, args ...string) (*rig.Process, *kafkatest.Cluster) {
	t.Helper()
	addr := kafkatest.FreeAddr()
	dev := rig.Launch(t, rig.Binary(t), []string{"BROKERS=" + addr, "HTTP_ADDR=" + kafkatest.FreeAddr()}, append([]string{"dev", "--listen", addr}, args...)...)
	dev.AwaitReady()
	cluster, err := kafkatest.Connect([]string{addr}, func() {})
	rig.Must(t, err)
	t.Cleanup(cluster.Close)
	return dev, cluster
}

func TestDevPrintsTheDemosIncidentAndAnomalies(t *testing.T) {
	t.Parallel()
	dev, cluster := startDev(t)
	for _, row := range []string{`(opened|updated) +(warning|critical) .* series with zone=b\n`, `resolved +(warning|critical) .* 12 series with zone=b \(recovered after`} {
		dev.Await("it prints "+row, func() bool { return regexp.MustCompile(row).MatchString(dev.Log()) })
	}
	dev.Await("it prints an anomaly", func() bool { return strings.Contains(dev.Output(), `"type":`) })
	rig.Mentions(t, dev.Log(), cluster.Addrs[0], "produce")
	tailed := rig.Launch(t, rig.Binary(t), []string{"BROKERS=" + cluster.Addrs[0]}, "tail", "--no-follow", "incidents").Succeeds()
	rig.Mentions(t, tailed, `"status":"resolved"`, `"common":{"env":"prod","zone":"b"}`)
	dev.Stop()
	for line := range strings.Lines(dev.Output()) {
		var event message.Anomaly
		if err := json.Unmarshal([]byte(line), &event); err != nil || event.Type == "" {
			t.Fatalf("stdout must have only anomalies, but has %s", line)
		}
	}
}

func TestDevKeepsItsData(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	for _, series := range []string{"first", "second"} {
		dev, cluster := startDev(t, "--no-demo", "--data", data)
		client, err := cluster.Client(kgo.DefaultProduceTopic("metrics"))
		rig.Must(t, err)
		defer client.Close()
		rig.Must(t, client.ProduceSync(t.Context(), kgo.StringRecord(`{"series":"`+series+`","value":1}`)).FirstErr())
		dev.AwaitMetric(1, "lintel_points_total")
		if series == "second" {
			dev.AwaitMetric(2, "lintel_series")
		}
		dev.Stop()
	}
}
