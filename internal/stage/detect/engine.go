// Package detect is the stage that models series and raises events. It keeps the series of
// each partition in a table and spreads their points over cores, each series in order.
//
// What comes out depends on the points and the settings alone, never on the wall clock,
// on how points were batched or on the number of workers. The one exception is which new
// series get in once the series limit is reached.
package detect

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/rules"
	"lintel/internal/stage/rekey"
)

// Options are the engine's settings.
type Options struct {
	Rules       *rules.Set
	Workers     int
	MaxSeries   int
	SeriesTTL   time.Duration // 0 keeps series for ever
	Predictions bool          // whether to write them at all
	Trace       bool          // whether to fill Results.Points

	// How Take reads records.
	Decode     decode.Options
	Rekeyed    bool   // they come from the rekey stage
	InputTopic string // which read them there, if they do not say
}

// Engine holds what the tables of one process share. It is safe for concurrent use.
type Engine struct {
	options Options
	budget  *budget
	busy    atomic.Int32 // tables that are taking records now
	// homes remembers, for a sample of series, a hash in the high bits and a partition in the low.
	homes [1 << 14]atomic.Uint64

	mu     sync.Mutex
	tables []*Table
}

// New returns an engine with no tables.
func New(o Options) *Engine {
	o.Workers = max(o.Workers, 1)
	return &Engine{options: o, budget: &budget{limit: o.MaxSeries}}
}

// Under returns an engine with other settings, whose series count towards this one's limit.
func (e *Engine) Under(o Options) *Engine {
	other := New(o)
	other.budget = e.budget
	return other
}

// NewTable returns an empty table for a partition. Close gives its room back.
func (e *Engine) NewTable(partition int) *Table {
	t := &Table{
		engine:      e,
		partition:   partition,
		pointsClock: clock{dates: true},
		byKey:       newIndex(),
		ignored:     map[string]struct{}{},
		exposed:     map[*entry]struct{}{},
		reader:      rekey.NewReader(e.options.Decode),
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.tables = append(e.tables, t)
	return t
}

// Tables lists the open tables.
func (e *Engine) Tables() []*Table {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.tables)
}

// Series is the number of series in all tables.
func (e *Engine) Series() int { return e.budget.inUse() }

// settle notes that a series lives on a partition, and reports whether it was seen on another.
func (e *Engine) settle(hash uint64, partition int) (scattered bool) {
	const partitionBits = 1<<20 - 1
	home := hash&^partitionBits | uint64(partition)
	before := e.homes[hash%uint64(len(e.homes))].Swap(home)
	return before != home && before&^partitionBits == home&^partitionBits
}
