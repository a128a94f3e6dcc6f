package detect

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
)

var epoch = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)

func at(key string, minute int, value float64) metric.Sample {
	return metric.Sample{Series: []byte(key), Time: epoch.Add(time.Duration(minute) * time.Minute).UnixNano(), Value: value}
}

func options(t testing.TB, ruleText string) Options {
	t.Helper()
	path := ""
	if ruleText != "" {
		path = filepath.Join(t.TempDir(), "rules.yaml")
		if err := os.WriteFile(path, []byte(ruleText), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	set, err := rules.Load(path, series.Config{})
	if err != nil {
		t.Fatal(err)
	}
	return Options{Rules: set, Workers: 1, MaxSeries: 1e6, SeriesTTL: 30 * 24 * time.Hour, Predictions: true}
}

// recorder keeps all that a table emits.
type recorder struct {
	lines  []string
	events []message.Anomaly
	base   int // index of the current batch's first sample
}

func (r *recorder) Prediction(_, text []byte) { r.lines = append(r.lines, string(text)) }

func (r *recorder) Anomaly(_, text []byte, _ string) {
	var event message.Anomaly
	if err := json.Unmarshal(text, &event); err != nil {
		panic(err)
	}
	r.lines, r.events = append(r.lines, string(text)), append(r.events, event)
}

func (r *recorder) Skipped(index int, why Outcome) {
	r.lines = append(r.lines, fmt.Sprint(r.base+index, why))
}

func (r *recorder) absences() (list []string) {
	for _, e := range r.events {
		if e.Type == absentEvent {
			list = append(list, fmt.Sprintf("%s %v-%v", e.Series, e.Since.Sub(epoch).Minutes(), e.Time.Sub(epoch).Minutes()))
		}
	}
	return list
}

// busyInput has series that stop and return, and every kind of odd point.
func busyInput(seed uint64) (samples []metric.Sample) {
	random := rand.New(rand.NewPCG(seed, 1))
	for minute := range 900 {
		for s := range 8 {
			if pause := minute - 300 - 20*s; pause > 0 && pause < 25*s {
				continue
			}
			sample := at(fmt.Sprint("s", s), minute, 50+random.NormFloat64())
			switch random.IntN(150) {
			case 0:
				sample.Value += 40
			case 1:
				sample.Time -= int64(time.Hour)
			case 2:
				samples = append(samples, sample)
			}
			samples = append(samples, sample)
		}
	}
	return samples
}

func pointsOf(table *Table, key string) (points uint64) {
	table.With(key, func(s *State, _ *rules.Rule) { points = s.Series.Describe(nil).Points })
	return points
}
