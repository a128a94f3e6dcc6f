package series

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
	_ "time/tzdata"

	"lintel/internal/metric"
)

// monday is a midnight two weeks before the clocks change in Europe.
var monday = time.Date(2026, time.March, 16, 0, 0, 0, 0, time.UTC)

const minutesADay = 24 * 60

// scenario is a situation that a user may meet, and the right behaviour in it.
type scenario struct {
	name     string
	points   int
	step     time.Duration // 0 is a minute
	seasonal bool          // so the sampling interval matters
	config   Config
	value    func(i int, rng *rand.Rand) float64
	right    func(o outcome) bool
}

type raised struct {
	at int
	Event
}

func (r raised) String() string { return fmt.Sprintf("%s at %d (%s)", r.Type, r.at, r.Reason) }

type outcome struct {
	results []Result
	events  []raised
}

// in counts the events at points from ≤ i < to.
func (o outcome) in(from, to int) (n int) {
	for _, e := range o.events {
		if e.at >= from && e.at < to {
			n++
		}
	}
	return n
}

func (o outcome) rows() (rows []int) {
	for _, e := range o.events {
		rows = append(rows, e.at)
	}
	return rows
}

func onlyAt(rows ...int) func(outcome) bool {
	return func(o outcome) bool { return slices.Equal(o.rows(), rows) }
}

// shiftAt wants an outlier and then a changepoint, soon after the given point, and nothing else.
func shiftAt(at int) func(outcome) bool {
	return func(o outcome) bool {
		return len(o.events) == 2 && o.in(at, at+50) == 2 && o.events[0].Type == "outlier" && o.events[1].Type == "changepoint" &&
			o.events[0].Since == o.events[1].Since && o.events[0].Up == o.events[1].Up
	}
}

// gaussian is Gaussian noise, but for the given points.
func gaussian(mean, sd float64, odd map[int]float64) func(int, *rand.Rand) float64 {
	return func(i int, rng *rand.Rand) float64 {
		if v, ok := odd[i]; ok {
			return v
		}
		return mean + sd*rng.NormFloat64()
	}
}

// during is v for from ≤ i < to, and else 0.
func during(i, from, to int, v float64) float64 {
	if i >= from && i < to {
		return v
	}
	return 0
}

func wave(i, period int) float64 { return -math.Cos(2 * math.Pi * float64(i) / float64(period)) }

const forGood = math.MaxInt

var scenarios = []scenario{
	{name: "noise", points: 100_000, value: gaussian(50, 2, nil), right: func(o outcome) bool { return len(o.events) <= 5 }},
	{name: "a constant that ticks and then doubles", points: 1202, value: gaussian(200, 0, map[int]float64{1000: 201, 1201: 400}), right: onlyAt(1201)},
	{name: "zeros and then 50", points: 1001, value: gaussian(0, 0, map[int]float64{1000: 50}), right: onlyAt(1000)},
	{name: "a flag that drops twice", points: 2000, value: gaussian(1, 0, map[int]float64{150: 0, 1500: 0}), right: onlyAt(150, 1500)},
	{name: "a spike at the 100th point", points: 100, value: gaussian(10, 1, map[int]float64{99: 30}), right: onlyAt(99)},
	{name: "a large spike and a smaller", points: 1302, value: gaussian(10, 1, map[int]float64{1000: 60, 1301: 35}), right: onlyAt(1000, 1301)},
	{name: "the same in a young series", points: 300, value: gaussian(10, 1, map[int]float64{120: 200, 250: 30}), right: onlyAt(120, 250)},
	{name: "a missing sample", points: 503, value: gaussian(80, 1, map[int]float64{500: math.NaN(), 501: 80, 502: 120}), right: onlyAt(502)},
	{name: "1e200", points: 802, value: gaussian(10, 1, map[int]float64{500: 1e200, 801: 30}), right: onlyAt(500, 801)},
	{name: "1e200 as the first point", points: 302, value: gaussian(10, 1, map[int]float64{0: 1e200, 301: 30}), right: onlyAt(301)},
	{name: "a dip and a spike", points: 503, value: gaussian(40, 3, map[int]float64{500: 0, 501: 40, 502: 90}), right: onlyAt(500, 502)},
	{
		name: "a dip and a spike, with direction up", points: 503, config: Config{Direction: Up},
		value: gaussian(40, 3, map[int]float64{500: 0, 501: 40, 502: 90}), right: onlyAt(502),
	},
	{
		name: "a dip and its recovery, with direction up", points: 600, config: Config{Direction: Up}, right: onlyAt(),
		value: func(i int, rng *rand.Rand) float64 { return 40 + rng.NormFloat64() - during(i, 500, 512, 30) },
	},
	{
		name: "a small spike and a large, with a least deviation", points: 600, config: Config{MinDeviation: 30},
		value: gaussian(40, 1, map[int]float64{500: 60, 502: 90}), right: onlyAt(502),
	},
	{
		name: "a small spike and a large, with a least relative deviation", points: 600, config: Config{MinRelativeDeviation: 1},
		value: gaussian(40, 1, map[int]float64{300: 70, 500: 90}), right: onlyAt(500),
	},
	{
		name: "a burst of ten points", points: 1000, right: onlyAt(500),
		value: func(i int, rng *rand.Rand) float64 { return 10 + rng.NormFloat64() + during(i, 500, 510, 30) },
	},
	{
		name: "a burst of 1e200 and a spike", points: 900, right: onlyAt(500, 810),
		value: func(i int, rng *rand.Rand) float64 {
			return 10 + rng.NormFloat64() + during(i, 500, 510, 1e200) + during(i, 810, 811, 20)
		},
	},
	{
		name: "a level shift", points: 1000,
		value: func(i int, rng *rand.Rand) float64 { return 100 + 2*rng.NormFloat64() - during(i, 500, forGood, 35) },
		right: func(o outcome) bool {
			misfit := func(r Result) bool { return math.Abs(r.Mean-65) > 6 || r.Stddev < 1 || r.Stddev > 4 }
			return shiftAt(500)(o) && !slices.ContainsFunc(o.results[530:], misfit)
		},
	},
	{
		name: "a level shift and one back", points: 1000,
		value: func(i int, rng *rand.Rand) float64 { return 100 + 2*rng.NormFloat64() - during(i, 500, 800, 35) },
		right: func(o outcome) bool { return shiftAt(500)(o) && o.results[799].InEpisode && !o.results[810].InEpisode },
	},
	{
		name: "a shift of five deviations", points: 1000, right: shiftAt(500),
		value: func(i int, rng *rand.Rand) float64 { return 100 + rng.NormFloat64() + during(i, 500, forGood, 5) },
	},
	{
		name: "1e200 and then a shift", points: 1000,
		value: func(i int, rng *rand.Rand) float64 {
			return 100 + rng.NormFloat64() + during(i, 300, 301, 1e200) + during(i, 900, forGood, 8)
		},
		right: func(o outcome) bool { return o.in(0, 900) == 1 && shiftAt(900)(outcome{events: o.events[1:]}) },
	},
	{
		name: "the first hours of a daily wave", points: 400, seasonal: true, right: onlyAt(),
		value: func(i int, rng *rand.Rand) float64 { return 100 + 10*wave(i, 288) + rng.NormFloat64() },
	},
	{
		name: "more noise for good", points: 3000,
		value: func(i int, rng *rand.Rand) float64 { return 10 + rng.NormFloat64()*(1+during(i, 1000, forGood, 5)) },
		right: func(o outcome) bool {
			n := o.in(1000, 1100)
			return n >= 1 && n <= 2 && n == len(o.events) && o.results[1300].Stddev > 4
		},
	},
	{
		name: "three times the noise", points: 1500,
		value: func(i int, rng *rand.Rand) float64 { return 10 + rng.NormFloat64()*(1+during(i, 1000, forGood, 2)) },
		right: func(o outcome) bool { n := o.in(1000, 1100); return n >= 1 && n <= 2 && n == len(o.events) },
	},
	{
		name: "a wild stretch and then a spike", points: 1400,
		value: func(i int, rng *rand.Rand) float64 {
			return 10 + rng.NormFloat64()*(1+during(i, 1000, 1050, 1e4)) + during(i, 1399, forGood, 30)
		},
		right: func(o outcome) bool { return o.in(1000, 1001) == 1 && len(o.events) <= 3 && o.in(1399, forGood) == 1 },
	},
	{
		name: "a tenth of the noise, and then a small spike", points: 1501,
		value: func(i int, rng *rand.Rand) float64 {
			return 10 + rng.NormFloat64()*(0.1+during(i, 0, 1000, 0.9)) + during(i, 1500, forGood, 3)
		},
		right: func(o outcome) bool { return len(o.events) == 2 && o.in(1000, 1100) == 1 && o.in(1500, forGood) == 1 },
	},
	{
		name: "a reading that sticks", points: 1200,
		value: func(i int, rng *rand.Rand) float64 { return 10 + rng.NormFloat64()*during(i, 0, 1000, 1) },
		right: func(o outcome) bool { return len(o.events) == 1 && o.in(1000, 1100) == 1 },
	},
	{name: "a slow ramp", points: 5000, value: func(i int, rng *rand.Rand) float64 { return 0.01*float64(i) + rng.NormFloat64() }, right: onlyAt()},
	{name: "a steep ramp", points: 5000, value: func(i int, rng *rand.Rand) float64 { return float64(i) + rng.NormFloat64() }, right: onlyAt()},
	{
		name: "a spike on a ramp", points: 2200, right: onlyAt(2000),
		value: func(i int, rng *rand.Rand) float64 {
			return 10*float64(i) + rng.NormFloat64() + during(i, 2000, 2001, 30)
		},
	},
	{
		name: "a ramp that stalls", points: 2200,
		value: func(i int, rng *rand.Rand) float64 { return 10*float64(min(i, 2000)) + rng.NormFloat64() },
		right: func(o outcome) bool { return o.in(0, 2000) == 0 && o.in(2000, 2010) == 1 && o.results[1999].Stddev < 2 },
	},
	{
		name: "a gap in a ramp", points: 2200, right: onlyAt(),
		value: func(i int, rng *rand.Rand) float64 {
			return float64(i) + rng.NormFloat64() + during(i, 2000, 2120, math.NaN())
		},
	},
	{name: "a spike on a high level", points: 501, value: gaussian(1e10, 1, map[int]float64{500: 1e10 + 30}), right: onlyAt(500)},
	{
		name: "sparse counts and then 40", points: 2001, right: onlyAt(2000),
		value: func(i int, rng *rand.Rand) float64 {
			draw := rng.IntN(100)
			return during(draw, 0, 5, 1) + during(draw, 5, 7, 2) + during(i, 2000, forGood, 40)
		},
	},
	{
		name: "a counter that restarts", points: 2000, config: Config{Kind: metric.Counter}, right: onlyAt(),
		value: func(i int, rng *rand.Rand) float64 {
			return 300 + 600*float64(i%1000) + during(i, 0, 1000, 5e6) + math.Round(20*rng.NormFloat64())
		},
	},
	{
		name: "a gauge that could be a counter", points: 1443, value: gaussian(0, 0, map[int]float64{1440: 1, 1441: 1}),
		right: func(o outcome) bool {
			last := o.results[1440:]
			return last[0].Value > 0 && last[1].Value == last[0].Value && last[2].Status == Predicted && last[2].Value == 0
		},
	},
	{
		name: "a daily job", points: 15 * minutesADay, seasonal: true, value: dailyJob(0),
		right: func(o outcome) bool {
			onset := o.results[13*minutesADay+6*60]
			return jobIsLearned(o) && math.Abs(onset.Mean-70) < 5 && onset.Stddev < 15
		},
	},
	{
		name: "a daily job, sampled every five minutes", points: 15 * 288, step: 5 * time.Minute, seasonal: true,
		value: func(i int, rng *rand.Rand) float64 { return dailyJob(0)(5*i, rng) },
		right: func(o outcome) bool { return o.in(4*288, forGood) == 1 && o.in(14*288+15*12, forGood) == 1 },
	},
	{name: "a daily job that starts unevenly", points: 15 * minutesADay, seasonal: true, value: dailyJob(7), right: jobIsLearned},
	{
		name: "lower weekends and a missing peak", points: 35 * 288, step: 5 * time.Minute, seasonal: true,
		value: func(i int, rng *rand.Rand) float64 {
			swing := 50 * wave(i, 288)
			if i/288 == 30 {
				swing = min(swing, 0)
			}
			return (100+swing)*(1-during(i/288%7, 5, 7, 0.4)) + 2*rng.NormFloat64()
		},
		right: func(o outcome) bool { n := o.in(30*288, 31*288); return n > 0 && n == o.in(14*288, forGood) },
	},
	{
		name: "weekends that begin with a step", points: 22 * 288, step: 5 * time.Minute, seasonal: true,
		value: func(i int, rng *rand.Rand) float64 {
			return (100+50*wave(i+72, 288))*(1-during(i/288%7, 5, 7, 0.5)) + rng.NormFloat64()
		},
		right: func(o outcome) bool { return o.in(14*288, forGood) == 0 },
	},
	{
		name: "a shift in a daily wave", points: 20 * 288, step: 5 * time.Minute, seasonal: true, right: shiftAt(3000),
		value: func(i int, rng *rand.Rand) float64 {
			return 100 + 20*wave(i, 288) + rng.NormFloat64() + during(i, 3000, forGood, 15)
		},
	},
	{
		name: "a large shift in a daily wave, by the minute", points: 9 * minutesADay, seasonal: true, right: shiftAt(5000),
		value: func(i int, rng *rand.Rand) float64 {
			return 100 + 30*wave(i, minutesADay) + 2*rng.NormFloat64() + during(i, 5000, forGood, 40)
		},
	},
	{
		name: "office hours across a change of clocks", points: 21 * minutesADay, seasonal: true, config: Config{Location: berlin},
		value: officeHours, right: func(o outcome) bool { return o.in(3*minutesADay, forGood) == 0 },
	},
	{
		name: "office hours on weekdays", points: 35 * 288, step: 5 * time.Minute, seasonal: true,
		value: func(i int, rng *rand.Rand) float64 {
			return 20 + rng.NormFloat64() + during(i/288%7, 0, 5, during(i%288, 9*12, 17*12, 60))
		},
		right: func(o outcome) bool { return o.in(14*288, forGood) == 0 },
	},
	{
		name: "office hours without the time zone", points: 21 * minutesADay, seasonal: true,
		value: officeHours, right: func(o outcome) bool { return o.in(13*minutesADay, 14*minutesADay) > 0 },
	},
}

// dailyJob adds 60 for ten minutes from 06:00, up to jitter minutes late, and on day 15 from 15:00 too.
func dailyJob(jitter int) func(int, *rand.Rand) float64 {
	return func(i int, rng *rand.Rand) float64 {
		from := 6*60 + i/minutesADay*5%(jitter+1)
		return 10 + rng.NormFloat64() + during(i%minutesADay, from, from+10, 60) + during(i-14*minutesADay, 15*60, 15*60+10, 60)
	}
}

func jobIsLearned(o outcome) bool {
	const extra = 14*minutesADay + 15*60
	for day := 4; day < 15; day++ {
		if o.in(day*minutesADay+5*60, day*minutesADay+8*60) > 0 {
			return false
		}
	}
	return o.in(extra, extra+1) == 1 && o.in(extra, extra+60) == 1
}

var berlin, _ = time.LoadLocation("Europe/Berlin") // built in by time/tzdata

func officeHours(i int, rng *rand.Rand) float64 {
	return 10 + rng.NormFloat64() + during(monday.Add(time.Duration(i)*time.Minute).In(berlin).Hour(), 9, 17, 40)
}

// play runs the scenario with its values and its step scaled.
func (sc scenario) play(t *testing.T, seed int, scale, stretch float64) outcome {
	t.Helper()
	rng, c := rand.New(rand.NewPCG(uint64(seed), 4)), sc.config
	c.MinDeviation *= scale
	c.NewNormalAfter = time.Duration(stretch * float64(DefaultNewNormalAfter))
	step := int64(stretch * float64(max(sc.step, time.Minute)))
	var s Series
	o := outcome{results: make([]Result, sc.points)}
	for i := range o.results {
		r := &o.results[i]
		if s.Observe(&c, monday.UnixNano()+int64(i)*step, scale*sc.value(i, rng), metric.Unmarked, r); !finite(*r) {
			t.Fatalf("point %d: %+v", i, r)
		}
		for _, e := range r.Events {
			o.events = append(o.events, raised{i, e})
		}
	}
	if size := len(stateOf(t, restore(t, &s))); size > 5120 {
		t.Errorf("the state takes %d bytes", size)
	}
	return o
}

func TestEventsDependOnNeitherUnitNorInterval(t *testing.T) {
	for _, sc := range scenarios {
		t.Run(sc.name, func(t *testing.T) {
			sc.points = min(sc.points, 12_000)
			want := sc.play(t, 0, 1, 1).rows()
			changes := [][2]float64{{1e-6, 1}, {1e12, 1}, {1, 1.0 / 600}, {1, 60}}
			if sc.seasonal {
				changes = changes[:2]
			}
			for _, change := range changes {
				// Normal remembers days as well as points, so another interval may move an event a little.
				same := func(a, b int) bool { return a == b || change[1] != 1 && max(a-b, b-a) <= 3 }
				if got := sc.play(t, 0, change[0], change[1]); !slices.EqualFunc(got.rows(), want, same) {
					t.Errorf("values × %g, step × %g: %v, want events at %v", change[0], change[1], got.events, want)
				}
			}
		})
	}
}
