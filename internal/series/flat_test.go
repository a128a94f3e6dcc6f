package series

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"lintel/internal/metric"
	"lintel/internal/series/forecast"
)

// flatBytes is the stored size of a gauge that has never moved. docs/maintainers/series-state.md gives it.
const flatBytes = 70

func TestAFlatSeriesIsSmallAndStillPredicts(t *testing.T) {
	c := new(Config)
	s, results := feed(c, slices.Repeat([]float64{500}, 3000)...)
	for i, r := range results[forecast.WarmUp:] {
		if r.Status != Predicted || r.Mean != 500 || r.Stddev != 1 || r.Outlier || len(r.Events) > 0 {
			t.Fatalf("point %d: %+v", i, r)
		}
	}
	d := s.Describe(c)
	if d.Phase != PhasePredicting || d.Mean != 500 || d.StepSeconds != 60 || !d.Alert.Ready || len(d.Candidates) != 8 {
		t.Errorf("%+v", d)
	}
	if mean, stddev, ok := s.Forecast(c, start+9000*minute); !ok || mean != 500 || stddev != 1 {
		t.Errorf("the forecast is %v ± %v", mean, stddev)
	}
	if size := len(stateOf(t, s)); size != flatBytes {
		t.Errorf("the state takes %d bytes", size)
	}
}

// The short cut must not show: a flat series raises the events of one that has had the whole model from the start.
func TestAFlatSeriesWakesAsIfItHadBeenWatched(t *testing.T) {
	moves := map[string][]float64{
		"blips": slices.Concat([]float64{3}, make([]float64, 2000), []float64{3}),
		"step":  slices.Repeat([]float64{50}, 3000),
		"noise": noise(1, 3000, 20, 1),
	}
	for name, later := range moves {
		for _, level := range []float64{0, 1} {
			for _, age := range []int{400, 3 * minutesADay} {
				c := new(Config)
				flat, _ := feed(c, slices.Repeat([]float64{level}, age)...)
				watched, _ := feed(c, slices.Repeat([]float64{level}, forecast.WarmUp)...)
				watched.wake(c, watched.lastTime)
				var got, want Result
				for i := forecast.WarmUp; i < age; i++ {
					watched.Observe(c, start+int64(i)*minute, level, metric.Gauge, &want)
				}
				for i, move := range later {
					flat.Observe(c, start+int64(age+i)*minute, level+move, metric.Gauge, &got)
					watched.Observe(c, start+int64(age+i)*minute, level+move, metric.Gauge, &want)
					if len(got.Events) != len(want.Events) || got.InEpisode != want.InEpisode || i == 0 && (len(got.Events) != 1 || !got.Outlier) {
						t.Fatalf("%s after %d points at %v, point %d: got %+v, want %+v", name, age, level, i, got, want)
					}
				}
			}
		}
	}
}

func TestAFlatSeriesGoesOnBitForBit(t *testing.T) {
	for _, c := range []*Config{{Location: berlin}, {RawAlerts: true}} {
		values := slices.Concat(slices.Repeat([]float64{5}, 80), []float64{math.NaN(), 5, 9}, noise(1, 50, 5, 1))
		_, want := feed(c, values...)
		s := new(Series)
		for i, v := range values {
			var got Result
			s = restore(t, s)
			if s.Observe(c, start+int64(i)*minute, v, metric.Gauge, &got); !reflect.DeepEqual(got, want[i]) || i == 82 && len(got.Events) != 1 {
				t.Fatalf("point %d: got %+v, want %+v", i, got, want[i])
			}
		}
	}
}

func TestADamagedFlatStateIsRefusedOrWorks(t *testing.T) {
	s, _ := feed(new(Config), slices.Repeat([]float64{5}, 80)...)
	configs := testConfigs(t)
	for at := range stateOf(t, s) {
		for _, b := range []byte{0, 0x42, 0x7f, 0x80, 0xfe} {
			data := stateOf(t, s)
			data[at] = b
			checkDamaged(t, configs, data)
		}
	}
}
