package rig

import (
	"bytes"
	"cmp"
	"io"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/compress/snappy"
	"google.golang.org/protobuf/encoding/protowire"

	"lintel/internal/kafka/kafkatest"
	"lintel/internal/metric"
)

// Prometheus is a real Prometheus or VictoriaMetrics on loopback. The test's end stops it.
type Prometheus struct {
	URL string

	t        testing.TB
	victoria bool
}

// StartPrometheus starts Prometheus with the text of a prometheus.yml, which may be empty.
func StartPrometheus(t testing.TB, config string, flags ...string) *Prometheus {
	t.Helper()
	binary, dir, addr := Tool(t, "prometheus"), t.TempDir(), kafkatest.FreeAddr()
	file := filepath.Join(dir, "prometheus.yml")
	Must(t, os.WriteFile(file, []byte(config), 0o600))
	StartServer(t, "http://"+addr+"/-/ready", binary, append([]string{
		"--config.file=" + file, "--storage.tsdb.path=" + dir, "--web.listen-address=" + addr, "--web.enable-remote-write-receiver",
		// Prometheus refuses samples from before its newest block, so that block is made long.
		"--storage.tsdb.min-block-duration=1y", "--storage.tsdb.max-block-duration=1y", "--storage.tsdb.retention.time=10y",
	}, flags...)...)
	return &Prometheus{URL: "http://" + addr, t: t}
}

// StartVictoriaMetrics starts the single-node VictoriaMetrics.
func StartVictoriaMetrics(t testing.TB, flags ...string) *Prometheus {
	t.Helper()
	binary, addr := Tool(t, "victoria-metrics"), kafkatest.FreeAddr()
	StartServer(t, "http://"+addr+"/health", binary, append([]string{
		"-storageDataPath=" + t.TempDir(), "-httpListenAddr=" + addr, "-retentionPeriod=10y", "-memory.allowedBytes=200MB",
	}, flags...)...)
	return &Prometheus{URL: "http://" + addr, t: t, victoria: true}
}

// StartServer runs a program until the test ends, and waits until the URL `ready` answers 200.
func StartServer(t testing.TB, ready, binary string, args ...string) {
	t.Helper()
	name, cmd, log := filepath.Base(binary), exec.Command(binary, args...), new(buffer)
	cmd.Stderr = log
	child, err := kafkatest.StartChild(cmd)
	Must(t, err)
	t.Cleanup(func() {
		if child.Kill(); t.Failed() {
			text := log.String()
			t.Logf("%s wrote:\n%s", name, text[max(0, len(text)-3000):])
		}
	})
	Eventually(t, name+" is ready", func() bool {
		if !child.Running() {
			t.Fatalf("%s has exited", name)
		}
		response, err := http.Get(ready)
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
}

// Write stores made-up history, which queries see once it returns. Each series must go forward in
// time from one call to the next. Times are cut to milliseconds.
func (p *Prometheus) Write(samples []metric.Sample) {
	p.t.Helper()
	samples = slices.Clone(samples)
	slices.SortStableFunc(samples, func(a, b metric.Sample) int {
		return cmp.Or(bytes.Compare(a.Series, b.Series), cmp.Compare(a.Time, b.Time))
	})
	for some := range slices.Chunk(samples, 50_000) {
		p.post("/api/v1/write", RemoteWrite(some))
	}
	if p.victoria {
		p.post("/internal/force_flush", nil)
	}
}

func (p *Prometheus) post(path string, body []byte) {
	p.t.Helper()
	response, err := http.Post(p.URL+path, "application/x-protobuf", bytes.NewReader(body))
	Must(p.t, err)
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode >= http.StatusMultipleChoices {
		p.t.Fatalf("%s answered %s: %s", path, response.Status, answer)
	}
}

// RemoteWrite returns the body of a remote-write request of version 1.
func RemoteWrite(samples []metric.Sample) []byte {
	field := func(dst []byte, number protowire.Number, content []byte) []byte {
		return protowire.AppendBytes(protowire.AppendTag(dst, number, protowire.BytesType), content)
	}
	var request, series []byte
	for i, s := range samples {
		if len(series) == 0 {
			name, labels := metric.Parse(string(s.Series))
			labels = append(labels, metric.Label{Name: "__name__", Value: name})
			slices.SortFunc(labels, func(a, b metric.Label) int { return cmp.Compare(a.Name, b.Name) })
			for _, label := range labels {
				series = field(series, 1, field(field(nil, 1, []byte(label.Name)), 2, []byte(label.Value)))
			}
		}
		point := protowire.AppendFixed64(protowire.AppendTag(nil, 1, protowire.Fixed64Type), math.Float64bits(s.Value))
		point = protowire.AppendVarint(protowire.AppendTag(point, 2, protowire.VarintType), uint64(s.Time/int64(time.Millisecond)))
		if series = field(series, 2, point); i+1 == len(samples) || !bytes.Equal(samples[i+1].Series, s.Series) {
			request, series = field(request, 1, series), series[:0]
		}
	}
	return snappy.Encode(nil, request)
}
