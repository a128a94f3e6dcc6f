package detect

import (
	"encoding/binary"
	"errors"
	"math"

	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/support/codec"
)

// State is all that is kept of one series. FirstSeen, LastSeen and WaitingSince are on the partition's clock.
type State struct {
	Applied      int64 // the offset of the last record that it took in
	FirstSeen    int64
	LastSeen     int64
	WaitingSince int64 // where the wait for `absent_after` began
	Sightings    uint32
	Absent       bool // an absent event was raised, and no point has come since
	Totals       Totals
	leaps        leaps
	Series       series.Series
}

type entry struct {
	key     string
	rule    *rules.Rule
	hash    uint64 // of the key, for the index and the shard
	index   int32  // in Table.entries; -1 once removed
	watched int32  // its place in Table.deadlines, from 1; 0 if it has none
	counter bool   // named like one
	falls   uint8  // see noteFall
	dirty   bool   // changed since it was last saved
	stored  bool   // the checkpoint topic has a record of it
	catchUp bool   // restored, and skipping the records that it already took in
	State
}

// observe takes in a sample that came in a record with the given timestamp.
func (e *entry) observe(sample *metric.Sample, recorded int64, result *series.Result) Outcome {
	switch last := e.lastTime(); {
	case last == 0:
		e.leaps = leaps{newest: leap{fromNowhere, sample.Time}}
	case sample.Time > last:
		e.leaps.forward(last, sample.Time)
	case sample.Time < last:
		if to, goBack := e.leaps.back(last, sample.Time, recorded); goBack {
			e.Series.Rewind(to)
			e.Totals = Totals{}
		}
	}

	config, kind, value := &e.rule.Series, sample.Kind, sample.Value
	switch {
	case kind == metric.Unmarked && e.counter:
		kind = metric.Counter
	case kind == metric.RunningMean:
		mean, outcome := e.Totals.advance(sample)
		if outcome != Predicted {
			result.Episodes = result.Episodes[:0]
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

// lastTime is 0 before the first point.
func (s *State) lastTime() int64 {
	last, _ := s.Series.Last()
	if s.Totals.Time != 0 && (last == 0 || s.Totals.Time > last) {
		return s.Totals.Time // a histogram's points need not each give a mean
	}
	return last
}

// forget drops what the series has learned.
func (s *State) forget() { s.Series, s.Totals, s.leaps = series.Series{}, Totals{}, leaps{} }

// AppendBinary appends the body of the series' checkpoint record. docs/checkpoint-format.md gives the bytes.
func (s *State) AppendBinary(dst []byte) ([]byte, error) {
	c := codec.NewWriter(dst)
	s.code(c)
	return s.Series.AppendBinary(c.Bytes())
}

// ReadState decodes the body of a series' checkpoint record.
func ReadState(version int, body []byte) (s State, err error) {
	if version == 1 {
		body, err = s.readVersion1(body)
	} else {
		c := codec.NewReader(body)
		s.code(c)
		body, err = c.Bytes(), c.Err()
	}
	if err == nil {
		err = s.Series.UnmarshalBinary(body)
	}
	return s, err
}

func (s *State) code(c *codec.Codec) {
	c.Varint(&s.Applied, &s.FirstSeen, &s.LastSeen, &s.WaitingSince)
	c.Uint32(&s.Sightings)
	c.Bool(&s.Absent)
	if c.Varint(&s.Totals.Time); s.Totals.Time != 0 {
		c.Within(-math.MaxFloat64, math.MaxFloat64, "total", &s.Totals.Sum, &s.Totals.Count)
	}
	s.leaps.code(c)
}

func (s *State) readVersion1(body []byte) (rest []byte, err error) {
	var f struct {
		Applied, FirstSeen, LastSeen, WaitingSince int64
		Sightings                                  uint32
		Absent                                     bool
		Totals                                     Totals
	}
	n, err := binary.Decode(body, binary.BigEndian, &f)
	if err != nil {
		return nil, errors.New("it is cut short")
	}
	*s = State{Applied: f.Applied, FirstSeen: f.FirstSeen, LastSeen: f.LastSeen, WaitingSince: f.WaitingSince, Sightings: f.Sightings, Absent: f.Absent, Totals: f.Totals}
	return body[n:], nil
}
