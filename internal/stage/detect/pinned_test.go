package detect

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"lintel/internal/checkpoint"
	"lintel/internal/input/decode"
	"lintel/internal/kafka/batch"
	"lintel/internal/message"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/stage/stagetest"
)

const (
	pinnedRoot = "../../../testdata/checkpoints"
)

type pinnedRecord struct {
	Key   string `json:"key"`
	Value []byte `json:"value"`
}

func pinnedRun(t *testing.T) *stagetest.Run {
	path := filepath.Join(pinnedRoot, "rules.yaml")
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	set, err := rules.Parse(path, text, series.Config{})
	if err != nil {
		t.Fatal(err)
	}
	return start(t, Options{Rules: set, MaxSeries: 100, Predictions: true})
}

func pinnedLines(t *testing.T, version int, name string) [][]byte {
	text, err := os.ReadFile(filepath.Join(pinnedRoot, fmt.Sprint("v", version), name))
	if err != nil {
		t.Fatal(err)
	}
	return bytes.Split(bytes.TrimSpace(text), []byte("\n"))
}

// feedLines feeds native messages, each dated by its point, and returns the predictions and events that they give.
func feedLines(t *testing.T, run *stagetest.Run, lines [][]byte) (messages [][]byte) {
	run.Outputs = nil
	for _, line := range lines {
		samples, err := new(decode.Decoder).Append(nil, nil, line, 0)
		if err != nil {
			t.Fatal(err)
		}
		run.Feed(stage.Record{Time: samples[0].Time, Value: line})
	}
	for _, out := range run.Outputs {
		if out.To == stage.Predictions || out.To == stage.Anomalies {
			messages = append(messages, out.Value)
		}
	}
	return messages
}

func TestEveryReleasedFormatOpensAndGoesOn(t *testing.T) {
	for version := 1; version <= checkpoint.Version; version++ {
		run := pinnedRun(t)
		for _, line := range pinnedLines(t, version, "records.jsonl") {
			var r pinnedRecord
			if err := json.Unmarshal(line, &r); err != nil {
				t.Fatal(err)
			}
			run.Stored = append(run.Stored, batch.Record{Key: []byte(r.Key), Value: r.Value})
		}
		markers := map[checkpoint.Owner][]checkpoint.Position{}
		for _, owner := range []checkpoint.Owner{checkpoint.Detect, checkpoint.Rekey} {
			restore := checkpoint.NewRestore(owner, 0, func(string, int, []byte) error { return nil })
			if err := restore.Read(run.Stored); err != nil || restore.Marker == nil || restore.Input != "metrics" {
				t.Fatalf("version %d, %s: %+v, %v", version, owner, restore, err)
			}
			markers[owner] = restore.Marker.Positions
		}
		if p := markers[checkpoint.Rekey]; len(p) != 2 || p[0].Offset != 3 || p[1].Offset != 4 || p[1].Partition != 1 {
			t.Fatalf("version %d: the rekey stage is at %+v", version, p)
		}
		run.Next = int(markers[checkpoint.Detect][0].Offset)
		run.Input = make([]stage.Record, run.Next)
		if run.Crash(); len(run.Notes) > 0 {
			t.Fatalf("version %d: %+v", version, run.Notes)
		}
		got, want := feedLines(t, run, pinnedLines(t, version, "input.jsonl")), pinnedLines(t, version, "output.jsonl")
		compare := func(which func([]byte) bool, agree func(got, want []byte) bool) {
			without := func(line []byte) bool { return !which(line) }
			got, want := slices.DeleteFunc(slices.Clone(got), without), slices.DeleteFunc(slices.Clone(want), without)
			if len(got) != len(want) || len(want) == 0 {
				t.Fatalf("version %d: %d messages, want %d", version, len(got), len(want))
			}
			for i := range want {
				if !agree(got[i], want[i]) {
					t.Fatalf("version %d:\ngot  %s\nwant %s", version, got[i], want[i])
				}
			}
		}
		compare(regexp.MustCompile(`^{"series":"(paper|file)_|"type":"absent"`).Match, agrees)
		compare(regexp.MustCompile(`^{"series"`).Match, near)
	}
}

// near is what the default model promises across versions: the same points are predicted, and about the same.
func near(gotText, wantText []byte) bool {
	var got, want message.Prediction
	if json.Unmarshal(gotText, &got) != nil || json.Unmarshal(wantText, &want) != nil {
		return false
	}
	return got.Series == want.Series && got.Time.Equal(want.Time) && got.Value == want.Value &&
		math.Abs(got.Mean-want.Mean) <= 3*want.Stddev+math.Abs(want.Value-want.Mean)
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
