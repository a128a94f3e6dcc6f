package detect

import (
	"bytes"
	"math"
	"testing"

	"lintel/internal/checkpoint"
	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/stage"
)

var someLeaps = leaps{leap{9, 10}, leap{7, 8}, 11, 12, 2}

func stateBody(tb testing.TB, model string, points int) []byte {
	tb.Helper()
	m, err := series.LoadModel(model)
	if err != nil {
		tb.Fatal(err)
	}
	state := State{Applied: 1, FirstSeen: 2, LastSeen: 3, WaitingSince: 4, Covered: 6, Taught: 7, Sightings: 5, Absent: true, leaps: someLeaps}
	for i := range points {
		state.Series.Observe(&series.Config{Model: m}, int64(i)*6e11, math.Sin(float64(i*i)), metric.Gauge, new(series.Result))
	}
	body, err := state.AppendBinary(nil)
	if err != nil {
		tb.Fatal(err)
	}
	return body
}

func TestAStateComesBack(t *testing.T) {
	body := stateBody(t, "auto", 400)
	s, err := ReadState(checkpoint.Version, body)
	if err != nil || s.Applied != 1 || s.FirstSeen != 2 || s.LastSeen != 3 || s.WaitingSince != 4 || s.Covered != 6 || s.Taught != 7 || s.Sightings != 5 || !s.Absent || s.leaps != someLeaps {
		t.Fatalf("got %+v, %v", s, err)
	}
	if again, _ := s.AppendBinary(nil); !bytes.Equal(again, body) {
		t.Error("the state changed on its way")
	}
}

func TestASeriesCheckpointIsAtMost5KiB(t *testing.T) {
	const envelope = 10
	for _, points := range []int{1, 20, 99, 249, 1000, 6000} { // the last is six weeks
		for _, model := range []string{"auto", "paper"} {
			if size := envelope + len(stateBody(t, model, points)); size > 5<<10 {
				t.Errorf("%s after %d points: %d bytes", model, points, size)
			}
		}
	}
}

// Whatever opens must be safe to go on from.
func FuzzState(f *testing.F) {
	for _, model := range []string{"auto", "paper"} {
		for _, points := range []int{0, 5, 300, 3000} {
			f.Add(stateBody(f, model, points), model == "paper", false)
		}
	}
	paper, _ := series.LoadModel("paper")
	o := options(f, "")
	f.Fuzz(func(t *testing.T, body []byte, underPaper, version1 bool) {
		version, config := checkpoint.Version, &series.Config{}
		if version1 {
			version = 1
		}
		if underPaper {
			config.Model = paper
		}
		New(o).NewTable(0).Resume(stage.Start{Head: body, Version: version})
		s, err := ReadState(version, body)
		if err != nil {
			return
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
		if _, err := s.AppendBinary(nil); err != nil {
			t.Errorf("it cannot be saved again: %v", err)
		}
	})
}
