package test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// A fixed model predicts from a series' second point on.
const fixedModel = "MODEL=../testdata/reference/regimes-materns.json"

// A reading is a point of the series kiln_temp{host="a"}.
type reading struct {
	time  time.Time
	value float64
}

func kilnReadings(n int) []reading {
	random := rand.New(rand.NewPCG(1, 2))
	readings := make([]reading, n)
	for i := range readings {
		readings[i] = reading{time.Date(2026, 3, 1, 12, i, 0, 0, time.UTC), math.Sin(float64(i)/9) + random.NormFloat64()/3}
	}
	return readings
}

// producers write a reading in each format.
var producers = map[string]func(r reading) string{
	"json": func(r reading) string {
		return fmt.Sprintf(`{"series":"kiln_temp","labels":{"host":"a"},"ts":%d,"value":%v}`, r.time.UnixMilli(), r.value)
	},
	"influx": func(r reading) string {
		return fmt.Sprintf(`kiln,host=a temp=%v,phase="soak" %d`, r.value, r.time.UnixNano())
	},
	"telegraf-json": func(r reading) string {
		return fmt.Sprintf(`{"fields":{"temp":%v},"name":"kiln","tags":{"host":"a"},"timestamp":%d}`, r.value, r.time.Unix())
	},
	"prometheus-json": func(r reading) string {
		return fmt.Sprintf(`{"labels":{"__name__":"kiln_temp","host":"a"},"name":"kiln_temp","timestamp":%q,"value":"%v"}`, r.time.Format(time.RFC3339), r.value)
	},
	"vector-json": func(r reading) string {
		return fmt.Sprintf(`{"name":"temp","namespace":"kiln","tags":{"host":"a"},"timestamp":%q,"kind":"absolute","gauge":{"value":%v}}`, r.time.Format(time.RFC3339), r.value)
	},
	"collectd-json": func(r reading) string {
		return fmt.Sprintf(`[{"values":[%v],"dstypes":["gauge"],"dsnames":["value"],"time":%d.000,"host":"a","plugin":"kiln","plugin_instance":"","type":"temp"}]`, r.value, r.time.Unix())
	},
	"graphite":   func(r reading) string { return fmt.Sprintf("kiln_temp;host=a %v %d\r", r.value, r.time.Unix()) },
	"otlp-json":  func(r reading) string { return otlpReading(&pmetric.JSONMarshaler{}, r) },
	"otlp-proto": func(r reading) string { return otlpReading(&pmetric.ProtoMarshaler{}, r) },
}

func otlpReading(marshaler pmetric.Marshaler, r reading) string {
	return otlpMessage(marshaler, func(add func(name string) pmetric.Metric) {
		point := add("kiln_temp").SetEmptyGauge().DataPoints().AppendEmpty()
		point.SetTimestamp(pcommon.NewTimestampFromTime(r.time))
		point.SetDoubleValue(r.value)
	})
}

// otlpMessage marshals metrics of the host a, as the Collector's Kafka exporter does.
func otlpMessage(marshaler pmetric.Marshaler, fill func(add func(name string) pmetric.Metric)) string {
	metrics := pmetric.NewMetrics()
	resource := metrics.ResourceMetrics().AppendEmpty()
	resource.Resource().Attributes().PutStr("host", "a")
	scope := resource.ScopeMetrics().AppendEmpty()
	fill(func(name string) pmetric.Metric {
		m := scope.Metrics().AppendEmpty()
		m.SetName(name)
		return m
	})
	message, err := marshaler.MarshalMetrics(metrics)
	if err != nil {
		panic(err)
	}
	return string(message)
}

func tempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	rig.Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func replayPredictions(t *testing.T, path string, settings ...string) string {
	t.Helper()
	return rig.Launch(t, rig.Binary(t), append(settings, fixedModel), "replay", "--output", "predictions", path).Succeeds()
}

// topicLines returns the values committed to a topic, one on each line.
func topicLines(p *rig.Pipeline, topic string) string {
	var lines strings.Builder
	for _, record := range p.Read(topic) {
		fmt.Fprintf(&lines, "%s\n", record.Value)
	}
	return lines.String()
}

func TestEveryFormatGivesTheSamePredictions(t *testing.T) {
	t.Parallel()
	readings := kilnReadings(10 * len(producers))
	table := "series,time,value\n"
	for _, r := range readings {
		table += fmt.Sprintf("kiln_temp{host=\"a\"},%s,%v\n", r.time.Format(time.DateTime), r.value)
	}
	want := replayPredictions(t, tempFile(t, "kiln.csv", table))
	if n := strings.Count(want, "\n"); n != len(readings)-1 {
		t.Fatalf("%d predictions for %d points", n, len(readings))
	}

	p := rig.New(t, 1)
	mixed := make([]*kgo.Record, len(readings)) // the formats take turns on one topic
	turn := 0
	for format, write := range producers {
		var file strings.Builder
		for i, r := range readings {
			if file.WriteString(write(r)); format != "otlp-proto" { // joined protobuf messages are one message
				file.WriteString("\n")
			}
			if i%len(producers) == turn {
				mixed[i] = &kgo.Record{Topic: p.Input, Value: []byte(write(r))}
			}
		}
		turn++
		path := tempFile(t, "dump", file.String())
		for _, setting := range []string{"FORMAT=auto", "FORMAT=" + format} {
			if got := replayPredictions(t, path, setting); got != want {
				t.Errorf("a file of %s under %s gives other predictions:\n%.400s", format, setting, got)
			}
		}
	}
	p.Produce(mixed...)
	p.Start(fixedModel)
	p.CatchUp()
	if got := topicLines(p, p.Predictions); got != want {
		t.Errorf("the topic gives other predictions:\n%.400s", got)
	}
}

func TestSampleFilesGiveTheSamePredictions(t *testing.T) {
	t.Parallel()
	want := replayPredictions(t, "../testdata/files/long.csv")
	for _, name := range []string{"wide.csv", "samples.jsonl"} {
		if got := replayPredictions(t, "../testdata/files/"+name); got != want || got == "" {
			t.Errorf("%s gives other predictions than long.csv:\n%.400s", name, got)
		}
	}
}

// modelled returns the values of each series' predictions.
func modelled(t *testing.T, predictions string) map[string][]float64 {
	t.Helper()
	values := map[string][]float64{}
	for _, p := range jsonLines[struct {
		Series string
		Value  float64
	}](t, predictions) {
		values[p.Series] = append(values[p.Series], p.Value)
	}
	return values
}

func TestReplayTakesTheMappingFromTheSettingOrTheFlag(t *testing.T) {
	t.Parallel()
	const file = "../testdata/inputs/flat-labels.jsonl"
	hosts := tempFile(t, "hosts.yaml", "labels: [host]")
	want := replayPredictions(t, file, "MAPPING="+hosts)
	if got := modelled(t, want); len(got) != 2 || slices.Max(got[`kiln_heat{host="north"}`]) > 300 || slices.Min(got[`kiln_heat{host="south"}`]) < 700 {
		t.Errorf("got %v", got)
	}
	settings := []string{fixedModel, "MAPPING=" + tempFile(t, "other.yaml", "prefix: other")}
	if got := rig.Launch(t, rig.Binary(t), settings, "replay", "--output", "predictions", "--mapping", hosts, file).Succeeds(); got != want {
		t.Errorf("the flag gives other predictions:\n%.400s", got)
	}
}

func TestOTLPCountersAndHistograms(t *testing.T) {
	t.Parallel()
	const minutes, restart = 20, 12
	p := rig.New(t, 4)
	for i, r := range kilnReadings(minutes) {
		message := otlpMessage(&pmetric.ProtoMarshaler{}, func(add func(string) pmetric.Metric) {
			when := pcommon.NewTimestampFromTime(r.time)
			sum := add("requests").SetEmptySum()
			sum.SetIsMonotonic(true)
			sum.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
			total := sum.DataPoints().AppendEmpty()
			total.SetTimestamp(when)
			total.SetIntValue(int64(600 * (i%restart + 1)))

			histogram := add("latency").SetEmptyHistogram()
			histogram.SetAggregationTemporality(pmetric.AggregationTemporalityDelta)
			interval := histogram.DataPoints().AppendEmpty()
			interval.SetTimestamp(when)
			interval.SetCount(120)
			interval.SetSum(30)

			// Each minute's mean is 2 s, after a first in which it was 100 s.
			cumulative := add("wait").SetEmptyHistogram()
			cumulative.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
			sinceStart := cumulative.DataPoints().AppendEmpty()
			sinceStart.SetTimestamp(when)
			sinceStart.SetCount(uint64(60 * (i%restart + 1)))
			sinceStart.SetSum(float64(6000 + 120*(i%restart)))

			stale := add("gone").SetEmptyGauge().DataPoints().AppendEmpty()
			stale.SetTimestamp(when)
			stale.SetFlags(pmetric.DefaultDataPointFlags.WithNoRecordedValue(true))
		})
		// Like the exporter's default: no key, so a series is spread over the partitions.
		p.Produce(&kgo.Record{Topic: p.Input, Partition: int32(i % 4), Value: []byte(message), Timestamp: r.time})
	}
	service := p.Start(fixedModel, "REKEY=true")
	service.AwaitMetric(6*minutes, "lintel_points_total")
	service.Stop()

	got := modelled(t, topicLines(p, p.Predictions))
	for series, want := range map[string]float64{
		`requests{host="a"}`: 10, `latency_count{host="a"}`: 2, `latency_mean{host="a"}`: 0.25, `wait_count{host="a"}`: 1, `wait_mean{host="a"}`: 2,
	} {
		if values := got[series]; len(values) < minutes-3 || slices.Min(values) != want || slices.Max(values) != want {
			t.Errorf("%s is modelled as %v, want %v throughout", series, values, want)
		}
	}
	if letters := topicLines(p, p.DeadLetter); len(got) != 5 || letters != "" {
		t.Errorf("%d series, and the dead letters %q", len(got), letters)
	}
}

// collectdConfig has the write_kafka settings of docs/reference/producers.md. The context switches
// of the host are a counter, which collectd turns into a rate.
const collectdConfig = `
Hostname "oven-7"
FQDNLookup false
BaseDir %[1]q
Interval 1
WriteThreads 1
LoadPlugin load
LoadPlugin memory
LoadPlugin contextswitch
LoadPlugin write_kafka
<Plugin write_kafka>
  Property "metadata.broker.list" %[2]q
  <Topic %[3]q>
    Format %[4]s
    Key "oven-7"
    StoreRates true
    GraphiteEscapeChar "_"
  </Topic>
</Plugin>
`

func TestCollectd(t *testing.T) {
	t.Parallel()
	collectd := rig.Tool(t, "collectd")
	for format, names := range map[string]struct{ load, memory, switches string }{
		"JSON":     {`load_shortterm{host="oven-7"}`, `memory{host="oven-7",type_instance="used"}`, `contextswitch{host="oven-7"}`},
		"Graphite": {"oven-7.load.load.shortterm", "oven-7.memory.memory-used", "oven-7.contextswitch.contextswitch"},
	} {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			p := rig.New(t, 3)
			service := p.Start(fixedModel)
			config := tempFile(t, "collectd.conf", fmt.Sprintf(collectdConfig, t.TempDir(), strings.Join(p.Cluster.Addrs, ","), p.Input, format))
			cmd := exec.Command(collectd, "-f", "-C", config)
			var log strings.Builder
			cmd.Stdout, cmd.Stderr = &log, &log
			child, err := kafkatest.StartChild(cmd)
			rig.Must(t, err)
			defer child.Kill()
			service.Await("some readings of collectd", func() bool {
				if !child.Running() {
					t.Fatalf("collectd ended:\n%s", &log)
				}
				return service.Metric("lintel_points_total", `outcome="predicted"`) >= 40
			})
			child.Kill()
			p.CatchUp()

			got := modelled(t, topicLines(p, p.Predictions))
			if len(got[names.load]) == 0 || len(got[names.memory]) == 0 || len(got[names.switches]) == 0 {
				t.Fatalf("got %v, want %+v among them", got, names)
			}
			if used := got[names.memory][0]; used < 1e6 {
				t.Errorf("the host uses %v bytes of memory", used)
			}
			if rate, total := slices.Max(got[names.switches]), contextSwitches(t); rate > total/2 {
				t.Errorf("%v context switches a second, of %v since boot, is no rate", rate, total)
			}
			if letters := topicLines(p, p.DeadLetter); letters != "" {
				t.Errorf("dead letters:\n%s", letters)
			}
		})
	}
}

func contextSwitches(t *testing.T) float64 {
	t.Helper()
	stat, err := os.ReadFile("/proc/stat")
	rig.Must(t, err)
	_, rest, _ := strings.Cut(string(stat), "\nctxt ")
	line, _, _ := strings.Cut(rest, "\n")
	total, err := strconv.ParseFloat(line, 64)
	rig.Must(t, err)
	return total
}
