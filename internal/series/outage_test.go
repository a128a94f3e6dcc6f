package series

import (
	"slices"
	"testing"

	"lintel/internal/metric"
)

func TestNothingThatCameBeforeHidesAnOutage(t *testing.T) {
	const day = 1440
	type span struct{ from, points int }
	for name, c := range map[string]struct {
		level, sd float64
		left      float64 // of the series, in an outage
		surge     span
		outages   []span
	}{
		"a surge just before":     {1000, 20, 0, span{3 * day, 60}, []span{{3*day + 60, 360}}},
		"a surge, and a trickle":  {1000, 20, 3, span{3 * day, 60}, []span{{3*day + 60, 360}}},
		"a crash loop":            {1000, 20, 0, span{}, []span{{3 * day, 10}, {3*day + 60, 10}, {3*day + 120, 10}, {3*day + 180, 10}, {3*day + 240, 10}}},
		"a flag's earlier losses": {1, 0, 0, span{}, []span{{2 * day, 5}, {3*day + 500, 5}, {6*day + 90, 5}, {7 * day, 5}, {10*day + 777, 5}, {12 * day, 5}}},
	} {
		values := noise(1, 13*day, c.level, c.sd)
		for i := range c.surge.points {
			values[c.surge.from+i] *= 2.5
		}
		for _, outage := range c.outages {
			copy(values[outage.from:], slices.Repeat([]float64{c.left}, outage.points))
		}
		_, results := feed(new(Config), values...)
		for i, outage := range c.outages {
			falls := func(r Result) bool { return len(r.Events) > 0 && !r.Events[0].Up }
			if !slices.ContainsFunc(results[outage.from:][:2], falls) {
				t.Errorf("%s: outage %d raises no event", name, i+1)
			}
		}
	}
}

func TestBurstsAtOneTimeLeaveAStateThatOpens(t *testing.T) {
	c := new(Config)
	s, _ := feed(c, noise(1, 200, 100, 1)...)
	var out Result
	for _, value := range []float64{200, 100, 201, 101} {
		s.Observe(c, start+200*minute, value, metric.Gauge, &out)
	}
	restore(t, s)
}
