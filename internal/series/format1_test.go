package series

import (
	"math"
	"os"
	"slices"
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

// These were stored after 3,000 points five minutes apart, by when the release had raised each one's event.
func TestFormat1DoesNotRaiseAStepAgain(t *testing.T) {
	steady := func(level float64) func(int) float64 { return func(int) float64 { return level } }
	usualWave := func(i int) float64 { return 100 + 50*wave(i, 288) }
	for name, old := range map[string]struct{ before, after func(i int) float64 }{
		"step-just-now":  {steady(100), steady(160)},
		"step-hours-ago": {steady(100), steady(20)},
		"doubled-wave":   {usualWave, func(i int) float64 { return 2 * usualWave(i) }},
	} {
		for course, want := range map[string]struct {
			value  func(i int) float64
			events []int
		}{
			"stays":    {old.after, nil},
			"recovers": {func(i int) float64 { return old.after(i) + during(i, 3010, forGood, old.before(i)-old.after(i)) }, nil},
			"worsens":  {func(i int) float64 { return old.after(i) + during(i, 3040, 3041, 2000) }, []int{3040}},
			"settles":  {func(i int) float64 { return old.after(i) + during(i, 3700, 3701, 300) }, []int{3700}},
		} {
			c, s := new(Config), new(Series)
			if err := s.UnmarshalBinary(format1State(t, name)); err != nil {
				t.Fatal(err)
			}
			var out Result
			var events []int
			for i, e := range noise(1, 3*288, 0, 2) {
				if i < 3 {
					s = restore(t, s)
				}
				if s.Observe(c, fiveMinutes(3000+i), want.value(3000+i)+e, metric.Gauge, &out); len(out.Events) > 0 {
					events = append(events, 3000+i)
				}
			}
			if !slices.Equal(events, want.events) {
				t.Errorf("%s %s: events at %v, want %v", name, course, events, want.events)
			}
		}
	}
}

func TestFormat1ThatNeverMovedBecomesSmall(t *testing.T) {
	var s Series
	if err := s.UnmarshalBinary(format1State(t, "flat")); err != nil {
		t.Fatal(err)
	}
	if size, d := len(stateOf(t, &s)), s.Describe(nil); size != flatBytes || d.Points != 3000 || d.Mean != 7 || d.StepSeconds != 300 {
		t.Errorf("%d bytes: %+v", size, d)
	}
	var out Result
	if s.Observe(new(Config), fiveMinutes(3000), 8, metric.Gauge, &out); len(out.Events) != 1 {
		t.Errorf("its first move gives %+v", out)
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
