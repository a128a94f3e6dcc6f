package detect

import (
	"math"
	"sync"

	"lintel/internal/metric"
)

// Origin is the record that a sample came in.
type Origin struct {
	Offset int64
	Time   int64 // Unix nanoseconds
}

// Output receives what Apply makes, in the order of the input. The bytes expire with each call.
type Output interface {
	Prediction(series, message []byte)
	Anomaly(series, message []byte, eventType string)
	// Skipped reports the sample at index as Missing, Duplicate, Late or OverLimit.
	Skipped(index int, why Outcome)
}

// maxIgnored bounds the memory of ignored series; past it, they are matched again.
const maxIgnored = 100_000

// job is one step for one series: a sample to take in, or its absence to report.
type job struct {
	entry   *entry // nil for a sample that reaches no series
	index   int32  // of the sample
	order   int32  // in the batch
	shard   int32
	skipped Outcome
	silence int64 // for an absence, how long it has lasted
}

// batch is Apply's scratch space.
type batch struct {
	jobs   []job
	shards []shard
}

var batches = sync.Pool{New: func() any { return new(batch) }}

// Apply takes in samples, which must hold whole records. Without origins, the samples' own
// times drive the clock. Without an output, the series learn and nothing is emitted.
// Call it with no samples now and then on a quiet partition, so that room is given back.
func (t *Table) Apply(samples []metric.Sample, origins []Origin, out Output) Counts {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts = Counts{}
	b, _ := batches.Get().(*batch)
	var hashes [lookAhead]uint64
	for i := range samples {
		if i%lookAhead == 0 {
			t.byKey.prepare(samples[i:min(i+lookAhead, len(samples))], &hashes)
		}
		origin := Origin{Time: samples[i].Time}
		if origins != nil {
			origin = origins[i]
		}
		b.jobs = t.route(b.jobs, int32(i), &samples[i], hashes[i%lookAhead], origin)
	}
	t.run(b, samples, out)
	t.sweep(len(samples))
	clear(b.jobs)
	b.jobs = b.jobs[:0]
	batches.Put(b)
	return t.counts
}

// route makes every decision that depends on the order of points across series.
func (t *Table) route(jobs []job, index int32, s *metric.Sample, hash uint64, origin Origin) []job {
	before := t.clock.Now
	t.clock.tick(origin.Time)
	now := max(t.clock.Now, origin.Time)

	e, why := t.find(s, hash, before, now)
	switch {
	case e == nil:
		jobs = append(jobs, job{index: index, skipped: why})
	case !e.catchUp || origin.Offset > e.Applied:
		e.Applied, e.catchUp, e.dirty = origin.Offset, false, true
		e.LastSeen, e.WaitingSince, e.Absent = now, now, false
		e.Sightings = min(e.Sightings, math.MaxUint32-1) + 1
		t.watch(e)
		jobs = append(jobs, job{entry: e, index: index})
	}
	if len(t.deadlines) > 0 {
		jobs = t.appendAbsences(jobs, t.clock.Now-before)
	}
	return jobs
}

// find returns the sample's series, a new one if need be, or else why there is none.
func (t *Table) find(s *metric.Sample, hash uint64, before, now int64) (*entry, Outcome) {
	if math.IsNaN(s.Value) || math.IsInf(s.Value, 0) {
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
