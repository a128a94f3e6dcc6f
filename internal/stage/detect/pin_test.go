package detect

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"lintel/internal/checkpoint"
	"lintel/internal/input/decode"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/metric"
)

var pin = flag.Bool("pin", false, "write the fixtures of a new format version")

// pinnedInput is the records of the half hours from `from` to `to`. The checkpoint is taken at 0,
// with each series in another phase of its life.
func pinnedInput(from, to int) (lines [][]byte) {
	for step := from; step < to; step++ {
		random := rand.New(rand.NewPCG(1, uint64(step)))
		when := time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC).Add(time.Duration(step) * 30 * time.Minute)
		add := func(name string, first, last int, level float64, kind metric.Kind, count float64) {
			value := math.Round(100*(level+random.NormFloat64())) / 100
			if step >= first && step <= last {
				lines = append(lines, decode.AppendNative(nil, metric.Sample{Series: []byte(name), Time: when.UnixNano(), Value: value, Kind: kind, Count: count}))
			}
		}
		gauge := func(name string, first, last int, level float64) { add(name, first, last, level, metric.Unmarked, 0) }
		during := func(first, last int, size float64) float64 {
			if step >= first && step <= last {
				return size
			}
			return 0
		}
		wave, age := 30*math.Sin(2*math.Pi*float64(step)/48), float64(step+500)
		if day := when.Weekday(); day == time.Saturday || day == time.Sunday {
			wave /= 3
		}
		gauge("seasonal", -2000, 60, 100+wave+during(40, 40, 50))
		gauge(`shifting{host="a"}`, -400, 40, 20+during(-2, 99, 30))
		gauge("warming", -10, 40, 5)
		gauge("stopping", -200, -3, 5)
		gauge("requests_total", -300, 20, 600*age+during(10, 99, 4000))
		add("latency_mean", -300, 20, 250*age, metric.RunningMean, 10*age)
		gauge("paper_warming", -240, 20, 40)
		gauge("paper_live", -400, 20, 40+during(-2, 99, 20))
		gauge("file_live", -100, 20, 0)
	}
	return lines
}

// TestPin shows that a checkpoint of today's format goes on exactly as the table that wrote it.
// With -pin it also keeps the case for later versions.
func TestPin(t *testing.T) {
	run, history, rest := pinnedRun(t), pinnedInput(-2000, 0), pinnedInput(0, 61)
	feedLines(t, run, history)
	keep := func(key, value []byte) {
		run.Stored = append(run.Stored, batch.Record{Key: bytes.Clone(key), Value: bytes.Clone(value)})
	}
	keep([]byte("evicted"), nil)
	run.Save()
	rekeyAt := []checkpoint.Position{{Topic: "metrics", TopicID: client.TopicID{2}, Offset: 3}, {Topic: "metrics", TopicID: client.TopicID{2}, Partition: 1, Offset: 4}}
	(&checkpoint.Save{Owner: checkpoint.Rekey, Marker: checkpoint.Marker{Positions: rekeyAt, Input: "metrics"}}).Slice(1, keep)
	var records bytes.Buffer
	for _, r := range run.Stored {
		if err := json.NewEncoder(&records).Encode(pinnedRecord{string(r.Key), r.Value}); err != nil {
			t.Fatal(err)
		}
	}
	restored := pinnedRun(t)
	restored.Input, restored.Next, restored.Stored = slices.Clone(run.Input), run.Next, run.Stored
	restored.Crash()

	join := func(lines [][]byte) []byte { return append(bytes.Join(lines, []byte("\n")), '\n') }
	want, got := join(feedLines(t, run, rest)), join(feedLines(t, restored, rest))
	for _, event := range []string{`"type":"outlier"`, `"type":"changepoint"`, `"type":"absent"`} {
		if !bytes.Contains(want, []byte(event)) {
			t.Errorf("the case has no %s", event)
		}
	}
	if !bytes.Equal(got, want) {
		t.Error("the restored table goes on differently")
	}
	if !*pin || t.Failed() {
		return
	}
	folder := filepath.Join(pinnedRoot, fmt.Sprint("v", checkpoint.Version))
	if err := os.Mkdir(folder, 0o755); err != nil {
		t.Fatalf("a pinned version is never written again: %v", err)
	}
	for name, content := range map[string][]byte{"records.jsonl": records.Bytes(), "input.jsonl": join(rest), "output.jsonl": want} {
		if err := os.WriteFile(filepath.Join(folder, name), content, 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
