package intel

import (
	"math"
	"testing"

	"lintel/internal/lintel"
	"lintel/internal/lintel/reference"
)

func newTracker(tb testing.TB, m lintel.Model, mean float64, window int) *Tracker {
	tb.Helper()
	tracker, err := NewTracker(m, mean, window)
	if err != nil {
		tb.Fatal(err)
	}
	return tracker
}

func TestAgreesWithTheAuthorsProgram(t *testing.T) {
	for _, name := range reference.Intel {
		t.Run(name, func(t *testing.T) {
			c := reference.Load(t, name)
			c.Run(t, newTracker(t, c.Model.Model, *c.Model.Mean, c.Model.Window))
		})
	}
}

// Until the window is full or C moves, both algorithms are exact regression on the same points.
func TestEqualsLintelUntilTheWindowIsFull(t *testing.T) {
	c := reference.Load(t, "outliers-arithmetic")
	for _, window := range []int{1, 2, 30} {
		windowed, exact := newTracker(t, c.Model.Model, 0, window), lintel.NewTracker(c.Model.Model, 0)
		accepted := 0
		for i := 0; accepted <= window+1; i++ {
			got, want := windowed.Observe(c.Rows[i].Point), exact.Observe(c.Rows[i].Point)
			same := math.Abs(got.Mean-want.Mean)+math.Abs(got.Variance-want.Variance) < 1e-10
			if same != (accepted <= window) {
				t.Fatalf("window %d, after %d points: INTEL %+v, LINTEL %+v", window, accepted, got, want)
			}
			if !got.Outlier {
				accepted++
			}
		}
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	if _, err := NewTracker(lintel.Model{}, 0, 20); err == nil {
		t.Error("an empty model was accepted")
	}
	if _, err := NewTracker(reference.Load(t, "regimes-materns").Model.Model, 0, 0); err == nil {
		t.Error("an empty window was accepted")
	}
}
