package detect

import "lintel/internal/metric"

// Totals are the running sum and count of a cumulative histogram at its last point.
type Totals struct {
	Time       int64 // 0 before the first
	Sum, Count float64
}

// advance gives the mean of what was observed since the last point, or else why there is none.
func (t *Totals) advance(s *metric.Sample) (mean float64, outcome Outcome) {
	last, next := *t, Totals{s.Time, s.Value, s.Count}
	switch {
	case last == next:
		return 0, Duplicate
	case last.Time != 0 && next.Time < last.Time:
		return 0, Late
	}
	*t = next
	switch {
	case last.Time == 0 || next.Count < last.Count: // the first point, or the producer restarted
		return 0, WarmingUp
	case next.Count == last.Count:
		return 0, Missing
	}
	return (next.Sum - last.Sum) / (next.Count - last.Count), Predicted
}
