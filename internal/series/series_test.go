package series

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"lintel/internal/lintel"
	"lintel/internal/lintel/reference"
	"lintel/internal/metric"
)

const (
	start  = int64(1_790_000_000e9)
	minute = int64(time.Minute)
)

func rawConfig(tb testing.TB, spec string) *Config {
	tb.Helper()
	m, err := LoadModel(spec)
	if err != nil {
		tb.Fatal(err)
	}
	return &Config{Model: m, RawAlerts: true}
}

// modelFile writes a model of one candidate with noise of sd 1, after any other fields.
func modelFile(tb testing.TB, fields string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "model.json")
	text := `{` + fields + `"candidates":[{"kernel":[{"kind":"matern32","variance":0.01,"lengthscale":600}],"noise_sd":1}]}`
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

// feed gives a new series gauge values a minute apart.
func feed(c *Config, values ...float64) (*Series, []Result) {
	s, results := new(Series), make([]Result, len(values))
	for i, v := range values {
		s.Observe(c, start+int64(i)*minute, v, metric.Gauge, &results[i])
	}
	return s, results
}

func noise(seed uint64, n int, mean, sd float64) []float64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	values := make([]float64, n)
	for i := range values {
		values[i] = mean + sd*rng.NormFloat64()
	}
	return values
}

func TestReferenceCases(t *testing.T) {
	for _, name := range reference.Lintel {
		t.Run(name, func(t *testing.T) {
			ref := reference.Load(t, name)
			c := rawConfig(t, ref.ModelPath)
			var s Series
			var out Result
			for i, row := range ref.Rows {
				s.Observe(c, start+row.Time, row.Value, metric.Unmarked, &out)
				if primed := i < ref.Model.PrimedWith; primed != (out.Status == WarmingUp) {
					t.Fatalf("row %d has status %d", i, out.Status)
				} else if primed {
					continue
				}
				var weights []float64
				for _, candidate := range s.Describe(nil).Candidates {
					weights = append(weights, candidate.Weight)
				}
				g := lintel.Gaussian{Mean: out.Mean, Variance: out.Stddev * out.Stddev}
				row.Check(t, lintel.Step{Gaussian: g, Outlier: out.Outlier, Changepoint: out.Changepoint}, weights)
			}
		})
	}
}

func TestPaperModelFindsThePapersChangepoints(t *testing.T) {
	path := reference.PublicData(t, "data/nab/data/realAWSCloudwatch/ec2_cpu_utilization_ac20cd.csv")
	c := rawConfig(t, "paper")
	var s Series
	var out Result
	var rows []int
	for i, record := range reference.ReadCSV(t, path) {
		at, err := time.Parse(time.DateTime, record[0])
		if err != nil {
			t.Fatal(err)
		}
		value, err := strconv.ParseFloat(record[1], 64)
		if err != nil {
			t.Fatal(err)
		}
		s.Observe(c, at.UnixNano(), value, metric.Unmarked, &out)
		if slices.ContainsFunc(out.Events, func(e Event) bool { return e.Type == "changepoint" }) {
			rows = append(rows, i)
		}
	}
	if !slices.EqualFunc(rows, []int{422, 594, 601, 3577}, func(a, b int) bool { return a >= b-1 && a <= b+1 }) {
		t.Errorf("changepoints at rows %v", rows)
	}
}

func TestWarmUpLength(t *testing.T) {
	for spec, want := range map[string]int{
		"paper":                          250,
		modelFile(t, ``):                 1,
		modelFile(t, `"primed_with":7,`): 7,
		modelFile(t, `"primed_with":0,"mean":50,`): 0,
	} {
		_, results := feed(rawConfig(t, spec), noise(1, 260, 50, 1)...)
		first := slices.IndexFunc(results, func(r Result) bool { return r.Status == Predicted })
		if first != want || math.Abs(results[first].Mean-50) > 4 {
			t.Errorf("%s: first prediction at %d, want %d: %+v", spec, first, want, results[first])
		}
	}
}

func TestOddPoints(t *testing.T) {
	c := rawConfig(t, modelFile(t, ""))
	var s Series
	var out Result
	for i, p := range []struct {
		t     int64
		value float64
		want  Status
	}{
		{9, math.NaN(), Missing},
		{-5, 0, WarmingUp},
		{0, 0, Predicted},
		{0, 0, Duplicate},
		{0, 1, Predicted},
		{-1, 1, Late},
		{-1, math.Inf(1), Missing},
		{9, math.Inf(-1), Missing},
		{1, 1, Predicted},
	} {
		before := stateOf(t, &s)
		s.Observe(c, p.t, p.value, metric.Gauge, &out)
		skipped := p.want != Predicted && p.want != WarmingUp
		if out.Status != p.want || skipped != slices.Equal(before, stateOf(t, &s)) {
			t.Errorf("point %d: status %d, want %d, and a change of state only if it is taken in", i, out.Status, p.want)
		}
	}
	if at, value := s.Last(); at != 1 || value != 1 {
		t.Errorf("the last point is %d, %v", at, value)
	}
}

func TestRawEvents(t *testing.T) {
	_, results := feed(rawConfig(t, modelFile(t, "")), 10, 10, 4, 10, 40, 40, 40, 40)
	var got []string
	for i, r := range results {
		for _, e := range r.Events {
			got = append(got, strconv.Itoa(i)+" "+e.Type+" since "+strconv.FormatInt((e.Since-start)/minute, 10))
			if e.Up != (r.Value > 10) || math.Abs(e.Z-(r.Value-10)) > 0.5 || math.Abs(e.Upper-13)+math.Abs(e.Lower-7) > 0.1 ||
				math.Abs(e.Score-(1-3/math.Abs(r.Value-10))) > 0.01 || e.Reason == "" {
				t.Errorf("point %d: %+v", i, e)
			}
		}
	}
	want := []string{"2 outlier since 2", "4 outlier since 4", "5 outlier since 4", "6 outlier since 4", "6 changepoint since 4"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRulesNarrowRawEvents(t *testing.T) {
	model := rawConfig(t, modelFile(t, "")).Model
	for want, c := range map[string]Config{
		"95 110 70": {},
		"110":       {Direction: Up},
		"95 70":     {Direction: Down},
		"110 70":    {MinDeviation: 8},
		"70":        {MinRelativeDeviation: 0.2},
	} {
		c.Model, c.RawAlerts = model, true
		_, results := feed(&c, 100, 95, 100, 110, 100, 70)
		var got []string
		for _, r := range results {
			if len(r.Events) > 0 {
				got = append(got, strconv.Itoa(int(r.Value)))
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got events at %v, want %s", got, want)
		}
	}
}

func TestCountersBecomeRates(t *testing.T) {
	c := rawConfig(t, modelFile(t, `"primed_with":0,"mean":10,`))
	rates := func(kind metric.Kind, values ...float64) (got []float64) {
		var s Series
		var out Result
		for i, v := range values {
			if s.Observe(c, int64(i)*minute, v, kind, &out); out.Status == Predicted {
				got = append(got, out.Value)
			}
		}
		return got
	}
	want := []float64{10, 11, 9}
	if got := rates(metric.Counter, 6000, 6600, 7260, 300, 840); !slices.Equal(got, want) {
		t.Errorf("counter: %v", got)
	}
	if got := rates(metric.Delta, 5, 600, 660, 540); !slices.Equal(got, want) {
		t.Errorf("delta: %v", got)
	}
	c.Kind = metric.Gauge
	if got := rates(metric.Counter, want...); !slices.Equal(got, want) {
		t.Errorf("a gauge by rule: %v", got)
	}
}

func TestEverythingStaysFinite(t *testing.T) {
	extremes := []float64{0, 1, -1, 5e-324, 1e-200, 1e200, -1e200, math.MaxFloat64, -math.MaxFloat64}
	values := map[string]func(rng *rand.Rand, i int) float64{
		"zero":     func(*rand.Rand, int) float64 { return 0 },
		"constant": func(_ *rand.Rand, i int) float64 { return 0.1 + float64(i/300)*1e308 },
		"huge":     func(*rand.Rand, int) float64 { return math.MaxFloat64 },
		"tiny":     func(rng *rand.Rand, i int) float64 { return 1e-300*rng.Float64() + float64(i/300)*1e308 },
		"ramp":     func(_ *rand.Rand, i int) float64 { return float64(i) },
		"wild":     func(rng *rand.Rand, _ int) float64 { return extremes[rng.IntN(len(extremes))] },
	}
	times := map[string]func(i int64) int64{
		"regular":   func(i int64) int64 { return start + i*minute },
		"instant":   func(int64) int64 { return start },
		"nanos":     func(i int64) int64 { return start + i },
		"centuries": func(i int64) int64 { return math.MinInt64 + i + i/200*math.MaxInt64 },
	}
	for _, spec := range []string{"auto", "paper", reference.Load(t, "regimes-arithmetic").ModelPath} {
		c := rawConfig(t, spec)
		for valueName, value := range values {
			for timeName, at := range times {
				for _, kind := range []metric.Kind{metric.Gauge, metric.Counter} {
					rng := rand.New(rand.NewPCG(1, 1))
					var s Series
					var out Result
					for i := range 330 {
						s.Observe(c, at(int64(i)), value(rng, i), kind, &out)
						if !finite(out) {
							t.Fatalf("%s, %s values, %s times, point %d: %+v", spec, valueName, timeName, i, out)
						}
					}
					if _, err := json.Marshal(restore(t, &s).Describe(c)); err != nil {
						t.Fatalf("%s, %s values, %s times: %v", spec, valueName, timeName, err)
					}
				}
			}
		}
	}
}

func finite(r Result) bool {
	zero := 0*r.Value + 0*r.Mean + 0*r.Stddev
	for _, e := range r.Events {
		zero += 0*e.Expected + 0*e.Lower + 0*e.Upper + 0*e.Z
		if !(e.Score >= 0 && e.Score <= 1) {
			return false
		}
	}
	return zero == 0 && (r.Status != Predicted || r.Stddev > 0)
}

func TestPaperModelOnAConstantSeries(t *testing.T) {
	for _, level := range []float64{0, 0.1, -2e9} {
		values := slices.Concat(slices.Repeat([]float64{level}, 400), slices.Repeat([]float64{3*level + 0.7}, 200))
		_, results := feed(rawConfig(t, "paper"), values...)
		for i, r := range results {
			if r.Outlier != (i >= 400 && i <= 402) || r.Changepoint != (i == 402) {
				t.Fatalf("level %v, point %d: %+v", level, i, r)
			}
		}
	}
}

func TestForecastIsTheNextPrediction(t *testing.T) {
	c := rawConfig(t, "paper")
	var s Series
	var out Result
	for i, v := range noise(2, 300, 50, 2) {
		at := start + int64(i*i)*1e9
		mean, stddev, ok := s.Forecast(c, at)
		s.Observe(c, at, v, metric.Gauge, &out)
		if ok != (out.Status == Predicted) || mean != out.Mean || stddev != out.Stddev {
			t.Fatalf("point %d: forecast %v ± %v, %v, then %+v", i, mean, stddev, ok, out)
		}
	}
	if _, _, ok := s.Forecast(c, start); ok {
		t.Error("got a forecast of the past")
	}
}

func TestLoadModelErrors(t *testing.T) {
	for spec, want := range map[string]string{
		"papr":                        `not "auto", "paper" or the path`,
		t.TempDir():                   "directory",
		modelFile(t, `"pcb_size":0,`): "model.json: pcb_size is 0",
		reference.Load(t, "regimes-intel-geometric").ModelPath: "only a baseline",
	} {
		if _, err := LoadModel(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", spec, err, want)
		}
	}
}
