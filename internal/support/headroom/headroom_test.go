package headroom

import (
	"context"
	"runtime"
	"runtime/debug"
	"testing"
)

func TestHeadroomShrinksToATenth(t *testing.T) {
	for live, want := range map[uint64]int{0: 100, 100 << 20: 100, 256 << 20: 50, 1 << 30: 12, 64 << 30: 10} {
		if got := percent(live); got != want {
			t.Errorf("a heap of %d MiB gets %d%%, want %d%%", live>>20, got, want)
		}
	}
}

func TestTheUsersSettingWins(t *testing.T) {
	heap := make([]byte, 3*leastBytes-2<<20) // the rest of the heap brings it to about three times
	runtime.GC()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for _, c := range []struct {
		gogc, limit string
		want        int
	}{{"", "", 33}, {"100", "", 100}, {"", "8GiB", 100}} {
		t.Setenv("GOGC", c.gogc)
		t.Setenv("GOMEMLIMIT", c.limit)
		before := debug.SetGCPercent(goDefault)
		Limit(ended)
		if got := debug.SetGCPercent(before); got != c.want {
			t.Errorf("with GOGC=%q and GOMEMLIMIT=%q the headroom is %d%%, want %d%%", c.gogc, c.limit, got, c.want)
		}
	}
	runtime.KeepAlive(heap)
}
