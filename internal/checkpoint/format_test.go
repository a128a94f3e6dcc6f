package checkpoint

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"slices"
	"testing"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/stage/detect"
)

var someMarker = Marker{Offset: 77, Clock: detect.Clock{Now: 5, FirstStray: 6, LastStray: 7, Strays: 2}, SourceID: client.TopicID{1, 2}, InputTopic: "metrics"}

func stateRecord(tb testing.TB, key, model string, points int) []byte {
	tb.Helper()
	m, err := series.LoadModel(model)
	if err != nil {
		tb.Fatal(err)
	}
	state := detect.State{Applied: 1, FirstSeen: 2, LastSeen: 3, WaitingSince: 4, Sightings: 5, Absent: true, Totals: detect.Totals{Time: 6, Sum: 7, Count: 8}}
	for i := range points {
		state.Series.Observe(&series.Config{Model: m}, int64(i)*6e11, math.Sin(float64(i*i)), metric.Gauge, new(series.Result))
	}
	value, err := AppendState(nil, key, &state)
	if err != nil {
		tb.Fatal(err)
	}
	return value
}

func TestRecordsComeBack(t *testing.T) {
	value, err := AppendMarker([]byte("before"), someMarker)
	if got, readErr := ReadMarker(value[len("before"):]); err != nil || readErr != nil || got != someMarker {
		t.Errorf("marker: got %+v, %v, %v", got, err, readErr)
	}
	stage := StageMarker{client.TopicID{3}, []int64{4, 0, 5}}
	if got, err := ReadStageMarker(AppendStageMarker(nil, stage)); err != nil || got.InputID != stage.InputID || !slices.Equal(got.Offsets, stage.Offsets) {
		t.Errorf("stage marker: got %+v, %v", got, err)
	}
	value = stateRecord(t, "s", "auto", 400)
	var s detect.State
	if err := ReadState("s", value, &s); err != nil || s.Applied != 1 || s.FirstSeen != 2 || s.LastSeen != 3 || s.WaitingSince != 4 || s.Sightings != 5 || !s.Absent || s.Totals.Count != 8 {
		t.Fatalf("state: got %+v, %v", s, err)
	}
	if again, _ := AppendState(nil, "s", &s); !bytes.Equal(again, value) {
		t.Error("the state changed on its way")
	}
}

func TestASeriesCheckpointIsAtMost4KB(t *testing.T) {
	for _, points := range []int{1, 20, 99, 249, 1000, 6000} { // the last is six weeks
		for _, model := range []string{"auto", "paper"} {
			if size := len(stateRecord(t, "s", model, points)); size > 4096 {
				t.Errorf("%s after %d points: %d bytes", model, points, size)
			}
		}
	}
}

func TestAnyDamageIsNoticed(t *testing.T) {
	value := stateRecord(t, "s", "paper", 300)
	for i := range value {
		damaged := slices.Clone(value)
		damaged[i] ^= 0x10
		want := ErrCorrupt
		if i == atVersion || i == atVersion+1 {
			want = ErrNewer
		}
		if err := ReadState("s", damaged, new(detect.State)); !errors.Is(err, want) {
			t.Fatalf("byte %d changed: got %v", i, err)
		}
		if err := ReadState("s", value[:i], new(detect.State)); !errors.Is(err, ErrCorrupt) {
			t.Fatalf("cut to %d bytes: got %v", i, err)
		}
	}
	if err := ReadState("another", value, new(detect.State)); !errors.Is(err, ErrCorrupt) {
		t.Errorf("under another key: got %v", err)
	}
}

func TestRestoreGoesByEachKeysLatestRecord(t *testing.T) {
	have := map[string]bool{}
	r := NewRestore(func(key string, state *detect.State) {
		if delete(have, key); state != nil {
			have[key] = true
		}
	})
	good := func(key string) batch.Record {
		return batch.Record{Key: []byte(key), Value: stateRecord(t, key, "auto", 3)}
	}
	marker, _ := AppendMarker(nil, someMarker)
	err := r.Read([]batch.Record{
		good("whole"), good("deleted"), good("spoilt"), {Key: []byte("mended"), Value: []byte("junk")},
		{Key: []byte("deleted")}, {Key: []byte("spoilt"), Value: []byte("junk")}, good("mended"), {Key: []byte(MarkerKey), Value: marker},
	})
	if err != nil || !maps.Equal(have, map[string]bool{"whole": true, "mended": true}) || len(r.Corrupt) != 1 || r.Corrupt["spoilt"] == nil || *r.Marker != someMarker {
		t.Errorf("got %v, corrupt %v, %v", have, r.Corrupt, err)
	}
	newer := good("s")
	binary.BigEndian.PutUint16(newer.Value[atVersion:], Version+1)
	if err := r.Read([]batch.Record{newer}); !errors.Is(err, ErrNewer) || !client.Fatal(err) {
		t.Errorf("a newer record: got %v", err)
	}
}

// Whatever opens must be safe to go on from.
func FuzzRecords(f *testing.F) {
	for _, model := range []string{"auto", "paper"} {
		for _, points := range []int{0, 5, 300, 3000} {
			f.Add(stateRecord(f, "s", model, points)[headerSize:], model == "paper")
		}
	}
	paper, _ := series.LoadModel("paper")
	f.Fuzz(func(t *testing.T, body []byte, underPaper bool) {
		_, _ = ReadMarker(seal(append(appendHeader(nil), body...), 0, MarkerKey))
		_, _ = ReadStageMarker(seal(append(appendHeader(nil), body...), 0, StageKey))
		var s detect.State
		if ReadState("s", seal(append(appendHeader(nil), body...), 0, "s"), &s) != nil {
			return
		}
		config := &series.Config{}
		if underPaper {
			config.Model = paper
		}
		s.Series.Describe(nil)
		last, _ := s.Series.Last()
		var out series.Result
		for i := range int64(8) {
			s.Series.Observe(config, min(last, math.MaxInt64-1e12)+i*6e10, float64(i*i), metric.Gauge, &out)
			if sum := out.Mean/2 + out.Stddev/2; math.IsNaN(sum) || math.IsInf(sum, 0) {
				t.Fatalf("point %d gives %+v", i, out)
			}
		}
		if _, err := AppendState(nil, "s", &s); err != nil {
			t.Errorf("it cannot be saved again: %v", err)
		}
	})
}
