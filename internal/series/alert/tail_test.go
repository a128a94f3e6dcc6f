package alert

import (
	"math"
	"testing"
)

func TestTailIgnoresIncidentsAndForgets(t *testing.T) {
	var errors tail
	for _, stretch := range []struct {
		blocks       int
		peak, common float64
	}{
		{50, 1, 1},
		{4, 1e200, 1}, // incidents
		{20, 5, 5},    // a new normal
		{tailBlocks + tailPeaks, 2, 2},
	} {
		for range stretch.blocks {
			errors.add(peakOf(stretch.peak))
		}
		if got := errors.at(tailRank); got != stretch.common {
			t.Fatalf("after %+v the common peak is %v", stretch, got)
		}
	}
}

func TestRoutineNeedsSeparateOccasions(t *testing.T) {
	for every, want := range map[int]bool{1: false, 20: true} {
		var errors tail
		for block := range 90 {
			if block%every == 0 && block/every < 5 {
				errors.add(peakOf(50))
			} else {
				errors.add(peakOf(1))
			}
		}
		if got := errors.routine(); (got == 50) != want {
			t.Errorf("five peaks %d blocks apart make %v routine", every, got)
		}
	}
}

func TestPeaksKeepSizeAndOrder(t *testing.T) {
	for size := 1e-30; size < 1e38; size *= 1.37 {
		if p := peakOf(size); math.Abs(p.size()/size-1) > 0.005 || p >= peakOf(1.01*size) {
			t.Fatalf("%v comes back as %v", size, p.size())
		}
	}
	if peakOf(math.MaxFloat64) != maxPeak {
		t.Errorf("the largest peak is %x", peakOf(math.MaxFloat64))
	}
}
