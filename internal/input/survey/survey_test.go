package survey

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"lintel/internal/input/decode"
	"lintel/internal/input/mapping"
)

func survey(t *testing.T, options decode.Options, partitions int, content []byte) *Survey {
	t.Helper()
	s, err := New(options)
	i := 0
	for line := range bytes.Lines(content) {
		err = errors.Join(err, s.Add(Record{Topic: "metrics", Partition: i % partitions, Value: line, Time: 1790009000e9 + int64(i)*1e9}))
		i++
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func input(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile("../../../testdata/inputs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestReport(t *testing.T) {
	content := bytes.Join([][]byte{input(t, "iot-flat.jsonl"), input(t, "kind-capital.jsonl"), []byte("<a/>\n")}, nil)
	const want = `records   81 read, with 120 samples
formats   json: 40, plain JSON: 40, unknown: 1
series    3; gauge: 2, counter (as a rate): 1
            heat{device_id="oven7"}  gauge
            loaves  counter (as a rate)
            damp{device_id="oven7"}  gauge
interval  typically 1m0s, from 10s to 1m0s
rekeying  needed: 3 of 3 series are on several partitions, such as heat{device_id="oven7"}
          set LINTEL_REKEY=true, or key the records by series or by host
refused   1 of 81 records (unknown, undecodable), such as: "<a/>" (XML) is in none of the known formats
merged    nothing seen

A mapping to start from. Save it, change what is wrong, and name the file in LINTEL_MAPPING:

time: ts
labels: [device_id]
values: [heat, damp]
`
	if got := survey(t, decode.Options{}, 2, content).Report(false); got != want {
		t.Errorf("got\n%s", got)
	}
	if got := survey(t, decode.Options{}, 1, input(t, "interval-count.lp")).Report(false); !strings.Contains(got, "not needed") || strings.Contains(got, "mapping") {
		t.Errorf("got\n%s", got)
	}
	if got := survey(t, decode.Options{}, 1, nil).Report(false); !strings.Contains(got, "none to look at") {
		t.Errorf("got\n%s", got)
	}
}

// The mapping that a survey offers must load, and mend what the survey found.
func TestTheMappingThatIsOfferedWorks(t *testing.T) {
	repeat := func(format string) (content []byte) {
		for i := range 40 {
			content = fmt.Appendf(content, format+"\n", 1790000000+i/2*60, 101+i%2, i)
		}
		return content
	}
	for name, c := range map[string]struct {
		content []byte
		found   string
		series  int
	}{
		"ignored host": {input(t, "flat-labels.jsonl"), `the field "host" is not a label`, 2},
		"Beats":        {input(t, "beat-nested.jsonl"), `"@timestamp"`, 1},
		"statistics":   {input(t, "cloudwatch-stream.jsonl"), "Oven: dimensions.Oven", 1},
		"an array":     {repeat(`{"ts":%d,"site":"s%d","readings":[{"sensor":"a","heat":%d},{"sensor":"b","heat":1}]}`), "`each: readings`", 4},
		"metrics":      {repeat(`{"ts":%d,"site":"s%d","metrics":[{"sensor":"a","heat":%d}]}`), "`each: metrics`", 2},
		"around":       {repeat(`{"host":"h%[2]d","metrics":[{"name":"a","ts":%[1]d,"value":%[3]d}]}`), `the field "host" is not a label`, 2},
		"a long id":    {repeat(`{"ts":%d,"oven_id":900%d,"heat":%d}`), `the field "oven_id" is not a label`, 2},
		"no time":      {repeat(`{"host":"h%[2]d","heat":%[3]d}`), "no time", 2},
		"an envelope":  {repeat(`{"specversion":"1.0","source":"/%[2]d","data":{"ts":%[1]d,"heat":%[3]d}}`), `the field "source" is not a label`, 2},
		"two shapes":   {append(input(t, "iot-flat.jsonl"), input(t, "flat-labels.jsonl")...), "- name: metric", 4},
	} {
		before := survey(t, decode.Options{}, 1, c.content)
		m, err := mapping.Parse("offered", []byte(before.Mapping()))
		if report := before.Report(false); err != nil || !strings.Contains(report, c.found) {
			t.Errorf("%s: %v\n%s", name, err, report)
			continue
		}
		after := survey(t, decode.Options{Mapping: m}, 1, c.content)
		if report := after.Report(false); len(after.order) != c.series || !strings.HasSuffix(report, "refused   nothing\nmerged    nothing seen\n") {
			t.Errorf("%s, with\n%s\n%s", name, before.Mapping(), report)
		}
	}
}

type downRegistry struct{}

func (downRegistry) AppendJSON(dst []byte, _ uint32, _ []byte) ([]byte, string, error) {
	return dst, "", decode.ErrUnavailable
}

func TestARegistryThatIsDownIsNoRefusal(t *testing.T) {
	s := survey(t, decode.Options{Schemas: downRegistry{}}, 1, nil)
	if err := s.Add(Record{Value: input(t, "registry-json.bin")}); !errors.Is(err, decode.ErrUnavailable) || s.records > 0 {
		t.Errorf("%d records, %v", s.records, err)
	}
}
