package rekey

import (
	"errors"

	"lintel/internal/input/decode"
	"lintel/internal/metric"
	"lintel/internal/stage"
)

// Reader decodes input records for the first stage, rekey or detect, and turns failures into that stage's dead letters and notes.
type Reader struct {
	*decode.Decoder
	advice []decode.Advice
}

// NewReader takes options that decode.NewWith has accepted.
func NewReader(o decode.Options) *Reader {
	r := new(Reader)
	o.Advise = func(a decode.Advice) { r.advice = append(r.advice, a) }
	r.Decoder, _ = decode.NewWith(o)
	return r
}

// Read appends a record's samples. The problem is for a dead letter. If the record cannot be
// read just now, it sets work.Wait instead.
func (r *Reader) Read(dst []metric.Sample, record *stage.Record, work *stage.Work) (_ []metric.Sample, problem error) {
	if record.Err != nil {
		return dst, record.Err
	}
	dst, problem = r.Append(dst, record.Key, record.Value, record.Time)
	for _, a := range r.advice {
		work.Notes = append(work.Notes, stage.Note{Kind: "ignored " + a.Field, Once: true, Text: a.String()})
	}
	if r.advice = nil; problem != nil && errors.Is(problem, decode.ErrUnavailable) {
		work.Wait, problem = problem, nil
	}
	return dst, problem
}

// Refused is the dead letter for a record that could not be decoded.
func Refused(from stage.Source, err error) stage.Letter {
	if refused := (*decode.Error)(nil); errors.As(err, &refused) {
		return stage.Letter{Source: from, Reason: refused.Reason, Detail: refused.Detail}
	}
	return stage.Letter{Source: from, Reason: decode.ReasonUndecodable, Detail: err.Error()}
}
