package decode

import (
	"encoding/base64"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"lintel/internal/input/mapping"
)

// at writes the time 1790000000 for T, in messages and in the samples wanted.
var at = strings.NewReplacer("@T", "@1790000000", ":T", ":1790000000", "[T", "[1790000000").Replace

func runAt(t *testing.T, format string, cases []decodeCase) {
	t.Helper()
	for i, c := range cases {
		cases[i].message, cases[i].want = at(c.message), at(c.want)
	}
	runCases(t, format, cases)
}

func TestPlainObjects(t *testing.T) {
	runAt(t, "json", []decodeCase{
		{key: "random", message: `{"deviceId":7,"ts":T,"heat":201.5,"door":{"open":true},"gone":null}`, want: `heat{deviceId="7"} 201.5 @T | door.open{deviceId="7"} 1 @T`},
		{message: `[{"Time":"2026-09-21T14:13:20Z","Hostname":"a b","cpu":"41","mem":"2.5"}]`, want: `cpu{Hostname="a b"} 41 @T | mem{Hostname="a b"} 2.5 @T`},
		{message: `{"measurement":"oven","tags":{"id":"x 1"},"oven":"north","bay":"7","meta":{"createdAt":T000},"heat":1}`, want: `oven_heat{bay="7",id="x 1",oven="north"} 1 @T`},
		{message: `{"time":12.5,"logged":"2026-09-21 14:13:20","response_time":3}`, want: `time 12.5 @T | response_time 3 @T`},
		{message: `{"date":"2026-09-21","time":"14:13:20","heat":1,"tags":["env:prod","x"]}`, want: `heat{env="prod"} 1 @T`},
		{message: `{"sensor":"a","ts":T,"value":1,"kind":"Counter"}`, want: `value{sensor="a"} 1 @T counter`},
		// Free text, states and ids are neither labels nor values.
		{message: `{"ts":T,"heat":1,"message":"ok","status":"warm","remark2":"door left open","request_id":"r1","orderId":17,"id":5,"seq":9,"version":"1.2",` +
			`"nonsense":"0b1c2d3e-aaaa-4bbb-8ccc-0123456789ab","blob":"xKqZpTw","lot":"A-1001","user":"ann","updated_at":T,"_v":1,"list":[1,2]}`, want: `heat 1 @T`},
		{message: `{"@timestamp":"2026-09-21T14:13:20Z","ecs":{"version":"8.0.0"},"agent":{"name":"a","type":"metricbeat"},"event":{"duration":9},` +
			`"host":{"name":"h"},"system":{"network":{"name":"eth0","in":{"bytes":5}}}}`, want: `system.network.in.bytes{host="h",system.network="eth0"} 5 @T`},
		{message: `{"metric_name":"Heat","timestamp":T,"unit":"None","value":{"sum":0,"count":0}}`, want: `Heat NaN @T gauge`},
		{message: `{"ts":T,"host":"a","metric":{"heat":1}}`, want: `metric.heat{host="a"} 1 @T`},

		// A series keeps its identity, whatever another field's value is just now.
		{message: `{"ts":T,"a":1,"b":"21"}{"ts":T,"a":1,"b":"NaN"}{"ts":T,"a":1,"b":"unavailable"}`, want: `a 1 @T | b 21 @T | a 1 @T | b NaN @T | a 1 @T`},
		{message: `{"ts":T,"a":1,"oven":"a100","pump_id":"P-1001","kiln_id":107,"bay":"7","lane":"007","id":"sensor-17"}`, want: `a{bay="7",id="sensor-17",kiln_id="107",lane="007",oven="a100",pump_id="P-1001"} 1 @T`},
		{message: `{"ts":T,"a":1,"job_id":"0b1c2d3e-aaaa-4bbb-8ccc-0123456789ab","customer_id":77123,"client":{"port":51234},"id":"evt-1","ns":5}`, want: `a 1 @T`},
		{message: `{"ts":T,"ecs":{},"service":{"address":"db:1"},"p":{"labels":{"code":"200"},"a":1}}`, want: `p.a{p.labels.code="200",service.address="db:1"} 1 @T`},
		{message: `{"measurement":"m","time":T,"fields":{"a":1}}`, want: `m_a 1 @T`},
		{message: `{"created_at":"2020-01-01T00:00:00Z","last_updated":"2026-09-21T14:13:20Z","a":1}`, want: `a 1 @T`},
		{message: `{"ts":T00,"a":1}`, want: `a 1 @T`},
		{message: `{"t":21.5,"h":40}`, fault: "no time"},
		{message: `{"date":20260921,"a":1}`, fault: "no time"},

		{message: `{"host":"a","heat":1}`, fault: `no time; it has the shape {"host": text, "heat": number}; a mapping`},
		{message: `{"ts":T,"rows":[{"heat":1}]}`, fault: "`each: rows`"},
		{message: `{"ts":T,"level":"info"}`, fault: "no other number"},
		{message: `{"ts":"noon","heat":1}`, fault: `the time "noon"`},
		{message: `{"series":"a","ts":T,"valeu":1}`, fault: `no "value"`},
	})
}

func TestEnvelopes(t *testing.T) {
	const event = `{"specversion":"1.0","id":"9","source":"/s","time":"2026-09-21T14:13:20Z",`
	runAt(t, "auto", []decodeCase{
		{message: `{"schema":null,"payload":{"metric":"heat","host":"a","at":T,"value":1}}`, want: `heat{host="a"} 1 @T`},
		{key: "k", message: `{"schema":{},"payload":{"device":"a","ts":T,"value":1}}{"schema":{},"payload":{"value":2}}`, want: `value{device="a"} 1 @T | k 2 @1790000100`},
		{message: `{"schema":{"type":"string"},"payload":"m f=1 1790000000"}`, want: `m_f 1 @T`},
		{message: `{"schema":{},"payload":{"op":"c","before":null,"after":{"id":3,"site":"a","heat":1},"source":{"pos":7},"ts_ms":T000}}`, want: `heat{site="a"} 1 @T`},
		{message: `{"op":"u","after":{"created_at":"2020-01-01T00:00:00Z","a":1},"ts_ms":T000}{"op":"r","after":{"created_at":T,"a":1},"ts_ms":1790000050}`, want: `a 1 @T | a 1 @T`},
		{message: `{"schema":{"fields":[{"field":"after","fields":[{"field":"a","name":"` + connectDecimal + `","parameters":{"scale":"2"}}]}]},"payload":{"op":"c","after":{"a":"/h3A"},"ts_ms":T}}`, want: `a -1234.56 @T`},
		{message: `{"schema":{},"payload":{"name":"a","kind":"rye","value":1,"ts":T}}`, want: `a{kind="rye"} 1 @T`},
		{message: event + `"data":[{"heat":1},{"name":"a","value":2}]}` + "\n" + `{"name":"b","host":"h","value":3}`, want: `heat 1 @T | a 2 @T | b 3 @1790000100`},
		{message: event + `"data_base64":"` + base64.StdEncoding.EncodeToString([]byte(`{"heat":1}`)) + `"}`, want: `heat 1 @T`},
		{message: "\x00\x00\x00\x00\x07" + `{"name":"heat","ts":T,"value":1}`, want: `heat 1 @T`},
		{message: "\x00\x00\x00\x00\x07\x02a", fault: "the schema id 7: set LINTEL_SCHEMA_REGISTRY_URL"},
		{message: `{"schema":{},"payload":null}`, fault: "empty: "},
		{message: "\x1f\x8b\x08\x00", fault: "(gzip data) is in none"},
	})
}

func TestAnswers(t *testing.T) {
	const answer = `{"status":"success","data":{"resultType":`
	runAt(t, "auto", []decodeCase{
		{key: "k", message: answer + `"matrix","result":[{"metric":{"__name__":"a"},"values":[[1,"1"],[2.5,"NaN"]]},{"metric":{"b":"c"},"values":[[1,"2"]]}]}}`,
			want: `a 1 @1 | k{b="c"} 2 @1 | a NaN @2.5`},
		{message: answer + `"vector","result":[{"metric":{"__name__":"a"},"value":[T,"1"]}]}}`, want: `a 1 @T`},
		{message: `{"metric":{"__name__":"a","name":"b"},"values":[1,2],"timestamps":[1,2]}`, want: `a{name="b"} 1 @1 | a{name="b"} 2 @2`},
		{message: answer + `"scalar","result":[T,"1"]}}`, fault: `is a "scalar"`},
		{message: answer + `"matrix","result":[]}}`, fault: "empty: "},
		{message: `{"status":"error","errorType":"bad_data","error":"no such query"}`, fault: "no such query"},
		{message: `{"MetricDataResults":[{"Id":"a","Label":"L","Timestamps":[2,1],"Values":[4,3]},{"Id":"b","Label":"L","Timestamps":[1],"Values":[5]},{"Id":"c","Timestamps":[1],"Values":[]}]}`,
			want: `L{id="a"} 3 @1 gauge | L{id="b"} 5 @1 gauge | L{id="a"} 4 @2 gauge`, fault: "1 times and 0 values"},
		{message: `{"Label":"L","Datapoints":[{"Timestamp":2,"Sum":4,"Unit":"Count"},{"Timestamp":1,"ExtendedStatistics":{"p99":3}}]}`, want: `L_p99 3 @1 gauge | L_Sum 4 @2 gauge`},
	})
}

var mappedCases = []struct {
	mapping string
	decodeCase
}{
	{"labels: [host, meta.rack]", decodeCase{message: `{"metric":"a","host":"h","meta":{"rack":2},"tags":{"b":"c"},"ts":T,"value":1,"x":2}`, want: `a{b="c",host="h",meta.rack="2"} 1 @T`}},
	{"labels: [kind]", decodeCase{message: `{"name":"a","kind":"rye","ts":T,"value":1}`, want: `a{kind="rye"} 1 @T`}},
	{"labels: [host.host]", decodeCase{message: `{"host":{"host":"h"},"name":"a","clock":T,"value":1}`, want: `a{host.host="h"} 1 @T`}},
	{"labels: [host]", decodeCase{message: `{"host":"h","t":21.5}`, want: `t{host="h"} 21.5 @1790000100`}},
	{"labels: []", decodeCase{message: `{"host":"h","ts":T,"heat":1}`, want: `heat 1 @T`}},
	{"{name: what, value: n, time: at, time_unit: 10ms, labels: 'dims.*', kind: Delta}", decodeCase{message: `{"what":"a","n":"2","at":T00,"dims":{"b":1}}`, want: `a{b="1"} 2 @T delta`}},
	{"{prefix: p, values: {h: data.heat, c_: 'cpu.*'}, labels: {oven: $key}}", decodeCase{key: "7", message: `{"data":{"heat":null},"cpu":{"a":1,"b":"x"}}`, want: `p_h{oven="7"} NaN @1790000100 | p_c_a{oven="7"} 1 @1790000100`}},
	{"{values: '*', labels: bay}", decodeCase{message: `{"ts":T,"bay":7,"id":3}`, want: `id{bay="7"} 3 @T`}},
	{"{time: $.when, time_layout: '%d/%m/%Y %H:%M:%S', timezone: Europe/Berlin}", decodeCase{message: `{"when":"21/9/2026 16:13:20.5","heat":1}`, want: `heat 1 @T.5`}},
	{"{time: when, time_layout: '%Y%m%d%H%M%S'}", decodeCase{message: `{"when":20260921141320,"name":"a","value":1}{"when":"soon","heat":1}`, want: `a 1 @T`, fault: "does not fit the time_layout"}},
	{"{each: rows, name: 'rows[].k', value: v, labels: [site]}", decodeCase{message: `{"site":"s","ts":T,"rows":[{"k":"a","v":1},{"k":"b"},{"k":"c","v":2,"ts":1790000005,"site":"t"}]}`, want: `a{site="s"} 1 @T | c{site="t"} 2 @1790000005`, fault: `needs the field "v" in each element of "rows"`}},
	{"each: 'hosts[].disks'", decodeCase{message: `{"ts":T,"n":2,"hosts":[{"host":"a","disks":[{"disk":"x","used":1},{"disk":"y","used":2}]},{"host":"b","disks":[]}]}`, want: `used{disk="x",host="a"} 1 @T | used{disk="y",host="a"} 2 @T`}},
	{"{each: ovens, labels: {oven: $member}}", decodeCase{message: `{"ts":T,"ovens":{"a":{"heat":1},"b":{"heat":2}}}`, want: `heat{oven="a"} 1 @T | heat{oven="b"} 2 @T`}},
	{"{each: points, name: target, time: '[1]', value: '[0]'}", decodeCase{message: `{"target":"a","points":[[1,5],[2,6]]}`, want: `a 1 @5 | a 2 @6`}},
	{"{values: {load1: 'load[0]'}}", decodeCase{message: `{"ts":T,"load":[3,2,1]}`, want: `load1 3 @T`}},
	{"[{match: {type: a}, values: x}, {match: {type: b}, values: y}]", decodeCase{message: `[{"type":"b","ts":T,"x":1,"y":2},{"type":"c","ts":T,"z":3}]`, want: `y{type="b"} 2 @T | z{type="c"} 3 @T`}},
	// Paths may begin at an envelope or inside it.
	{"{values: {heat: data.t}, labels: [source]}", decodeCase{message: `{"specversion":"1.0","source":"s","time":T,"data":{"t":1}}`, want: `heat{source="s"} 1 @T`}},
	{"{values: heat, labels: [source]}", decodeCase{message: `{"specversion":"1.0","source":"s","time":T,"data":{"heat":1}}`, want: `heat{source="s"} 1 @T`}},
	{"labels: [source]", decodeCase{message: `{"specversion":"1.0","source":"s","data":{"name":"m","fields":{"f":1},"timestamp":T}}`, want: `m_f{source="s"} 1 @T`}},
	{"labels: [site]", decodeCase{message: `{"site":"s","metrics":[{"metric":{"name":"a","ts":T,"value":1}}]}`, want: `a{site="s"} 1 @T`}},
	// What does not fit is refused, unless it is in a producer's format.
	{"values: [haet]", decodeCase{message: `{"ts":T,"heat":1}`, fault: `the mapping in line 1 needs the field "haet"; it has the shape {"ts": number, "heat": number}`}},
	{"time: tss", decodeCase{message: `{"name":"a","ts":T,"value":1}`, fault: `needs the field "tss"`}},
	{"values: [heat]", decodeCase{message: `{"ts":T,"heat":"warm"}`, fault: `"warm" of the field "heat"`}},
	{"values: [heat]", decodeCase{message: `{"series":"a","ts":T,"value":1}{"name":"m","fields":{"f":1},"timestamp":T}`, want: `a 1 @T | m_f 1 @T`}},
	{"{prefix: p, kind: delta, time_layout: '%d.%m.%Y'}", decodeCase{message: `{"series":"p_a","ts":"2026-09-21T14:13:20Z","value":1,"kind":"gauge"}`, want: `p_a 1 @T gauge`}},
}

func TestMapping(t *testing.T) {
	for _, c := range mappedCases {
		m, err := mapping.Parse("m", []byte(c.mapping))
		if err != nil {
			t.Error(err)
			continue
		}
		d, _ := NewWith(Options{Mapping: m})
		samples, err := d.Append(nil, []byte(c.key), []byte(at(c.message)), recordTime)
		if got := show(samples); got != at(c.want) || (err == nil) != (c.fault == "") || !strings.Contains(fmt.Sprint(err), c.fault) {
			t.Errorf("%s\n got %s, %v\nwant %s, %s", c.mapping, got, err, at(c.want), c.fault)
		}
	}
}

func TestAdvice(t *testing.T) {
	for name, c := range map[string]struct {
		member func(i int) string
		step   int // samples for each time
		want   string
	}{
		"hosts at one time":        {func(i int) string { return fmt.Sprintf(`"host":"h%d"`, i%50) }, 50, "host"},
		"hosts at their own times": {func(i int) string { return fmt.Sprintf(`"Host":"h%d"`, i*i/7%3) }, 1, "Host"},
		"an unknown name":          {func(i int) string { return fmt.Sprintf(`"meta":{"kiln":"k %d"}`, i%2) }, 1, "meta.kiln"},
		"a number":                 {func(i int) string { return fmt.Sprintf(`"kiln":%d`, i%3) }, 3, "kiln"},
		"an unknown kind":          {func(i int) string { return fmt.Sprintf(`"kind":"k%d"`, i%2) }, 2, "kind"},
		"an id for each record":    {func(i int) string { return fmt.Sprintf(`"id":"%d"`, i) }, 2, ""},
		"a state":                  {func(i int) string { return fmt.Sprintf(`"status":"s%d"`, i%2) }, 1, ""},
		"a slow change":            {func(i int) string { return fmt.Sprintf(`"glaze":"g%d"`, i/10%2) }, 1, ""},
		"one host":                 {func(int) string { return `"host":"a"` }, 1, ""},
	} {
		got := ""
		d, _ := NewWith(Options{Advise: func(a Advice) { got += a.Field }})
		for i := range 300 {
			message := fmt.Sprintf(`{"name":"a","ts":%d,"value":1,%s}`, 1000+i/c.step, c.member(i))
			if samples, err := d.Append(nil, nil, []byte(message), 0); err != nil || string(samples[0].Series) != "a" {
				t.Fatal(show(samples), err)
			}
		}
		if got != c.want {
			t.Errorf("%s: advice for %q", name, got)
		}
	}
}

func TestAdviceOnANumberThatIsAName(t *testing.T) {
	got := ""
	d, _ := NewWith(Options{Advise: func(a Advice) { got += a.Field }})
	for i := range 60 {
		if _, err := d.Append(nil, nil, fmt.Appendf(nil, `{"ts":%d,"sensor":%d,"heat":%d}`, 1790000000+i/3, i%3, i%3), 0); err != nil {
			t.Fatal(err)
		}
	}
	if got != "sensor" {
		t.Errorf("advice for %q", got)
	}
}

// An element that saw a long member around it would go over it again, in time without bound.
func TestElementsDoNotSeeLongMembers(t *testing.T) {
	m, _ := mapping.Parse("m", []byte("each: rows"))
	d, _ := NewWith(Options{Mapping: m})
	message := at(`{"ts":T,"tags":["a:b"` + strings.Repeat(",0", MaxSeriesBytes) + `],"rows":[{"c":1}]}`)
	if samples, err := d.Append(nil, nil, []byte(message), recordTime); show(samples) != at("c 1 @T") {
		t.Error(show(samples), err)
	}
}

func TestLimitsOfAnyJSON(t *testing.T) {
	each, _ := mapping.Parse("m", []byte("each: rows"))
	many := func(n int, format string) string {
		var text strings.Builder
		for i := range n {
			fmt.Fprintf(&text, format, i)
		}
		return text.String()
	}
	for want, c := range map[string]struct {
		message string
		mapping *mapping.Mapping
	}{
		"over 100000 fields":     {`{"ts":1` + many(MaxSamples, `,"f%d":1`) + `}`, nil},
		"bytes of their names":   {`{"ts":1,"` + strings.Repeat("k", 1<<20) + `":{"a":1` + many(20, `,"f%d":1`) + `}}`, nil},
		"too many elements":      {`{"ts":1` + many(5000, `,"f%d":null`) + `,"rows":[{}` + many(5000, `,{"f":%d}`) + `]}`, each},
		"has over 100000 sample": {`{"metric":{"__name__":"a"},"values":[[1,1]` + many(MaxSamples, `,[%d,1]`) + `]}`, nil},
	} {
		d, _ := NewWith(Options{Mapping: c.mapping})
		if samples, err := d.Append(nil, nil, []byte(c.message), recordTime); len(samples) > 0 || !strings.HasPrefix(fmt.Sprint(err), "limit: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%d samples, %v, want %q", len(samples), err, want)
		}
	}
}

// FuzzMapped reads any message by any mapping. A decoder that has seen other messages must agree
// with a new one, or recovery would not give the same samples again.
func FuzzMapped(f *testing.F) {
	for _, c := range mappedCases {
		f.Add(c.mapping, at(c.message))
		f.Add("", at(c.message))
	}
	f.Add("", `{"data":{"resultType":"matrix","result":[{"metric":{"a":"b"},"values":[[1,"1"]]}]}}{"MetricDataResults":[{"Id":"a","Timestamps":[2],"Values":[4]}]}`)
	f.Add("labels: a", `{"a":"b","metrics":[{"schema":1,"payload":{"op":"c","after":{"ts":1,"b":{"c":2}}}}]}`)
	used, _ := NewWith(Options{Advise: func(Advice) {}})
	f.Fuzz(func(t *testing.T, text, message string) {
		used.mapping, _ = mapping.Parse("m", []byte(text))
		fresh, _ := NewWith(Options{Mapping: used.mapping})
		samples, err := fresh.Append(nil, []byte("key"), []byte(message), recordTime)
		checkSamples(t, samples, err)
		used.Reset()
		if again, errAgain := used.Append(nil, []byte("key"), []byte(message), recordTime); show(again) != show(samples) || fmt.Sprint(err) != fmt.Sprint(errAgain) {
			t.Fatalf("%s, %v; after other messages %s, %v", show(samples), err, show(again), errAgain)
		}
		Draft(nil, []byte(message), nil)
	})
}

func BenchmarkAnyJSON(b *testing.B) {
	m, _ := mapping.Parse("m", []byte("{time: ts, labels: [device_id], values: [heat, damp]}"))
	message := []byte(`{"device_id":"oven7","ts":1790000000,"heat":201.5,"damp":36.5}`)
	for name, m := range map[string]*mapping.Mapping{"unasked": nil, "mapped": m} {
		b.Run(name, func(b *testing.B) {
			d, _ := NewWith(Options{Mapping: m})
			samples, _ := d.Append(nil, nil, message, recordTime)
			b.ReportAllocs()
			for b.Loop() {
				d.Reset()
				samples, _ = d.Append(samples[:0], nil, message, recordTime)
			}
		})
	}
}

func TestTheManualsExamples(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/reference/mapping.md")
	if err != nil {
		t.Fatal(err)
	}
	var message string
	read := 0
	for _, block := range regexp.MustCompile("(?s)```(json|yaml)\n(.*?)```").FindAllStringSubmatch(string(manual), -1) {
		if block[1] == "json" {
			message = block[2]
			continue
		}
		m, err := mapping.Parse("the manual", []byte(block[2]))
		if err != nil {
			t.Error(err)
		} else if message != "" { // the mapping after a message is for it
			d, _ := NewWith(Options{Mapping: m})
			samples, err := d.Append(nil, nil, []byte(message), 0)
			if err != nil || samples[0].Time != 1790000000e9 || !strings.Contains(string(manual), "`"+string(samples[0].Series)+"`") {
				t.Errorf("%s, %v", show(samples), err)
			}
			message, read = "", read+1
		}
	}
	if read == 0 {
		t.Error("the manual has no example")
	}
}
