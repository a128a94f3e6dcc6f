package forecast

import (
	"math"
	"testing"
	"unsafe"
)

func TestSlotKeepsItsParts(t *testing.T) {
	for value, want := range map[float64]float64{0: 0, -1.5: -1.5, math.Pi: math.Pi, 1e100: 1e38, -1e-30: -1e-30} {
		for _, streak := range []int{replaced, -2, -1, 0, 1, 2} {
			s := makeSlot(value, maxVisits, streak)
			if math.Abs(s.value()-want) > 1e-5*math.Abs(want) || s.visits() != maxVisits || s.streak() != streak {
				t.Errorf("%v with streak %d came back as %v, %d, %d", value, streak, s.value(), s.visits(), s.streak())
			}
		}
	}
}

func TestSlotBelievesOnlyAStreak(t *testing.T) {
	s, v := makeSlot(10, maxVisits, 0), visit{typical: 1, done: 200}
	for day, visit := range []struct{ value, want float64 }{{90, 10}, {90, 10}, {10, 10}, {90, 10}, {90, 10}, {90, 90}} {
		v.sum, v.count = visit.value, 1
		if v.finish(&s, 1, dailyMemory); math.Abs(s.value()-visit.want) > 2 {
			t.Fatalf("day %d: the slot holds %v, want about %v", day, s.value(), visit.want)
		}
	}
}

func TestModelFitsItsSizeClass(t *testing.T) {
	// The allocator's next size is 3072 bytes.
	if size := unsafe.Sizeof(model{}); size > 2688 {
		t.Errorf("a model takes %d bytes", size)
	}
}
