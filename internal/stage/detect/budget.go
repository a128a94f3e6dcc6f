package detect

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"
)

// refusals is how many refused series are remembered, at 8 bytes each.
const refusals = 1 << 20

// budget shares the series limit between a process's tables.
//
// When it is spent, a series seen for the first time is only noted. If it comes again it
// may take the place of an expendable one. So a flood of one-off series never gets in,
// while a new steady series loses just its first point.
type budget struct {
	limit int

	mu     sync.Mutex
	used   int
	wanted int // places that tables are asked to free, and that only returning series may take

	// seen holds, by hash, more of the hash in the high half and a time in seconds in the low.
	seen atomic.Pointer[[refusals]atomic.Uint64]
}

func (b *budget) inUse() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.used
}

// add changes the count whatever the limit; restored series always come back whole.
func (b *budget) add(n int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.used += n
}

func (b *budget) take(returning bool) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.used >= b.limit || (!returning && b.used+b.wanted >= b.limit) {
		return false
	}
	b.used++
	if returning && b.wanted > 0 {
		b.wanted--
	}
	return true
}

// want asks all tables for a place, since the expendable series may be on another partition.
func (b *budget) want() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.wanted = min(b.wanted+1, b.limit/10+1)
}

func (b *budget) overdrawn() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.used+b.wanted > b.limit
}

func (b *budget) note(key string, now int64) {
	if b.seen.Load() == nil {
		b.seen.CompareAndSwap(nil, new([refusals]atomic.Uint64))
	}
	hash := xxhash.Sum64String(key)
	b.seen.Load()[hash%refusals].Store(hash>>32<<32 | uint64(uint32(now/int64(time.Second))))
}

// recall says whether a series was noted, and when.
func (b *budget) recall(key string) (at int64, noted bool) {
	seen := b.seen.Load()
	if seen == nil {
		return 0, false
	}
	hash := xxhash.Sum64String(key)
	slot := seen[hash%refusals].Load()
	return int64(uint32(slot)) * int64(time.Second), slot>>32 == hash>>32
}
