package decode

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"lintel/internal/metric"
)

const (
	recordTime = 1790000100e9
	example    = `{"series":"cpu","labels":{"host":"a"},"ts":"2026-03-01T12:00:00Z","value":41.5}`
)

func newDecoder(t testing.TB, format string) *Decoder {
	t.Helper()
	d, err := New(format)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// show writes samples as "series value @seconds kind", parted by " | ".
func show(samples []metric.Sample) string {
	var parts []string
	for _, s := range samples {
		seconds := strings.TrimRight(strings.TrimRight(fmt.Sprintf("%d.%09d", s.Time/1e9, s.Time%1e9), "0"), ".")
		value := fmt.Sprint(s.Value)
		if s.Kind == metric.RunningMean {
			value += fmt.Sprint("/", s.Count)
		}
		text := strings.TrimSpace(fmt.Sprintf("%s %s @%s %s", s.Series, value, seconds, s.Kind))
		if s.Start != 0 {
			text += fmt.Sprint(" from ", s.Start/1e9)
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, " | ")
}

// A decodeCase wants the samples as show writes them, and an error that holds fault.
type decodeCase struct{ key, message, want, fault string }

// runCases decodes each case in its own format and in auto.
func runCases(t *testing.T, format string, cases []decodeCase) {
	t.Helper()
	for _, name := range []string{format, "auto"} {
		d := newDecoder(t, name)
		for _, c := range cases {
			samples, err := d.Append(nil, []byte(c.key), []byte(c.message), recordTime)
			if got := show(samples); got != c.want {
				t.Errorf("%s: %.200q\n got %.500s\nwant %s", name, c.message, got, c.want)
			}
			if (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
				t.Errorf("%s: %.200q: error %v, want %q", name, c.message, err, c.fault)
			}
		}
	}
}

func TestNative(t *testing.T) {
	runCases(t, "json", []decodeCase{
		{message: example, want: `cpu{host="a"} 41.5 @1772366400`},
		{message: "\ufeff {\n \"name\" : \"a\", \"time\": 1916.2853, \"value\": \"-1e3\" }\r\n", want: `a -1000 @1916.2853`},
		{message: `{"metric":"a","tags":{"z":1,"b":true,"n":null},"timestamp":"1790000000250","value":true}`, want: `a{b="true",z="1"} 1 @1790000000.25`},
		{message: `{"name":"x","series":"a","time":1,"ts":2,"value":0,"more":[{"value":3}]}`, want: `a 0 @2`},
		{message: `{"series":"cpu{b=\"1\",a=\"2\"}","labels":{"c":"\u00fc\ud83d\ude00\n"},"value":1}`, want: `cpu{a="2",b="1",c="ü😀\n"} 1 @1790000100`},
		{message: `{"series":"a","tags":["env:prod","canary"],"value":1,"kind":"counter"}`, want: `a{canary="true",env="prod"} 1 @1790000100 counter`},
		{key: `cpu{b="1",a="2"}`, message: `{"value":null}`, want: `cpu{a="2",b="1"} NaN @1790000100`},
		{message: `{"Series":"a","Labels":{"Host":"B"},"Timestamp":1,"VALUE":2,"fields":{"x":3}}`, want: `a{Host="B"} 2 @1`},
		{key: "cpu", message: "41.5\n", want: `cpu 41.5 @1790000100`},
		{key: "k", message: `[{"value":NaN},{"value":"+Inf"},{"value":1e999}]`, want: `k NaN @1790000100 | k +Inf @1790000100 | k +Inf @1790000100`},
		{key: "k", message: `{"ts":1790003700,"value":1}`, want: `k 1 @1790003700`},

		{key: "k", message: `[{"ts":1,"value":1},{"value":"high"},7,{"ts":2,"value":2}]`, want: `k 1 @1 | k 2 @2`, fault: `the value "high" is not a number (and 1 more)`},
		{key: "k", message: "{\"ts\":1,\"value\":1}\n{\"ts\":2,\"value\":\n{\"ts\":3,\"value\":3}", want: `k 1 @1 | k 3 @3`, fault: "invalid JSON"},
		{key: "k", message: "[\n{\"ts\":1,\"value\":1},\n{\"ts\":2,,},\n{\"ts\":3,\"value\":3}", want: `k 1 @1 | k 3 @3`, fault: "invalid JSON"},
		{key: "k", message: `{"ts":1790003701,"value":1}`, fault: "future: "},
		{key: "k", message: `{"ts":"noon","value":1}`, fault: `the time "noon" is neither`},
		{key: "k", message: `{"labels":{"a":{}},"value":1}`, fault: "labels must be"},
		{message: `{"series":["a"],"value":1}`, fault: "must be a string"},
		{key: "k", message: `{"value":3,"count":2,"kind":"running-mean"}{"value":3,"kind":"running-mean"}`, want: `k 3/2 @1790000100 running-mean`, fault: `its "count"`},
		{message: `{"series":"a"}`, fault: `no "value"`},
		{message: `{"value":1}`, fault: `no "series"`},
		{message: `41.5`, fault: "needs the series' name"},
		{message: `{"series":"a","value":1`, fault: "found the end"},
		{message: ``, fault: "empty: "},
		{message: `[]`, fault: "empty: "},
	})
}

func TestRecordWithoutTimestamp(t *testing.T) {
	samples, err := newDecoder(t, "auto").Append(nil, []byte("k"), []byte(`[{"value":1},{"ts":1790000000,"value":2}]`), -1e6)
	if got := show(samples); got != "k 2 @1790000000" || err == nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestNativeDoesNotAllocate(t *testing.T) {
	d := newDecoder(t, "auto")
	message := []byte(example + "\n" + `{"series":"a{z=\"\\n\",b=\"1\"}","ts":1790000000.123456789,"value":0.30000000000000004}`)
	var samples []metric.Sample
	allocations := testing.AllocsPerRun(100, func() {
		d.Reset()
		samples, _ = d.Append(samples[:0], nil, message, recordTime)
	})
	if allocations != 0 || len(samples) != 2 {
		t.Errorf("%v allocations for %s", allocations, show(samples))
	}
}

// checkSamples holds what any message gave to the promises of Append and AppendNative.
func checkSamples(t *testing.T, samples []metric.Sample, err error) {
	t.Helper()
	var refusal *Error
	if err == nil && len(samples) == 0 || err != nil && !errors.As(err, &refusal) {
		t.Fatalf("%d samples and the error %v", len(samples), err)
	}
	d := newDecoder(t, "auto")
	for _, s := range samples {
		message := AppendNative(nil, s)
		back, err := d.Append(nil, nil, message, 0)
		if err != nil || !json.Valid(message) || !utf8.Valid(message) || show(back) != show([]metric.Sample{s}) || back[0].Start != s.Start {
			t.Fatalf("%s comes back as %s, %v", message, show(back), err)
		}
	}
}

func TestAppendNativeKeepsExtremes(t *testing.T) {
	checkSamples(t, []metric.Sample{
		{Series: []byte(`"a{"{b="\\\x00"}`), Time: math.MinInt64, Value: math.Inf(-1), Kind: metric.Delta},
		{Series: []byte(`a`), Time: math.MaxInt64, Value: math.NaN(), Kind: metric.Gauge},
		{Series: []byte(`a`), Time: 0, Value: math.Copysign(0, -1), Kind: metric.Counter},
		{Series: []byte(`a`), Time: 1, Value: 0.1, Count: 1 << 60, Kind: metric.RunningMean},
		{Series: []byte(`a`), Time: -1, Value: math.MaxFloat64},
	}, nil)
}

// FuzzScanner holds the scanner to encoding/json.
func FuzzScanner(f *testing.F) {
	for _, seed := range []string{example, `"\ud83d\ude00\ud83d\/\b and more"`, `[1.5e+3,-0,01]`, `{"a":[true,false,null],}`, "\"a long\ttext\"", `"\u12"`, "1\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var s scanner
		s.reset(data)
		got := s.value()
		s.peek()
		if s.want == tooDeep || bytes.Contains(data, []byte("NaN")) || bytes.Contains(data, []byte("Infinity")) {
			return
		}
		valid := !s.failed() && s.pos == len(data)
		if valid != json.Valid(data) {
			t.Fatalf("valid = %v, unlike encoding/json", valid)
		}
		var want string
		if valid && got.kind == str && utf8.Valid(data) && (json.Unmarshal(data, &want) != nil || want != string(got.text)) {
			t.Fatalf("got %q, want %q", got.text, want)
		}
	})
}

// FuzzNative decodes what encoding/json writes.
func FuzzNative(f *testing.F) {
	f.Add("cpu", "host", "<a>\u2028\"", int64(1772366400e9), 41.5)
	f.Fuzz(func(t *testing.T, series, label, text string, ns int64, value float64) {
		message, err := json.Marshal(map[string]any{"series": series, "labels": map[string]string{label: text}, "ts": time.Unix(0, ns).UTC(), "value": value})
		var b metric.Builder
		b.Add([]byte(label), []byte(text))
		identity, refused := AppendIdentity(nil, &b, b.Split([]byte(series)))
		if err != nil || refused != nil || !utf8.ValidString(series+" "+label+" "+text) {
			return
		}
		got, err := newDecoder(t, "auto").Append(nil, nil, message, 0)
		if want := show([]metric.Sample{{Series: identity, Time: ns, Value: value}}); show(got) != want {
			t.Fatalf("%s gives %s, %v, want %s", message, show(got), err, want)
		}
		checkSamples(t, got, err)
	})
}

func BenchmarkNative(b *testing.B) {
	message := []byte(example)
	b.Run("decode", func(b *testing.B) {
		d := newDecoder(b, "auto")
		var samples []metric.Sample
		b.ReportAllocs()
		for b.Loop() {
			d.Reset()
			samples, _ = d.Append(samples[:0], nil, message, recordTime)
		}
	})
	b.Run("encoding-json", func(b *testing.B) {
		for b.Loop() {
			var m struct {
				Series string
				Labels map[string]string
				TS     time.Time
				Value  float64
			}
			if err := json.Unmarshal(message, &m); err != nil {
				b.Fatal(err)
			}
		}
	})
}
