package detect

import (
	"cmp"
	"sync"
	"sync/atomic"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/series"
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

// shard is the share of a batch that one worker does in one go, and what came of it.
type shard struct {
	taken    int32 // by a worker
	jobs     []job
	result   series.Result
	text     []byte // the messages, end to end
	pieces   []piece
	points   [outcomes]int
	doubtful string
	_        [64]byte // keeps neighbours off each other's cache lines

	next, start int // how far emit has come in pieces and text
}

// piece is one call to make on the Output.
type piece struct {
	job       int32
	end       int32   // of its message in text
	outcome   Outcome // Predicted, for a message
	eventType string  // empty for a prediction
}

// run does the jobs. All those of a series fall to one shard, which keeps them in order.
func (t *Table) run(b *batch, samples []metric.Sample, out Output) {
	workers, n := min(t.engine.options.Workers, len(b.jobs)/jobsPerWorker), 1
	if workers > 1 {
		n = workers * shardsPerWorker
	}
	for len(b.shards) < n {
		b.shards = append(b.shards, shard{})
	}
	shards := b.shards[:n]
	for i := range shards {
		s := &shards[i]
		*s = shard{jobs: s.jobs[:0], result: s.result, text: s.text[:0], pieces: s.pieces[:0]}
	}
	for i := range b.jobs {
		j := &b.jobs[i]
		if j.order = int32(i); j.entry != nil {
			j.shard = int32(j.entry.hash >> 32 * uint64(n) >> 32)
		}
		s := &shards[j.shard]
		s.jobs = append(s.jobs, *j)
	}

	emit := out != nil
	predictions := emit && t.engine.options.Predictions
	// Each worker begins with the same series every time, whose state its core may still hold.
	work := func(worker int) {
		for i := range n {
			if s := &shards[(worker*shardsPerWorker+i)%n]; atomic.CompareAndSwapInt32(&s.taken, 0, 1) {
				s.work(samples, emit, predictions)
			}
		}
	}
	var wg sync.WaitGroup
	for worker := 1; worker < workers; worker++ {
		wg.Go(func() { work(worker) })
	}
	work(0)
	wg.Wait()

	for i := range shards {
		t.counts.DoubtfulCounter = cmp.Or(t.counts.DoubtfulCounter, shards[i].doubtful)
		for outcome, count := range shards[i].points {
			t.counts.Points[outcome] += count
		}
		clear(shards[i].jobs) // the pool must not keep removed series alive
	}
	if emit {
		for i := range b.jobs {
			shards[b.jobs[i].shard].emit(&b.jobs[i], samples, out)
		}
	}
}

func (s *shard) work(samples []metric.Sample, emit, predictions bool) {
	for k := range s.jobs {
		s.prefetch(k, samples)
		j := &s.jobs[k]
		if j.silence > 0 {
			if emit {
				s.text = appendAbsence(s.text, j.entry, j.silence)
				s.add(j.order, Predicted, absentEvent)
			}
			continue
		}
		sample := &samples[j.index]
		outcome := j.skipped
		if j.entry != nil {
			if j.entry.counter && j.entry.noteFall(sample) {
				s.doubtful = j.entry.key
			}
			outcome = j.entry.observe(sample, &s.result)
		}
		s.points[outcome]++
		switch {
		case !emit || outcome == WarmingUp || outcome == Ignored:
		case outcome != Predicted:
			s.add(j.order, outcome, "")
		default:
			if predictions {
				s.text = message.AppendPrediction(s.text, sample.Series, sample.Time, &s.result)
				s.add(j.order, Predicted, "")
			}
			for k := range s.result.Events {
				event := &s.result.Events[k]
				s.text = message.AppendAnomaly(s.text, j.entry.key, sample.Time, s.result.Value, event)
				s.add(j.order, Predicted, event.Type)
			}
		}
	}
}

// prefetch prepares the jobs after the kth in two steps, since an entry says where its state is.
func (s *shard) prefetch(k int, samples []metric.Sample) {
	if k += stateAhead; k < len(s.jobs) && s.jobs[k].observes() {
		j := &s.jobs[k]
		j.entry.Series.Prefetch(samples[j.index].Time)
		prefetch.Bytes(samples[j.index].Series)
	}
	if k += stateAhead; k < len(s.jobs) && s.jobs[k].observes() {
		j := &s.jobs[k]
		prefetch.Value(j.entry)
		prefetch.Value(&samples[j.index])
	}
}

func (j *job) observes() bool { return j.entry != nil && j.silence == 0 }

func (e *entry) observe(sample *metric.Sample, result *series.Result) Outcome {
	config, kind, value := &e.rule.Series, sample.Kind, sample.Value
	switch {
	case kind == metric.Unmarked && e.counter:
		kind = metric.Counter
	case kind == metric.RunningMean:
		mean, outcome := e.Totals.advance(sample)
		if outcome != Predicted {
			return outcome
		}
		kind, value = metric.Gauge, mean
		if config.Kind == metric.Counter { // a rule meant for the histogram's count
			asGauge := *config
			asGauge.Kind, config = metric.Gauge, &asGauge
		}
	}
	e.Series.Observe(config, sample.Time, value, kind, result)
	return Outcome(result.Status)
}

func (s *shard) add(job int32, outcome Outcome, eventType string) {
	s.pieces = append(s.pieces, piece{job: job, end: int32(len(s.text)), outcome: outcome, eventType: eventType})
}

func (s *shard) emit(j *job, samples []metric.Sample, out Output) {
	for ; s.next < len(s.pieces) && s.pieces[s.next].job == j.order; s.next++ {
		p := &s.pieces[s.next]
		text := s.text[s.start:p.end]
		s.start = int(p.end)
		switch {
		case p.outcome != Predicted:
			out.Skipped(int(j.index), p.outcome)
		case p.eventType != "":
			out.Anomaly([]byte(j.entry.key), text, p.eventType)
		default:
			out.Prediction(samples[j.index].Series, text)
		}
	}
}
