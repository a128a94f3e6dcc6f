package detect

import (
	"iter"
	"math"
)

// keysPerLock keeps each hold on the table far shorter than one Take.
const keysPerLock = 8192

// Keys yields the series' identities in no set order, while the table goes on working.
// A series that is there throughout is never missed, but may come twice if others are removed meanwhile.
func (t *Table) Keys() iter.Seq[string] {
	return func(yield func(string) bool) {
		keys := make([]string, 0, min(t.Len(), keysPerLock)) // not grown under the lock
		// From the end, because a removal moves the last entry to a lower place.
		for end := math.MaxInt; end > 0; {
			keys, end = t.keysBefore(keys[:0], end)
			for _, key := range keys {
				if !yield(key) {
					return
				}
			}
		}
	}
}

func (t *Table) keysBefore(dst []string, end int) (keys []string, start int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	end = min(end, len(t.entries))
	start = max(end-keysPerLock, 0)
	for _, e := range t.entries[start:end] {
		dst = append(dst, e.key)
	}
	return dst, start
}
