package series

import (
	"math"
	"testing"

	"lintel/internal/metric"
)

func TestRewindUndoesPointsFromTheFuture(t *testing.T) {
	const future = start + 11*365*24*60*minute
	for _, spec := range []string{"auto", "paper", modelFile(t, "")} {
		for _, kind := range []metric.Kind{metric.Gauge, metric.Counter, metric.Delta} {
			for _, at := range []int{10, 600} { // during warm-up, and after it
				c := rawConfig(t, spec)
				c.RawAlerts = false
				s, total := new(Series), 0.0
				var out Result
				for i, v := range noise(1, 1000, 100, 1) {
					when := start + int64(i)*minute
					if i >= at && i < at+3 {
						when += future - start
					} else if i == at+3 {
						s.Rewind(when - 1)
						if last, _ := s.Last(); last != when-1 {
							t.Fatalf("the last point is at %d", last)
						}
						s = restore(t, s)
					}
					total += 60 * v
					s.Observe(c, when, [...]float64{metric.Gauge: v, metric.Counter: total, metric.Delta: 60 * v}[kind], kind, &out)
					if i < max(at+4, 300) {
						continue
					}
					if out.Status != Predicted || len(out.Events) > 0 || i > at+50 && math.Abs(out.Mean-100) > 5 {
						t.Fatalf("%s, kind %d, from the future at %d: point %d gives %+v", spec, kind, at, i, out)
					}
				}
			}
		}
	}
}
