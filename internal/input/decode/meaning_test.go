package decode

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/klauspost/compress/snappy"
	"google.golang.org/protobuf/encoding/protowire"
)

func TestStatedKinds(t *testing.T) {
	runAt(t, "auto", []decodeCase{
		{key: "k", message: `{"kind":" COUNTER","value":1,"ts":9,"counted_since":2}{"kind":"cumulative","value":1,"ts":9,"counted_since":"never"}`, want: `k 1 @9 counter from 2 | k 1 @9 counter`},
		// The first release ignored "start", so producers may mean anything by it.
		{key: "k", message: `{"kind":"counter","value":1,"ts":9,"start":8}{"kind":"delta","value":1,"ts":9,"start":"1970-01-01T00:00:02Z"}`, want: `k 1 @9 counter | k 1 @9 delta`},
		{key: "k", message: `{"kind":"untyped","value":1,"ts":9,"start":2}{"kind":null,"value":1,"ts":9}`, want: `k 1 @9 | k 1 @9`},
		{key: "k", message: `{"kind":"sensor","value":1,"ts":9}{"kind":5,"value":1,"ts":9}`, want: `k 1 @9 | k 1 @9`},
		{message: "a,metric_type=timer count=1,m1_rate=2 5\nb,metric_type=counter c_total=1 5", want: `a_count{metric_type="timer"} 1 @5 | a_m1_rate{metric_type="timer"} 2 @5 | b_c_total{metric_type="counter"} 1 @5`},
		{message: "a counter=1 5\nb counter=1,other=2 5\nc_total gauge=1 5", want: `a_counter 1 @5 counter | b_counter 1 @5 | b_other 2 @5 | c_total_gauge 1 @5`},
		{message: "h 0.5=1,+Inf=2,sum=3 5\ns 0.5=1,count=2,sum=3 5", want: `h_0.5 1 @5 counter | h_+Inf 2 @5 counter | h_sum 3 @5 | s_0.5 1 @5 | s_count 2 @5 | s_sum 3 @5`},
		{message: `{"name":"a","tags":{"metric_type":"histogram"},"fields":{"sum":1},"timestamp":5}`, want: `a_sum{metric_type="histogram"} 1 @5 gauge`},
		{message: `{"name":"a","timestamp":T,"kind":"incremental","interval_ms":10000,"counter":{"value":1}}`, want: `a 1 @T delta from 1789999990`},
		{message: `{"name":"a","timestamp":T,"kind":"incremental","gauge":{"value":-1}}`, want: `a -1 @T level-change`},
	})
}

func TestOddTimeUnits(t *testing.T) {
	for _, when := range []string{"17900000", "179000000", "17900000000", "179000000000", "179000000000000", "17900000000000000", "179000000000000000"} {
		runAt(t, "auto", []decodeCase{{message: `{"name":"a","value":1,"ts":` + when + `}`, want: "a 1 @T"}})
		samples, err := newDecoder(t, "auto").Append(nil, nil, []byte(`{"name":"a","fields":{"b":1},"timestamp":`+when+`}`), 0)
		if show(samples) != at("a_b 1 @T") {
			t.Errorf("Telegraf's %s: %s, %v", when, show(samples), err)
		}
	}
	runCases(t, "json", []decodeCase{{message: `{"name":"a","value":1,"ts":157766400000}`, want: "a 1 @157766400"}}) // history stays history
}

func TestPrometheusText(t *testing.T) {
	runAt(t, "graphite", []decodeCase{
		{message: `heat{oven="north side",b="x=1; \"}"} 50.4 1790000000000`, want: `heat{b="x=1; \"}",oven="north side"} 50.4 @T`},
		{message: `a{b="c", d="e"} 1` + "\n" + `a_total{b="c"} 2 5 # {trace="x"} 1`, want: `a{b="c",d="e"} 1 @1790000100 | a_total{b="c"} 2 @5`},
		{message: "# HELP a_count A.\n# TYPE a_count gauge\na_count 1\n# TYPE b summary\nb_count 2 5", want: `a_count 1 @1790000100 gauge | b_count 2 @5`},
	})
}

func TestLinesThatOnlyResemblePrometheusText(t *testing.T) {
	runCases(t, "auto", []decodeCase{
		{message: "# TYPE m gauge\nm f=1 5", want: `m_f 1 @5`},
		{message: `a;b={c="d"} 1 5`, want: `a{b="{c=\"d\"}"} 1 @5`},
	})
}

func TestOTLPScopes(t *testing.T) {
	scope := func(name, version string, series ...string) string {
		var metrics []string
		for _, s := range series {
			metric, label, _ := strings.Cut(s, "/")
			metrics = append(metrics, fmt.Sprintf(`{"name":%q,"gauge":{"dataPoints":[{"timeUnixNano":"5000000000","asInt":1,"attributes":[{"key":"k","value":{"stringValue":%q}}]}]}}`, metric, label))
		}
		return fmt.Sprintf(`{"scopeMetrics":[{"scope":{"name":%q,"version":%q},"metrics":[%s]}]}`, name, version, strings.Join(metrics, ","))
	}
	message := func(resources ...string) string { return `{"resourceMetrics":[` + strings.Join(resources, ",") + `]}` }
	want := func(series ...string) string { return strings.Join(series, " 1 @5 gauge | ") + " 1 @5 gauge" }
	runCases(t, "otlp-json", []decodeCase{
		{message: message(scope("x", "", "a", "b", "c/1"), scope("y", "", "a", "c/2")), want: want(`a{otel_scope_name="x"}`, "b", `c{k="1"}`, `a{otel_scope_name="y"}`, `c{k="2"}`)},
		{message: message(scope("x", "1", "a"), scope("x", "2", "a")), want: want(`a{otel_scope_version="1"}`, `a{otel_scope_version="2"}`)},
		{message: message(scope("x", "", "a"), scope("x", "", "a")), want: want("a", "a")},
		{message: `{"resourceMetrics":[{"scopeMetrics":[{"metrics":[{"name":"a","sum":{"aggregationTemporality":1,"dataPoints":[{"timeUnixNano":"5000000000","asInt":-1}]}}]}]}]}`, want: "a -1 @5 level-change"},
	})
}

// wire writes a protobuf message from pairs of a field's number and its value.
func wire(fields ...any) string {
	var message []byte
	for i := 0; i < len(fields); i += 2 {
		number := protowire.Number(fields[i].(int))
		switch v := fields[i+1].(type) {
		case string:
			message = protowire.AppendString(protowire.AppendTag(message, number, protowire.BytesType), v)
		case int:
			message = protowire.AppendVarint(protowire.AppendTag(message, number, protowire.VarintType), uint64(v))
		case float64:
			message = protowire.AppendFixed64(protowire.AppendTag(message, number, protowire.Fixed64Type), math.Float64bits(v))
		}
	}
	return string(message)
}

func named(name string) string { return wire(1, "__name__", 2, name) }

var remoteWriteCases = []decodeCase{
	{message: wire(1, wire(1, named("a"), 1, wire(1, "job", 2, "j"), 2, wire(1, 1.5, 2, 5000), 2, wire(2, 6000), 2, wire(1, math.Float64frombits(0x7ff0000000000002), 2, 7000))),
		want: `a{job="j"} 1.5 @5 | a{job="j"} 0 @6 | a{job="j"} NaN @7`},
	{message: wire(1, wire(1, named("a_count"), 2, wire(1, 1.0, 2, 5000)), 1, wire(1, named("h"), 4, wire(1, 4, 3, 2.0, 15, 5000)), 3, wire(1, 2, 2, "a_count")),
		want: `a_count 1 @5 gauge | h_count 4 @5 counter | h_mean 2/4 @5 running-mean`},
	{message: wire(4, "", 4, "__name__", 4, "a", 5, wire(1, "\x01\x02", 2, wire(1, 1.0, 2, 5000), 5, wire(1, 1), 6, 2000)), want: `a 1 @5 counter from 2`},
	{message: wire(4, "", 5, wire(1, "\x01\x02", 2, wire(1, 1.0, 2, 5000))), fault: "no symbol 1"},
	{message: wire(3, wire(1, 2, 2, "a")), fault: "empty: "},
	{message: wire(1, wire(1, named("a"), 2, wire(1, 1.0, 2, 5000))) + "\x0a\x09", fault: "cut short"},
	{message: wire(1, wire(1, named("a"), 2, wire(1, 1.0, 2, 1<<60))), fault: "outside the years"},
}

func TestRemoteWrite(t *testing.T) {
	runCases(t, "prometheus-remote-write", remoteWriteCases)
	for _, c := range remoteWriteCases {
		c.message = string(snappy.Encode(nil, []byte(c.message)))
		if runCases(t, "prometheus-remote-write", []decodeCase{c}); !IsBinary([]byte(c.message)) {
			t.Errorf("%q is taken for text", c.message)
		}
	}
	// The first byte of a packed request is its length, which may be any character.
	for n := 1; n < 300; n++ {
		name := strings.Repeat("n", n)
		request := wire(1, wire(1, named(name), 2, wire(1, 1.0, 2, 5000)))
		runCases(t, "auto", []decodeCase{{message: request, want: name + " 1 @5"}, {message: string(snappy.Encode(nil, []byte(request))), want: name + " 1 @5"}})
	}
	bomb := append(binary.AppendUvarint(nil, MaxMessageBytes+1), "\x00\x0a"+strings.Repeat("\xfe\x01\x00", MaxMessageBytes/64)...)
	runCases(t, "prometheus-remote-write", []decodeCase{{message: string(bomb), fault: "limit: the message unpacks to"}})
}

func FuzzRemoteWrite(f *testing.F) {
	for _, c := range remoteWriteCases {
		f.Add([]byte(c.message))
	}
	f.Fuzz(func(t *testing.T, request []byte) {
		for _, message := range [][]byte{request, snappy.Encode(nil, request)} {
			samples, err := newDecoder(t, "prometheus-remote-write").Append(nil, nil, message, recordTime)
			checkSamples(t, samples, err)
		}
	})
}
