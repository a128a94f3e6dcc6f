package history

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"lintel/internal/checkpoint"
	"lintel/internal/metric"
	"lintel/internal/producer"
	"lintel/internal/rules"
	"lintel/internal/stage/detect"
	"lintel/internal/stage/request"
)

const (
	// surveyed is how many of each partition's latest records are read before the history, to see what the live series are like.
	surveyed = 1000
	// overlap is how far a record's timestamp may lie before the time of its points.
	overlap = int64(10 * time.Minute)
	// lessonsAtOnce is how many lessons are brought up to date together, just before they are sent.
	lessonsAtOnce = 8 * window
	// attempts is how often a lesson is sent that turns out to be behind its live series.
	attempts = 3
)

// The reasons for which a series is not even sent to the service.
const (
	Ended     request.Outcome = "ended"     // long before the end of the history, and it is not live
	Unplaced  request.Outcome = "unplaced"  // it is not live, and the topic is not partitioned by series as Lintel would
	Scattered request.Outcome = "scattered" // it is live on several partitions
	TooLarge  request.Outcome = "too_large" // for a record
)

// Backfill trains series here, from their history and then from the live points that follow it, and
// teaches them to the service. No history goes through Kafka.
type Backfill struct {
	// Until is where the history was asked to end, if it was. Series that stopped long before and are not live are then left out.
	Until time.Time

	live   *liveReader
	table  *detect.Table
	began  int64
	next   []int64 // by partition, the offset of the next live record to read
	result Result

	names      map[string]liveName
	otherHash  bool // a live series is not on the partition that its identity hashes to
	candidates map[string]*candidate
}

// liveName is what a live series of some name is like.
type liveName struct {
	example string
	kind    metric.Kind
}

// candidate is a series that has history.
type candidate struct {
	key       string
	end       int64       // of its history
	patience  int64       // how long it may be silent before it counts as ended
	kind      metric.Kind // of its history
	partition int         // -1 until that is known
	live      bool
	scattered bool
}

// Result is what a backfill has done.
type Result struct {
	// Of the history's points: taken in, later than the backfill's start, without a value, and ignored by a rule.
	Points, TooNew, Missing, Ignored int

	Outcomes  map[request.Outcome]Tally
	NotLive   Tally  // the series that no live point was seen of, apart from those that have ended
	Lookalike string // a live series with the name of NotLive's example, if there is one
}

// Tally is some series.
type Tally struct {
	Count   int
	Example string
}

func (t Tally) with(series string) Tally { return Tally{t.Count + 1, cmp.Or(t.Example, series)} }

// NewBackfill waits for the service to catch up. The options must be those of the service.
func NewBackfill(ctx context.Context, c *Client, o detect.Options) (*Backfill, error) {
	if c.Service.Format != checkpoint.Version {
		return nil, fmt.Errorf("the service stores series in format %d, and this program in format %d; use the service's own version", c.Service.Format, checkpoint.Version)
	}
	o.Predictions, o.SeriesTTL, o.MaxSeries = false, 0, math.MaxInt // the service applies its own limits
	b := &Backfill{
		live: newLiveReader(c, o.Decode), table: detect.New(o).NewTable(0), began: time.Now().UnixNano(),
		result: Result{Outcomes: map[request.Outcome]Tally{}}, names: map[string]liveName{}, candidates: map[string]*candidate{},
	}
	if err := c.awaitBacklog(ctx); err != nil {
		return nil, err
	}
	committed, err := c.committed(ctx, c.source)
	for partition := 0; partition < len(committed) && err == nil; partition++ {
		b.next = append(b.next, max(committed[partition]-surveyed, 0))
		err = b.live.read(ctx, partition, b.next[partition], committed[partition], func(samples []metric.Sample) { b.survey(partition, samples) })
	}
	return b, err
}

func nameOf(series []byte) []byte {
	name, _, _ := bytes.Cut(series, []byte("{"))
	return name
}

func (b *Backfill) survey(partition int, samples []metric.Sample) {
	for i := range samples {
		s := &samples[i]
		if _, known := b.names[string(nameOf(s.Series))]; !known {
			b.names[string(nameOf(s.Series))] = liveName{string(s.Series), s.Kind}
		}
		b.otherHash = b.otherHash || producer.PartitionOf(s.Series, b.live.source.Partitions()) != partition
	}
}

// Learn takes in history, and may change the samples. It returns those that were skipped.
func (b *Backfill) Learn(samples []metric.Sample) []detect.Skip {
	for i := range samples {
		s := &samples[i]
		if !metric.Finite(s.Value) {
			b.result.Missing++
		} else if s.Time > b.began { // the service has yet to judge such a point
			s.Value = math.NaN()
			b.result.TooNew++
		}
		// History seldom says which series are counters, but their producer may.
		if kind := b.names[string(nameOf(s.Series))].kind; s.Kind == metric.Unmarked && kind <= metric.Counter {
			s.Kind = kind
		}
	}
	results := b.table.Observe(samples)
	b.result.Points += results.Outcomes[detect.Predicted] + results.Outcomes[detect.WarmingUp]
	b.result.Ignored += results.Outcomes[detect.Ignored]
	return results.Skipped
}

// Teach follows the last Learn. After an error, the result holds what had been done.
func (b *Backfill) Teach(ctx context.Context) (*Result, error) {
	candidates := b.endHistory()
	if len(candidates) == 0 {
		return &b.result, nil
	}
	if err := b.findLive(ctx, candidates); err != nil {
		return &b.result, err
	}
	candidates = slices.DeleteFunc(candidates, func(c *candidate) bool { return !b.place(c) })
	slices.SortStableFunc(candidates, func(x, y *candidate) int { return x.partition - y.partition })
	for some := range slices.Chunk(candidates, lessonsAtOnce) {
		for attempt := 1; len(some) > 0; attempt++ {
			var err error
			if some, err = b.send(ctx, some, attempt == attempts); err != nil {
				return &b.result, err
			}
		}
	}
	return &b.result, nil
}

func (b *Backfill) endHistory() (candidates []*candidate) {
	for _, key := range slices.Sorted(b.table.Keys()) {
		b.table.With(key, func(s *detect.State, _ *rules.Rule) {
			if end, _ := s.Series.Last(); s.Series.Points() > 0 {
				patience := max(time.Hour, 3*time.Second*time.Duration(min(s.Series.Step(), 1e9)))
				b.candidates[key] = &candidate{key: key, end: end, patience: int64(patience), kind: s.Series.Kind(), partition: -1}
				candidates = append(candidates, b.candidates[key])
			}
		})
	}
	return candidates
}

func (b *Backfill) ended(c *candidate, now int64) bool {
	return !b.Until.IsZero() && c.end < now-c.patience
}

// findLive reads every partition from where the histories end, which shows where each live series is.
func (b *Backfill) findLive(ctx context.Context, candidates []*candidate) error {
	newest := slices.MaxFunc(candidates, func(x, y *candidate) int { return cmp.Compare(x.end, y.end) }).end
	since := newest
	for _, c := range candidates {
		if !b.ended(c, newest) {
			since = min(since, c.end)
		}
	}
	committed, err := b.live.committed(ctx, b.live.source)
	for partition := 0; partition < len(committed) && err == nil; partition++ {
		err = b.live.retry(ctx, func() error {
			offset, err := b.live.kafka.OffsetAt(ctx, b.live.source.Name, partition, time.Unix(0, max(since, overlap)-overlap))
			if err == nil && offset >= 0 {
				b.next[partition] = min(b.next[partition], offset)
			}
			return err
		})
		if err == nil {
			err = b.follow(ctx, partition, committed[partition])
		}
	}
	return err
}

// follow gives the series the live points that are newer than their history, up to an offset.
func (b *Backfill) follow(ctx context.Context, partition int, to int64) error {
	from := b.next[partition]
	b.next[partition] = max(from, to)
	return b.live.read(ctx, partition, from, to, func(samples []metric.Sample) {
		b.survey(partition, samples)
		b.table.Observe(slices.DeleteFunc(samples, func(s metric.Sample) bool {
			c := b.candidates[string(s.Series)]
			if c == nil {
				return true
			}
			c.scattered = c.scattered || c.partition >= 0 && c.partition != partition
			c.partition, c.live = partition, true
			return s.Time <= c.end
		}))
	})
}

// place finds the partition of a series that is not live, or reports that it is left out.
func (b *Backfill) place(c *candidate) bool {
	switch {
	case c.live:
	case b.ended(c, min(b.began, b.Until.UnixNano())):
		b.note(c, Ended)
	case b.otherHash:
		b.note(c, Unplaced)
	default:
		c.partition = producer.PartitionOf([]byte(c.key), b.live.source.Partitions())
	}
	return c.partition >= 0
}

// send brings some series up to date and teaches them. It returns those that must be tried again.
func (b *Backfill) send(ctx context.Context, candidates []*candidate, last bool) (again []*candidate, err error) {
	committed, err := b.live.committed(ctx, b.live.source)
	for _, c := range candidates {
		if err == nil && b.next[c.partition] < committed[c.partition] {
			err = b.follow(ctx, c.partition, committed[c.partition])
		}
	}
	if err != nil {
		return nil, err
	}
	var questions []question
	for _, c := range candidates {
		lesson, kind, err := b.table.Lesson(c.key, c.end)
		switch {
		case err != nil:
			return nil, err
		case c.scattered:
			b.note(c, Scattered)
		case kind != c.kind: // so the first live point has made it start afresh
			b.note(c, request.OtherKind)
		case 6*len(c.key)+len(lesson.State)*4/3+256 > producer.Room(&b.live.requests): // at most, as JSON
			b.note(c, TooLarge)
		default:
			questions = append(questions, question{request.Request{Teach: lesson}, c.partition})
		}
	}
	err = b.live.ask(ctx, questions, func(q *question, a *request.Answer) {
		if c := b.candidates[q.Teach.Series]; a.Outcome == request.Behind && !last {
			again = append(again, c)
		} else {
			b.note(c, a.Outcome)
		}
	})
	return again, err
}

func (b *Backfill) note(c *candidate, outcome request.Outcome) {
	r := &b.result
	r.Outcomes[outcome] = r.Outcomes[outcome].with(c.key)
	if !c.live && outcome != Ended {
		r.NotLive = r.NotLive.with(c.key)
		if lookalike := b.names[string(nameOf([]byte(c.key)))].example; r.Lookalike == "" && lookalike != "" {
			r.NotLive.Example, r.Lookalike = c.key, lookalike
		}
	}
	b.live.options.Progress(fmt.Sprintf("teaching: %d of %d series", r.Series(), len(b.candidates)))
}

// Series is how many series have been dealt with.
func (r *Result) Series() (n int) {
	for _, tally := range r.Outcomes {
		n += tally.Count
	}
	return n
}
