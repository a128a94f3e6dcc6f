package detect

import (
	"cmp"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"lintel/internal/message"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/support/prefetch"
)

const (
	// jobsPerWorker is the least work that pays for waking another core.
	jobsPerWorker = 256
	// shardsPerWorker lets the others take over from a worker whose core is busy with something else.
	shardsPerWorker = 8
	// stateAhead is how many jobs ahead a series' state is prefetched.
	stateAhead = 3
)

// shard is the share of a round that one worker does in one go, and what came of it.
type shard struct {
	number      int32
	jobs        []job
	spans       []span // the round's
	done        int    // of the jobs
	result      series.Result
	text        []byte // the messages, end to end
	pieces      []piece
	events      []Event
	outcomes    [outcomes]int
	becameGauge string
	failure     string
	_           [64]byte // keeps neighbours off each other's cache lines
}

// piece is a message, or a sample that was skipped.
type piece struct {
	start, end int32   // of its message in text
	event      int32   // its place in events, if it is one
	outcome    Outcome // Predicted, for a message
	to         stage.Destination
}

// span is where a job's pieces are.
type span struct{ shard, from, to int32 }

// group is the jobs of one series.
type group struct {
	entry *entry
	size  int32
	next  int32 // the place of its next job in round.sorted
}

// bySeries returns the jobs with those of each series together, still in their order.
// Loading a series' state costs nearly as much as a point does, and so it is loaded once.
func (r *round) bySeries() []job {
	r.groups = append(r.groups[:0], group{}) // for the jobs that have no series
	groupOf := func(e *entry) *group {
		if e == nil {
			return &r.groups[0]
		}
		if int(e.group) >= len(r.groups) || r.groups[e.group].entry != e {
			e.group, r.groups = int32(len(r.groups)), append(r.groups, group{entry: e})
		}
		return &r.groups[e.group]
	}
	for i := range r.jobs {
		r.jobs[i].order = int32(i)
		groupOf(r.jobs[i].entry).size++
	}
	if len(r.groups) > len(r.jobs) {
		return r.jobs
	}
	for i := 1; i < len(r.groups); i++ {
		r.groups[i].next = r.groups[i-1].next + r.groups[i-1].size
	}
	r.sorted = slices.Grow(r.sorted[:0], len(r.jobs))[:len(r.jobs)]
	for i := range r.jobs {
		g := groupOf(r.jobs[i].entry)
		r.sorted[g.next] = r.jobs[i]
		g.next++
	}
	return r.sorted
}

// run does the jobs, and puts what comes of them in the order of the input. All those of a series fall to one shard.
func (r *round) run(cores int) {
	workers, n := min(cores, len(r.jobs)/jobsPerWorker), 1
	if workers > 1 {
		n = workers * shardsPerWorker
	}
	for len(r.shards) < n {
		r.shards = append(r.shards, shard{})
	}
	r.spans = slices.Grow(r.spans[:0], len(r.jobs))[:len(r.jobs)]
	shards, jobs := r.shards[:n], r.bySeries()
	for i := range shards {
		end := len(jobs) / (n - i)
		for end > 0 && end < len(jobs) && jobs[end].entry == jobs[end-1].entry {
			end++
		}
		s := &shards[i]
		*s = shard{number: int32(i), jobs: jobs[:end], spans: r.spans, result: s.result, text: s.text[:0], pieces: s.pieces[:0], events: s.events[:0]}
		jobs = jobs[end:]
	}

	var taken atomic.Int32
	work := func() {
		for i := int(taken.Add(1)) - 1; i < n; i = int(taken.Add(1)) - 1 {
			for s := &shards[i]; s.done < len(s.jobs); {
				s.work(r)
			}
		}
	}
	var wg sync.WaitGroup
	for range workers - 1 {
		wg.Go(work)
	}
	work()
	wg.Wait()

	for i, at := range r.spans {
		shards[at.shard].collect(r, &r.jobs[i], at)
	}
	for i := range shards {
		r.BecameGauge, r.Failure = cmp.Or(r.BecameGauge, shards[i].becameGauge), cmp.Or(r.Failure, shards[i].failure)
		for outcome, count := range shards[i].outcomes {
			r.Outcomes[outcome] += count
		}
	}
	// The pool must not keep removed series alive.
	clear(r.jobs)
	clear(r.sorted)
	clear(r.groups)
	r.sorted = r.sorted[:0]
}

// work does jobs until they are done or one panics. That costs its series what it has learned,
// and nothing else: a process that ended instead would meet the same point after every restart.
func (s *shard) work(r *round) {
	defer func() {
		if problem := recover(); problem != nil {
			j := &s.jobs[s.done]
			s.failure = fmt.Sprintf("series %s starts afresh, because modelling it panicked; please report this: %v\n%s", j.entry.key, problem, debug.Stack())
			if j.entry.forget(); j.observes() {
				s.finish(r, j, Failed)
			}
			s.done++
		}
	}()
	for ; s.done < len(s.jobs); s.done++ {
		s.prefetch(r)
		j := &s.jobs[s.done]
		s.spans[j.order] = span{s.number, int32(len(s.pieces)), int32(len(s.pieces))}
		switch {
		case j.entry == nil:
			s.finish(r, j, j.skipped)
		case j.observes():
			s.observe(r, j)
		case !r.silent && j.entry.lastTime() != 0: // one that has started afresh has no last point to report
			event := j.entry.absence(j.silence)
			if s.raise(j, event); r.episodes {
				s.reportAbsence(j, event.Time, series.Open)
			}
		}
	}
}

func (s *shard) observe(r *round, j *job) {
	sample := &r.samples[j.index]
	if j.returns && r.episodes && j.entry.lastTime() != 0 {
		s.reportAbsence(j, sample.Time, series.Recovered)
	}
	before := j.entry.lastTime()
	second := j.entry.leaps.usual == 0 // it has had no gap between points yet
	outcome := j.entry.observe(sample, j.recorded, &s.result)
	if s.result.BecameGauge {
		s.becameGauge = j.entry.key
	}
	if outcome == Predicted && !r.silent {
		if r.predictions {
			s.text = message.AppendPrediction(s.text, j.entry.key, s.result.Time, &s.result)
			s.add(j, Predicted, stage.Predictions)
		}
		for _, event := range s.result.Events {
			s.raise(j, Event{Event: event, Series: j.entry.key, Sample: int(j.index), Time: s.result.Time, Value: s.result.Value})
		}
	}
	if outcome <= WarmingUp && r.episodes {
		s.reportEpisodes(j, sample, before, second)
	}
	s.finish(r, j, outcome)
}

func (s *shard) raise(j *job, e Event) {
	s.text = message.AppendAnomaly(s.text, e.Series, e.Time, e.Value, &e.Event)
	s.events = append(s.events, e)
	s.add(j, Predicted, stage.Anomalies)
}

// finish notes what became of a sample.
func (s *shard) finish(r *round, j *job, outcome Outcome) {
	s.outcomes[outcome]++
	if outcome != Predicted && outcome != WarmingUp && outcome != Ignored {
		s.add(j, outcome, 0)
	}
	if len(r.Points) > 0 {
		p := &r.Points[j.index]
		if *p = (Point{Outcome: outcome}); outcome == Predicted {
			p.Result = s.result
			p.Events, p.Episodes = nil, nil
		}
	}
}

func (s *shard) add(j *job, outcome Outcome, to stage.Destination) {
	p := piece{end: int32(len(s.text)), event: int32(len(s.events) - 1), outcome: outcome, to: to}
	if len(s.pieces) > 0 {
		p.start = s.pieces[len(s.pieces)-1].end
	}
	s.pieces = append(s.pieces, p)
	s.spans[j.order].to++
}

// prefetch prepares the jobs ahead in two steps, since an entry says where its state is.
func (s *shard) prefetch(r *round) {
	k := s.done
	if k += stateAhead; k < len(s.jobs) && s.jobs[k].observes() {
		j := &s.jobs[k]
		if j.entry != s.jobs[k-1].entry {
			j.entry.Series.Prefetch(j.time)
			prefetch.String(j.entry.key)
		}
	}
	if k += stateAhead; k < len(s.jobs) && s.jobs[k].observes() {
		j := &s.jobs[k]
		if j.entry != s.jobs[k-1].entry {
			prefetch.Value(j.entry)
		}
		prefetch.Value(&r.samples[j.index])
	}
}

// collect moves a job's pieces to the results.
func (s *shard) collect(r *round, j *job, at span) {
	for _, p := range s.pieces[at.from:at.to] {
		text := s.text[p.start:p.end:p.end]
		switch {
		case p.outcome != Predicted:
			r.Skipped = append(r.Skipped, Skip{int(j.index), p.outcome})
		case p.to == stage.Predictions:
			r.Outputs = append(r.Outputs, stage.Output{To: p.to, Key: r.samples[j.index].Series, Value: text})
		case p.to == stage.Episodes:
			r.Outputs = append(r.Outputs, stage.Output{To: p.to, Value: text})
		default:
			event := s.events[p.event]
			event.Message = text
			r.Events = append(r.Events, event)
			r.Outputs = append(r.Outputs, stage.Output{To: p.to, Key: []byte(event.Series), Value: text})
		}
	}
}
