package rate

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"lintel/internal/input/decode"
	"lintel/internal/metric"
	"lintel/internal/support/codec"
)

const epoch = 1790000000e9

// modelled returns the numbers that a model would hold at the end. After each sample the Meter is
// stored and read back, which must change nothing.
func modelled(t testing.TB, samples []metric.Sample) (values []float64) {
	t.Helper()
	var m, stored Meter
	last := int64(math.MinInt64)
	for i := range samples {
		r := m.Next(&samples[i], metric.Unmarked)
		if again := stored.Next(&samples[i], metric.Unmarked); fmt.Sprint(again) != fmt.Sprint(r) {
			t.Fatalf("sample %d gives %+v, and %+v after a restore", i, r, again)
		}
		w := codec.NewWriter(nil)
		stored.Code(w)
		reader := codec.NewReader(w.Bytes())
		stored = Meter{}
		if stored.Code(reader); w.Err() != nil || reader.Close() != nil {
			t.Fatalf("sample %d: %v, %v", i, w.Err(), reader.Err())
		}
		if r.Restart {
			values, last = nil, math.MinInt64
		}
		take := func(when int64, value float64) {
			if when < last || !metric.Finite(value) {
				t.Fatalf("sample %d gives %v at %d, after %d", i, value, when, last)
			}
			values, last = append(values, value), when
		}
		for when, value := range r.Earlier() {
			take(when, value)
		}
		if r.Outcome == Ready {
			take(r.Time, r.Value)
		}
	}
	return values
}

func fromFile(t *testing.T, name, series string) []metric.Sample {
	t.Helper()
	content, err := os.ReadFile("../../../testdata/inputs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	d, _ := decode.New("auto")
	var samples []metric.Sample
	for line := range bytes.Lines(content) {
		if samples, err = d.Append(samples, nil, line, 0); err != nil {
			t.Fatal(err)
		}
	}
	return slices.DeleteFunc(samples, func(s metric.Sample) bool { return string(s.Series) != series })
}

func within(t *testing.T, what string, values []float64, fewest int, low, high float64) {
	t.Helper()
	if len(values) < fewest || slices.Min(values) < low || slices.Max(values) > high {
		t.Errorf("%s: want %d or more values from %v to %v, got %.5g", what, fewest, low, high, values)
	}
}

func TestProducersFiles(t *testing.T) {
	for _, c := range []struct {
		file, series string
		skip, fewest int
		low, high    float64
	}{
		{"telegraf-prometheus-counter.lp", "loaves_total_counter", 0, 198, 85, 115},
		{"otlp-two-scopes.jsonl", `loaves{otel_scope_name="ovenlib"}`, 0, 39, 100, 100},
		{"otlp-two-scopes.jsonl", `loaves{otel_scope_name="tilllib"}`, 0, 39, 5, 5},
		{"otlp-delta-gap.jsonl", "loaves", 0, 100, 85, 115},
		{"otlp-start-time-resets.jsonl", "loaves", 0, 39, 85, 115},
		{"otlp-delta-same-time.jsonl", "loaves", 0, 40, 150, 150},
		{"subsecond-counter.jsonl", "loaves_total", 0, 39, 100, 100},
		{"truncated-seconds.jsonl", "loaves_total", 0, 199, 985, 1015},
		{"ha-pair.jsonl", "loaves_total", 2, 47, 980, 1020}, // the first pair does not yet show itself
		{"telegraf-10ms-unit.jsonl", "loaves_total", 0, 39, 10, 10},
		{"kind-capital.jsonl", "loaves", 0, 39, 10, 10},
	} {
		within(t, c.file, modelled(t, fromFile(t, c.file, c.series))[c.skip:], c.fewest, c.low, c.high)
	}
	// These are modelled as they came.
	for file, series := range map[string]string{"gauge-named-count.jsonl": "baker_count", "interval-count.lp": `bake_count{metric_type="timing"}`} {
		samples := fromFile(t, file, series)
		if got := modelled(t, samples); len(got) != 200 || !slices.EqualFunc(got, samples, func(v float64, s metric.Sample) bool { return v == s.Value }) {
			t.Errorf("%s: %v", file, got)
		}
	}
	if got := modelled(t, fromFile(t, "vector-incremental-gauge.jsonl", "trays")); len(got) != 60 || got[0] != 1 || got[59] != 60 {
		t.Errorf("the running level is %v", got)
	}
}

// parse reads samples written as seconds:value, or start-seconds:value, with /count for a mean.
func parse(t *testing.T, name string, kind metric.Kind, text string) (samples []metric.Sample) {
	t.Helper()
	for word := range strings.FieldsSeq(text) {
		s := metric.Sample{Series: []byte(name), Kind: kind}
		var start, when float64
		if _, err := fmt.Sscanf(word, "%g-%g:%g", &start, &when, &s.Value); err == nil {
			s.Start = epoch + int64(start*1e9)
		} else if _, err := fmt.Sscanf(word, "%g:%g", &when, &s.Value); err != nil {
			t.Fatal(word, err)
		}
		if _, count, ok := strings.Cut(word, "/"); ok {
			_, _ = fmt.Sscan(count, &s.Count)
		}
		s.Time = epoch + int64(when*1e9)
		samples = append(samples, s)
	}
	return samples
}

func TestKinds(t *testing.T) {
	for _, c := range []struct {
		name          string
		kind          metric.Kind
		samples, want string
	}{
		{"a reset", metric.Counter, "0:0 10:100 20:5 30:105", "[10 10]"},
		{"late, repeated and missing samples", metric.Counter, "0:0 10:100 10:100 5:70 15:NaN 20:300", "[10 20]"},
		{"a stated reset that the values hide", metric.Counter, "0-10:10 0-20:20 25-30:50 25-40:150", "[1 10 10]"},
		{"a start that is only the first scrape", metric.Counter, "10-10:5000 10-20:5100 10-30:5200", "[10 10]"},
		{"a start that wavers", metric.Counter, "0-100:1000 1-110:1100 0-120:1200", "[10 10]"},
		{"uneven times that are true", metric.Counter, "0:0 10:100 20:200 30:300 41:410 50:500 60:600", "[10 10 10 10 10 10]"},
		{"a real change at a rounded time", metric.Counter, "0:0 10:100 20:200 30:300 41:300", "[10 10 10 0]"},
		{"a shorter interval", metric.Counter, "0:0 60:60 120:120 135:135 150:150 165:165", "[1 1 1 1 1]"},
		{"deltas", metric.Delta, "0:5 10:100 10:100 30:100", "[10 5]"},
		{"deltas with a start", metric.Delta, "0-10:100 600-610:100", "[10 10]"},
		{"deltas whose start never moves", metric.Delta, "0-10:100 0-20:100 0-30:100", "[10 10 10]"},
		{"such a start after a state that kept none", metric.Delta, "1000:100 0-1010:100 0-1020:100", "[10 10]"},
		{"overlapping intervals of two writers", metric.Delta, "0-10:100 5-15:100 10-20:100 15-25:100", "[10 10 10 10]"},
		{"deltas in two messages", metric.Delta, "0-10:100 0-10:50 10-20:75 10-20:75 20-30:100 20-30:50 30-40:1", "[10 15 15 15]"},
		{"equal deltas at every time", metric.Delta, "0:1 0:1 0:1 10:1 10:1 10:1 20:1 20:1 20:1 30:1", "[0.3 0.3]"},
		{"two writers", metric.Delta, "0:50 0.5:60 10:50 10.5:60 20:50 20.5:60 30:50 30.5:60 40:50", "[120 5.2631578947368425 11 11 11]"},
		{"a start that moves while counting goes on", metric.Counter, "0-1000:1e5 0-1010:101000 1019-1020:102000 1019-1030:103000", "[100 100 100]"},
		{"equal changes", metric.Change, "0:1 0:1 0:1 10:1 10:1", "[1 2 3 4]"},
		{"changes", metric.Change, "0:1 0:2 10:-4", "[1 3 -1]"},
		{"means", metric.RunningMean, "0:100/1 10:106/4 10:106/4 20:106/4 30:2/1 40:6/2", "[2 4]"},
		{"means with a stated reset", metric.RunningMean, "0-10:10/5 10-20:30/6 20-30:4/2", "[5 2]"},
	} {
		if got := fmt.Sprint(modelled(t, parse(t, "a", c.kind, c.samples))); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestDeltasAreHeldOnlyWhileTheyShareTimes(t *testing.T) {
	var m Meter
	var r Result
	samples := parse(t, "a", metric.Delta, "0-10:60 0-10:40")
	for i := range 2 * sharedTimes {
		samples = append(samples, parse(t, "a", metric.Delta, fmt.Sprintf("%d-%d:100", 10*i+10, 10*i+20))...)
	}
	for i := range samples {
		r = m.Next(&samples[i], metric.Unmarked)
	}
	if within(t, "rates", modelled(t, samples)[1:], 2*sharedTimes, 10, 10); r.Time != samples[len(samples)-1].Time {
		t.Errorf("the last point is at %d", r.Time)
	}
}

// A steady counter of 1000 a second is read at these times, which are then cut to whole seconds.
func TestRoundedTimes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		at        func(i int) float64
		tolerance float64
	}{
		"jitter around a second": {func(i int) float64 { return 15*float64(i) + 0.99 + 0.02*random.Float64() }, 0.015},
		"every 2.5 s":            {func(i int) float64 { return 2.5 * float64(i) }, 0.03},
		"every second, jittered": {func(i int) float64 { return float64(i) + 0.985 + 0.02*random.Float64() }, 0.15},
		"every 0.3 s":            {func(i int) float64 { return 0.3 * float64(i) }, 0.12},
		"scrapers 0.4 s apart":   {func(i int) float64 { return 15*float64(i/2) + 0.4*float64(i%2) }, 0.001},
		"scrapers 4.6 s apart":   {func(i int) float64 { return 15*float64(i/2) + 4.6*float64(i%2) }, 0.001},
		"scrapers 26.5 s apart":  {func(i int) float64 { return 30*float64(i/2) + 26.5*float64(i%2) }, 0.001},
	} {
		var samples []metric.Sample
		for i := range 300 {
			at := c.at(i)
			samples = append(samples, metric.Sample{Series: []byte("a_total"), Time: epoch + int64(at)*1e9, Value: 1000 * at})
		}
		within(t, name, modelled(t, samples)[20:], 60, 1000*(1-c.tolerance), 1000*(1+c.tolerance))
	}
}

func TestCountersByName(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	step := func(before, after float64) func(int) float64 {
		return func(i int) float64 { return map[bool]float64{true: before, false: after}[i < 250] }
	}
	for _, c := range []struct {
		name  string
		value func(i int) float64
		want  metric.Kind
	}{
		{"thread_count", func(int) float64 { return 40 + float64(random.IntN(5)) }, metric.Gauge},
		{"small_count", func(int) float64 { return float64(random.IntN(3)) }, metric.Gauge},
		{"per_interval_sum", func(int) float64 { return 500 + 20*random.NormFloat64() }, metric.Gauge},
		{"outage_count", step(12, 0), metric.Gauge},
		{"workers_total", step(12, 3), metric.Gauge},
		{"slow_total", func(i int) float64 { return 20 + float64(i/40%2) }, metric.Gauge},
		{"idle_seconds_count", step(12, 0), metric.Counter},
		{"idle_total", step(12, 0), metric.Counter},
		{"restarts_total", func(i int) float64 { return float64(i % 20) }, metric.Counter},
		{"crash_loop_count", func(i int) float64 { return float64(100*(i%6) + 50) }, metric.Counter},
		{"rare_count", func(i int) float64 { return float64(i % 100 / 15) }, metric.Counter},
		{"wakes_count", func(i int) float64 { return map[bool]float64{true: 12, false: float64(i - 99)}[i < 100] }, metric.Counter},
	} {
		var m, ruled Meter
		for i := range 300 {
			s := metric.Sample{Series: []byte(c.name), Time: epoch + int64(i)*60e9, Value: c.value(i)}
			if m.Next(&s, metric.Unmarked); ruled.Next(&s, metric.Counter).Restart {
				t.Errorf("%s: values overrule a rule", c.name)
			}
		}
		if m.Kind() != c.want {
			t.Errorf("%s ends as a %v", c.name, m.Kind())
		}
	}
}

func TestSeed(t *testing.T) {
	for _, c := range []struct {
		kind metric.Kind
		next metric.Sample
		want Result
	}{
		{metric.Counter, metric.Sample{Series: []byte("a_total"), Value: 150}, Result{Value: 5}},
		{metric.Counter, metric.Sample{Kind: metric.Counter, Value: 150, Start: epoch - 3600e9}, Result{Value: 5}},
		{metric.Delta, metric.Sample{Kind: metric.Delta, Value: 150}, Result{Value: 15}},
		{metric.RunningMean, metric.Sample{Kind: metric.RunningMean, Value: 150, Count: 6}, Result{Value: 25}},
		{metric.Gauge, metric.Sample{Series: []byte("a"), Value: 150}, Result{Value: 150}},
		{metric.Gauge, metric.Sample{Series: []byte("nginx_requests"), Value: 150}, Result{Outcome: Pending, Restart: true}},
	} {
		m := Seed(c.kind, epoch, 100, 4)
		c.next.Time, c.want.Time = epoch+10e9, epoch+10e9
		if got := m.Next(&c.next, metric.Unmarked); got != c.want {
			t.Errorf("%v: got %+v, want %+v", c.kind, got, c.want)
		}
	}
	if size := unsafe.Sizeof(Meter{}); size > 72 {
		t.Errorf("a Meter takes %d bytes", size)
	}
}

func TestRewind(t *testing.T) {
	for kind, want := range map[metric.Kind]float64{metric.Gauge: 30, metric.Counter: 1, metric.Delta: 3, metric.Change: 60} {
		var m Meter
		samples := parse(t, "a", kind, "9000:10 0:20 10:30")
		m.Next(&samples[0], metric.Unmarked)
		m.Rewind()
		if a, b := m.Next(&samples[1], metric.Unmarked), m.Next(&samples[2], metric.Unmarked); a.Outcome == Late || a.Restart || b.Value != want {
			t.Errorf("%v: %+v, %+v", kind, a, b)
		}
	}
}

// FuzzNext wants finite numbers in the order of time, and a state that can be stored, from any samples.
func FuzzNext(f *testing.F) {
	f.Add([]byte("\x02\x01\x01\x00\x02\x01\x02\x00\x03\x00\x07\x01\x04\x05\x06\x02"))
	times := []int64{0, 1, 1e9, 2e9, 15e9, -1e9, 1 << 62, 1e8}
	values := []float64{0, 1, 12, 13, -5, math.NaN(), math.MaxFloat64, -math.MaxFloat64, 5e-324}
	f.Fuzz(func(t *testing.T, script []byte) {
		var samples []metric.Sample
		now := int64(epoch)
		for b := range slices.Chunk(script[:len(script)/4*4], 4) {
			now += times[b[1]%8]
			s := metric.Sample{Series: []byte("a_count"), Kind: metric.Kind(b[0]) % (metric.LastKind + 1), Time: now, Value: values[b[2]%9], Count: values[b[3]/8%9]}
			if b[3]%8 > 0 {
				s.Start = now - times[b[3]%8]
			}
			samples = append(samples, s)
		}
		modelled(t, samples)
	})
}

func BenchmarkNext(b *testing.B) {
	for _, name := range []string{"gauge", "counter_total"} {
		b.Run(name, func(b *testing.B) {
			var m Meter
			s := metric.Sample{Series: []byte(name), Time: epoch}
			for b.Loop() {
				s.Time, s.Value = s.Time+1e9, s.Value+1
				m.Next(&s, metric.Unmarked)
			}
		})
	}
}

func TestNextGaugeAgreesWithNext(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	kind := func() metric.Kind { return metric.Kind(max(rng.IntN(20)-14, rng.IntN(2))) }
	taken := 0
	for _, name := range []string{"load", "requests_total"} {
		var m Meter
		for i := range 5000 {
			s := metric.Sample{Series: []byte(name), Time: int64(i + rng.IntN(3)), Value: [...]float64{1, 2, 3, math.NaN()}[rng.IntN(4)], Kind: kind()}
			rule, quick := kind(), m
			r := m.Next(&s, rule)
			if quick.NextGauge(&s, rule) {
				if taken++; quick != m || r != (Result{Time: s.Time, Value: s.Value}) {
					t.Fatalf("%+v under %v gives %+v, and leaves %+v or %+v", s, rule, r, m, quick)
				}
			}
		}
	}
	if taken < 500 {
		t.Errorf("only %d samples took the short way", taken)
	}
}
