package rekey

import (
	"errors"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/metric"
	"lintel/internal/stage"
)

const windowBytes = 64 << 20

// Stage reads every input partition and writes the samples, keyed by series and in time order.
// It saves nothing: what it holds is read again by whoever goes on from the offsets in Work.Held.
type Stage struct {
	window  *Window
	decoder *decode.Decoder
	samples []metric.Sample
	values  []byte
	held    []int64
	work    stage.Work
}

// New returns a stage for so many inputs. A record is held for `wait`.
func New(inputs int, decoder *decode.Decoder, wait time.Duration) *Stage {
	return &Stage{window: NewWindow(inputs, windowBytes, wait), decoder: decoder, held: make([]int64, inputs)}
}

// Take implements stage.Stage. It takes records for as long as the window has room for that input.
func (s *Stage) Take(b stage.Batch) *stage.Work {
	work := s.work.Reset()
	for ; work.Taken < len(b.Records) && s.window.Wants(b.Input); work.Taken++ {
		from, problem := b.Source(work.Taken), b.Records[work.Taken].Err
		if s.samples = s.samples[:0]; problem == nil {
			s.samples, problem = s.decoder.Append(s.samples, from.Key, from.Value, from.Time)
		}
		s.window.Add(b.Input, from, s.samples, problem)
		s.decoder.Reset()
	}
	return s.withHeld(work)
}

// Tick implements stage.Stage. It writes what is due.
func (s *Stage) Tick(tick stage.Tick) *stage.Work {
	work := s.work.Reset()
	s.values = s.values[:0]
	s.window.Fetched(tick)
	s.window.Release(func(sample metric.Sample, from stage.Source) {
		start := len(s.values)
		s.values = AppendRecord(s.values, sample, from)
		work.Outputs = append(work.Outputs, stage.Output{To: stage.Rekeyed, Key: sample.Series, Value: s.values[start:]})
	}, func(from stage.Source, problem error) {
		work.Letters = append(work.Letters, Refused(from, problem))
	})
	return s.withHeld(work)
}

func (s *Stage) withHeld(work *stage.Work) *stage.Work {
	for input := range s.held {
		s.held[input] = s.window.Head(input)
	}
	work.Held = s.held
	return work
}

// Refused is the dead letter for a record that could not be decoded.
func Refused(from stage.Source, err error) stage.Letter {
	if refused := (*decode.Error)(nil); errors.As(err, &refused) {
		return stage.Letter{Source: from, Reason: refused.Reason, Detail: refused.Detail}
	}
	return stage.Letter{Source: from, Reason: decode.ReasonUndecodable, Detail: err.Error()}
}

// Save implements stage.Stage.
func (s *Stage) Save() stage.Snapshot { return stage.Snapshot{} }

// Restore implements stage.Stage.
func (s *Stage) Restore(string, int, []byte) error { return nil }

// Resume implements stage.Stage.
func (s *Stage) Resume(stage.Start) *stage.Work { return s.work.Reset() }

// Len is the number of series that have samples in the window.
func (s *Stage) Len() int { return len(s.window.series) }

// Close implements stage.Stage.
func (s *Stage) Close() {}
