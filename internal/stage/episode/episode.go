// Package episode is the records of the internal topic that leads from the detect stage to the
// incident stage. docs/maintainers/checkpoint-format.md describes the bytes.
package episode

import (
	"errors"
	"fmt"

	"lintel/internal/message"
	"lintel/internal/series"
	"lintel/internal/support/codec"
)

// The first byte of a record. Records outlive upgrades, so a change of layout takes a new number.
const (
	reportRecord   = 1
	progressRecord = 2
)

// MostPartitions is above what LINTEL_PARTITIONS allows.
const MostPartitions = 1 << 17

// Report is news of one episode. The series and Opened are the episode's identity.
// A census report only says that the series exists, and will do so again by Until.
type Report struct {
	Series string
	series.Episode
	Census   bool
	Opens    bool             // this is the episode's first report
	Absent   bool             // the series has stopped, against an `absent_after` rule
	Severity message.Severity // by a rule; 0 if none sets it

	At    int64   // the time of the point that brought the news
	Value float64 // and its value
	Step  int64   // the time since the point before; 0 if that says nothing of the series' interval
	Clock int64   // the partition's clock then. A point that is far ahead of it may be dated wrongly
}

// Progress says how far one partition of the detect stage has come. All its reports up to there have been written.
type Progress struct {
	Partition, Partitions int
	Clock                 int64 // on the points' own times; 0 while that is not known
	Checked               int64 // when it last looked for input, on the wall clock; 0 if that is the record's time
	CaughtUp              bool  // it had no input left then
	Active                bool  // it has had input since its last word
	Final                 bool  // no partition will have any more: the files of a replay have ended
}

// Code moves the report to or from bytes.
func (r *Report) Code(c *codec.Codec) {
	c.String(&r.Series)
	c.Varint(&r.Opened, &r.Since, &r.Until, &r.At, &r.Step, &r.Clock)
	for _, number := range []*float64{&r.Value, &r.Expected, &r.Evidence, &r.Score} {
		c.Float64(number)
	}
	for _, flag := range []*bool{&r.Up, &r.Opens, &r.Absent, &r.Census} {
		c.Bool(flag)
	}
	c.Uint8((*uint8)(&r.End))
	c.Uint8((*uint8)(&r.Severity))
	c.Require(r.Series != "" && r.End <= series.Silent && r.Severity <= message.Critical, "episode")
}

func (p *Progress) code(c *codec.Codec) {
	c.Count(&p.Partition, MostPartitions)
	c.Count(&p.Partitions, MostPartitions)
	c.Varint(&p.Clock, &p.Checked)
	for _, flag := range []*bool{&p.CaughtUp, &p.Active, &p.Final} {
		c.Bool(flag)
	}
	c.Require(p.Partition < p.Partitions && p.Clock >= 0, "progress")
}

// Append appends the value of the report's record.
func (r *Report) Append(dst []byte) []byte {
	c := codec.NewWriter(append(dst, reportRecord))
	r.Code(c)
	return c.Bytes()
}

// Append appends the value of the progress record.
func (p *Progress) Append(dst []byte) []byte {
	c := codec.NewWriter(append(dst, progressRecord))
	p.code(c)
	return c.Bytes()
}

// Read decodes a record into one of its two kinds.
func Read(value []byte) (r *Report, p *Progress, err error) {
	if len(value) == 0 {
		return nil, nil, errForeign
	}
	c := codec.NewReader(value[1:])
	switch value[0] {
	case reportRecord:
		r = new(Report)
		r.Code(c)
	case progressRecord:
		p = new(Progress)
		p.code(c)
	default:
		return nil, nil, errForeign
	}
	if err := c.Close(); err != nil {
		return nil, nil, fmt.Errorf("%w: %w", errForeign, err)
	}
	return r, p, nil
}

var errForeign = errors.New("not a record of an episode: only Lintel may write to the episodes topic")
