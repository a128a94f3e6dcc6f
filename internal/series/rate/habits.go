package rate

import (
	"math"
	"strings"

	"lintel/internal/metric"
)

// habits tracks whether a series that is only named like a counter also behaves like one.
type habits struct {
	doubt  uint8 // evidence that it is a gauge: falls add to it, and each rise takes one away
	steady uint8 // how many samples in a row had the value of the one before
	risen  bool
	gauge  bool
}

const (
	// A fall to near zero may be a restart, so such falls add up only if they come every few samples.
	restartDoubt = 3
	// A small fall cannot be a restart. Three of them make the series a gauge.
	dipDoubt   = 24
	gaugeDoubt = 64
	mostDoubt  = 2 * gaugeDoubt
	// After so many equal values, one fall can be enough.
	longSteady = 8
)

// watch decides whether the series is a gauge after all, or a counter again.
func (m *Meter) watch(s *metric.Sample, r *Result) {
	h, gap := &m.habits, seconds(m.last.time, s.Time)
	switch {
	case m.isEmpty() || !h.gauge && m.pace.early(gap):
	case s.Value == m.last.value:
		h.steady = min(h.steady, math.MaxUint8-1) + 1
	case s.Value > m.last.value:
		h.steady, h.risen, h.doubt = 0, true, max(h.doubt, 1)-1
		h.gauge = h.gauge && h.doubt > 0
	default:
		h.doubt = min(h.doubt+m.doubtOfFall(s, gap), mostDoubt)
		if !h.gauge && h.doubt >= gaugeDoubt {
			h.gauge, r.BecameGauge = true, m.kind != metric.Gauge
			if step := int64(float64(m.pace.step) * 1e9); r.BecameGauge && step > 0 && seconds(math.MinInt64, m.last.time) > 256*float64(m.pace.step) {
				r.steady = steadyRun{int(h.steady) + 1, m.last.time, step, m.last.value}
			}
		}
		h.steady = 0
	}
}

func (m *Meter) doubtOfFall(s *metric.Sample, gap float64) uint8 {
	// A counter that has restarted holds about what it counts in one gap.
	dip := s.Value < 0 || s.Value > max(1, m.last.value/2, 2*float64(m.pace.lastRate)*gap)
	// A series that has never risen is more likely a gauge. But an idle counter restarts at 0 or 1, and
	// *_total is nearly always a counter. So is a histogram's count, whose name has a unit.
	stem, isCount := strings.CutSuffix(metric.Name(string(s.Series)), "_count")
	ofHistogram := strings.HasSuffix(stem, "seconds") || strings.HasSuffix(stem, "_bytes") || strings.HasSuffix(stem, "duration")
	level := !m.habits.risen && (s.Value > 1 || isCount && !ofHistogram)
	switch {
	case m.habits.steady >= longSteady && (dip || level):
		return gaugeDoubt
	case dip:
		return dipDoubt
	}
	return restartDoubt
}
