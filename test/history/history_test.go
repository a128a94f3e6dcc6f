// Package history reads made-up history back from real Prometheus and VictoriaMetrics.
package history

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/input/files"
	"lintel/internal/input/prometheus"
	"lintel/internal/metric"
	"lintel/test/rig"
)

// read returns all that a Reader gives.
func read(t *testing.T, o prometheus.Options, now time.Time) (samples []metric.Sample, notes string, err error) {
	t.Helper()
	r, err := prometheus.Open(o, now, func(note string) { notes += note + "\n" })
	rig.Must(t, err)
	defer r.Close()
	for batch := new(files.Batch); err == nil; samples = append(samples, batch.Samples...) {
		err = r.Read(t.Context(), batch)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return samples, notes, err
}

// asSentLive is what the service makes of the samples when they come by remote write, in the order of time.
func asSentLive(t *testing.T, samples []metric.Sample) []metric.Sample {
	t.Helper()
	decoder, err := decode.New("")
	rig.Must(t, err)
	live, err := decoder.Append(nil, nil, rig.RemoteWrite(samples), 0)
	rig.Must(t, err)
	slices.SortFunc(live, func(a, b metric.Sample) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), bytes.Compare(a.Series, b.Series))
	})
	return live
}

func same(t *testing.T, got, want []metric.Sample) {
	t.Helper()
	spell := func(s metric.Sample) string { return fmt.Sprintf("%s %d %v %v", s.Series, s.Time, s.Value, s.Kind) }
	for i := range min(len(got), len(want)) {
		if spell(got[i]) != spell(want[i]) {
			t.Fatalf("sample %d is %s, want %s", i, spell(got[i]), spell(want[i]))
		}
	}
	if len(got) != len(want) {
		t.Fatalf("got %d samples, want %d", len(got), len(want))
	}
}

// fleet is series with odd labels, some of which begin late or end early. Every second of the last
// ten minutes has a sample, so that the borders of pages fall on some.
func fleet(now time.Time, step time.Duration, points int) (samples []metric.Sample) {
	names := []string{`load`, `load{host="é \"q\"\\"}`, `load{host="a\nb"}`, `load{host="web"}`, `load{host="web",zone="z"}`}
	for host := range 12 {
		names = append(names, fmt.Sprintf(`load{host="web-%d"}`, host), fmt.Sprintf(`requests_total{host="web-%d"}`, host))
	}
	for n, name := range names {
		for i := range points {
			if n%7 == 5 && i < points/2 || n%7 == 6 && i > points/2 {
				continue
			}
			at := now.Add(-time.Duration(points-1-i)*step - time.Duration(n%3*333)*time.Millisecond)
			samples = append(samples, metric.Sample{Series: []byte(name), Time: at.UnixNano(), Value: float64(100*i+n) / 4})
		}
	}
	for i := range 600 {
		samples = append(samples, metric.Sample{Series: []byte(`load{host="fast"}`), Time: now.Add(time.Duration(i-599) * time.Second).UnixNano(), Value: float64(i)})
	}
	return samples
}

func TestEverySampleComesOnceWithinLowLimits(t *testing.T) {
	for _, c := range []struct {
		server, limit string
		step          time.Duration
		points        int
	}{
		{"Prometheus", "--query.max-samples=400", time.Hour, 21 * 24},
		{"Prometheus", "--query.max-samples=20", time.Minute, 20}, // fewer than there are series
		{"VictoriaMetrics", "-search.maxSamplesPerSeries=15", time.Hour, 5 * 24},
		{"VictoriaMetrics", "-search.maxSamplesPerQuery=1000", time.Hour, 5 * 24},
		{"VictoriaMetrics", "-search.maxExportSeries=4", time.Hour, 5 * 24},
	} {
		t.Run(c.server+c.limit, func(t *testing.T) {
			var server *rig.Prometheus
			if c.server == "Prometheus" {
				server = rig.StartPrometheus(t, "", c.limit)
			} else {
				server = rig.StartVictoriaMetrics(t, c.limit)
			}
			now := time.Now().Truncate(time.Second) // the newest samples are within VictoriaMetrics' latency offset
			written := fleet(now, c.step, c.points)
			server.Write(append(written, metric.Sample{Series: []byte("other"), Time: now.UnixNano()}))
			got, notes, err := read(t, prometheus.Options{
				URL: server.URL, Match: []string{"load", `{__name__=~"load|requests_total",host=~"web.*"}`},
				Since: prometheus.Moment{Age: time.Duration(c.points) * c.step},
			}, now)
			rig.Must(t, err)
			if same(t, got, asSentLive(t, written)); notes != "" {
				t.Errorf("there are notes: %s", notes)
			}
		})
	}
}

func TestExternalLabelsAndOddValues(t *testing.T) {
	server, now := rig.StartPrometheus(t, "global: {external_labels: {cluster: eu, replica: a, zone: outer}}"), time.Now().Truncate(time.Second)
	stale := math.Float64frombits(0x7ff0000000000002)
	var written, want []metric.Sample
	for i, value := range []float64{1.0 / 3, math.NaN(), stale, math.Inf(-1), 1e300} {
		at := now.Add(time.Duration(i-5) * time.Minute).UnixNano()
		if written = append(written, metric.Sample{Series: []byte(`odd{zone="own"}`), Time: at, Value: value}); i != 2 {
			want = append(want, metric.Sample{Series: []byte(`odd{cluster="eu",team="db",zone="own"}`), Time: at, Value: value})
		}
	}
	server.Write(written)
	got, notes, err := read(t, prometheus.Options{
		URL: server.URL + "/graph", Match: []string{"odd", "typo"}, Labels: []metric.Label{{Name: "replica"}, {Name: "team", Value: "db"}},
	}, now)
	rig.Must(t, err)
	same(t, got, want)
	rig.Mentions(t, notes, `external labels {cluster="eu",zone="outer"}`, "0.0 days of it and not 21.0", "--match typo gave no sample")
}

func TestMistakesAreNamed(t *testing.T) {
	now := time.Now().Truncate(time.Second)
	for _, server := range []*rig.Prometheus{rig.StartPrometheus(t, ""), rig.StartVictoriaMetrics(t)} {
		server.Write(fleet(now, time.Minute, 5))
		for _, c := range [][3]string{
			{"/wrong", "load", "the path that comes before /api/v1"},
			{"", "load{host=web}", "the selector is wrong"},
			{"", `load{host=~"("}`, "the selector is wrong"},
			{"", "laod", "no series matches laod between"},
		} {
			if _, _, err := read(t, prometheus.Options{URL: server.URL + c[0], Match: []string{c[1]}}, now); err == nil || !strings.Contains(err.Error(), c[2]) {
				t.Errorf("%q: got %v", c, err)
			}
		}
	}
}

func TestALimitThatCannotBeMetIsQuoted(t *testing.T) {
	server, now := rig.StartVictoriaMetrics(t, "-search.maxSamplesPerQuery=2"), time.Now().Truncate(time.Second)
	server.Write(fleet(now, time.Minute, 10))
	_, _, err := read(t, prometheus.Options{URL: server.URL, Match: []string{"load"}}, now)
	rig.Mentions(t, fmt.Sprint(err), "even one second", "maxSamplesPerQuery=2")
}
