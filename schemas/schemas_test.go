// Package schemas holds the JSON Schemas of the messages. Its tests hold the engine's real output to them.
package schemas

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"lintel/internal/input/decode"
	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/stage/detect"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compile(t *testing.T, name string) *jsonschema.Schema {
	t.Helper()
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile(name + ".schema.json")
	must(t, err)
	return schema
}

func validate(schema *jsonschema.Schema, text []byte) error {
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err != nil {
		return err
	}
	return schema.Validate(value)
}

func examples(t *testing.T, name string) []json.RawMessage {
	t.Helper()
	text, err := os.ReadFile(name + ".schema.json")
	must(t, err)
	var schema struct{ Examples []json.RawMessage }
	must(t, json.Unmarshal(text, &schema))
	return schema.Examples
}

// input has spikes both ways, a level shift, extreme sizes, a counter, odd text, and a series that stops.
func input() (samples []metric.Sample) {
	random := rand.New(rand.NewPCG(1, 2))
	start := time.Date(2026, 3, 1, 0, 0, 0, 123, time.UTC)
	for i := range 700 {
		add := func(id string, value float64) {
			samples = append(samples, metric.Sample{Series: []byte(id), Time: start.Add(time.Duration(i) * time.Minute).UnixNano(), Value: value})
		}
		v := 50 + random.NormFloat64() + map[int]float64{400: 90, 480: -200}[i]
		if i >= 600 {
			v += 500
		}
		add(`cpu{host="<é \"a\">"}`, v)
		add("huge", v*1e200)
		add("tiny", v*1e-200)
		add("flat", float64(i/650))
		add("requests_total", float64(100*i+random.IntN(9)))
		if i < 300 {
			add("stops", v)
		}
	}
	return samples
}

// checker validates all it is given.
type checker struct {
	t                   *testing.T
	prediction, anomaly *jsonschema.Schema
	seen                map[string]int
}

func (c *checker) checkAll(results *detect.Results) {
	for _, out := range results.Outputs {
		if out.To == stage.Predictions {
			c.check(c.prediction, out.Value, "prediction")
		}
	}
	for _, event := range results.Events {
		c.check(c.anomaly, event.Message, event.Type)
	}
}

func (c *checker) check(schema *jsonschema.Schema, text []byte, kind string) {
	if err := validate(schema, text); err != nil {
		c.t.Fatalf("%s: %v", text, err)
	}
	if c.seen[kind]++; c.seen[kind] > 1 {
		return
	}
	var fields map[string]any
	must(c.t, json.Unmarshal(text, &fields))
	for name := range fields {
		if schema.Properties[name] == nil {
			c.t.Errorf("the schema does not describe the field %q of %s", name, text)
		}
	}
}

func TestOutputMatchesTheSchemas(t *testing.T) {
	for _, name := range []string{"auto", "paper"} {
		model, err := series.LoadModel(name)
		must(t, err)
		set, err := rules.Parse("", []byte("rules:\n  - match: stops\n    absent_after: 10m\n"), series.Config{Model: model, RawAlerts: name == "paper"})
		must(t, err)
		c := &checker{t, compile(t, "prediction"), compile(t, "anomaly"), map[string]int{}}
		c.checkAll(detect.New(detect.Options{Rules: set, MaxSeries: 10, Predictions: true}).NewTable(0).Observe(input()))
		for _, kind := range []string{"prediction", "outlier", "changepoint", "absent"} {
			if c.seen[kind] == 0 && (name == "paper" || kind != "changepoint") {
				t.Errorf("model %s gave no %s to check", name, kind)
			}
		}
	}
}

func TestWhatProduceSendsMatchesTheInputSchema(t *testing.T) {
	schema := compile(t, "input")
	for i, value := range []float64{41.5, 0, -1e300, 1e-300, math.NaN(), math.Inf(1), math.Inf(-1)} {
		text := decode.AppendNative(nil, metric.Sample{Series: []byte(`cpu{host="a"}`), Time: 1772366400_000000001, Value: value, Kind: metric.Kind(i % 4)})
		if err := validate(schema, text); err != nil {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestTheInputExamplesDecode(t *testing.T) {
	decoder, err := decode.New("auto")
	must(t, err)
	for _, example := range examples(t, "input") {
		samples, err := decoder.Append(nil, nil, example, 1772366400e9)
		if want := bytes.Count(example, []byte(`"value"`)); err != nil || len(samples) != want {
			t.Errorf("%s: %d samples, want %d; error %v", example, len(samples), want, err)
		}
	}
}

func TestExamplesPassAndSpoiledOnesFail(t *testing.T) {
	spoilers := map[string][][2]string{
		"input":      {{`"value"`, `"worth"`}, {`41.5`, `"high"`}, {`"a"`, `{}`}, {`2026-03-01T`, `yesterday `}},
		"prediction": {{`"mean"`, `"average"`}, {`2.1`, `0`}, {`00Z`, `00+01:00`}, {`false`, `0`}},
		"anomaly":    {{`"since"`, `"from"`}, {`0.99`, `1.01`}, {`"up"`, `"left"`}, {`0ddc`, `0DDC`}, {`"changepoint"`, `"absent"`}},
	}
	for name, changes := range spoilers {
		schema, all := compile(t, name), examples(t, name)
		for _, example := range all {
			must(t, validate(schema, example))
		}
		for _, change := range changes {
			if validate(schema, []byte(strings.Replace(string(all[0]), change[0], change[1], 1))) == nil {
				t.Errorf("the %s schema accepts %s in place of %s", name, change[1], change[0])
			}
		}
	}
}
