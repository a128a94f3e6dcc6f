package detect

import (
	"cmp"
	"iter"
	"math"

	"lintel/internal/metric"
	"lintel/internal/series"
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

// Exposed is a series that a rule has chosen for Prometheus to scrape.
type Exposed struct {
	Key       string
	FirstSeen int64
	Band      series.Band // the zero Band if the series has none
	// AbsentUntil is when the episode that `absent_after` has opened ends at the latest, or 0 if there is none.
	AbsentUntil int64
}

// bandsPerLock is smaller than keysPerLock, because a band takes some work.
const bandsPerLock = 1024

// Exposed yields the chosen series in no set order, while the table goes on working. It never looks at the others.
func (t *Table) Exposed() iter.Seq[Exposed] {
	return func(yield func(Exposed) bool) {
		var some []Exposed
		flush := func() bool {
			t.mu.Unlock()
			defer t.mu.Lock()
			for _, e := range some {
				if !yield(e) {
					return false
				}
			}
			some = some[:0]
			return true
		}
		t.mu.Lock()
		defer t.mu.Unlock()
		for e := range t.exposed { // a map may change between two steps of a range
			if some = append(some, e.expose()); len(some) == bandsPerLock && !flush() {
				return
			}
		}
		flush()
	}
}

func (e *entry) expose() Exposed {
	exposed := Exposed{Key: e.key, FirstSeen: e.FirstSeen, Band: e.Series.Band(&e.rule.Series)}
	if last := e.lastTime(); e.Absent && last != 0 {
		newNormalAfter := cmp.Or(e.rule.Series.NewNormalAfter, series.DefaultNewNormalAfter)
		exposed.AbsentUntil = metric.After(metric.After(last, int64(e.rule.AbsentAfter)), int64(newNormalAfter))
	}
	return exposed
}
