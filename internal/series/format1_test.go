package series

import (
	"math"
	"os"
	"testing"

	"lintel/internal/metric"
)

// The files in testdata/format1 were written by release d4c2896, from these values plus noise of deviation 2.
var format1Series = map[string]struct {
	model         string
	every, points int // in steps of five minutes
	value         func(i int) float64
}{
	"auto":        {"auto", 1, 4*7*288 + 100, workingWeek},
	"auto-hourly": {"auto", 12, 4*7*24 + 9, workingWeek},
	"paper":       {"paper", 1, 1000, func(int) float64 { return 100 }},
}

func format1State(tb testing.TB, name string) []byte {
	tb.Helper()
	data, err := os.ReadFile("testdata/format1/" + name + ".bin")
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func TestFormat1GoesOnWithWhatItLearned(t *testing.T) {
	for name, old := range format1Series {
		t.Run(name, func(t *testing.T) {
			c := rawConfig(t, old.model)
			c.RawAlerts = false
			s := new(Series)
			if err := s.UnmarshalBinary(format1State(t, name)); err != nil {
				t.Fatal(err)
			}
			s = restore(t, s)
			d := s.Describe(c)
			if d.Points != uint64(old.points) || d.Phase != PhasePredicting || !d.Alert.Ready || old.model == "auto" && !d.Seasons[1].Active {
				t.Fatalf("%+v, %+v", d, d.Alert)
			}
			var off, count float64
			for i := old.points * old.every; i < old.points*old.every+7*288; i += old.every {
				mean, stddev, _ := s.Forecast(c, fiveMinutes(i))
				if off, count = off+math.Abs(mean-old.value(i)), count+1; stddev < 1 || stddev > 10 {
					t.Fatalf("point %d: %.1f ± %.1f", i, mean, stddev)
				}
			}
			if off/count > 3.3 { // the release itself is off by 3.25
				t.Errorf("the forecast of the next week is off by %.1f", off/count)
			}

			// An outage is found at once, and without one nothing is raised.
			var out Result
			if restore(t, s).Observe(c, fiveMinutes(old.points*old.every), 0, metric.Gauge, &out); len(out.Events) != 1 {
				t.Errorf("an outage at the first point gives %+v", out)
			}
			for seed := range uint64(10) {
				s := restore(t, s)
				for i, e := range noise(seed+2, 8*288/old.every, 0, 2) {
					i = (old.points + i) * old.every
					if s.Observe(c, fiveMinutes(i), old.value(i)+e, metric.Gauge, &out); out.Status != Predicted || len(out.Events) > 0 {
						t.Fatalf("seed %d, point %d: %+v", seed, i, out)
					}
				}
			}
		})
	}
}

func TestDamagedFormat1IsRefusedOrWorks(t *testing.T) {
	configs := testConfigs(t)
	for _, name := range []string{"auto", "paper"} {
		data := format1State(t, name)
		for at := 0; at < len(data); at += 3 {
			if new(Series).UnmarshalBinary(data[:at]) == nil {
				t.Fatalf("%d of %d bytes were accepted", at, len(data))
			}
			data[at] ^= 0x7f
			checkDamaged(t, configs, data)
			data[at] ^= 0x7f
		}
	}
}
