package series

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"testing"

	"lintel/internal/lintel/reference"
	"lintel/internal/metric"
)

func stateOf(tb testing.TB, s *Series) []byte {
	tb.Helper()
	data, err := s.AppendBinary(nil)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func restore(tb testing.TB, s *Series) *Series {
	tb.Helper()
	restored := new(Series)
	if err := restored.UnmarshalBinary(stateOf(tb, s)); err != nil {
		tb.Fatal(err)
	}
	return restored
}

func testConfigs(tb testing.TB) []*Config {
	tb.Helper()
	return []*Config{{}, rawConfig(tb, "paper"), rawConfig(tb, reference.Load(tb, "regimes-arithmetic").ModelPath)}
}

// eventful passes through warm-up, an outlier and a changepoint, and ends on a pending outlier.
func eventful() []float64 {
	return slices.Concat(noise(3, 320, 0, 0.3), []float64{30}, noise(4, 20, 0, 0.3), noise(5, 60, 50, 0.3), []float64{1e200})
}

func TestRestoredSeriesGoesOnBitForBit(t *testing.T) {
	for _, c := range testConfigs(t) {
		steady, want := feed(c, eventful()...)
		s := new(Series)
		for i, v := range eventful() {
			var got Result
			s = restore(t, s)
			s.Observe(c, start+int64(i)*minute, v, metric.Gauge, &got)
			if !reflect.DeepEqual(got, want[i]) {
				t.Fatalf("point %d: got %+v, want %+v", i, got, want[i])
			}
		}
		if !bytes.Equal(stateOf(t, s), stateOf(t, steady)) || !reflect.DeepEqual(restore(t, s).Describe(nil), steady.Describe(nil)) {
			t.Error("the final states differ")
		}
	}
}

func TestStateMatchesOnlyItsOwnModel(t *testing.T) {
	configs := append(testConfigs(t), rawConfig(t, modelFile(t, "")), rawConfig(t, modelFile(t, `"mean":1,`)))
	for i, made := range configs {
		s, _ := feed(made, 1, 2, 3)
		for j, c := range configs {
			if restore(t, s).Matches(c) != (i == j) || !new(Series).Matches(c) {
				t.Errorf("state of model %d under model %d", i, j)
			}
		}
	}
	s, _ := feed(configs[3], 1, 2, 3)
	if !s.Matches(rawConfig(t, modelFile(t, `"pcb_size": 3, `))) {
		t.Error("the same settings in another file do not match")
	}
}

func TestTruncatedStateIsAnError(t *testing.T) {
	for _, c := range testConfigs(t) {
		s, _ := feed(c, eventful()...)
		data := stateOf(t, s)
		for n := range data {
			if s.UnmarshalBinary(data[:n]) == nil {
				t.Fatalf("%d of %d bytes were accepted", n, len(data))
			}
		}
		if !bytes.Equal(stateOf(t, s), data) {
			t.Error("a failed restore changed the series")
		}
	}
}

// checkDamaged requires that data is either refused, or gives a series that works.
func checkDamaged(t *testing.T, configs []*Config, data []byte) {
	t.Helper()
	var s Series
	if s.UnmarshalBinary(data) != nil {
		return
	}
	if data[0] == format2 && !bytes.Equal(stateOf(t, &s), data) {
		t.Fatalf("%x is written back differently", data)
	}
	c := configs[max(0, slices.IndexFunc(configs, s.Matches))]
	last, _ := s.Last()
	var out Result
	for i, v := range []float64{1, 50, 51, 1e200, 2, 2} {
		if s.Observe(c, last+int64(i)*minute, v, metric.Unmarked, &out); !finite(out) {
			t.Fatalf("%x gives %+v", data, out)
		}
	}
	if _, err := json.Marshal(restore(t, &s).Describe(nil)); err != nil {
		t.Fatalf("%x: %v", data, err)
	}
}

func FuzzUnmarshalBinary(f *testing.F) {
	configs := testConfigs(f)
	for _, c := range configs {
		for _, n := range []int{0, 5, 249, len(eventful())} {
			s, _ := feed(c, eventful()[:n]...)
			f.Add(stateOf(f, s))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) { checkDamaged(t, configs, data) })
}
