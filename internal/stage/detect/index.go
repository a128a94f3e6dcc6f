package detect

import (
	"hash/maphash"

	"lintel/internal/metric"
	"lintel/internal/support/prefetch"
)

// lookAhead is how many samples have their entries prefetched together.
const lookAhead = 32

// seed is random, so that nobody can choose series that collide. No result depends on it.
var seed = maphash.MakeSeed()

// index finds entries by key. It is a hash table with linear probing, at most half full.
// A Go map would do, except that in a large one each look-up waits for memory three times
// over, and its places cannot be prefetched.
type index struct {
	slots []slot // as many as a power of two
	used  int
}

type slot struct {
	hash  uint64
	entry *entry // nil if the slot is free
}

func newIndex() index { return index{slots: make([]slot, 8)} }

func (x *index) mask() uint64 { return uint64(len(x.slots) - 1) }

func (x *index) get(key string) *entry { return find(x, key, maphash.String(seed, key)) }

func find[Key string | []byte](x *index, key Key, hash uint64) *entry {
	for i := x.probe(hash, hash); ; i = x.probe(i+1, hash) {
		if e := x.slots[i].entry; e == nil || e.key == string(key) {
			return e
		}
	}
}

// probe returns the first slot from i on that has this hash or is free.
func (x *index) probe(i, hash uint64) uint64 {
	for i &= x.mask(); x.slots[i].hash != hash && x.slots[i].entry != nil; {
		i = (i + 1) & x.mask()
	}
	return i
}

// prepare hashes the samples' series and prefetches what find will read. Each step needs
// the memory of the one before, so it takes all samples through one before the next.
func (x *index) prepare(samples []metric.Sample, hashes *[lookAhead]uint64) {
	for i := range samples {
		hashes[i] = maphash.Bytes(seed, samples[i].Series)
		prefetch.Value(&x.slots[hashes[i]&x.mask()])
	}
	var entries [lookAhead]*entry
	for i, hash := range hashes[:len(samples)] {
		entries[i] = x.slots[x.probe(hash, hash)].entry
		prefetch.Value(entries[i])
	}
	for _, e := range entries[:len(samples)] {
		if e != nil {
			prefetch.String(e.key)
		}
	}
}

// add takes an entry whose key is not there yet.
func (x *index) add(e *entry) {
	if x.used++; 2*x.used > len(x.slots) {
		old := x.slots
		x.slots = make([]slot, 2*len(old))
		for _, s := range old {
			if s.entry != nil {
				x.place(s)
			}
		}
	}
	x.place(slot{e.hash, e})
}

func (x *index) place(s slot) {
	i := s.hash & x.mask()
	for x.slots[i].entry != nil {
		i = (i + 1) & x.mask()
	}
	x.slots[i] = s
}

// remove takes out an entry that is there, and places anew those that may have probed past it.
func (x *index) remove(e *entry) {
	i := e.hash & x.mask()
	for x.slots[i].entry != e {
		i = (i + 1) & x.mask()
	}
	x.slots[i] = slot{}
	x.used--
	for i = (i + 1) & x.mask(); x.slots[i].entry != nil; i = (i + 1) & x.mask() {
		moved := x.slots[i]
		x.slots[i] = slot{}
		x.place(moved)
	}
}
