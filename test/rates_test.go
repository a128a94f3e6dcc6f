package test

import (
	"slices"
	"strings"
	"testing"

	"lintel/test/rig"
)

func TestRatesMeanWhatTheProducerMeant(t *testing.T) {
	t.Parallel()
	for file, want := range map[string]struct {
		low, high float64
		falls     bool
	}{
		"gauge-named-count.jsonl": {0, 12, true}, "interval-count.lp": {0, 600, true}, "telegraf-prometheus-counter.lp": {85, 115, false},
		"otlp-two-scopes.jsonl": {5, 100, false}, "otlp-delta-gap.jsonl": {85, 115, false}, "otlp-start-time-resets.jsonl": {85, 115, false},
		"otlp-delta-same-time.jsonl": {150, 150, false}, "vector-incremental-gauge.jsonl": {30, 60, false}, "subsecond-counter.jsonl": {100, 100, false},
		"truncated-seconds.jsonl": {985, 1015, false}, "ha-pair.jsonl": {980, 1020, false}, "telegraf-10ms-unit.jsonl": {10, 10, false},
		"kind-capital.jsonl": {10, 10, false},
	} {
		replay := func(output string) string {
			return rig.Launch(t, rig.Binary(t), nil, "replay", "--output", output, "../testdata/inputs/"+file).Succeeds()
		}
		var values []float64
		for _, series := range modelled(t, replay("predictions")) {
			values = append(values, series...)
		}
		if len(values) == 0 || slices.Min(values) < want.low || slices.Max(values) > want.high {
			t.Errorf("%s is modelled as %v", file, values)
		}
		if events := replay("anomalies"); strings.Contains(events, `"direction":"down"`) != want.falls || events != "" && !want.falls {
			t.Errorf("%s gives the events %.400s", file, events)
		}
	}
}
