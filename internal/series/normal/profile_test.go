package normal

import (
	"math"
	"testing"
)

func TestSlotKeepsItsParts(t *testing.T) {
	for value, want := range map[float64]float64{0: 0, -1.5: -1.5, math.Pi: math.Pi, 1e100: 1e38, -1e-30: -1e-30} {
		for streak := -2; streak <= 2; streak++ {
			s := makeSlot(value, maxVisits, streak)
			if math.Abs(s.value()-want) > 1e-5*math.Abs(want) || s.visits() != maxVisits || s.streak() != streak {
				t.Errorf("%v with streak %d came back as %v, %d, %d", value, streak, s.value(), s.visits(), s.streak())
			}
		}
	}
}

func TestSlotBelievesOnlyAStreak(t *testing.T) {
	s := makeSlot(10, maxVisits, 0)
	for day, want := range []struct{ seen, held float64 }{{90, 10}, {90, 10}, {10, 10}, {90, 10}, {90, 10}, {90, 90}} {
		v := visit{sum: want.seen, count: 1, noise: 1, away: want.seen > 10}
		if s = v.teach(s, dailyMemory, 3); s.value() != want.held {
			t.Fatalf("day %d: the slot holds %v, want %v", day, s.value(), want.held)
		}
	}
}

func TestReadingFollowsASlopeAndKeepsAStep(t *testing.T) {
	var slots []slot
	for _, v := range []float64{0, 10, 20, 20, 80, 80} {
		slots = append(slots, makeSlot(v, 2, 0))
	}
	for at, want := range map[int32]reading{1: {10, 10, 0, 2}, 3: {20, 0, 60, 2}} {
		if got := (&place{slot: at, slots: 1}).read(slots); got != want || got.at(0.25) != float64(want.middle+want.slope/4) {
			t.Errorf("slot %d reads %+v, want %+v", at, got, want)
		}
	}
}
