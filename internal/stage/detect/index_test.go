package detect

import (
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestIndexAgreesWithAMap(t *testing.T) {
	// Few hashes, half of them at the table's end: keys collide, and probes wrap around.
	hashOf := func(n int) uint64 { return uint64(n%40 - 20) }
	random := rand.New(rand.NewPCG(1, 2))
	x, want := newIndex(), map[int]*entry{}
	for step := range 20_000 {
		n := random.IntN(300)
		key := strconv.Itoa(n)
		e := find(&x, key, hashOf(n))
		switch {
		case e != want[n] || x.used != len(want):
			t.Fatalf("step %d: found %p for %s among %d, want %p among %d", step, e, key, x.used, want[n], len(want))
		case e == nil:
			want[n] = &entry{key: key, hash: hashOf(n)}
			x.add(want[n])
		case random.IntN(2) == 0:
			x.remove(e)
			delete(want, n)
		}
	}
}
