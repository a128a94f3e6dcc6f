package checkpoint

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/kafka/client"
	"lintel/internal/metric"
	"lintel/internal/stage/detect"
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
	table, history, rest := pinnedTable(t), pinnedInput(-2000, 0), pinnedInput(0, 61)
	applyLines(t, table, 0, history, nil)

	var records bytes.Buffer
	restored := pinnedTable(t)
	keep := func(key string, value []byte, err error) {
		if err != nil || json.NewEncoder(&records).Encode(pinnedRecord{key, value}) != nil {
			t.Fatal(key, err)
		}
	}
	marker := Marker{Offset: int64(len(history)), Clock: table.BeginSave(), SourceID: client.TopicID{1}, InputTopic: "metrics"}
	keep("evicted", nil, nil)
	table.Save(func(key string, state *detect.State) bool {
		value, err := AppendState(nil, key, state)
		keep(key, value, err)
		var back detect.State
		if err := ReadState(key, value, &back); err != nil {
			t.Fatal(key, err)
		}
		restored.Restore(key, &back)
		return true
	})
	value, err := AppendMarker(nil, marker)
	keep(MarkerKey, value, err)
	keep(StageKey, AppendStageMarker(nil, StageMarker{client.TopicID{2}, []int64{3, 4}}), nil)
	restored.Resume(marker.Clock)

	var want, got messages
	applyLines(t, table, marker.Offset, rest, &want)
	applyLines(t, restored, marker.Offset, rest, &got)
	for _, event := range []string{`"type":"outlier"`, `"type":"changepoint"`, `"type":"absent"`} {
		if !bytes.Contains(want.Bytes(), []byte(event)) {
			t.Errorf("the case has no %s", event)
		}
	}
	if !bytes.Equal(got.Bytes(), want.Bytes()) {
		t.Error("the restored table goes on differently")
	}
	if !*pin || t.Failed() {
		return
	}
	folder := filepath.Join(pinnedRoot, fmt.Sprint("v", Version))
	if err := os.Mkdir(folder, 0o755); err != nil {
		t.Fatalf("a pinned version is never written again: %v", err)
	}
	input := append(bytes.Join(rest, []byte("\n")), '\n')
	for name, content := range map[string][]byte{"records.jsonl": records.Bytes(), "input.jsonl": input, "output.jsonl": want.Bytes()} {
		if err := os.WriteFile(filepath.Join(folder, name), content, 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
