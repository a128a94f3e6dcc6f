package checkpoint

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"lintel/internal/input/decode"
	"lintel/internal/kafka/batch"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage/detect"
)

const pinnedRoot = "../../testdata/checkpoints"

type pinnedRecord struct {
	Key   string `json:"key"`
	Value []byte `json:"value"`
}

// messages collects a table's output as JSON lines.
type messages struct{ bytes.Buffer }

func (m *messages) Prediction(_, text []byte)        { fmt.Fprintf(m, "%s\n", text) }
func (m *messages) Anomaly(_, text []byte, _ string) { fmt.Fprintf(m, "%s\n", text) }
func (m *messages) Skipped(_ int, why detect.Outcome) {
	fmt.Fprintf(m, "{\"skipped\":%q}\n", why)
}

func pinnedTable(t *testing.T) *detect.Table {
	set, err := rules.Load(filepath.Join(pinnedRoot, "rules.yaml"), series.Config{})
	if err != nil {
		t.Fatal(err)
	}
	return detect.New(detect.Options{Rules: set, MaxSeries: 100, Predictions: true}).NewTable(0)
}

func pinnedLines(t *testing.T, version int, name string) [][]byte {
	text, err := os.ReadFile(filepath.Join(pinnedRoot, fmt.Sprint("v", version), name))
	if err != nil {
		t.Fatal(err)
	}
	return bytes.Split(bytes.TrimSpace(text), []byte("\n"))
}

// applyLines feeds native messages as records from the given offset on, each dated by its point.
func applyLines(t *testing.T, table *detect.Table, offset int64, lines [][]byte, out detect.Output) {
	decoder, _ := decode.New("json")
	for i, line := range lines {
		samples, err := decoder.Append(nil, nil, line, 0)
		if err != nil {
			t.Fatal(err)
		}
		table.Apply(samples, []detect.Origin{{Offset: offset + int64(i), Time: samples[0].Time}}, out)
		decoder.Reset()
	}
}

func TestEveryReleasedFormatOpensAndGoesOn(t *testing.T) {
	for version := 1; version <= Version; version++ {
		table := pinnedTable(t)
		restore := NewRestore(table.Restore)
		for _, line := range pinnedLines(t, version, "records.jsonl") {
			var r pinnedRecord
			if err := json.Unmarshal(line, &r); err != nil {
				t.Fatal(err)
			}
			if err := restore.Read([]batch.Record{{Key: []byte(r.Key), Value: r.Value}}); err != nil {
				t.Fatal(err)
			}
		}
		if len(restore.Corrupt) > 0 || restore.Marker == nil || restore.Marker.InputTopic != "metrics" ||
			restore.Stage == nil || fmt.Sprint(restore.Stage.Offsets) != "[3 4]" {
			t.Fatalf("version %d: corrupt %v, marker %v", version, restore.Corrupt, restore.Marker)
		}
		if n := table.Resume(restore.Marker.Clock); n > 0 {
			t.Fatalf("version %d: %d series would warm up again", version, n)
		}
		var out messages
		applyLines(t, table, restore.Marker.Offset, pinnedLines(t, version, "input.jsonl"), &out)
		got, want := bytes.Split(bytes.TrimSpace(out.Bytes()), []byte("\n")), pinnedLines(t, version, "output.jsonl")
		if len(got) != len(want) {
			t.Fatalf("version %d: %d messages, want %d", version, len(got), len(want))
		}
		for i := range want {
			if !agrees(got[i], want[i]) {
				t.Fatalf("version %d, message %d:\ngot  %s\nwant %s", version, i+1, got[i], want[i])
			}
		}
	}
}

// agrees allows for rounding, for added fields and for a reworded reason.
func agrees(gotText, wantText []byte) bool {
	var got, want map[string]any
	if json.Unmarshal(gotText, &got) != nil || json.Unmarshal(wantText, &want) != nil {
		return false
	}
	delete(want, "reason")
	for name, w := range want {
		a, isNumber := got[name].(float64)
		if b, wantNumber := w.(float64); isNumber && wantNumber {
			if math.Abs(a-b) > 1e-7*(1+math.Abs(b)) {
				return false
			}
		} else if fmt.Sprint(got[name]) != fmt.Sprint(w) {
			return false
		}
	}
	return true
}
