package detect

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"lintel/internal/checkpoint"
	"lintel/internal/input/decode"
	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/stage/stagetest"
)

var epoch = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)

func at(key string, minute int, value float64) metric.Sample {
	return metric.Sample{Series: []byte(key), Time: epoch.Add(time.Duration(minute) * time.Minute).UnixNano(), Value: value}
}

func options(t testing.TB, ruleText string) Options {
	t.Helper()
	set, err := rules.Parse("", []byte(ruleText), series.Config{})
	if err != nil {
		t.Fatal(err)
	}
	return Options{Rules: set, Workers: 1, MaxSeries: 1e6, SeriesTTL: 30 * 24 * time.Hour, Predictions: true}
}

func start(t testing.TB, o Options) *stagetest.Run {
	engine := New(o)
	return stagetest.Start(t, checkpoint.Detect, func() stage.Stage { return engine.NewTable(0) })
}

func tableOf(run *stagetest.Run) *Table { return run.Stage.(*Table) }

// records has one for each sample, stamped with its time.
func records(samples ...metric.Sample) (list []stage.Record) {
	for _, s := range samples {
		list = append(list, stage.Record{Time: s.Time, Key: s.Series, Value: decode.AppendNative(nil, s)})
	}
	return list
}

// lines is all that is in the results. The samples began at this index of the input.
func lines(r *Results, first int) (messages, skipped []string) {
	for _, out := range r.Outputs {
		messages = append(messages, string(out.Value))
	}
	for _, skip := range r.Skipped {
		skipped = append(skipped, fmt.Sprint(first+skip.Sample, skip.Why))
	}
	return messages, skipped
}

func absences(messages []string) (list []string) {
	for _, text := range messages {
		var e message.Anomaly
		if json.Unmarshal([]byte(text), &e) == nil && e.Type == AbsentEvent {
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
