package detect

import (
	"math"
	"slices"
	"sync"

	"lintel/internal/metric"
	"lintel/internal/stage"
)

// origin is the record that a sample came in.
type origin struct {
	Offset int64
	Time   int64 // Unix nanoseconds
}

// maxIgnored bounds the memory of ignored series; past it, they are matched again.
const maxIgnored = 100_000

// job is one step for one series: a sample to take in, or its absence to report.
type job struct {
	entry   *entry // nil for a sample that reaches no series
	index   int32  // of the sample; -1 for an absence
	order   int32  // in the round
	skipped Outcome
	returns bool  // the series had been reported absent
	clock   int64 // Table.pointsClock
	silence int64 // for an absence, how long it has lasted
	// Jobs are done out of order, and these two would each be a wait for memory.
	time, recorded int64 // of the sample, and of its record
}

func (j *job) observes() bool { return j.entry != nil && j.index >= 0 }

// round is the samples that a table takes in at once, and all the memory that it needs for them.
type round struct {
	samples     []metric.Sample // whole records
	origins     []origin
	silent      bool // the series learn, and no message is written
	predictions bool
	episodes    bool

	jobs   []job
	sorted []job   // the same, with those of a series together
	groups []group // one for each series
	shards []shard
	spans  []span // by job
	Results

	decoded []metric.Sample // the memory of samples, unless those are the caller's
	records []int32         // for each decoded sample, its record's place in the batch
}

// rounds lets the tables of many partitions share the memory of the few that are at work.
var rounds = sync.Pool{New: func() any { return new(round) }}

// begin ends the life of the last results.
func (t *Table) begin(silent bool) *round {
	if t.round == nil {
		t.round, _ = rounds.Get().(*round)
	}
	r := t.round
	r.samples, r.origins, r.records, r.jobs = nil, r.origins[:0], r.records[:0], r.jobs[:0]
	r.silent, r.predictions, r.episodes = silent, t.engine.options.Predictions, t.episodes && !silent
	r.Results = Results{Outputs: r.Outputs[:0], Events: r.Events[:0], Skipped: r.Skipped[:0], Points: r.Points[:0]}
	return r
}

// rest gives the last round's memory back.
func (t *Table) rest() {
	if t.round != nil {
		rounds.Put(t.round)
		t.round, t.work = nil, stage.Work{}
	}
}

// Observe is Take for samples that are decoded already, such as those of a file. Their own times drive the clock.
func (t *Table) Observe(samples []metric.Sample) *Results {
	r := t.begin(false)
	r.samples = samples
	for i := range samples {
		r.origins = append(r.origins, origin{Time: samples[i].Time})
	}
	t.apply(r, t.engine.options.Workers)
	return &r.Results
}

func (t *Table) apply(r *round, cores int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts = Counts{}
	var hashes [lookAhead]uint64
	for i := range r.samples {
		if i%lookAhead == 0 {
			t.byKey.prepare(r.samples[i:min(i+lookAhead, len(r.samples))], &hashes)
		}
		r.jobs = t.route(r.jobs, int32(i), &r.samples[i], hashes[i%lookAhead], r.origins[i])
	}
	t.sweep(len(r.samples))
	if r.Counts = t.counts; t.engine.options.Trace {
		r.Points = slices.Grow(r.Points, len(r.samples))[:len(r.samples)]
	}
	r.run(cores)
}

// route makes every decision that depends on the order of points across series.
func (t *Table) route(jobs []job, index int32, s *metric.Sample, hash uint64, from origin) []job {
	before := t.clock.now
	stamp, ordinary := t.clock.tick(from.Time)
	t.pointsClock.tick(s.Time)
	if ordinary && len(t.ahead) > 0 {
		t.pullBack()
	}
	switch e, why := t.find(s, hash, before, max(stamp, t.clock.now)); {
	case e == nil:
		jobs = append(jobs, job{index: index, skipped: why})
	case !e.catchUp || from.Offset > e.Applied:
		e.Applied, e.catchUp, e.dirty = from.Offset, false, true
		e.Sightings = min(e.Sightings, math.MaxUint32-1) + 1
		jobs = append(jobs, job{entry: e, index: index, returns: e.Absent, clock: t.pointsClock.now, time: s.Time, recorded: from.Time})
		t.seen(e, stamp)
	case from.Offset == e.Applied:
		t.noteAhead(e)
	}
	if len(t.deadlines) > 0 {
		jobs = t.appendAbsences(jobs)
	}
	return jobs
}

// find returns the sample's series, a new one if need be, or else why there is none.
func (t *Table) find(s *metric.Sample, hash uint64, before, now int64) (*entry, Outcome) {
	if !metric.Finite(s.Value) {
		return nil, Missing // and no sign of life: a stale marker means the opposite
	}
	if e := find(&t.byKey, s.Series, hash); e != nil {
		// Judged here as well as in the sweep, so that it does not matter when the sweep came by.
		if !t.expired(e, before) {
			return e, 0
		}
		t.remove(e)
		t.counts.Expired++
	}
	if _, ignored := t.ignored[string(s.Series)]; ignored {
		return nil, Ignored
	}
	key := string(s.Series)
	rule := t.engine.options.Rules.For(key)
	if rule.Ignore {
		if len(t.ignored) >= maxIgnored {
			clear(t.ignored)
		}
		t.ignored[key] = struct{}{}
		return nil, Ignored
	}
	refusedAt, returning := t.engine.budget.recall(key)
	if !t.makeRoom(key, now, returning) {
		return nil, OverLimit
	}
	e := t.insert(key, rule)
	e.FirstSeen = now
	if returning {
		e.FirstSeen, e.Sightings = min(refusedAt, now), 1
	}
	return e, 0
}
