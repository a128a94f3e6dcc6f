//go:build !race

package series

import (
	"math"
	"math/rand/v2"
	"slices"
)

// In the cases, a time is a number of seconds since a Monday's midnight.
const (
	mins  = 60
	hours = 60 * mins
	days  = 24 * hours
	weeks = 7 * days
	ever  = 1 << 30
)

type sample struct {
	t int
	v float64
}

// curve is a value for each time. Many are random, and must be asked in order.
type curve func(t int) float64

func constant(v float64) curve { return func(int) float64 { return v } }

// span is a stretch of time.
type span struct{ from, length int }

func (s span) has(t int) bool { return t >= s.from && t < s.from+s.length }

// pick returns inside during the span, and outside at other times.
func (s span) pick(t int, inside, outside float64) float64 {
	if s.has(t) {
		return inside
	}
	return outside
}

// times returns a curve that is factor in the spans, and else 1.
func times(factor float64, spans ...span) curve {
	return func(t int) float64 {
		if slices.ContainsFunc(spans, func(s span) bool { return s.has(t) }) {
			return factor
		}
		return 1
	}
}

var unchanged = constant(1)

// ramp goes from 0 to 1 over the span.
func (s span) ramp(t int) float64 { return min(max(float64(t-s.from)/float64(s.length), 0), 1) }

func sampled(length, step int, f curve) (samples []sample) {
	for t := 0; t < length; t += step {
		samples = append(samples, sample{t, f(t)})
	}
	return samples
}

func without(samples []sample, gap span) []sample {
	return slices.DeleteFunc(samples, func(s sample) bool { return gap.has(s.t) })
}

// cycle is lowest at 03:00 and highest at 15:00.
func cycle(low, high float64) curve {
	return func(t int) float64 { return low + (high-low)*(1+wave(t-3*hours, days))/2 }
}

func weekend(t int) bool { return t%weeks >= 5*days }

var shop = cycle(200, 1000)

// office has a hump on each working day, and a third of that at weekends.
func office(t int) float64 {
	hump := 800 * math.Pow(math.Sin(math.Pi*float64(t%days)/days), 4)
	if weekend(t) {
		hump /= 3
	}
	return 200 + hump
}

// dice makes the random parts of a case.
type dice struct{ *rand.Rand }

func (d dice) gauss(mean, sd float64) float64 { return mean + sd*d.NormFloat64() }

func (d dice) poisson(mean float64) (n float64) {
	if mean > 60 {
		return max(0, math.Round(d.gauss(mean, math.Sqrt(mean))))
	}
	for waited := d.ExpFloat64(); waited < mean; waited += d.ExpFloat64() {
		n++
	}
	return n
}

// wander is an autoregression with a memory of so many points.
func (d dice) wander(sd, memory float64) func() float64 {
	keep, x := 1-1/memory, 0.0
	return func() float64 {
		x = keep*x + d.gauss(0, sd*math.Sqrt(1-keep*keep))
		return x
	}
}

// traffic has 3% noise and wanders by 2%.
func (d dice) traffic(length, step int, shape, factor curve) []sample {
	slow := d.wander(0.02, 2*hours/float64(step))
	return sampled(length, step, func(t int) float64 { return shape(t) * factor(t) * d.gauss(1+slow(), 0.03) })
}

func (d dice) counts(length, step int, mean, factor curve) []sample {
	return sampled(length, step, func(t int) float64 { return d.poisson(mean(t) * factor(t)) })
}

// schedule says when a job runs.
type schedule struct{ first, period, lasts, jitter, stops int }

// load is a processor at 10, which the job lifts by 60.
func (d dice) load(s schedule) curve {
	var run span
	next := s.first
	return func(t int) float64 {
		for ; t >= next && (s.stops == 0 || next < s.stops); next += s.period {
			run = span{next + d.IntN(s.jitter+1), s.lasts}
		}
		return d.gauss(10, 1) + run.pick(t, d.gauss(60, 3), 0)
	}
}

// heap fills in about so many minutes, and is then collected down to the floor.
func (d dice) heap(length int, fills float64, floor curve) []sample {
	used, top := 300.0, 900.0
	return sampled(length, mins, func(t int) float64 {
		if used += 600 / fills * (0.5 + d.Float64()); used > top {
			used, top = d.gauss(floor(t), 15), d.gauss(900, 15)
		}
		return used
	})
}

// disk grows unevenly, by so much a day.
func (d dice) disk(length int, growth curve) []sample {
	used := 40.0
	return sampled(length, 5*mins, func(t int) float64 {
		used += growth(t) / 288 * d.ExpFloat64()
		return d.gauss(used, 0.02)
	})
}

func (d dice) dailyRows(count int, factor curve) []sample {
	return sampled(count*days, days, func(t int) float64 {
		return span{5 * days, 2 * days}.pick(t%weeks, 4000, 10000) * d.gauss(1, 0.04) * factor(t)
	})
}

// latency has a slow point in every fifty, with a Pareto tail.
func (d dice) latency(length int, factor curve) []sample {
	return sampled(length, mins, func(t int) float64 {
		v := 200 * math.Exp(d.gauss(0, 0.15)) * factor(t)
		if d.IntN(50) == 0 {
			v *= 1.5 * math.Exp(d.ExpFloat64()/2.5)
		}
		return v
	})
}

// errorRatio is 0.2% of 20 requests by night and 2,000 by day.
func (d dice) errorRatio(length int, factor curve) []sample {
	return sampled(length, mins, func(t int) float64 {
		requests := max(1, d.poisson(cycle(20, 2000)(t)))
		return min(1, d.poisson(requests*0.002*factor(t))/requests)
	})
}

// replicas is the count of an autoscaler, which drops to 3 during the collapse.
func (d dice) replicas(length int, collapse span) []sample {
	pods, slow := 3.0, d.wander(0.05, 60)
	return sampled(length, mins, func(t int) float64 {
		switch load := shop(t) * d.gauss(1+slow(), 0.02); {
		case load > 80*pods:
			pods++
		case load < 65*(pods-1):
			pods--
		}
		return collapse.pick(t, 3, pods)
	})
}

// total turns the samples into readings of a counter, each taken as many seconds late as its value says.
func (d dice) total(samples []sample, rate float64) []sample {
	var count, read float64
	for i, s := range samples {
		now := max(read, float64(s.t)+s.v)
		count, read = count+d.poisson(rate*(now-read)), now
		samples[i].v = count
	}
	return samples
}

// resampled changes from one step to another at a time.
func resampled(length, at, before, after int, f curve) []sample {
	return append(sampled(at, before, f), without(sampled(length, after, f), span{0, at})...)
}
