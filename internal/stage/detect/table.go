package detect

import (
	"hash/maphash"
	"slices"
	"sync"

	"github.com/cespare/xxhash/v2"

	"lintel/internal/rules"
	"lintel/internal/stage"
	"lintel/internal/stage/rekey"
)

// Table is the stage for one partition, and holds its series. One goroutine drives it; Len, Keys, Exposed and With
// may be called from any.
type Table struct {
	engine    *Engine
	partition int

	reader     *rekey.Reader
	round      *round
	work       stage.Work
	episodes   bool // see ReportEpisodes
	partitions int
	heartbeat  heartbeat
	keyless    bool   // a record without a key has come since the last tick
	lastReset  string // the id of that request

	mu          sync.Mutex
	clock       clock // on the records' timestamps, for idleness
	pointsClock clock // on the points' own times, for incidents
	byKey       index
	entries     []*entry
	hand        int                 // where the sweep goes on
	ignored     map[string]struct{} // saves matching the rules for every ignored point
	exposed     map[*entry]struct{} // the series that a rule exposes
	deadlines   deadlines
	ahead       []*entry // series whose last record is stamped later than the clock
	tombstones  []string // series to delete from the checkpoint topic
	lost        []string // for the log: series that could not be saved
	counts      Counts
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
	t.rest()
	t.engine.budget.add(-t.Len())
	t.engine.mu.Lock()
	defer t.engine.mu.Unlock()
	t.engine.tables = slices.DeleteFunc(t.engine.tables, func(other *Table) bool { return other == t })
}

// insert adds an entry whose place in the budget has been taken already.
func (t *Table) insert(key string, rule *rules.Rule) *entry {
	e := &entry{key: key, rule: rule, hash: maphash.String(seed, key), index: int32(len(t.entries))}
	t.byKey.add(e)
	t.entries = append(t.entries, e)
	if rule.Expose {
		t.exposed[e] = struct{}{}
	}
	if t.engine.settle(xxhash.Sum64String(key), t.partition) {
		t.counts.Scattered++
		t.counts.ScatteredExample = key
	}
	return e
}

// remove leaves the entry usable by points of the current round that are already routed to it.
func (t *Table) remove(e *entry) {
	last := t.entries[len(t.entries)-1]
	t.entries[e.index], last.index = last, e.index
	t.entries[len(t.entries)-1] = nil
	t.entries = t.entries[:len(t.entries)-1]
	e.index = -1
	t.byKey.remove(e)
	delete(t.exposed, e)
	t.unwatch(e)
	t.dropAhead(e)
	if e.stored {
		t.tombstones = append(t.tombstones, e.key)
	}
	t.engine.budget.add(-1)
}
