package detect

import (
	"cmp"
	"slices"

	"lintel/internal/input/decode"
	"lintel/internal/series/rate"
	"lintel/internal/stage"
	"lintel/internal/stage/rekey"
)

const (
	// roundSize is about how many samples one Take takes. In a backlog that is enough for a series to come several times.
	roundSize = 8192
	// roundIdentityBytes ends a round of long identities sooner, since every prediction has its own twice.
	roundIdentityBytes = 512 << 10
)

var (
	points  = &stage.Counter{Name: "lintel_points_total", Help: "Points read, by what became of them.", Label: "outcome", Values: outcomeNames[:]}
	events  = &stage.Counter{Name: "lintel_events_total", Help: "Anomaly events raised.", Label: "type", Values: []string{"outlier", "changepoint", AbsentEvent}}
	evicted = &stage.Counter{
		Name: "lintel_series_evicted_total", Help: "Series forgotten, for being idle (ttl) or to make room (limit).", Label: "cause", Values: []string{"ttl", "limit"},
	}
	scattered = &stage.Counter{Name: "lintel_scattered_series_total", Help: "Signs that series are spread over partitions while LINTEL_REKEY is off."}

	// Counters lists all that the stage counts.
	Counters = []*stage.Counter{points, events, evicted, scattered}
	// LetterReasons lists the reasons of its dead letters.
	LetterReasons = []string{decode.ReasonUndecodable, decode.ReasonEmpty, decode.ReasonLimit, decode.ReasonFuture, Late.String(), OverLimit.String(), Failed.String()}
)

// Take implements stage.Stage.
func (t *Table) Take(b stage.Batch) *stage.Work {
	// Once there is a table at work for each core, sharing a round between cores only costs.
	cores := t.engine.options.Workers + 1 - int(t.engine.busy.Add(1))
	defer t.engine.busy.Add(-1)

	r, work := t.begin(b.Silent), t.work.Reset()
	r.decoded = r.decoded[:0]
	t.reader.Reset()
	t.reader.Mute(b.Silent)
	for bytes := 0; work.Taken < len(b.Records) && max(len(r.decoded), len(work.Letters)) < roundSize && bytes < roundIdentityBytes; work.Taken++ {
		first := len(r.decoded)
		if err := t.decode(r, &b.Records[work.Taken], work); err != nil {
			work.Letters = append(work.Letters, rekey.Refused(b.Source(work.Taken), err))
		} else if work.Wait != nil {
			break
		}
		for i := first; i < len(r.decoded); i++ {
			bytes += len(r.decoded[i].Series)
		}
	}
	r.samples = r.decoded
	t.apply(r, cores)
	t.heartbeat.active = t.heartbeat.active || !b.Silent
	t.keyless = t.keyless || (!b.Silent && b.Records[0].Key == nil)

	work.Outputs = r.Outputs
	t.addLetters(work, r, &b)
	t.report(work, &r.Results)
	return work
}

func (t *Table) decode(r *round, record *stage.Record, work *stage.Work) (err error) {
	from := origin{Offset: record.Offset, Time: record.Time}
	if t.engine.options.Rekeyed && record.Err == nil {
		sample, source, err := rekey.ReadRecord(record.Key, record.Value)
		if err != nil {
			return err
		}
		r.decoded, from.Time = append(r.decoded, sample), source.Time
	} else {
		r.decoded, err = t.reader.Read(r.decoded, record, work)
	}
	for len(r.origins) < len(r.decoded) {
		r.origins, r.records = append(r.origins, from), append(r.records, int32(work.Taken))
	}
	return err
}

// addLetters adds one letter for each record and reason: a message of a thousand late samples is one letter.
func (t *Table) addLetters(work *stage.Work, r *round, b *stage.Batch) {
	var lettered [outcomes]int32 // the place of the last record, from 1
	undecodable := len(work.Letters)
	for _, skip := range r.Skipped {
		place, sample := r.records[skip.Sample], r.samples[skip.Sample]
		if skip.Why == Missing || skip.Why == Duplicate || lettered[skip.Why] == place+1 {
			continue
		}
		lettered[skip.Why] = place + 1
		from := b.Source(int(place))
		if t.engine.options.Rekeyed {
			_, from, _ = rekey.ReadRecord(from.Key, from.Value) // it was read once already
			if from.Topic = cmp.Or(from.Topic, t.engine.options.InputTopic); from.Value == nil {
				from.Key, from.Value = sample.Series, decode.AppendNative(nil, sample)
			}
		}
		work.Letters = append(work.Letters, stage.Letter{Source: from, Reason: skip.Why.String(), Detail: skip.Why.Explain(sample)})
	}
	if undecodable > 0 && !t.engine.options.Rekeyed {
		slices.SortStableFunc(work.Letters, func(a, b stage.Letter) int { return cmp.Compare(a.Offset, b.Offset) })
	}
}

// Tick implements stage.Stage. It sweeps, so that a quiet partition gives its room back too.
func (t *Table) Tick(tick stage.Tick) *stage.Work {
	t.rest()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts = Counts{}
	t.sweep(0)
	work := t.work.Reset()
	t.report(work, &Results{Counts: t.counts})
	if t.keyless && tick.Shared {
		t.noteScattered(work, 1, "records have no key, and other processes own other partitions")
	}
	for _, text := range t.lost {
		work.Notes = append(work.Notes, stage.Note{Kind: "unsaved", Error: true, Text: text})
	}
	t.keyless, t.lost = false, nil
	t.addProgress(work, tick)
	return work
}

func (t *Table) report(work *stage.Work, r *Results) {
	for outcome, n := range r.Outcomes {
		work.Count(points, outcomeNames[outcome], n)
	}
	for i := range r.Events {
		work.Count(events, r.Events[i].Type, 1)
	}
	work.Count(evicted, "ttl", r.Expired)
	work.Count(evicted, "limit", r.Displaced)
	if r.Scattered > 0 {
		t.noteScattered(work, r.Scattered, "series "+r.ScatteredExample+" is on more than one partition")
	}
	if r.BecameGauge != "" {
		work.Notes = append(work.Notes, stage.Note{Kind: "counter", Text: rate.GaugeAdvice(r.BecameGauge)})
	}
	if r.Outcomes[OverLimit] > 0 {
		work.Notes = append(work.Notes, stage.Note{Kind: "limit", Once: true, Text: "LINTEL_MAX_SERIES is reached: a new series now gets in only in place of a one-off or stopped one"})
	}
	if r.Failure != "" {
		work.Notes = append(work.Notes, stage.Note{Kind: "panic", Error: true, Text: r.Failure})
	}
}

func (t *Table) noteScattered(work *stage.Work, series int, evidence string) {
	if t.engine.options.Rekeyed {
		return
	}
	work.Count(scattered, "", series)
	work.Notes = append(work.Notes, stage.Note{
		Kind: "scattered", Once: true,
		Text: "the input looks scattered: " + evidence + ", so each model sees only part of its series. Key records by series, or set LINTEL_REKEY=true",
	})
}
