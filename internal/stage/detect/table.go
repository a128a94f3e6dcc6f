package detect

import (
	"hash/maphash"
	"slices"
	"sync"

	"github.com/cespare/xxhash/v2"

	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
)

// State is all that is kept of one series. Its times are on the partition's Clock.
type State struct {
	Applied      int64 // the offset of the last record that it took in
	FirstSeen    int64
	LastSeen     int64
	WaitingSince int64 // where the wait for `absent_after` began
	Sightings    uint32
	Absent       bool // an absent event was raised, and no point has come since
	Totals       Totals
	Series       series.Series
}

type entry struct {
	key     string
	rule    *rules.Rule
	hash    uint64 // of the key, for the index and the shard
	index   int    // in Table.entries; -1 once removed
	counter bool   // named like one
	falls   uint8  // see noteFall
	dirty   bool   // changed since it was last saved
	stored  bool   // the checkpoint topic has a record of it
	catchUp bool   // restored, and skipping the records that it already took in
	watched bool   // in Table.deadlines
	State
}

// Table holds the series of one partition. One goroutine drives it; Len, Keys and With
// may be called from any.
type Table struct {
	engine    *Engine
	partition int

	mu        sync.Mutex
	clock     Clock
	byKey     index
	entries   []*entry
	hand      int                 // where the sweep goes on
	ignored   map[string]struct{} // saves matching the rules for every ignored point
	deadlines deadlines
	removed   map[string]struct{} // series that need a tombstone
	unsaved   []*entry            // what is left of the checkpoint in progress
	counts    Counts
}

// Partition is the partition that the table belongs to.
func (t *Table) Partition() int { return t.partition }

// Len is the number of series.
func (t *Table) Len() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.entries)
}

// With lets read look at one series, if the table has it. read must not keep or change the state.
func (t *Table) With(key string, read func(*State, *rules.Rule)) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.byKey.get(key)
	if e != nil {
		read(&e.State, e.rule)
	}
	return e != nil
}

// Close takes the table out of its engine.
func (t *Table) Close() {
	t.engine.budget.add(-t.Len())
	t.engine.mu.Lock()
	defer t.engine.mu.Unlock()
	t.engine.tables = slices.DeleteFunc(t.engine.tables, func(other *Table) bool { return other == t })
}

// insert adds an entry whose place in the budget has been taken already.
func (t *Table) insert(key string, rule *rules.Rule) *entry {
	e := &entry{key: key, rule: rule, hash: maphash.String(seed, key), index: len(t.entries), counter: metric.NamedLikeCounter(key)}
	if _, e.stored = t.removed[key]; e.stored {
		delete(t.removed, key) // the new state will overwrite the old
	}
	t.byKey.add(e)
	t.entries = append(t.entries, e)
	if t.engine.settle(xxhash.Sum64String(key), t.partition) {
		t.counts.Scattered++
		t.counts.ScatteredExample = key
	}
	return e
}

// remove leaves the entry usable by points of the current batch that are already routed to it.
func (t *Table) remove(e *entry) {
	last := t.entries[len(t.entries)-1]
	t.entries[e.index], last.index = last, e.index
	t.entries[len(t.entries)-1] = nil
	t.entries = t.entries[:len(t.entries)-1]
	e.index = -1
	t.byKey.remove(e)
	if e.stored {
		t.removed[e.key] = struct{}{}
	}
	t.engine.budget.add(-1)
}
