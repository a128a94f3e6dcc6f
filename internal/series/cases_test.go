//go:build !race

package series

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"lintel/internal/metric"
)

// trial is one random draw of a case: its points, and the events that are right for them.
type trial struct {
	samples []sample
	hits    []span // each needs an event
	allowed []span // may have events too,
	most    int    // but with the hits no more than this, unless it is 0
	after   int    // the time from which any other event is false,
	spare   int    // and how many of those are forgiven
	also    func(events []timed) bool
}

// timed is an event with its point.
type timed struct {
	sample
	Event
}

func quiet(samples []sample, after, spare int) trial {
	return trial{samples: samples, after: after, spare: spare}
}

// finds wants an event in each span. False events have cases of their own, so only a flood fails here.
func finds(samples []sample, hits ...span) trial {
	return trial{samples: samples, hits: hits, allowed: []span{{hits[0].from, ever}}, after: hits[0].from * 2 / 3, spare: 10}
}

// never adds that no event may be wrong.
func (tr trial) never(wrong func(timed) bool) trial {
	tr.also = func(events []timed) bool { return !slices.ContainsFunc(events, wrong) }
	return tr
}

// outranks wants an event in the large span that scores above all in the small one.
func outranks(samples []sample, large, small span) trial {
	tr := finds(samples, large)
	tr.also = func(events []timed) bool {
		var top, other float64
		for _, e := range events {
			top, other = max(top, large.pick(e.t, e.Score, 0)), max(other, small.pick(e.t, e.Score, 0))
		}
		return top > other
	}
	return tr
}

var caseStart = time.Date(2026, time.January, 5, 0, 0, 0, 0, time.UTC)

func caseTime(t int) int64 { return caseStart.UnixNano() + int64(t)*1e9 }

func draw(name string, seed int) trial {
	return cases[name](dice{rand.New(rand.NewPCG(uint64(seed), 7))})
}

func (tr trial) run(name string) (events []timed) {
	var c Config
	if strings.Contains(name, "counter") {
		c.Kind = metric.Counter
	}
	var s Series
	var out Result
	for _, p := range tr.samples {
		s.Observe(&c, caseTime(p.t), p.v, metric.Unmarked, &out)
		for _, e := range out.Events {
			events = append(events, timed{sample{p.t, out.Value}, e})
		}
	}
	return events
}

// fault says what is wrong with the events, if anything is.
func (tr trial) fault(events []timed) string {
	for _, hit := range tr.hits {
		if !slices.ContainsFunc(events, func(e timed) bool { return hit.has(e.t) }) {
			return "missed"
		}
	}
	inside, stray, excused := 0, 0, times(0, slices.Concat(tr.hits, tr.allowed)...)
	for _, e := range events {
		if excused(e.t) == 0 {
			inside++
		} else if e.t >= tr.after {
			stray++
		}
	}
	switch {
	case stray > tr.spare:
		return fmt.Sprint(stray, " false")
	case tr.most > 0 && inside > tr.most:
		return fmt.Sprint(inside, " repeats")
	case tr.also != nil && !tr.also(events):
		return "says the wrong thing"
	}
	return ""
}

func quietJob(length, step, after int, s schedule) func(dice) trial {
	return func(d dice) trial { return quiet(sampled(length, step, d.load(s)), after, 1) }
}

func deploy(deviations float64, base curve) func(dice) trial {
	return func(d dice) trial {
		at := 8*days + d.IntN(days)
		value := func(t int) float64 { return d.gauss(base(t), 2) + span{at, ever}.pick(t, 2*deviations, 0) }
		return finds(sampled(at+3*hours, mins, value), span{at, hours})
	}
}

// falls wants an event within the delay, each time that counts go to 0.
func falls(length, step int, mean curve, delay int, outages ...span) func(dice) trial {
	return func(d dice) trial {
		var hits []span
		for _, o := range outages {
			hits = append(hits, span{o.from, delay})
		}
		return finds(d.counts(length, step, mean, times(0, outages...)), hits...)
	}
}

var lasting = span{22*days + 9*hours, ever}

// changesOnce wants an outlier and at most a changepoint where the series changes for good, and nothing after.
func changesOnce(samples []sample) trial {
	return trial{samples: samples, hits: []span{{lasting.from, hours}}, allowed: []span{{lasting.from, days}}, most: 2, after: lasting.from}
}

func (d dice) steady(extra curve) []sample {
	return sampled(3*days, mins, func(t int) float64 { return d.gauss(100, 2) + extra(t) })
}

// cases are everyday situations over days and weeks. One whose name says counter is read as one.
var cases = map[string]func(d dice) trial{
	// Memory and disks.
	"a heap collected every 25 minutes": func(d dice) trial { return quiet(d.heap(5*days, 25, constant(300)), days, 1) },
	"a heap collected every 14 hours":   func(d dice) trial { return quiet(d.heap(2*weeks, 14*60, constant(300)), weeks, 1) },
	"a heap that thrashes": func(d dice) trial {
		at := 3*days + d.IntN(days)
		return finds(d.heap(at+6*hours, 25, func(t int) float64 { return span{0, at}.pick(t, 300, 850) }), span{at, 2 * hours})
	},
	"a memory leak": func(d dice) trial {
		slow, leak := d.wander(5, 24), span{weeks, weeks}
		samples := sampled(11*days, 5*mins, func(t int) float64 { return d.gauss(1000+slow(), 3) + 700*leak.ramp(t) })
		return trial{samples: samples, hits: []span{{weeks, 2 * days}}, allowed: []span{leak}, most: 5, after: 3 * days, spare: 1}
	},
	"a disk that grows": func(d dice) trial { return quiet(d.disk(3*weeks, constant(0.5)), 3*days, 1) },
	"a disk that fills faster": func(d dice) trial {
		return finds(d.disk(16*days, func(t int) float64 { return span{0, 2 * weeks}.pick(t, 0.5, 10) }), span{2 * weeks, days})
	},

	// Scheduled jobs.
	"an hourly job":                  quietJob(2*weeks, mins, days, schedule{period: hours, lasts: 3 * mins}),
	"an hourly job with jitter":      quietJob(2*weeks, mins, days, schedule{period: hours, lasts: 3 * mins, jitter: 10 * mins}),
	"a 15-minute job":                quietJob(2*weeks, mins, days, schedule{period: 15 * mins, lasts: 2 * mins}),
	"a 15-minute job with jitter":    quietJob(2*weeks, mins, days, schedule{period: 15 * mins, lasts: 2 * mins, jitter: 3 * mins}),
	"an hourly job seen each second": quietJob(days, 1, 12*hours, schedule{first: 30 * mins, period: hours, lasts: 20}),
	"a nightly job with jitter":      quietJob(3*weeks, 5*mins, weeks, schedule{first: 2 * hours, period: days, lasts: 15 * mins, jitter: hours}),
	"a weekly job":                   quietJob(8*weeks, 5*mins, 4*weeks, schedule{first: 6*days + 2*hours, period: weeks, lasts: 30 * mins}),
	"a monthly job": func(d dice) trial {
		return quiet(sampled(365*days, hours, func(t int) float64 {
			at := time.Unix(0, caseTime(t)).UTC()
			return d.gauss(10, 1) + span{24 + 2, 3}.pick(24*at.Day()+at.Hour(), d.gauss(60, 3), 0)
		}), 185*days, 1)
	},
	"an incident between an hourly job's runs": func(d dice) trial {
		at, load := 8*days+d.IntN(24)*hours+25*mins, d.load(schedule{period: hours, lasts: 3 * mins})
		return finds(sampled(9*days, mins, func(t int) float64 { return load(t) + span{at, 20 * mins}.pick(t, 30, 0) }), span{at, 25 * mins})
	},
	"an hourly job that stops": func(d dice) trial {
		return finds(sampled(9*days, mins, d.load(schedule{period: hours, lasts: 3 * mins, stops: 8 * days})), span{8 * days, 6 * hours})
	},
	"a nightly job that is skipped": func(d dice) trial {
		load := d.load(schedule{first: 2 * hours, period: days, lasts: 30 * mins, stops: 2 * weeks})
		return finds(sampled(15*days, 5*mins, load), span{2*weeks + 2*hours, 2 * hours})
	},

	// Calendars and sampling rates.
	"working days and weekends": func(d dice) trial { return quiet(d.traffic(6*weeks, 5*mins, office, unchanged), 3*weeks, 1) },
	"a holiday": func(d dice) trial {
		holiday := span{30 * days, days}
		shape := func(t int) float64 { return holiday.pick(t, office(t+4*days), office(t)) }
		return trial{samples: d.traffic(6*weeks, 5*mins, shape, unchanged), allowed: []span{holiday}, most: 2, after: holiday.from, spare: 1}
	},
	"a season that moves by an hour": func(d dice) trial {
		shape := func(t int) float64 { return span{0, 2 * weeks}.pick(t, shop(t), shop(t+hours)) }
		return quiet(d.traffic(4*weeks, 5*mins, shape, unchanged), 2*weeks, 3)
	},
	"daily rows": func(d dice) trial { return quiet(d.dailyRows(365, unchanged), 0, 1) },
	"no daily rows in the third month": func(d dice) trial {
		empty := span{65 * days, days}
		return finds(d.dailyRows(80, times(0, empty)), empty)
	},
	"no daily rows on a Wednesday": func(d dice) trial {
		empty := span{29*weeks + 2*days, days}
		return finds(d.dailyRows(220, times(0, empty)), empty)
	},
	"a weekly figure halves": func(d dice) trial {
		half := span{52 * weeks, weeks}
		return finds(sampled(60*weeks, weeks, func(t int) float64 { return d.gauss(1000, 30) * half.pick(t, 0.5, 1) }), half)
	},
	"an hourly peak halves": func(d dice) trial {
		half := span{4*weeks + d.IntN(5)*days + 11*hours, 2 * hours}
		return finds(d.traffic(5*weeks, hours, office, times(0.5, half)), half)
	},
	"requests each second":     func(d dice) trial { return quiet(d.counts(2*days, 1, cycle(100, 500), unchanged), days, 1) },
	"traffic every 10 seconds": func(d dice) trial { return quiet(d.traffic(8*days, 10, shop, unchanged), 4*days, 1) },

	// Counts.
	"counts with a cycle":       func(d dice) trial { return quiet(d.counts(3*weeks, 5*mins, cycle(10, 500), unchanged), 4*days, 1) },
	"counts that stop by day":   falls(16*days, 5*mins, cycle(10, 500), 15*mins, span{15*days + 15*hours, hours}),
	"counts that stop by night": falls(16*days, 5*mins, cycle(10, 500), 2*hours, span{15*days + 2*hours, 2 * hours}),
	"a small count that stops":  falls(5*days, mins, constant(3), hours, span{4 * days, hours}),
	"small hourly counts":       func(d dice) trial { return quiet(d.counts(8*weeks, hours, cycle(1, 8), unchanged), 0, 1) },
	"a service that launches": func(d dice) trial {
		samples := d.counts(4*weeks, hours, constant(9), times(0, span{0, 2*weeks + 1}))
		samples[3].v = 1
		return quiet(samples, 0, 3)
	},

	// Latencies and ratios.
	"a heavy-tailed latency": func(d dice) trial { return quiet(d.latency(9*days, unchanged), 2*days, 3) },
	"a latency that doubles": func(d dice) trial { return finds(d.latency(8*days, times(2, span{weeks, hours})), span{weeks, hours}) },
	"an error ratio":         func(d dice) trial { return quiet(d.errorRatio(12*days, unchanged), 5*days, 2) },
	"ten times the errors by day": func(d dice) trial {
		bad := span{8*days + 15*hours, 30 * mins}
		return finds(d.errorRatio(9*days, times(10, bad)), bad)
	},

	// Outages.
	"healthy traffic": func(d dice) trial { return quiet(d.traffic(4*weeks, 5*mins, shop, unchanged), weeks, 1) },
	"a long outage": func(d dice) trial {
		const at = 2*weeks + 9*hours
		samples := d.traffic(3*weeks, 5*mins, shop, times(0, span{at, 8 * hours}))
		return trial{samples: samples, hits: []span{{at, 15 * mins}}, allowed: []span{{at, 10 * hours}}, most: 4, after: at, spare: 1}
	},
	"an outage again a week later": func(d dice) trial {
		const at = 3*weeks + 12*hours
		samples := d.traffic(29*days, 5*mins, shop, times(0, span{at, 2 * hours}, span{at + weeks, 2 * hours}))
		return finds(samples, span{at, 15 * mins}, span{at + weeks, 15 * mins})
	},
	"two outages in a day":         falls(3*days, mins, constant(100), 5*mins, span{2 * days, 30 * mins}, span{2*days + 5*hours, 30 * mins}),
	"two outages of a small count": falls(6*days, mins, constant(15), hours, span{3 * days, hours}, span{5 * days, hours}),
	"a brownout": func(d dice) trial {
		low := span{15*days + 15*hours, hours}
		return finds(d.traffic(16*days, 5*mins, shop, times(0.7, low)), low)
	},
	"an outage while learning": func(d dice) trial {
		const at = 9*days + 13*hours
		samples := d.traffic(10*days, 5*mins, shop, times(0, span{days + 11*hours, 6 * hours}, span{at, hours}))
		return trial{samples: samples, hits: []span{{at, 15 * mins}}, allowed: []span{{at, 3 * hours}}, after: 2 * days, spare: 1}
	},

	// Scaling, deploys and growth.
	"an autoscaler": func(d dice) trial { return quiet(d.replicas(11*days, span{}), 4*days, 1) },
	"replicas that collapse": func(d dice) trial {
		const at = 8*days + 15*hours
		return finds(d.replicas(9*days, span{at, hours}), span{at, 10 * mins})
	},
	"a gauge with two levels": func(d dice) trial {
		level := 30.0
		return quiet(sampled(2*weeks, mins, func(int) float64 {
			if d.IntN(240) == 0 {
				level = 90 - level
			}
			return d.gauss(level, 1)
		}), weeks, 2)
	},
	"a deploy of 3 deviations":           deploy(3, constant(100)),
	"a deploy of 5 deviations":           deploy(5, constant(100)),
	"a deploy of 3 deviations on a wave": deploy(3, cycle(80, 120)),
	"a deploy of 5 deviations on a wave": deploy(5, cycle(80, 120)),
	"traffic that doubles for good": func(d dice) trial {
		more := span{2*weeks + 12*hours, ever}
		samples := d.traffic(4*weeks, 5*mins, shop, times(2, more))
		return trial{samples: samples, hits: []span{{more.from, hours}}, allowed: []span{more}, most: 4, after: more.from}
	},
	"steady growth": func(d dice) trial {
		return quiet(d.traffic(7*weeks, 5*mins, office, func(t int) float64 { return math.Pow(1.02, float64(t)/days) }), 3*weeks, 1)
	},

	// Gaps and timing.
	"a gap of hours": func(d dice) trial {
		return quiet(without(d.traffic(15*days+13*hours, 5*mins, shop, unchanged), span{2*weeks + 4*hours, 9 * hours}), 2*weeks, 0)
	},
	"a gap of days": func(d dice) trial {
		gap := span{26*days + 22*hours, 86 * hours}
		return quiet(without(d.traffic(31*days+12*hours, 5*mins, office, unchanged), gap), gap.from, 0)
	},
	"a gap in a disk's growth": func(d dice) trial {
		return quiet(without(d.disk(12*days, constant(0.5)), span{9 * days, 2 * days}), 9*days, 0)
	},
	"jittered and lost points": func(d dice) trial {
		const at = 13*days + 12*hours
		samples := slices.DeleteFunc(d.traffic(2*weeks, 5*mins, shop, times(0.5, span{at, hours})), func(sample) bool { return d.IntN(20) == 0 })
		for i := range samples {
			samples[i].t += d.IntN(241) - 120
		}
		return trial{samples: samples, hits: []span{{at - 2*mins, 30 * mins}}, allowed: []span{{at, 3 * hours}}, after: 5 * days, spare: 1}
	},
	"a gauge scraped faster": func(d dice) trial {
		half := span{9*days + 15*hours, hours}
		samples := resampled(10*days, weeks, 5*mins, 30, func(t int) float64 { return shop(t) * d.gauss(1, 0.03) * half.pick(t, 0.5, 1) })
		return trial{samples: samples, hits: []span{{half.from, 30 * mins}}, allowed: []span{{half.from, 4 * hours}}, after: weeks, spare: 1}
	},
	"a counter read a little late": func(d dice) trial {
		return quiet(d.total(sampled(2*days, 15, func(int) float64 { return d.Float64() }), 500), 6*hours, 1)
	},
	"a counter sometimes read very late": func(d dice) trial {
		late := func(int) float64 { return span{0, 1}.pick(d.IntN(1000), 5+5*d.Float64(), 0.05*d.Float64()) }
		return quiet(d.total(sampled(3*days, 15, late), 500), days, 2)
	},
	"a counter scraped faster": func(d dice) trial {
		return quiet(d.total(resampled(4*days, 3*days, mins, 10, constant(0)), 5), 3*days, 0)
	},
	"a counter with two scrapers": func(d dice) trial {
		var samples []sample
		for _, s := range d.total(sampled(days, 15, constant(0)), 500) {
			if samples = append(samples, sample{s.t, s.v + 1e9}); (span{20 * hours, hours}).has(s.t) {
				samples = append(samples, sample{s.t + 1, s.v + 1e9 - float64(1+d.IntN(199))})
			}
		}
		return quiet(samples, ever, 0).never(func(e timed) bool { return e.v > 50_000 })
	},
	"requests that come in bursts": func(d dice) trial {
		var samples []sample
		for t := 0; t < weeks; {
			t += 1 + int(d.ExpFloat64()*span{0, 1}.pick(d.IntN(20), 20*mins, 20))
			samples = append(samples, sample{t, 100 * math.Exp(d.gauss(0, 0.3))})
		}
		return quiet(samples, 2*days, 2)
	},

	// Variations on those.
	"a 5-minute job seen every 10 seconds": quietJob(2*days, 10, 6*hours, schedule{period: 5 * mins, lasts: 30, jitter: 20}),
	"a 7-hour job":                         quietJob(3*weeks, 5*mins, 3*days, schedule{first: 5 * hours, period: 7 * hours, lasts: 20 * mins, jitter: 15 * mins}),
	"a fortnightly job":                    quietJob(20*weeks, 15*mins, 9*weeks, schedule{first: 3 * days, period: 2 * weeks, lasts: 2 * hours, jitter: hours}),
	"a 6-hour job that stops": func(d dice) trial {
		load := d.load(schedule{first: hours, period: 6 * hours, lasts: 10 * mins, jitter: 20 * mins, stops: 9 * days})
		return finds(sampled(10*days, mins, load), span{9 * days, 8 * hours})
	},
	"a nightly job on working days": func(d dice) trial {
		load := d.load(schedule{first: 2 * hours, period: days, lasts: 20 * mins, jitter: 10 * mins})
		return quiet(sampled(6*weeks, 5*mins, func(t int) float64 { return span{0, 5 * days}.pick(t%weeks, load(t), d.gauss(10, 1)) }), 3*weeks, 1)
	},
	"two jobs on a wave": func(d dice) trial {
		hourly, nightly := d.load(schedule{period: hours, lasts: 3 * mins, jitter: 5 * mins}), d.load(schedule{first: 150 * mins, period: days, lasts: 20 * mins, jitter: 5 * mins})
		return quiet(sampled(2*weeks, mins, func(t int) float64 { return cycle(0, 30)(t) + hourly(t)/2 + nightly(t) }), weeks, 1)
	},
	"daily rows that grow": func(d dice) trial {
		return quiet(d.dailyRows(365, func(t int) float64 { return 1 + float64(t)/(200*days) }), 0, 1)
	},
	"a Wednesday with a weekend's rows": func(d dice) trial {
		low := span{12*weeks + 2*days, days}
		return finds(d.dailyRows(100, times(0.4, low)), low)
	},
	"a small count stops twice in a day": falls(4*days, mins, constant(4), hours, span{3 * days, hours}, span{3*days + 5*hours, hours}),
	"an outage two days running":         falls(12*days, 5*mins, shop, 15*mins, span{10*days + 9*hours, hours}, span{11*days + 9*hours, hours}),
	"a brownout after an outage": func(d dice) trial {
		outage, low := span{14*days + 9*hours, 6 * hours}, span{15*days + 15*hours, hours}
		return finds(d.traffic(16*days, 5*mins, shop, func(t int) float64 { return outage.pick(t, 0, low.pick(t, 0.7, 1)) }), outage, low)
	},
	"traffic that halves for good": func(d dice) trial {
		less := span{3*weeks + 2*days, ever}
		samples := d.traffic(6*weeks, 15*mins, office, times(0.5, less))
		return trial{samples: samples, hits: []span{{less.from, hours}}, allowed: []span{less}, most: 4, after: less.from}
	},
	"a counter scraped more slowly": func(d dice) trial {
		return quiet(d.total(resampled(4*days, days, 10, 2*mins, constant(0)), 5), days, 1)
	},
	"a slow disaster scores above a blip": func(d dice) trial {
		samples := d.steady(func(t int) float64 { return span{days, 1}.pick(t, 25, 0) + 900*span{2 * days, days}.ramp(t) })
		return outranks(samples, span{2 * days, 12 * hours}, span{days, hours})
	},
	"a leak seen every 15 seconds": func(d dice) trial {
		slow, leak := d.wander(5, 480), span{4 * days, weeks}
		return finds(sampled(6*days, 15, func(t int) float64 { return d.gauss(1000+slow(), 3) + 700*leak.ramp(t) }), span{leak.from, 2 * days})
	},

	// Changes that last, and what comes after an episode.
	"traffic that stops for good": func(d dice) trial {
		return changesOnce(d.traffic(5*weeks, 5*mins, shop, times(0, lasting)))
	},
	"hourly traffic that stops for good": func(d dice) trial {
		return changesOnce(d.traffic(6*weeks, hours, office, times(0, lasting)))
	},
	"counts that stop for good": func(d dice) trial {
		return changesOnce(d.counts(5*weeks, 5*mins, cycle(10, 500), times(0, lasting)))
	},
	"an uptime that resets": func(dice) trial {
		return changesOnce(sampled(4*weeks, 5*mins, func(t int) float64 { return lasting.pick(t, float64(t-lasting.from), float64(t+90*days)) }))
	},
	"a disk that is cleaned": func(d dice) trial {
		return changesOnce(sampled(4*weeks, 5*mins, func(t int) float64 { return d.gauss(20+3*float64(t%lasting.from)/days, 0.05) }))
	},
	"an hourly job in office hours": func(d dice) trial {
		load, open := d.load(schedule{period: hours, lasts: 3 * mins}), span{9 * hours, 9 * hours}
		return quiet(sampled(16*days, mins, func(t int) float64 {
			if weekend(t) {
				return d.gauss(10, 1)
			}
			return open.pick(t%days, load(t), d.gauss(10, 1))
		}), 2*days, 1)
	},
	"daily rows surge a week after they failed": func(d dice) trial {
		low, high := span{100 * days, days}, span{106 * days, days}
		return finds(d.dailyRows(120, func(t int) float64 { return low.pick(t, 0.1, high.pick(t, 1.8, 1)) }), low, high)
	},

	// What an event says.
	"a band stays above zero": func(d dice) trial {
		bad := span{5*days + 15*hours, 10 * mins}
		return finds(d.errorRatio(6*days, times(150, bad)), bad).never(func(e timed) bool { return e.Lower < 0 })
	},
	"a value lies outside its band": func(d dice) trial {
		samples := d.steady(func(t int) float64 { return span{2 * days, ever}.pick(t, 5, 0) })
		return finds(samples, span{2 * days, hours}).never(func(e timed) bool { return e.v >= e.Lower && e.v <= e.Upper })
	},
	"a recovery is no surge": func(d dice) trial {
		const at = 2*weeks + 11*hours
		samples := d.traffic(15*days, 5*mins, shop, times(0, span{at, 4 * hours}))
		return finds(samples, span{at, 15 * mins}).never(func(e timed) bool { return e.Up && e.Expected < 100 })
	},
	"what is expected fits the hour": func(d dice) trial {
		climb := span{2*weeks + 12*hours, 3 * hours}
		samples := d.traffic(climb.from+5*hours, 5*mins, shop, func(t int) float64 { return 1 + 0.6*climb.ramp(t) })
		return finds(samples, span{climb.from, 5 * hours}).never(func(e timed) bool { return e.t >= climb.from && math.Abs(e.Expected/shop(e.t)-1) > 0.2 })
	},
	"a larger spike scores higher": func(d dice) trial {
		samples := d.steady(func(t int) float64 { return cmp.Or(span{days, 1}.pick(t, 20, 0), span{2 * days, 1}.pick(t, 100, 0)) })
		return outranks(samples, span{2 * days, hours}, span{days, hours})
	},
	"a gradual disaster scores above a blip": func(d dice) trial {
		samples := d.steady(func(t int) float64 { return span{days, 1}.pick(t, 25, 0) + 900*span{2 * days, hours}.ramp(t) })
		return outranks(samples, span{2 * days, 3 * hours}, span{days, hours})
	},
	"an outage scores above its recovery": func(d dice) trial {
		outage := span{2*weeks + 9*hours, 3 * hours}
		samples := d.traffic(15*days, mins, shop, func(t int) float64 { return outage.pick(t, 1-span{outage.from, 30 * mins}.ramp(t), 1) })
		return outranks(samples, outage, span{outage.from + outage.length, hours})
	},
}
