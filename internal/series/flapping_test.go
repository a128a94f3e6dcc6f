package series

import (
	"math/rand/v2"
	"testing"
)

func TestAFailureThatComesAndGoesKeepsGatheringEvidence(t *testing.T) {
	const from, to = 1600, 2000
	o := scenario{points: to, value: func(i int, rng *rand.Rand) float64 {
		if y := 80 + 4*rng.NormFloat64(); i < from || rng.Float64() > 0.7 {
			return y
		}
		return 1600
	}}.play(t, 0, 1, 1)
	var first, last Episode // of the reports of the last episode
	var firstAt, lastAt int
	for i, r := range o.results {
		for _, e := range r.Episodes {
			if last, lastAt = e, i; e.Opened != first.Opened {
				first, firstAt = e, i
			}
		}
	}
	// The incident stage takes an episode that gains little for one that is over.
	if gained := last.Evidence - first.Evidence; lastAt-firstAt < 20 || gained < float64(lastAt-firstAt) {
		t.Errorf("it gained %.0f from point %d to %d", gained, firstAt, lastAt)
	}
}

func TestAFlagsBlipsDoNotHideItsOutage(t *testing.T) {
	const dies = 4600
	o := scenario{points: dies + 60, value: func(i int, _ *rand.Rand) float64 {
		if i >= dies || i >= 4320 && i < 4460 && i%20 < 5 {
			return 0
		}
		return 1
	}}.play(t, 0, 1, 1)
	if o.in(dies, dies+15) == 0 {
		t.Errorf("got %v", o.events)
	}
}

func TestACrashLoopIsNoJobAndItsRepairNoEvent(t *testing.T) {
	const from, to = 4500, 5000
	o := scenario{points: to + 400, value: func(i int, rng *rand.Rand) float64 {
		if y := 1000 + 30*rng.NormFloat64(); i < from || i >= to || i%20 >= 5 {
			return y
		}
		return 0
	}}.play(t, 0, 1, 1)
	if !o.results[to-18].InEpisode || o.in(to, forGood) > 0 || o.results[to+399].InEpisode {
		t.Errorf("got %v", o.events)
	}
}
