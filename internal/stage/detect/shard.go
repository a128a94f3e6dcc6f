package detect

import (
	"cmp"
	"fmt"
	"runtime/debug"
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
	taken       int32 // by a worker
	jobs        []job
	done        int // of the jobs
	result      series.Result
	text        []byte // the messages, end to end
	pieces      []piece
	events      []Event
	outcomes    [outcomes]int
	becameGauge string
	failure     string
	_           [64]byte // keeps neighbours off each other's cache lines

	next, start, nextEvent int // how far collect has come in pieces, text and events
}

// piece is a message, or a sample that was skipped.
type piece struct {
	job     int32
	end     int32   // of its message in text
	outcome Outcome // Predicted, for a message
	to      stage.Destination
}

// run does the jobs. All those of a series fall to one shard, which keeps them in order.
func (r *round) run(cores int) {
	workers, n := min(cores, len(r.jobs)/jobsPerWorker), 1
	if workers > 1 {
		n = workers * shardsPerWorker
	}
	for len(r.shards) < n {
		r.shards = append(r.shards, shard{})
	}
	shards := r.shards[:n]
	for i := range shards {
		s := &shards[i]
		*s = shard{jobs: s.jobs[:0], result: s.result, text: s.text[:0], pieces: s.pieces[:0], events: s.events[:0]}
	}
	for i := range r.jobs {
		j := &r.jobs[i]
		if j.order = int32(i); j.entry != nil {
			j.shard = int32(j.entry.hash >> 32 * uint64(n) >> 32)
		}
		s := &shards[j.shard]
		s.jobs = append(s.jobs, *j)
	}

	// Each worker begins with the same series every time, whose state its core may still hold.
	work := func(worker int) {
		for i := range n {
			if s := &shards[(worker*shardsPerWorker+i)%n]; atomic.CompareAndSwapInt32(&s.taken, 0, 1) {
				for s.done < len(s.jobs) {
					s.work(r)
				}
			}
		}
	}
	var wg sync.WaitGroup
	for worker := 1; worker < workers; worker++ {
		wg.Go(func() { work(worker) })
	}
	work(0)
	wg.Wait()

	for i := range r.jobs {
		shards[r.jobs[i].shard].collect(r, &r.jobs[i])
	}
	for i := range shards {
		r.BecameGauge, r.Failure = cmp.Or(r.BecameGauge, shards[i].becameGauge), cmp.Or(r.Failure, shards[i].failure)
		for outcome, count := range shards[i].outcomes {
			r.Outcomes[outcome] += count
		}
		clear(shards[i].jobs) // the pool must not keep removed series alive
	}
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
		switch j := &s.jobs[s.done]; {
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
	outcome := j.entry.observe(sample, r.origins[j.index].Time, &s.result)
	if s.result.BecameGauge {
		s.becameGauge = j.entry.key
	}
	if outcome == Predicted && !r.silent {
		if r.predictions {
			s.text = message.AppendPrediction(s.text, sample.Series, s.result.Time, &s.result)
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
	s.pieces = append(s.pieces, piece{job: j.order, end: int32(len(s.text)), outcome: outcome, to: to})
}

// prefetch prepares the jobs ahead in two steps, since an entry says where its state is.
func (s *shard) prefetch(r *round) {
	k := s.done
	if k += stateAhead; k < len(s.jobs) && s.jobs[k].observes() {
		j := &s.jobs[k]
		j.entry.Series.Prefetch(r.samples[j.index].Time)
		prefetch.Bytes(r.samples[j.index].Series)
	}
	if k += stateAhead; k < len(s.jobs) && s.jobs[k].observes() {
		j := &s.jobs[k]
		prefetch.Value(j.entry)
		prefetch.Value(&r.samples[j.index])
	}
}

// collect moves a job's pieces to the results.
func (s *shard) collect(r *round, j *job) {
	for ; s.next < len(s.pieces) && s.pieces[s.next].job == j.order; s.next++ {
		p := &s.pieces[s.next]
		text := s.text[s.start:p.end:p.end]
		s.start = int(p.end)
		switch {
		case p.outcome != Predicted:
			r.Skipped = append(r.Skipped, Skip{int(j.index), p.outcome})
		case p.to == stage.Predictions:
			r.Outputs = append(r.Outputs, stage.Output{To: p.to, Key: r.samples[j.index].Series, Value: text})
		case p.to == stage.Episodes:
			r.Outputs = append(r.Outputs, stage.Output{To: p.to, Value: text})
		default:
			event := s.events[s.nextEvent]
			s.nextEvent++
			event.Message = text
			r.Events = append(r.Events, event)
			r.Outputs = append(r.Outputs, stage.Output{To: p.to, Key: []byte(event.Series), Value: text})
		}
	}
}
