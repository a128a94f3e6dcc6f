//go:build !race

package series

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
)

var (
	seeds     = flag.Int("seeds", 40, "how many random draws of each scenario to try")
	caseSeeds = flag.Int("case-seeds", 3, "how many random draws of each case to try")
)

func TestScenarios(t *testing.T) {
	for _, sc := range scenarios {
		t.Run(sc.name, func(t *testing.T) {
			draws := *seeds
			if sc.points > 10_000 {
				draws = (draws + 19) / 20
			}
			var wrong []string
			for seed := range draws {
				if o := sc.play(t, seed, 1, 1); !sc.right(o) {
					wrong = append(wrong, fmt.Sprintf("seed %d: %v", seed, o.events))
				}
			}
			t.Logf("right in %d of %d draws", draws-len(wrong), draws)
			// Noise alone reaches five deviations now and then, so no detector is right in every draw.
			if len(wrong) > draws/20 {
				t.Error(strings.Join(wrong, "\n"))
			}
		})
	}
}

// The first hours of a daily wave look like a trend. Too few draws of the scenario meet that for it to show above.
func TestAFirstDaysTrendDoesNotSpoilTheWeek(t *testing.T) {
	sc := scenarios[slices.IndexFunc(scenarios, func(sc scenario) bool { return sc.name == "lower weekends and a missing peak" })]
	for _, seed := range []int{11, 16, 38} {
		if o := sc.play(t, seed, 1, 1); !sc.right(o) {
			t.Errorf("seed %d: %v", seed, o.events)
		}
	}
}

// limits are the cases with more false events than they should have, and how many more are
// borne. docs/reference/detection.md lists them.
var limits = map[string]int{"a heavy-tailed latency": 4, "an error ratio": 6, "a nightly job on working days": 3, "two jobs on a wave": 7}

func TestCases(t *testing.T) {
	for name := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var wrong []string
			for seed := range *caseSeeds {
				tr := draw(name, seed)
				tr.spare += limits[name]
				if fault := tr.fault(tr.run(name)); fault != "" {
					wrong = append(wrong, fmt.Sprintf("seed %d: %s", seed, fault))
				}
			}
			t.Logf("right in %d of %d draws", *caseSeeds-len(wrong), *caseSeeds)
			if len(wrong) > (*caseSeeds+9)/10 { // one in ten, rounded up
				t.Error(strings.Join(wrong, "\n"))
			}
		})
	}
}

// A check that nothing can fail would prove nothing.
func TestCasesRefuseAFloodAndASilence(t *testing.T) {
	for name := range cases {
		tr := draw(name, 0)
		var flood []timed
		for _, s := range tr.samples {
			flood = append(flood, timed{sample{s.t, 1e9}, Event{Lower: -1, Upper: 1e10}})
		}
		if tr.fault(flood) == "" || (tr.fault(nil) == "") != (len(tr.hits) == 0) {
			t.Errorf("%s: a flood gives %q, and silence %q", name, tr.fault(flood), tr.fault(nil))
		}
	}
}

func TestDamagedStateNeverPanics(t *testing.T) {
	configs := testConfigs(t)
	for _, c := range configs {
		s, _ := feed(c, eventful()...)
		for at := range stateOf(t, s) {
			for _, b := range []byte{0, 0x7f, 0xfe} {
				data := stateOf(t, s)
				data[at] = b
				checkDamaged(t, configs, data)
			}
		}
	}
}
