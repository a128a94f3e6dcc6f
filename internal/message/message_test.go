package message

import (
	"encoding/json"
	"maps"
	"math"
	"math/rand/v2"
	"testing"
	"time"
	"unicode/utf8"

	"lintel/internal/series"
)

func TestAnomaly(t *testing.T) {
	event := series.Event{Type: "changepoint", Since: 1e9, Expected: 34.1, Lower: 27.8, Upper: 40.4, Z: 30.5, Up: true, Score: 0.99, Reason: "moved"}
	text := AppendAnomaly(nil, `cpu{host="a\"b",zone="z"}`, 25e8, 98.2, &event)
	var got Anomaly
	if err := json.Unmarshal(text, &got); err != nil {
		t.Fatal(err)
	}
	if again, _ := json.Marshal(got); string(again) != string(text) {
		t.Errorf("the struct and the writer disagree:\n%s\n%s", again, text)
	}
	if got.Name != "cpu" || !maps.Equal(got.Labels, map[string]string{"host": `a"b`, "zone": "z"}) || got.Direction != "up" ||
		!got.Time.Equal(time.UnixMilli(2500)) || !got.Since.Equal(time.Unix(1, 0)) || got.Value != 98.2 || got.Lower != 27.8 || got.Upper != 40.4 {
		t.Errorf("got %s", text)
	}
}

func TestEventIDs(t *testing.T) {
	// Subscribers remove repeats by id, so this must never change. It was worked out with sha256sum.
	if got, want := eventID("cpu", 1, 2, "outlier"), "bb1963fe611106c2c19ce9f0aceed1aa"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	seen := map[string]bool{}
	for _, id := range []string{eventID("a", 1, 2, "x"), eventID("b", 1, 2, "x"), eventID("a", 2, 2, "x"), eventID("a", 1, 3, "x"), eventID("a", 1, 2, "y")} {
		seen[id] = true
	}
	if len(seen) != 5 {
		t.Error("different events share an id")
	}
}

func TestPredictionSaysWhatIsNormalOnlyInAnEpisode(t *testing.T) {
	for _, open := range []bool{false, true} {
		text := AppendPrediction(nil, []byte("cpu"), 1e9, &series.Result{Value: 9, Stddev: 1, InEpisode: open})
		var got Prediction
		if err := json.Unmarshal(text, &got); err != nil || (got.Expected != nil) != open {
			t.Errorf("%s: %v", text, err)
		}
		if again, _ := json.Marshal(got); string(again) != string(text) {
			t.Errorf("the struct and the writer disagree:\n%s\n%s", again, text)
		}
	}
}

func TestTimesAreWrittenAsPackageTimeDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	times := []int64{0, -1, 1, 1e8, math.MinInt64, math.MaxInt64}
	for range 20_000 {
		for at, unit := int64(rng.Uint64()), int64(1); unit <= 1e10; unit *= 10 {
			times = append(times, at-at%unit)
		}
	}
	for _, at := range times {
		if got, want := string(appendTime(nil, at)), `"`+time.Unix(0, at).UTC().Format(time.RFC3339Nano)+`"`; got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}

func BenchmarkPrediction(b *testing.B) {
	id, r := []byte(`cpu{host="web1001234"}`), series.Result{Value: 41.57, Mean: 41, Stddev: 1}
	var text []byte
	for at := int64(1.79e18); b.Loop(); at += 60e9 {
		r.Mean, r.Stddev = r.Mean+1e-7, r.Stddev+1e-8
		text = AppendPrediction(text[:0], id, at, &r)
	}
}

func FuzzPrediction(f *testing.F) {
	f.Add(`cpu{host="a"}`, int64(1772366400e9), 41.5)
	f.Add("tab\t\\ \u2028é\x00", int64(-1), 1e-300)
	f.Add("x", int64(math.MaxInt64), -math.MaxFloat64)
	f.Add("x", int64(math.MinInt64), 1e21)
	f.Fuzz(func(t *testing.T, id string, nanos int64, v float64) {
		if !utf8.ValidString(id) || math.IsNaN(v) || math.IsInf(v, 0) {
			t.Skip()
		}
		text := AppendPrediction(nil, []byte(id), nanos, &series.Result{Value: v, Mean: -v, Stddev: v / 3, Outlier: true})
		var got Prediction
		if err := json.Unmarshal(text, &got); err != nil || got != (Prediction{id, time.Unix(0, nanos).UTC(), v, -v, v / 3, true, false, nil}) {
			t.Errorf("%s: %v", text, err)
		}
	})
}
