package detect

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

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
	WaitingSince int64  // where the wait for `absent_after` began
	Covered      int64  // how much time it has learned from
	Taught       int64  // where the history ends that it was taught; 0 if it had none
	Sightings    uint32 // 0 if it was taught, and has had no record yet
	Absent       bool   // an absent event was raised, and no point has come since
	leaps        leaps
	Series       series.Series
}

type entry struct {
	key     string
	rule    *rules.Rule
	hash    uint64 // of the key, for the index
	index   int32  // in Table.entries; -1 once removed
	watched int32  // its place in Table.deadlines, from 1; 0 if it has none
	ahead   int32  // likewise in Table.ahead
	group   int32  // its place in round.groups, if it is there
	dirty   bool   // changed since it was last saved
	stored  bool   // the checkpoint topic has a record of it
	catchUp bool   // restored, and skipping the records that it already took in
	State
}

// longestCovered is the most that the time between two points adds to State.Covered, since little is learned from a gap.
const longestCovered = int64(time.Hour)

// observe takes in a sample that came in a record with the given timestamp.
func (e *entry) observe(sample *metric.Sample, recorded int64, result *series.Result) Outcome {
	last := e.lastTime()
	switch {
	case last == 0:
		e.leaps = leaps{newest: leap{fromNowhere, sample.Time}}
	case e.Taught != 0 && sample.Time <= e.Taught:
		*result = series.Result{Events: result.Events[:0], Episodes: result.Episodes[:0]}
		return Duplicate
	case sample.Time > last:
		e.leaps.forward(last, sample.Time)
	case sample.Time < last:
		if to, goBack := e.leaps.back(last, sample.Time, recorded); goBack {
			e.Series.Rewind(to)
		}
	}

	e.Series.Take(&e.rule.Series, sample, result)
	if e.Series.Points() <= 1 || result.BecameGauge { // it has started afresh
		e.Covered, e.Taught = 0, 0
	} else {
		e.Covered = metric.After(e.Covered, min(metric.Span(last, e.lastTime()), longestCovered))
	}
	return Outcome(result.Status)
}

// lastTime is 0 before the first point.
func (s *State) lastTime() int64 {
	last, _ := s.Series.Last()
	return last
}

// forget drops what the series has learned.
func (s *State) forget() { s.Series, s.leaps = series.Series{}, leaps{} }

// AppendBinary appends the body of the series' checkpoint record. docs/maintainers/checkpoint-format.md gives the bytes.
func (s *State) AppendBinary(dst []byte) ([]byte, error) {
	c := codec.NewWriter(dst)
	s.code(c)
	return s.Series.AppendBinary(c.Bytes())
}

// ReadState decodes the body of a series' checkpoint record.
func ReadState(version int, body []byte) (s State, err error) {
	if version == 1 {
		err = s.readVersion1(body)
		return s, err
	}
	return readState(body)
}

func readState(body []byte) (s State, err error) {
	c := codec.NewReader(body)
	if s.code(c); c.Err() != nil {
		return s, c.Err()
	}
	err = s.Series.UnmarshalBinary(c.Bytes())
	return s, err
}

func (s *State) code(c *codec.Codec) {
	c.Varint(&s.Applied, &s.FirstSeen, &s.LastSeen, &s.WaitingSince, &s.Covered, &s.Taught)
	c.Require(s.Covered >= 0, "time covered")
	c.Uint32(&s.Sightings)
	c.Bool(&s.Absent)
	s.leaps.code(c)
}

func (s *State) readVersion1(body []byte) error {
	var f struct {
		Applied, FirstSeen, LastSeen, WaitingSince int64
		Sightings                                  uint32
		Absent                                     bool
		TotalsAt                                   int64 // of a cumulative histogram
		Sum, Count                                 float64
	}
	n, err := binary.Decode(body, binary.BigEndian, &f)
	if err != nil {
		return errors.New("it is cut short")
	}
	*s = State{Applied: f.Applied, FirstSeen: f.FirstSeen, LastSeen: f.LastSeen, WaitingSince: f.WaitingSince, Sightings: f.Sightings, Absent: f.Absent}
	if err = s.Series.UnmarshalBinary(body[n:]); err == nil && f.TotalsAt != 0 {
		s.Series.SeedMean(f.TotalsAt, f.Sum, f.Count)
	}
	step := s.Series.Step() * 1e9 // this format did not keep the time covered
	if step == 0 {
		step = float64(max(s.interval(), 0))
	}
	s.Covered = int64(min(float64(s.Series.Points())*min(step, float64(longestCovered)), math.MaxInt64/2))
	return err
}
