// Package survey describes a sample of a topic's records: what they hold, and what would go wrong.
// It does no I/O of its own.
package survey

import (
	"errors"
	"math"
	"slices"

	"lintel/internal/input/decode"
	"lintel/internal/input/mapping"
	"lintel/internal/metric"
	"lintel/internal/series/rate"
)

// What a survey keeps is bounded, however many records it is given.
const (
	mostSeries   = 100_000
	mostTimes    = 32 // of a series
	mostExamples = 5
	mostDrafts   = 3
	draftTries   = 200
)

// A Record is one record of a topic. Its bytes are not kept.
type Record struct {
	Topic      string
	Partition  int
	Key, Value []byte
	Time       int64 // Unix nanoseconds, or at most 0 if it has none
}

// A Survey gathers what records show. It must not be shared between goroutines.
type Survey struct {
	// Rule, if set, gives the kind that the rules have for a series, or Unmarked.
	Rule func(series string) metric.Kind

	options decode.Options
	decoder *decode.Decoder
	samples []metric.Sample

	records, total int // total counts samples
	forms          map[string]int
	series         map[string]*series
	order          []*series // as first seen
	overflowed     bool
	refusals       []*refusal
	advice         []decode.Advice
	drafts         []*mapping.Rule
	tries          int
}

type series struct {
	identity  string
	meter     rate.Meter
	rule      metric.Kind
	times     []int64
	topic     string
	partition int
	samples   int
	clashes   int // samples with the time of the one before and another value
	scattered bool
}

// A refusal is the records of one form that were refused for one reason, wholly or in part.
type refusal struct {
	form, reason, example string
	records               int
}

// New returns a Survey that reads records as a decoder with these options does.
func New(options decode.Options) (*Survey, error) {
	s := &Survey{options: options, forms: map[string]int{}, series: map[string]*series{}}
	options.Advise = func(a decode.Advice) { s.advice = append(s.advice, a) }
	var err error
	s.decoder, err = decode.NewWith(options)
	return s, err
}

// Add takes in a record. Those of one partition should come in their order. The only error is
// decode.ErrUnavailable, and then the record is not counted.
func (s *Survey) Add(r Record) (err error) {
	advised := len(s.advice)
	s.decoder.Reset()
	s.samples, err = s.decoder.Append(s.samples[:0], r.Key, r.Value, r.Time)
	var refused *decode.Error
	if err != nil && !errors.As(err, &refused) {
		return err
	}
	form := s.decoder.Form()
	s.records++
	s.forms[form]++
	for i := range s.samples {
		s.addSample(&s.samples[i], r)
	}
	if refused != nil {
		s.addRefusal(form, refused)
	}
	guessed := s.decoder.Guessed() && s.options.Mapping == nil
	if fresh := s.advice[advised:]; len(fresh) > 0 || s.tries < draftTries && (guessed || len(s.samples) == 0) {
		s.tries++
		s.addDraft(r, fresh)
	}
	return nil
}

func (s *Survey) addSample(sample *metric.Sample, r Record) {
	s.total++
	e := s.series[string(sample.Series)]
	if e == nil && len(s.series) == mostSeries {
		s.overflowed = true
		return
	}
	if e == nil {
		e = &series{identity: string(sample.Series), topic: r.Topic, partition: r.Partition}
		if s.Rule != nil {
			e.rule = s.Rule(e.identity)
		}
		s.series[e.identity], s.order = e, append(s.order, e)
	}
	e.scattered = e.scattered || r.Topic != e.topic || r.Partition != e.partition
	// Only gauges and falling counters clash: deltas may share a time, and a counter may be read twice in a second.
	last, value := e.meter.Last()
	if kind := e.meter.Kind(); sample.Time == last && (kind == metric.Gauge && math.Abs(sample.Value-value) > 0 || kind == metric.Counter && sample.Value < value) {
		e.clashes++
	}
	e.samples++
	e.meter.Next(sample, e.rule)
	if len(e.times) < mostTimes && !slices.Contains(e.times, sample.Time) {
		e.times = append(e.times, sample.Time)
	}
}

func (s *Survey) addRefusal(form string, e *decode.Error) {
	i := slices.IndexFunc(s.refusals, func(r *refusal) bool { return r.form == form && r.reason == e.Reason })
	if i < 0 {
		i, s.refusals = len(s.refusals), append(s.refusals, &refusal{form: form, reason: e.Reason, example: e.Detail})
	}
	s.refusals[i].records++
}

// addDraft adds a rule for the record, or adds to the one for records of its shape.
func (s *Survey) addDraft(r Record, advice []decode.Advice) {
	draft := decode.Draft(r.Key, r.Value, s.options.Schemas)
	if draft == nil {
		return
	}
	for _, a := range advice {
		draft.Labels = union(draft.Labels, []mapping.Field{{Path: a.Field, Name: a.Field}})
	}
	for _, other := range s.drafts {
		shares := slices.ContainsFunc(draft.Values, func(f mapping.Field) bool { return slices.Contains(other.Values, f) })
		if other.Name == draft.Name && other.Time == draft.Time && slices.Equal(other.Each, draft.Each) && (shares || len(draft.Values)+len(other.Values) == 0) {
			other.Labels, other.Values = union(other.Labels, draft.Labels), union(other.Values, draft.Values)
			return
		}
	}
	if len(s.drafts) < mostDrafts {
		s.drafts = append(s.drafts, draft)
	}
}

func union(fields, more []mapping.Field) []mapping.Field {
	for _, f := range more {
		if !slices.ContainsFunc(fields, func(other mapping.Field) bool { return other.Path == f.Path || other.Name == f.Name }) {
			fields = append(fields, f)
		}
	}
	return fields
}

// Samples returns the number of samples that the records gave.
func (s *Survey) Samples() int { return s.total }

func (s *Survey) where(test func(*series) bool) (found []*series) {
	for _, e := range s.order {
		if test(e) {
			found = append(found, e)
		}
	}
	return found
}
