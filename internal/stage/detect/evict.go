package detect

import (
	"time"

	"lintel/internal/metric"
)

const (
	// searchLength is how many series one search for a place looks at.
	searchLength = 128
	// established is the number of points after which a series has a model worth keeping.
	established = 30
	// missedPoints is how many of its usual intervals a series must miss to count as gone.
	missedPoints = 10
)

func (t *Table) expired(e *entry, now int64) bool {
	ttl := int64(t.engine.options.SeriesTTL)
	return ttl > 0 && now > metric.After(e.LastSeen, ttl)
}

// expendable reports whether a series may give way to another: it came once, or it has stopped.
func (e *entry) expendable(now int64) bool {
	if e.Sightings < 2 {
		return true
	}
	patience := time.Minute
	if e.Sightings >= established {
		patience = time.Hour
	}
	silence := now - e.LastSeen
	return silence > int64(patience) && silence/missedPoints > e.interval()
}

// interval is the mean time between the series' records, or 0 if it has had only one.
func (s *State) interval() int64 {
	if s.Sightings < 2 {
		return 0
	}
	return (s.LastSeen - s.FirstSeen) / int64(s.Sightings-1)
}

// makeRoom takes a place in the budget for a new series, if it can have one.
func (t *Table) makeRoom(key string, now int64, returning bool) bool {
	b := t.engine.budget
	if b.take(returning) {
		return true
	}
	if returning {
		for range min(searchLength, len(t.entries)) {
			if e := t.next(); e.expendable(t.clock.now) {
				t.displace(e)
				b.add(1)
				return true
			}
		}
		b.want()
	}
	b.note(key, now)
	return false
}

// sweep looks at a few series, in proportion to the points just taken, and drops those that must go.
func (t *Table) sweep(points int) {
	b := t.engine.budget
	overdrawn := b.overdrawn()
	steps := 16 + points/32
	if overdrawn {
		steps = 16*searchLength + points
	}
	for steps = min(steps, len(t.entries)); steps > 0 && len(t.entries) > 0; steps-- {
		switch e := t.next(); {
		case t.expired(e, t.clock.now):
			t.remove(e)
			t.counts.Expired++
		case overdrawn && e.expendable(t.clock.now):
			t.displace(e)
			overdrawn = b.overdrawn()
		}
	}
}

// next moves the hand. It goes backwards, so that remove never hides an entry from it.
func (t *Table) next() *entry {
	if t.hand--; t.hand < 0 || t.hand >= len(t.entries) {
		t.hand = len(t.entries) - 1
	}
	return t.entries[t.hand]
}

func (t *Table) displace(e *entry) {
	t.remove(e)
	t.engine.budget.note(e.key, e.LastSeen) // it may be a steady series that has had just one point
	t.counts.Displaced++
}
