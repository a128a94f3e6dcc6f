// Package rate turns the samples of one series into the numbers to model: a gauge's value,
// a counter's rate per second, the mean of a histogram's latest observations.
// It does no I/O and reads no clock.
package rate

import (
	"iter"
	"math"

	"lintel/internal/lintel"
	"lintel/internal/metric"
)

// An Outcome says whether a sample gave a number to model.
type Outcome uint8

const (
	// Ready means that there is a number.
	Ready Outcome = iota
	// Pending is a sample that was taken in but gives no number yet: a counter's first, its
	// first after a reset, or one that will be part of the next rate.
	Pending
	// Missing is a sample with no finite value, or a histogram with no new observations.
	Missing
	// Late is a sample dated before the series' last.
	Late
	// Duplicate is the series' last sample again.
	Duplicate
)

// A Result is what one sample gave.
type Result struct {
	// Time and Value are the point to model, if the Outcome is Ready. Times never go back.
	// Time is the sample's, except that deltas which share a time are given once it has passed.
	Time    int64
	Value   float64
	Outcome Outcome
	// Restart says, with any Outcome, that the series' numbers now mean something else, such as
	// a level where they were rates. The model must start afresh, and then learn from Earlier.
	Restart bool
	// BecameGauge says that the Restart is for a series that is named like a counter but behaves like a gauge. GaugeAdvice explains it.
	BecameGauge bool

	steady steadyRun
}

// A steadyRun is count equal values, step nanoseconds apart, up to the time end.
type steadyRun struct {
	count     int
	end, step int64
	value     float64
}

// Earlier yields the times and values, oldest first, of the unchanging samples that came just
// before a series became a gauge. A model that has learned them can judge the fall that ended them.
func (r *Result) Earlier() iter.Seq2[int64, float64] {
	return func(yield func(int64, float64) bool) {
		for i := r.steady.count - 1; i >= 0 && yield(r.steady.end-int64(i)*r.steady.step, r.steady.value); i-- {
		}
	}
}

// GaugeAdvice explains Result.BecameGauge to a person.
func GaugeAdvice(series string) string {
	return "series " + series + " is named like a counter but falls as a gauge does, so its value is modelled from now on; a rule with `kind: gauge` or `kind: counter` settles it"
}

// A Meter follows one series. Its zero value has seen no sample.
type Meter struct {
	last point // the latest sample, as it arrived
	// base is what the next number builds on. For a Counter it is the sample that the last rate
	// ended at. For a Delta it is the start of the latest interval and the amount counted in it.
	// Its value is the count of a RunningMean, and the level of a Change.
	base  point
	start int64 // the Start of the latest sample

	pace     pace
	habits   habits
	repeated uint8       // for how many more timestamps an equal delta is a new one, not a duplicate
	shared   uint8       // for how many more timestamps several deltas are expected at each
	kind     metric.Kind // how the latest sample was read; Unmarked before the first
	named    metric.Kind // what the name says; Unmarked until that is needed
}

type point struct {
	time  int64
	value float64
}

// Seed returns a Meter that goes on from a series' last sample, which was read as the given kind.
// count matters only for a RunningMean.
func Seed(kind metric.Kind, t int64, value, count float64) Meter {
	m := Meter{kind: kind, last: point{t, value}, base: point{t, value}}
	if kind == metric.RunningMean {
		m.base.value = count
	}
	return m
}

// Last returns the latest sample that was taken in, as it arrived, or zeros if there is none.
func (m *Meter) Last() (t int64, value float64) {
	if m.isEmpty() {
		return 0, 0
	}
	return m.last.time, m.last.value
}

// Kind returns how the latest sample was read, or Unmarked before the first.
func (m *Meter) Kind() metric.Kind { return m.kind }

// Rewind forgets the latest sample, so that the next may have any time. The series keeps its kind.
func (m *Meter) Rewind() { m.last.time, m.base.time, m.shared = never, never, 0 }

const never = math.MinInt64

func (m *Meter) isEmpty() bool { return m.kind == metric.Unmarked || m.last.time == never }

// Next takes in a sample. rule is the kind that a rule gives the series, or Unmarked.
func (m *Meter) Next(s *metric.Sample, rule metric.Kind) Result {
	first := m.isEmpty()
	switch {
	case !metric.Finite(s.Value) || !metric.Finite(s.Count):
		return Result{Outcome: Missing}
	case !first && s.Time < m.last.time:
		return Result{Outcome: Late}
	case !first && m.repeats(s):
		return Result{Outcome: Duplicate}
	case s.Time != m.last.time:
		m.repeated = max(m.repeated, 1) - 1
	}
	r := Result{Time: s.Time, Value: s.Value}
	kind := m.kindOf(s, rule, &r)
	if kind != m.kind {
		r.Restart, first = m.kind != metric.Unmarked, true
		*m = Meter{kind: kind, named: m.named, habits: m.habits}
	}
	switch kind {
	case metric.Counter:
		r.Value, r.Outcome = m.counter(s, first)
	case metric.Delta:
		r.Time, r.Value, r.Outcome = m.delta(s, first)
	case metric.RunningMean:
		r.Value, r.Outcome = m.mean(s, first)
	case metric.Change:
		m.base.value = lintel.Clamp(m.base.value + s.Value)
		r.Value = m.base.value
	}
	m.last, m.start = point{s.Time, s.Value}, s.Start
	return r
}

// NextGauge is Next for the commonest sample: a new value of what is known to be a gauge, whose
// number is that value. For any other it does nothing and returns false.
func (m *Meter) NextGauge(s *metric.Sample, rule metric.Kind) bool {
	unmarked := s.Kind == metric.Unmarked && m.named == metric.Gauge
	if m.kind != metric.Gauge || rule > metric.Gauge || s.Kind != metric.Gauge && !unmarked || s.Time <= m.last.time || !metric.Finite(s.Value) || s.Count != 0 {
		return false
	}
	m.last, m.start = point{s.Time, s.Value}, s.Start
	return true
}

// repeats reports whether s is a duplicate of the last sample. An equal delta is not,
// if deltas have been sharing times or have lately been repeated.
func (m *Meter) repeats(s *metric.Sample) bool {
	if m.last != (point{s.Time, s.Value}) || (m.kind == metric.RunningMean && s.Count != m.base.value) {
		return false
	}
	if m.kind != metric.Delta && m.kind != metric.Change {
		return true
	}
	alone := m.shared == 0 && m.repeated == 0
	m.repeated = 2
	return alone
}

// kindOf asks the rule, the producer, and then the series' name and behaviour.
func (m *Meter) kindOf(s *metric.Sample, rule metric.Kind, r *Result) metric.Kind {
	switch {
	case s.Kind == metric.RunningMean: // a rule that matches it is meant for the histogram's count
		return s.Kind
	case rule != metric.Unmarked:
		return rule
	case s.Kind != metric.Unmarked:
		return s.Kind
	case m.named == metric.Unmarked:
		if m.named = metric.Gauge; metric.NamedLikeCounter(string(s.Series)) {
			m.named = metric.Counter
		}
	}
	if m.named == metric.Gauge {
		return metric.Gauge
	}
	m.watch(s, r)
	if m.habits.gauge {
		return metric.Gauge
	}
	return metric.Counter
}

// restarted reports whether s.Start says that the counter was reset after the sample at the time
// since. A start that only jitters, long before that time, is no reset.
func (m *Meter) restarted(s *metric.Sample, since int64) bool {
	return s.Start != 0 && s.Start != m.start && s.Start <= s.Time && 10*seconds(s.Start, since) <= seconds(since, s.Time)
}

func (m *Meter) counter(s *metric.Sample, first bool) (float64, Outcome) {
	from, restarted := m.base, m.restarted(s, m.last.time)
	if !first {
		gap := seconds(m.last.time, s.Time)
		early := m.pace.early(gap)
		if m.pace.note(gap); early && !restarted {
			return 0, Pending
		}
	}
	m.base = point{s.Time, s.Value}
	if restarted && !m.goesOn(from, s) {
		from = point{s.Start, 0}
	}
	if first || s.Value < from.value || s.Time == from.time {
		// What was counted between the last sample and a reset is unknown.
		m.pace.samples = 0
		return 0, Pending
	}
	rounded := !restarted && s.Time%1e9 == 0 && from.time%1e9 == 0
	return m.pace.rate(s.Value-from.value, seconds(from.time, s.Time), rounded), Ready
}

// goesOn reports whether a counter has plainly kept counting, although its start has moved.
func (m *Meter) goesOn(from point, s *metric.Sample) bool {
	last := float64(m.pace.lastRate)
	kept, anew := (s.Value-from.value)/seconds(from.time, s.Time), s.Value/seconds(s.Start, s.Time)
	return last > 0 && math.Abs(kept-last) <= last/2 && anew > 3*last
}

// sharedTimes is how many timestamps in a row must have one delta each before deltas are again modelled as they come.
const sharedTimes = 16

func (m *Meter) delta(s *metric.Sample, first bool) (int64, float64, Outcome) {
	together := false
	if !first {
		gap := seconds(m.last.time, s.Time)
		together = m.pace.sameRound(gap)
		m.pace.note(gap)
	}
	if m.pace.samples = 0; together {
		m.base.value, m.shared = lintel.Clamp(m.base.value+s.Value), sharedTimes
		return 0, 0, Pending
	}
	// The intervals of two writers may overlap, but each starts later than the one before.
	// A start that stays behind means something else, such as when the producer was started.
	stale := !first && s.Start < m.last.time && (m.start == 0 || s.Start == m.start)
	before, stated := m.base, s.Start != 0 && s.Start < s.Time && !stale
	switch m.base = (point{m.last.time, s.Value}); {
	case stated:
		m.base.time = s.Start
	case first:
		m.base.time = s.Time
		return 0, 0, Pending
	}
	length := seconds(m.base.time, s.Time)
	if m.shared == 0 {
		return s.Time, m.pace.rate(s.Value, length, !stated && s.Time%1e9 == 0 && m.base.time%1e9 == 0), Ready
	}
	// More may come for this time, so it is the one before that is complete.
	earlier := seconds(before.time, m.last.time)
	switch m.shared--; {
	case m.shared == 0:
		return s.Time, lintel.Clamp((before.value + s.Value) / (earlier + length)), Ready
	case earlier == 0:
		return 0, 0, Pending
	}
	return m.last.time, lintel.Clamp(before.value / earlier), Ready
}

func (m *Meter) mean(s *metric.Sample, first bool) (float64, Outcome) {
	sum, count := s.Value-m.last.value, s.Count-m.base.value
	if s.Start < s.Time && m.restarted(s, m.last.time) {
		sum, count = s.Value, s.Count
	}
	switch m.base.value = s.Count; {
	case first || count < 0:
		return 0, Pending
	case count == 0:
		return 0, Missing
	}
	return lintel.Clamp(lintel.Clamp(sum) / lintel.Clamp(count)), Ready
}

// seconds returns to - from, which is negative if to is the earlier.
func seconds(from, to int64) float64 {
	if to < from {
		return -lintel.Seconds(to, from)
	}
	return lintel.Seconds(from, to)
}
