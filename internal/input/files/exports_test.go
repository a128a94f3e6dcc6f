package files

import (
	"fmt"
	"io"
	"maps"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const inputs = "../../../testdata/inputs/"

// bySeries returns the values of each series.
func (r reading) bySeries() map[string][]float64 {
	values := map[string][]float64{}
	for _, sample := range r.samples {
		words := strings.Split(sample, " ")
		value, _ := strconv.ParseFloat(words[len(words)-1], 64)
		series := strings.Join(words[:len(words)-2], " ")
		values[series] = append(values[series], value)
	}
	return values
}

func TestExports(t *testing.T) {
	type series struct {
		points    int
		low, high float64
	}
	hosts := writeFile(t, "mapping.yaml", "labels: [host]")
	for _, c := range []struct {
		file, flags, first, note string
		series                   int
		want                     map[string]series
	}{
		{file: "flat-labels.jsonl", series: 1, note: `the field "host" is not a label, but it tells apart the samples of kiln_heat`},
		{file: "flat-labels.jsonl", flags: "--mapping " + hosts, series: 2, want: map[string]series{`kiln_heat{host="north"}`: {40, 170, 230}, `kiln_heat{host="south"}`: {40, 750, 1000}}},
		{file: "telegraf-10ms-unit.jsonl", series: 1, first: "2026-09-21T14:13:20"},
		{file: "zabbix-items.csv", series: 2, want: map[string]series{`zabbix-items{itemid="4101"}`: {40, 170, 230}, `zabbix-items{itemid="4102"}`: {40, 4, 6}}},
		{file: "home-assistant.csv", series: 2, want: map[string]series{
			`home-assistant{entity_id="sensor.oven_heat"}`: {40, 170, 230}, `home-assistant{entity_id="sensor.cellar_damp"}`: {40, 40, 60},
		}},
		{file: "grafana-throughput.csv", series: 1, want: map[string]series{"grafana-throughput": {70, 950, 1050}}},
		{file: "unitless-zero-first.csv", series: 1, want: map[string]series{"unitless-zero-first": {70, 0, 1050}}},
		{file: "flux-two-schemas.csv", series: 3, note: `a later table has the column "bay"`, want: map[string]series{
			`oven{_field="heat",host="a"}`: {40, 40, 60}, `rack{_field="load",bay="r1",host="a"}`: {40, 4, 6}, `rack{_field="load",bay="r1",host="b"}`: {40, 400, 600},
		}},
		{file: "sadf-cpus.csv", series: 9, want: map[string]series{`%user{CPU="-1",hostname="oven7"}`: {40, 0, 2}, `%user{CPU="1",hostname="oven7"}`: {40, 15, 25}}},
		{file: "perfmon.csv", series: 2, first: "2026-09-21T21:13:20.123"},
		{file: "prometheus-range.json", series: 1, want: map[string]series{"a": {40, 40, 60}}},
		{file: "cloudwatch-get-metric-data.json", series: 1, first: "2026-09-21T13:34:20", want: map[string]series{"Heat": {40, 40, 60}}},
		{file: "iot-flat.jsonl", series: 2, want: map[string]series{`heat{device_id="oven7"}`: {40, 170, 230}, `damp{device_id="oven7"}`: {40, 30, 50}}},
		{file: "connect-envelope.jsonl", series: 1, want: map[string]series{"heat": {40, 40, 60}}},
		{file: "cloudevent.jsonl", series: 1, want: map[string]series{"oven_heat": {40, 40, 60}}},
		{file: "beat-nested.jsonl", series: 1, want: map[string]series{`oven.heat.pct{host="oven7"}`: {40, 40, 60}}},
		{file: "cloudwatch-stream.jsonl", series: 1, want: map[string]series{`Heat{Oven="7",namespace="Bakery"}`: {40, 2, 2}}},
		{file: "registry-json.bin", series: 1, want: map[string]series{"heat": {1, 1, 1}}},
		{file: "prometheus-text-space.txt", series: 1, want: map[string]series{`heat{oven="north side"}`: {40, 40, 60}}},
	} {
		got := readAll(inputs+c.file, nil, strings.Fields(c.flags)...)
		values := got.bySeries()
		if got.err != nil || len(got.problems) > 0 || len(values) != c.series || !strings.Contains(got.samples[0], c.first) || !strings.Contains(strings.Join(got.notes, ""), c.note) {
			t.Errorf("%s: %v, %q, %q, %q", c.file, got.err, got.problems, got.notes, slices.Sorted(maps.Keys(values)))
		}
		for name, want := range c.want {
			if v := values[name]; len(v) != want.points || slices.ContainsFunc(v, func(x float64) bool { return x < want.low || x > want.high }) {
				t.Errorf("%s: %s has %v; the series are %q", c.file, name, v, slices.Sorted(maps.Keys(values)))
			}
		}
	}
	for _, file := range []string{"grafana-throughput", "unitless-zero-first"} {
		if v := readAll(inputs+file+".csv", nil).bySeries()[file]; !slices.Equal(slices.Compact(slices.Sorted(slices.Values(v[1:]))), []float64{950, 1050}) {
			t.Errorf("%s: %v", file, v)
		}
	}
	if got := readAll(inputs+"sar.txt", nil); len(got.samples) > 0 || !strings.Contains(fmt.Sprint(got.err), "a date or Unix time and a value in each row") {
		t.Errorf("sar.txt: %+v", got)
	}
}

func TestKinsOfExports(t *testing.T) {
	at := strings.NewReplacer("@", "1970-01-01T00:00:0").Replace
	runCases(t, []fileCase{
		{name: "prefixes of any unit", content: "t,a,b\n1,950 pps,2 kV\n2,1.5 kpps,500 mV\n3,2 M pps,1 V\n", note: "unit",
			want: at("a @1 950 | b @1 2 | a @2 1500 | b @2 0.0005 | a @3 2e+06 | b @3 0.001")},
		{name: "a multiplier first", content: "t,y\n1,1.5K ops/s\n2,950 ops/s\n", note: "unit", want: at("kiln @1 1500 | kiln @2 950")},
		{name: "bare, then bytes", content: "t,y\n1,0\n2,512 KiB\n3,1 MiB\n", note: "unit", want: at("kiln @1 0 | kiln @2 512 | kiln @3 1024")},
		{name: "joined files, columns swapped", content: "time,a,b\n1,1,2\ntime,b,a\n2,4,3\n", want: at("a @1 1 | b @1 2 | b @2 4 | a @2 3")},
		{name: "joined files of two metrics", content: "time,cpu\n1,1\n2,1\ntime,mem\n1,2\ntime,cpu\n3,1\n", want: at("kiln @1 1 | kiln @2 1 | mem @1 2 | kiln @3 1")},
		{name: "a footer like a header", content: "t,y\n1,1\nTime,Local\n", want: at("kiln @1 1"), problems: `3: the time "Time"`},
		{name: "units below an unknown header", content: "clock,a,b\n-,ms,[V]\n1790000000,1,2\n", note: "the units below", want: "a 2026-09-21T14:13:20 1 | b 2026-09-21T14:13:20 2"},
		{name: "numbered things as a spreadsheet saves them", content: "t,cpu,y\n1,−1,5\n1,0.0,6\n2,−1,7\n2,0.0,8\n", note: "for a label",
			want: at(`kiln{cpu="−1"} @1 5 | kiln{cpu="0.0"} @1 6 | kiln{cpu="−1"} @2 7 | kiln{cpu="0.0"} @2 8`)},
		{name: "indented JSON in a code fence", content: "```json\n{\n \"ts\": 1,\n \"value\": 2\n}\n```\n", want: at("kiln @1 2")},
		{name: "offset in the header", content: "Time (UTC-03:30),value\n2026-03-01 08:30,1\n", want: "kiln 2026-03-01T12:00:00 1"},
		{name: "abbreviation in the header", content: "Time (JST),value\n2026-03-01 21:00,1\n", want: "kiln 2026-03-01T12:00:00 1"},
		{name: "abbreviation of several zones", content: "Time (IST),value\n2026-03-01 12:00,1\n", note: "--timezone", want: "kiln 2026-03-01T12:00:00 1"},
		{name: "joined files, a column added", content: "time,a\n1,1\ntime,a,b\n2,2,3\n", want: at("kiln @1 1 | kiln @2 2 | b @2 3")},
		{name: "headers written as comments", content: "# host;time;a;b\nh;1;1;2\n# host;time;c;d\nh;1;3;4\n", want: at(`a{host="h"} @1 1 | b{host="h"} @1 2 | c{host="h"} @1 3 | d{host="h"} @1 4`)},
		{name: "an interval that is measured", content: "t,a,interval\n1,1,800\n2,1,810\n", want: at("a @1 1 | interval @1 800 | a @2 1 | interval @2 810")},
		{name: "an interval that is the rows' own", content: "t,a,interval\n1,1,2\n3,1,2\n", note: "interval", want: at("a @1 1 | a @3 1")},
		{name: "a comment like Prometheus'", content: "# TYPE of oven: gas\nt,y\n1,1\n", note: "above the header", want: at("kiln @1 1")},
		{name: "a native sample with a time of another name", content: `{"name":"a","clock":1790000000,"value":1}`, want: "a 2026-09-21T14:13:20 1"},
		{name: "a start is not the time", content: `{"name":"a","start":"2026-03-01T00:00:00Z","value":1}`, problems: "1: undecodable: the sample has no time", err: "no time"},
		{name: "a first line too long", content: `{"a":"` + strings.Repeat("x", maxLineBytes+2*chunkSize) + "\"}\n{\"ts\":1,\"value\":1}\n",
			want: at("kiln @1 1"), problems: "1: the line is over the limit"},
		{name: "only a line too long", content: strings.Repeat("x", maxLineBytes+2*chunkSize), err: "line 1: the line is over the limit"},
		{name: "many fields under a long tag", content: "m,k=" + strings.Repeat("v", 10_000) + " " + strings.Repeat("f=1,", 10_000) + "f=1 1790000000\n",
			problems: "1: limit: ", err: "add up to over"},
	})
}

func TestAbbreviationOfTheGivenZoneKeepsItsSummerTime(t *testing.T) {
	got := readAll("-", strings.NewReader("Time (EST),value\n2026-07-01 08:00,1\n"), "--timezone", "America/New_York")
	if len(got.samples) != 1 || !strings.Contains(got.samples[0], "2026-07-01T12:00:00") {
		t.Errorf("%+v", got)
	}
}

func TestTypeLinesOfAFileGiveKinds(t *testing.T) {
	r, err := Open("-", strings.NewReader("# TYPE a counter\na 1 1790000000\na 2 1790000060\n# TYPE b_count gauge\nb_count 1 1790000060\nc 1 1790000060\n"), Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var kinds []string
	for b := new(Batch); r.Read(b) == nil; {
		for _, s := range b.Samples {
			kinds = append(kinds, s.Kind.String())
		}
	}
	if !slices.Equal(kinds, []string{"counter", "counter", "gauge", ""}) {
		t.Errorf("%q", kinds)
	}
}

func TestHeadersWithNoTableAreLookedBelowOnlySoOften(t *testing.T) {
	for headers, series := range map[int]int{mostFalseHeaders - 1: 2, mostFalseHeaders: 1} {
		content := "time,a\n1,1\n" + strings.Repeat("time,b\nx,y\n", headers) + "time,c,d\n2,1,\n"
		if got := readAll("-", strings.NewReader(content)); len(got.bySeries()) != series {
			t.Errorf("%d headers: %q", headers, got.samples)
		}
	}
}

func TestSortedByANameAndANumber(t *testing.T) {
	content := "table,time,value,oven\n"
	for i := range 20 {
		content += fmt.Sprintf("%d,%d,1.5,%c\n", i/10, 1790000000+i%10*60+i/10, 'a'+i/10)
	}
	if got := readAll("-", strings.NewReader(content)); len(got.bySeries()[`stdin{oven="b"}`]) != 10 {
		t.Errorf("%+v", got)
	}
}

func TestLongAnswer(t *testing.T) {
	const points = 60_000 // of each of two series, which together are too many for a record
	var values []byte
	for i := range points {
		values = fmt.Appendf(values, `[%d,"%d"],`, 1790000000+i, i)
	}
	series := `{"metric":{"__name__":"%s"},"values":[` + string(values[:len(values)-1]) + `]}`
	got := readAll(writeFile(t, "a.json", `{"data":{"resultType":"matrix","result":[`+fmt.Sprintf(series+","+series, "a", "b")+`]}}`), nil)
	if len(got.samples) != 2*points || got.samples[2] != "a 2026-09-21T14:13:21 1" || got.samples[3] != "b 2026-09-21T14:13:21 1" {
		t.Errorf("%d samples, %v", len(got.samples), got.err)
	}
}

func TestColumnsThatTakeTurns(t *testing.T) {
	unordered := strings.Split("aabababbbaabbbaaaabbabaabbbbbabaaabaabbababbbbaaabbaababaaab", "")
	for _, c := range []struct {
		header string
		cells  []string
		offset int // of every second row, in seconds
		series int
	}{
		{"oven", []string{"north", "south"}, 7, 2},
		{"channel", []string{"a", "b", "b"}, 30, 2},
		{"source", unordered, 30, 1},
		{"source", unordered, 7, 2},
		{"sensor_id", unordered, 30, 2},
		{"shift", []string{"early", "late"}, 30, 1},
		{"status", []string{"ok", "bad"}, 7, 1},
		{"dow", []string{"Mon", "Tue", "Wed"}, 7, 1},
		{"batch_id", []string{"1", "2"}, 7, 1},
	} {
		content := "time," + c.header + ",value\n"
		for i := range 60 {
			content += fmt.Sprintf("%d,%s,1.5\n", 1790000000+i/2*60+i%2*c.offset, c.cells[i%len(c.cells)])
		}
		if got := readAll("-", strings.NewReader(content)); len(got.bySeries()) != c.series {
			t.Errorf("%s: %d series, %q", c.header, len(got.bySeries()), got.notes)
		}
	}
}

func TestNewestFirstFileTakes24BytesASample(t *testing.T) {
	const rows = 200_000
	content := []byte("time,value\n")
	for i := range rows {
		content = append(strconv.AppendInt(content, int64(1790000000-i), 10), ",1\n"...)
	}
	r, err := Open(writeFile(t, "a.csv", string(content)), nil, Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var before, after runtime.MemStats
	var b Batch
	runtime.ReadMemStats(&before)
	for err == nil {
		err = r.Read(&b)
	}
	runtime.ReadMemStats(&after)
	// All that was ever allocated, with the batch and the buffer of lines.
	if size := (after.TotalAlloc - before.TotalAlloc) / rows; err != io.EOF || size > 24+16 { //nolint:errorlint // Read returns io.EOF itself
		t.Errorf("%d bytes a sample, %v", size, err)
	}
}
