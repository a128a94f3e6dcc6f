package rekey

import (
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/metric"
	"lintel/internal/stage"
)

const windowBytes = 64 << 20

// Stage reads every input partition and writes the samples, keyed by series and in time order.
// It has no saved state: the next owner reads the buffered records again, from the offsets in Work.Held.
type Stage struct {
	window   *Window
	reader   *Reader
	oneTopic bool // so the records need not name it
	samples  []metric.Sample
	values   []byte
	held     []int64
	work     stage.Work
}

// Options are the stage's settings.
type Options struct {
	Inputs int // partitions, of all topics
	Topics int
	Wait   time.Duration // how long a record is held
	Decode decode.Options
}

// New returns a stage that holds nothing.
func New(o Options) *Stage {
	return &Stage{window: NewWindow(o.Inputs, windowBytes, o.Wait), reader: NewReader(o.Decode), oneTopic: o.Topics <= 1, held: make([]int64, o.Inputs)}
}

// Take implements stage.Stage. It takes records for as long as the window has room for that input.
func (s *Stage) Take(b stage.Batch) *stage.Work {
	work := s.work.Reset()
	for ; work.Taken < len(b.Records) && s.window.Wants(b.Input); work.Taken++ {
		var problem error
		if s.samples, problem = s.reader.Read(s.samples[:0], &b.Records[work.Taken], work); work.Wait != nil {
			break
		}
		s.window.Add(b.Input, b.Source(work.Taken), s.samples, problem)
		s.reader.Reset()
	}
	return s.withHeld(work)
}

// Tick implements stage.Stage. It writes what is due.
func (s *Stage) Tick(tick stage.Tick) *stage.Work {
	work := s.work.Reset()
	s.values = s.values[:0]
	s.window.Fetched(tick)
	s.window.Release(func(sample metric.Sample, from stage.Source) {
		if s.oneTopic {
			from.Topic = ""
		}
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
