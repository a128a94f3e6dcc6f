//go:build !race

package main

import (
	"bytes"
	"encoding/json"
	"reflect"
	"testing"

	"lintel/internal/lintel/reference"
)

type paperFigures struct {
	MPLL, NMSE, Seconds float64
	Changepoints        [][]int
}

func runPaperJSON(t *testing.T, args ...string) (figures map[string]map[string]paperFigures) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if status := run(append([]string{"paper", "--json"}, args...), &stdout, &stderr); status != 0 {
		t.Fatalf("status %d: %s", status, &stderr)
	}
	if err := json.Unmarshal(stdout.Bytes(), &figures); err != nil {
		t.Fatal(err)
	}
	return figures
}

func TestSyntheticExperimentsBearOutThePaper(t *testing.T) {
	figures := runPaperJSON(t)
	if f := figures["outliers"]["lintel-arithmetic"]; !(f.MPLL >= -0.40 && f.NMSE <= 0.07 && f.NMSE > 0 && f.Seconds > 0) {
		t.Errorf("outliers: %+v", f)
	}
	for _, name := range []string{"outliers", "regimes"} {
		best := figures[name]["lintel-arithmetic"]
		for _, other := range []string{"lintel-geometric", "intel-arithmetic", "intel-geometric"} {
			if f := figures[name][other]; f.MPLL >= best.MPLL {
				t.Errorf("%s: %s has MPLL %v, and lintel-arithmetic %v", name, other, f.MPLL, best.MPLL)
			}
		}
	}
}

func TestBothAlgorithmsFindTheSameCPUChangepoints(t *testing.T) {
	cpu := runPaperJSON(t, "--seeds", "1", "--nab", reference.PublicData(t, "data/nab"))["cpu"]
	for _, m := range methods {
		if got := cpu[m.String()].Changepoints; !reflect.DeepEqual(got, [][]int{{422, 594, 601, 3577}}) {
			t.Errorf("%v: changepoints at rows %v", m, got)
		}
	}
}
