package series

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
	"unsafe"

	"lintel/internal/metric"
	"lintel/internal/series/forecast"
)

// workingWeek is a daily wave at five minutes, a third lower at weekends.
func workingWeek(i int) float64 { return (100 + 50*wave(i, 288)) * (1 - during(i/288%7, 5, 7, 1.0/3)) }

func fiveMinutes(i int) int64 { return monday.UnixNano() + int64(i)*5*minute }

func learnWeeks(c *Config, count int) *Series {
	s := new(Series)
	var out Result
	for i, e := range noise(1, count*7*288, 0, 2) {
		s.Observe(c, fiveMinutes(i), workingWeek(i)+e, metric.Gauge, &out)
	}
	return s
}

func TestAutoPredictsEarlyAndHonestly(t *testing.T) {
	_, results := feed(new(Config), noise(1, 20_000, 50, 2)...)
	if first := slices.IndexFunc(results, func(r Result) bool { return r.Status == Predicted }); first != forecast.WarmUp {
		t.Errorf("the first prediction is at %d", first)
	}
	var inside, squares float64
	for _, r := range results[10_000:] {
		squares += (r.Mean - 50) * (r.Mean - 50)
		if math.Abs(r.Value-r.Mean) < 2*r.Stddev {
			inside++
		}
	}
	if share, miss := inside/10_000, math.Sqrt(squares/10_000); share < 0.94 || share > 0.97 || miss > 0.6 {
		t.Errorf("%.3f of the points lie within 2 deviations, and the mean is off by %.2f", share, miss)
	}
}

func TestBandAllowsForRoutineSpikes(t *testing.T) {
	values := noise(1, 5000, 10, 1)
	for i := 50; i < len(values); i += 100 {
		values[i] += 30
	}
	_, results := feed(new(Config), values...)
	if got, want := results[4999].Stddev, math.Sqrt(1+30*30/100); math.Abs(got-want) > 0.5 {
		t.Errorf("the deviation is %.2f, and the errors' is %.2f", got, want)
	}
}

func TestForecastFollowsTheSeasons(t *testing.T) {
	c := new(Config)
	s := learnWeeks(c, 5)
	before := stateOf(t, s)
	for i := 35*288 + 100; i < 400*288; i += 37 {
		mean, stddev, ok := s.Forecast(c, fiveMinutes(i))
		if !ok || math.Abs(mean-workingWeek(i)) > 4*stddev || stddev > 5 {
			t.Fatalf("point %d: %.1f ± %.1f, want %.1f", i, mean, stddev, workingWeek(i))
		}
	}
	if mean, stddev, _ := s.Forecast(c, math.MaxInt64); !(mean > 0 && mean < 200 && stddev < 5) {
		t.Errorf("at the end of time: %v ± %v", mean, stddev)
	}
	if !bytes.Equal(stateOf(t, s), before) {
		t.Error("forecasting changed the series")
	}
}

func TestForecastFollowsATrend(t *testing.T) {
	c, values := new(Config), noise(1, 3000, 0, 1)
	for i := range values {
		values[i] += 2 * float64(i)
	}
	s, _ := feed(c, values...)
	if mean, stddev, _ := s.Forecast(c, start+3200*minute); math.Abs(mean-6400) > min(2*stddev, 100) {
		t.Errorf("got %.0f ± %.0f, want 6400", mean, stddev)
	}
}

func TestForecastOfNextWeekIsSharpAndHonest(t *testing.T) {
	for name, c := range map[string]struct {
		usual, factor func(i int) float64
	}{
		"a ramp":                 {func(i int) float64 { return 20 + float64(i)/20 }, func(int) float64 { return 1 }},
		"a wave after an outage": {func(i int) float64 { return 100 + 50*wave(i, 288) }, func(i int) float64 { return 1 - during(i, 2600, 2700, 1) }},
	} {
		config, s := new(Config), new(Series)
		var out Result
		for i, e := range noise(1, 10*288, 0, 1) {
			s.Observe(config, fiveMinutes(i), (c.usual(i)+e)*c.factor(i), metric.Gauge, &out)
		}
		for i := 10*288 + 100; i < 17*288; i += 7 {
			if mean, stddev, _ := s.Forecast(config, fiveMinutes(i)); math.Abs(mean-c.usual(i)) > min(2*stddev, 3) || stddev > 6 {
				t.Fatalf("%s, point %d: %.1f ± %.1f, want %.1f", name, i, mean, stddev, c.usual(i))
			}
		}
	}
}

func TestAutoForecastIsTheNextPrediction(t *testing.T) {
	c := &Config{Location: berlin}
	s, rng := learnWeeks(c, 2), rand.New(rand.NewPCG(1, 1))
	var out Result
	for i := 14 * 288; i < 21*288; i += 1 + rng.IntN(3)*rng.IntN(9) {
		mean, stddev, _ := s.Forecast(c, fiveMinutes(i))
		if s.Observe(c, fiveMinutes(i), workingWeek(i), metric.Gauge, &out); mean != out.Mean || stddev != out.Stddev {
			t.Fatalf("point %d: forecast %v ± %v, then %+v", i, mean, stddev, out)
		}
	}
}

func TestDescribeShowsSeasonsOnlyWhereTheyHelp(t *testing.T) {
	d := learnWeeks(new(Config), 4).Describe(nil)
	daily, weekly := d.Seasons[0], d.Seasons[1]
	if !daily.Active || !weekly.Active || len(daily.Profile) != 288 || len(weekly.Profile) != 168 || d.StepSeconds != 300 {
		t.Fatalf("%+v", d)
	}
	if friday, saturday := weekly.Profile[4*24+12], weekly.Profile[5*24+12]; math.Abs(friday-saturday-50) > 5 || daily.Profile[144]-daily.Profile[0] < 80 {
		t.Errorf("weekly %.0f, daily %.0f", weekly.Profile, daily.Profile)
	}
	if len(d.Candidates) != 8 || d.Candidates[7].Season != "weekly" || !d.Alert.Ready || d.Alert.Open {
		t.Errorf("%+v, %+v", d.Candidates, d.Alert)
	}

	s, _ := feed(new(Config), append(noise(1, 10*minutesADay, 50, 2), 90)...)
	d = s.Describe(nil)
	if d.Seasons[0].Active || d.Seasons[1].Active || !d.Alert.Open || !d.Alert.Since.Equal(d.LastTime) {
		t.Errorf("noise and a spike: %v, %v, %+v", d.Seasons[0].Active, d.Seasons[1].Active, d.Alert)
	}
}

func TestSeasonalSeriesGoesOnBitForBit(t *testing.T) {
	c := &Config{Location: berlin}
	steady, restored := learnWeeks(c, 1), learnWeeks(c, 1)
	var got, want Result
	events := 0
	for i, e := range noise(2, 14*288, 0, 2) {
		i += 7 * 288
		if i%13 == 0 {
			restored = restore(t, restored)
		}
		v := workingWeek(i) + e + during(i%900, 0, 40, 150)
		steady.Observe(c, fiveMinutes(i), v, metric.Gauge, &want)
		restored.Observe(c, fiveMinutes(i), v, metric.Gauge, &got)
		if events += len(want.Events); !reflect.DeepEqual(got, want) {
			t.Fatalf("point %d: got %+v, want %+v", i, got, want)
		}
	}
	if events == 0 || !bytes.Equal(stateOf(t, steady), stateOf(t, restored)) {
		t.Errorf("the final states differ, or there were no events (%d)", events)
	}
}

func TestEveryModelWorksWithEveryKindOfAlert(t *testing.T) {
	values := append(noise(1, 600, 10, 1), noise(2, 100, 40, 1)...)
	for _, spec := range []string{"auto", "paper", modelFile(t, "")} {
		for _, raw := range []bool{false, true} {
			c := rawConfig(t, spec)
			c.RawAlerts = raw
			_, results := feed(c, values...)
			count := map[string]int{}
			for _, r := range results[600:] {
				for _, e := range r.Events {
					count[e.Type]++
				}
			}
			if len(results[600].Events) != 1 || count["changepoint"] != 1 || raw != (count["outlier"] > 1) {
				t.Errorf("%s, raw %v: %v", spec, raw, count)
			}
		}
	}
}

func TestEventsDescribeTheDeviation(t *testing.T) {
	_, results := feed(new(Config), slices.Concat(noise(1, 500, 100, 2), noise(2, 100, 65, 2))...)
	outlier, changepoint := results[500].Events[0], results[520].Events[0]
	for _, e := range []Event{outlier, changepoint} {
		if math.Abs(e.Expected-100) > 2 || math.Abs(e.Lower-94) > 3 || e.Z > -10 || e.Up || e.Since != start+500*minute || e.Score < 0.7 {
			t.Errorf("%+v", e)
		}
	}
	if outlier.Reason != "fell to 64.3; about 100 is usual" || changepoint.Score <= outlier.Score {
		t.Errorf("%+v, and then %+v", outlier, changepoint)
	}
}

func TestScoreRanksAcrossSeries(t *testing.T) {
	var scores []float64
	for i, deviations := range []float64{8, 20, 100, 1e6} {
		unit := math.Pow(1000, float64(-i))
		_, results := feed(new(Config), append(noise(uint64(i), 1000, 0, unit), deviations*unit)...)
		scores = append(scores, results[1000].Events[0].Score)
	}
	if !slices.IsSorted(scores) || scores[0] < 0.5 || scores[0] > 0.7 || scores[3] < 0.99 {
		t.Errorf("scores %v", scores)
	}
}

func TestSensitivityTradesMissesForAlerts(t *testing.T) {
	values := noise(1, 50_000, 0, 1)
	for i := 1; i < 50; i++ { // spikes of 3 to 13 deviations, at uneven times and in no order
		values[i*1000+i*i*i%700] = 3 + float64(i*19%50)/5
	}
	var counts []int
	for _, sensitivity := range []float64{0.1, 0.5, 1, 2, 10} {
		_, results := feed(&Config{Sensitivity: sensitivity}, values...)
		counts = append(counts, len(slices.DeleteFunc(results, func(r Result) bool { return len(r.Events) == 0 })))
	}
	if !slices.IsSorted(counts) || len(slices.Compact(slices.Clone(counts))) != len(counts) {
		t.Errorf("numbers of events %v", counts)
	}
}

func TestDefaultsAreSmallAndDoNotAllocate(t *testing.T) {
	const meterBytes = 18 // of a gauge; package rate tests its own sizes
	c, values := new(Config), dailyWave()
	s, _ := feed(c, values[0])
	if size := len(stateOf(t, s)); size > 64+meterBytes || unsafe.Sizeof(*s) > 160+unsafe.Sizeof(s.meter) {
		t.Errorf("a series of one point has a state of %d bytes and a header of %d", size, unsafe.Sizeof(*s))
	}
	// The count is of the whole process, where the runtime allocates now and then. Ours is the same in every try.
	allocations, events := math.Inf(1), 0
	for range 5 {
		s, _ = feed(c, values[:100]...)
		out, i := Result{Events: make([]Event, 0, 2), Episodes: make([]Episode, 0, 2)}, 100
		allocations = min(allocations, testing.AllocsPerRun(1, func() {
			events = 0
			for range 3000 {
				s.Observe(c, start+int64(i)*minute, values[i]+during(i%2900, 500, 530, float64(i)), metric.Gauge, &out)
				i, events = i+1, events+len(out.Events)
			}
		}))
	}
	if events == 0 || allocations > float64(events) { // each has its reason
		t.Errorf("%v allocations for %d events", allocations, events)
	}
	// docs/maintainers/series-state.md gives this figure.
	if size := len(stateOf(t, s)); size != 4272 {
		t.Errorf("the state takes %d bytes", size)
	}
	// The allocator adds 8 bytes, and its next size is 4,864.
	if size := unsafe.Sizeof(*s.watch); size > 4096-8 {
		t.Errorf("a watch takes %d bytes", size)
	}
}

func TestWallClockAgreesWithTheZone(t *testing.T) {
	var clock wallClock
	for _, name := range []string{"Europe/Berlin", "Australia/Lord_Howe", "Asia/Kolkata"} {
		location, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		for at := monday.AddDate(-1, 0, 0); at.Year() < 2042; at = at.Add(7*time.Hour + 30*time.Minute) {
			_, offset := at.In(location).Zone()
			if got := clock.at(location, at.UnixNano()); got != at.Unix()+int64(offset) {
				t.Fatalf("%s at %v: off by %d s", name, at, got-at.Unix()-int64(offset))
			}
		}
	}
}

// The slopes that a young series measures over a few hours are those of its daily wave.
func TestADailyWaveIsNoTrend(t *testing.T) {
	for seed := range uint64(300) {
		var s Series
		var out Result
		away := 0
		for i, z := range noise(seed, 4*288, 0, 1) {
			mean := 500 - 200*math.Cos(2*math.Pi*float64(i)/288)
			if s.Observe(new(Config), fiveMinutes(i), mean+z*math.Sqrt(mean), metric.Gauge, &out); out.InEpisode && i >= 2*288 {
				away++
			}
		}
		if away > 72 {
			t.Errorf("seed %d is away from normal for %d points of its third and fourth day", seed, away)
		}
	}
}
