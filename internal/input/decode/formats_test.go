package decode

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.opentelemetry.io/collector/pdata/pmetric"
	"google.golang.org/protobuf/encoding/protowire"

	"lintel/internal/metric"
)

const (
	wantOTLP = `kiln.temp{oven="7",service.name="pottery"} 812.5 @1790000000 gauge | kiln.temp{oven="8",service.name="pottery"} NaN @1790000000 gauge | ` +
		`kiln.temp{oven="9",service.name="pottery"} NaN @1790000000 gauge | kiln.cycles{service.name="pottery"} 4096 @1790000000 counter from 1789990000 | ` +
		`kiln.load_time_count{service.name="pottery"} 9 @1790000000 delta from 1789999940 | kiln.load_time_mean{service.name="pottery"} 3.5 @1790000000 gauge`
)

// producerSamples has a message of each producer, in testdata.
var producerSamples = []struct{ file, format, want string }{
	{"collectd-graphite.txt", "graphite", `oven-7.interface-kiln0.if_octets.rx 7.340032e+06 @1790000000 | oven-7.interface-kiln0.if_octets.tx 917504 @1790000000`},
	{"collectd-json.txt", "collectd-json", `interface_if_octets_rx{host="oven-7",plugin_instance="kiln0"} 1433.6 @1790000000.25 gauge | ` +
		`interface_if_octets_tx{host="oven-7",plugin_instance="kiln0"} NaN @1790000000.25 gauge`},
	{"graphite-tagged.txt", "graphite", `pottery.kiln.temp_c{host="oven-7",zone="north"} 812.5 @1790000000`},
	{"otlp-json.txt", "otlp-json", wantOTLP},
	{"otlp-proto.bin", "otlp-proto", wantOTLP},
	{"prometheus-kafka-adapter.txt", "prometheus-json", `kiln_cycles_total{instance="oven-7:9410",job="pottery"} 4096 @1790000000`},
	{"telegraf-influx.txt", "influx", `kiln_temp_c{host="oven-7",zone="north bay"} 812.5 @1790000000 | ` +
		`kiln_cycles{host="oven-7",zone="north bay"} 4096 @1790000000 | kiln_door_open{host="oven-7",zone="north bay"} 0 @1790000000`},
	{"telegraf-json.txt", "telegraf-json", `kiln_cycles{host="oven-7",zone="north"} 4096 @1790000000 | ` +
		`kiln_door_open{host="oven-7",zone="north"} 0 @1790000000 | kiln_temp_c{host="oven-7",zone="north"} 812.5 @1790000000`},
	{"vector-json.txt", "vector-json", `kiln_cycles_total{host="oven-7"} 4096 @1790000000.25 counter`},
}

func readSample(t testing.TB, file string) []byte {
	t.Helper()
	message, err := os.ReadFile(filepath.Join("testdata", file))
	if err != nil {
		t.Fatal(err)
	}
	return message
}

func TestProducerSamples(t *testing.T) {
	for _, sample := range producerSamples {
		message := readSample(t, sample.file)
		runCases(t, sample.format, []decodeCase{{key: "a random key", message: string(message), want: sample.want}})
		for _, other := range Formats() {
			if other == "auto" || other == sample.format || other == "json" && sample.format == "prometheus-json" {
				continue
			}
			if samples, err := newDecoder(t, other).Append(nil, []byte("key"), message, recordTime); err == nil || len(samples) > 0 {
				t.Errorf("%s read as %s gives %s, %v", sample.file, other, show(samples), err)
			}
		}
	}
}

func TestUnknownFormat(t *testing.T) {
	if _, err := New("avro"); err == nil || !strings.Contains(err.Error(), "otlp-proto") {
		t.Errorf("got %v, want the choices", err)
	}
	for _, message := range []string{"hello", "error 404", "<m v='1'/>", "\x00\x00\x00\x00\x07avro", `{"resourceLogs":[]}`, "\n\x12\x01"} {
		if samples, err := newDecoder(t, "auto").Append(nil, []byte("key"), []byte(message), recordTime); err == nil || len(samples) > 0 {
			t.Errorf("%q gives %s, %v", message, show(samples), err)
		}
	}
}

func TestInflux(t *testing.T) {
	runCases(t, "influx", []decodeCase{
		{message: "# note\n\nm a=1u,b=-2i,c=T,d=1e3\r\nm,k=v a=2 1790000000\n",
			want: `m_a 1 @1790000100 | m_b -2 @1790000100 | m_c 1 @1790000100 | m_d 1000 @1790000100 | m_a{k="v"} 2 @1790000000`},
		{message: `a\ b,c\=d=e\,f,g=h\ 1 s="x` + "\n" + `y",i\ j=1,k\,l=2 1790000000000000001`,
			want: `a b_i j{"c=d"="e,f",g="h 1"} 1 @1790000000.000000001 | a b_k,l{"c=d"="e,f",g="h 1"} 2 @1790000000.000000001`},
		{message: `m,k=v\ 1 a=2`, want: `m_a{k="v 1"} 2 @1790000100`},
		{message: "broken\nm a=1 5\nm a=2 soon\nm a=3 7", want: `m_a 1 @5 | m_a 3 @7`, fault: "invalid line protocol at line 1"},
		{message: "m a=1x,b=2 5", want: `m_b 2 @5`, fault: `"1x" of the field "a"`},
		{message: `m phase="soak" 5`, fault: "empty: "},
	})
}

func TestGraphite(t *testing.T) {
	runCases(t, "graphite", []decodeCase{
		{message: "\na.b  1.5\t5\r\nc;z=1;a=x=y nan -1\r\n", want: `a.b 1.5 @5 | c{a="x=y",z="1"} NaN @1790000100`},
		{message: "broken\na 1 5\na high 6\na;tag 1 7\na 1 soon\na 2 8", want: `a 1 @5 | a 2 @8`, fault: "not a Graphite line: path, value and time (and 3 more)"},
	})
}

func TestTelegrafJSON(t *testing.T) {
	runCases(t, "telegraf-json", []decodeCase{
		{message: `{"metrics":[{"fields":{},"name":"a","timestamp":1},{"fields":{"x":1,"y":"2"},"name":"b","tags":{"k":"v"},"timestamp":1790000000250},{"fields":{"x":2},"name":"c"}]}`,
			want: `b_x{k="v"} 1 @1790000000.25 | c_x 2 @1790000100`},
		{message: `{"fields":{},"name":"a","tags":{},"timestamp":1}`, fault: "empty: "},
		{message: `{"fields":{"x":1}}`, fault: "no name"},
	})
}

func TestPrometheusJSON(t *testing.T) {
	runCases(t, "prometheus-json", []decodeCase{
		{key: "key", message: `{"labels":{"__name__":"up","job":""},"timestamp":"1970-01-01T00:00:05Z","value":"NaN"}`, want: `up NaN @5`},
	})
}

func TestVector(t *testing.T) {
	var cases []decodeCase
	for body, want := range map[string]string{
		`"kind":"incremental","counter":{"value":2}`:                                                                 `m 2 @5 delta`,
		`"kind":"absolute","gauge":{"value":2},"tags":{"a":["x","y"],"b":null}`:                                      `m{a="x,y"} 2 @5 gauge`,
		`"kind":"incremental","set":{"values":["a","b","c"]}`:                                                        `m 3 @5 gauge`,
		`"kind":"incremental","distribution":{"samples":[{"value":1,"rate":3},{"value":5,"rate":1}]}`:                `m_count 4 @5 delta | m_mean 2 @5 gauge`,
		`"kind":"absolute","aggregated_histogram":{"buckets":[{"upper_limit":1,"count":9}],"count":4,"sum":2}`:       `m_count 4 @5 counter | m_mean 2/4 @5 running-mean`,
		`"kind":"absolute","aggregated_histogram":{"buckets":[],"count":4}`:                                          `m_count 4 @5 counter | m_mean NaN/4 @5 running-mean`,
		`"kind":"absolute","aggregated_summary":{"quantiles":[{"quantile":0.5,"value":9}],"count":0,"sum":0}`:        `m_count 0 @5 counter | m_mean 0/0 @5 running-mean`,
		`"kind":"incremental","sketch":{"sketch":{"AgentDDSketch":{"bins":{"k":[1],"n":[2]},"count":2,"sum":3.0}}} `: `m_count 2 @5 delta | m_mean 1.5 @5 gauge`,
	} {
		message := `{"name":"m","timestamp":"1970-01-01T00:00:05Z",` + body + `}`
		cases = append(cases, decodeCase{message: message, want: want}, decodeCase{message: `{"metric":` + message + `}`, want: want})
	}
	runCases(t, "vector-json", append(cases,
		decodeCase{message: `{"name":"m","gauge":{}}`, fault: "no numeric value"},
		decodeCase{message: `[{"name":"m","distribution":{"samples":[1]}},{"name":"m","gauge":{"value":1}}]`,
			want: "m 1 @1790000100 gauge", fault: "no numeric value"},
	))
}

func TestCollectdJSON(t *testing.T) {
	runCases(t, "collectd-json", []decodeCase{
		{message: `[{"values":[1],"dsnames":["value"],"time":5,"host":"h","plugin":"memory","type":"memory","type_instance":"used","meta":{"a":1}},` +
			`{"values":[1,2],"dsnames":["value"],"time":5,"plugin":"a"},{"values":1,"dsnames":[],"time":5,"plugin":"a"},` +
			`{"values":["x",2],"dsnames":["shortterm","midterm"],"time":5,"plugin":"load","type":"load"}]`,
			want: `memory{host="h",type_instance="used"} 1 @5 gauge | load_midterm 2 @5 gauge`, fault: `as many "dsnames" as "values"`},
	})
}

func TestOTLPTypes(t *testing.T) {
	metrics := pmetric.NewMetrics()
	resource := metrics.ResourceMetrics().AppendEmpty()
	resource.Resource().Attributes().PutStr("k", "resource")
	add := func(name string) pmetric.Metric {
		m := resource.ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
		m.SetName(name)
		return m
	}
	queue := add("queue").SetEmptySum()
	queue.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
	point := queue.DataPoints().AppendEmpty()
	point.SetIntValue(-3)
	point.Attributes().PutBool("k", true)
	sent := add("sent").SetEmptySum()
	sent.SetIsMonotonic(true)
	sent.SetAggregationTemporality(pmetric.AggregationTemporalityDelta)
	sent.DataPoints().AppendEmpty().SetDoubleValue(2)
	add("exp").SetEmptyExponentialHistogram().DataPoints().AppendEmpty().SetCount(4)
	summary := add("summary").SetEmptySummary().DataPoints()
	summary.AppendEmpty().SetCount(4)
	summary.At(0).SetSum(2)
	summary.AppendEmpty().SetFlags(pmetric.DefaultDataPointFlags.WithNoRecordedValue(true))
	add("ahead").SetEmptyGauge().DataPoints().AppendEmpty().SetTimestamp(recordTime + 2*3600e9)

	want := strings.NewReplacer("{}", `{k="resource"}`, "@", "@1790000100").Replace(`queue{k="true"} -3 @ gauge | sent{} 2 @ delta | ` +
		`exp_count{} 4 @ counter | exp_mean{} NaN/4 @ running-mean | summary_count{} 4 @ counter | summary_mean{} 2/4 @ running-mean | ` +
		`summary_count{} NaN @ counter | summary_mean{} NaN/0 @ running-mean`)
	for format, marshaler := range map[string]pmetric.Marshaler{"otlp-proto": &pmetric.ProtoMarshaler{}, "otlp-json": &pmetric.JSONMarshaler{}} {
		message, err := marshaler.MarshalMetrics(metrics)
		if err != nil {
			t.Fatal(err)
		}
		runCases(t, format, []decodeCase{{message: string(message), want: want, fault: `future: "ahead"`}})
	}
	runCases(t, "otlp-json", []decodeCase{
		{message: `{"resourceMetrics":[]}`, fault: "empty: "},
		{message: `{"resourceMetrics":[{"scopeMetrics":3}]}`, fault: "invalid OTLP"},
	})
}

// A resource of 123 bytes makes a protobuf message begin with a line feed and a brace.
func TestProtoThatBeginsLikeJSON(t *testing.T) {
	metrics := pmetric.NewMetrics()
	m := metrics.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
	m.SetEmptyGauge().DataPoints().AppendEmpty().SetIntValue(1)
	var message []byte
	for !strings.HasPrefix(string(message), "\n{") && len(m.Name()) < 200 {
		m.SetName(m.Name() + "a")
		message, _ = new(pmetric.ProtoMarshaler).MarshalMetrics(metrics)
	}
	if message[1] != '{' {
		t.Fatal("no name gives the length")
	}
	runCases(t, "otlp-proto", []decodeCase{{message: string(message), want: m.Name() + " 1 @1790000100 gauge"}})
	runCases(t, "json", []decodeCase{{message: "\n" + example, want: `cpu{host="a"} 41.5 @1772366400`}})
}

func TestLimits(t *testing.T) {
	labelled := func(n int) string {
		var tags strings.Builder
		for i := range n {
			fmt.Fprintf(&tags, ";k%d=v", i)
		}
		return "a" + tags.String() + " 1 5\n"
	}
	nested := func(n int) string {
		return `{"series":"a","value":1,"x":` + strings.Repeat("[", n-1) + strings.Repeat("]", n-1) + `}`
	}
	emptyResources := strings.Repeat(string(protowire.AppendBytes([]byte{0x0a}, []byte{0x12, 0})), maxOTLPElements/2+1)
	const good = "good 1 5\n"
	for _, c := range []struct {
		name, message string
		samples       int
		refused       bool
	}{
		{"longest name", strings.Repeat("n", MaxNameBytes) + " 1 5", 1, false},
		{"long name", good + strings.Repeat("n", MaxNameBytes+1) + " 1 5", 1, true},
		{"most labels", labelled(MaxLabels), 1, false},
		{"many labels", labelled(MaxLabels+1) + good, 1, true},
		{"long label", "a;k=" + strings.Repeat("v", MaxSeriesBytes) + " 1 5\n" + good, 1, true},
		{"most samples", strings.Repeat(good, MaxSamples), MaxSamples, false},
		{"many samples", strings.Repeat(good, MaxSamples+1), 0, true},
		{"many faults", good + strings.Repeat("x\n", MaxSamples+1), 0, true},
		{"deepest", nested(MaxNesting), 1, false},
		{"deep", nested(MaxNesting + 1), 0, true},
		{"large", good + strings.Repeat(" ", MaxMessageBytes), 0, true},
		{"labels repeated for many fields", "m,k=" + strings.Repeat("v", 1<<20) + " " + strings.Repeat("f=1,", 5000) + "f=1", 0, true},
		{"many OTLP elements", emptyResources, 0, true},
	} {
		earlier := []metric.Sample{{Series: []byte("earlier")}}
		samples, err := newDecoder(t, "auto").Append(earlier, nil, []byte(c.message), recordTime)
		var refusal *Error
		if len(samples)-1 != c.samples || (err != nil) != c.refused || errors.As(err, &refusal) && refusal.Reason != ReasonLimit {
			t.Errorf("%s: %d samples, %v", c.name, len(samples)-1, err)
		}
	}
}

func TestLongKeyIsNotReadForEverySample(t *testing.T) {
	key := `a{b="` + strings.Repeat("v", 1<<20) + "}"
	_, err := newDecoder(t, "auto").Append(nil, []byte(key), []byte(strings.Repeat(`{"value":1}`, 1000)), recordTime)
	if err == nil || !strings.Contains(err.Error(), "add up to") {
		t.Errorf("got %v", err)
	}
}

func TestSeriesLastUntilReset(t *testing.T) {
	d := newDecoder(t, "auto")
	var samples []metric.Sample
	var want []string
	for range 50 {
		for _, sample := range producerSamples {
			samples, _ = d.Append(samples, nil, readSample(t, sample.file), recordTime)
			want = append(want, sample.want)
		}
	}
	if show(samples) != strings.Join(want, " | ") {
		t.Error("later messages changed earlier samples")
	}
}

// FuzzFormats gives any bytes to every format's parser.
func FuzzFormats(f *testing.F) {
	for _, sample := range producerSamples {
		f.Add(readSample(f, sample.file))
	}
	f.Add([]byte(example))
	f.Add([]byte(`{"metrics":[{"metric":{"name":"a","distribution":{"samples":[{"value":1,"rate":2}]},"tags":{"a":["b"]}}}]}`))
	f.Fuzz(func(t *testing.T, message []byte) {
		for _, format := range Formats() {
			samples, err := newDecoder(t, format).Append(nil, []byte("key"), message, recordTime)
			checkSamples(t, samples, err)
		}
	})
}

func BenchmarkFormats(b *testing.B) {
	for _, sample := range producerSamples {
		b.Run(sample.file, func(b *testing.B) {
			d, message := newDecoder(b, "auto"), readSample(b, sample.file)
			var samples []metric.Sample
			b.ReportAllocs()
			for b.Loop() {
				d.Reset()
				samples, _ = d.Append(samples[:0], nil, message, recordTime)
			}
		})
	}
}
