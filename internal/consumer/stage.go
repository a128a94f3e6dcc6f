package consumer

import (
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"lintel/internal/input/decode"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/metric"
	"lintel/internal/producer"
	"lintel/internal/stage/rekey"
)

const (
	windowBytes = 64 << 20
	// roundBytes is what one round of fetches may bring from all partitions together.
	roundBytes = 8 << 20
)

// stage is the rekey stage: it reads every input partition and writes the samples, keyed by
// series and in time order, to the rekeyed topic. Its only state is its offsets in the input.
type stage struct {
	*task
	decoder              *decode.Decoder
	rekeyed, checkpoints *producer.Topic

	window    *rekey.Window
	readers   []*client.Reader
	committed map[int]int64
	markedAt  time.Time
	failing   bool // the last commit failed, so waiting for the next is no progress
	samples   []metric.Sample
}

func runStage(t *task) error {
	decoder, err := decode.New(t.config.Format)
	if err != nil {
		return err
	}
	s := &stage{
		task:        t,
		decoder:     decoder,
		rekeyed:     t.outbox.Topic(t.layout.Rekeyed.Destination),
		checkpoints: t.outbox.Topic(t.layout.Checkpoints.Destination),
	}
	for {
		if err := s.begin(); err != nil {
			return err
		}
		for err = nil; err == nil; {
			if err := s.read(); t.reading.Err() != nil {
				s.finish()
				return nil
			} else if err != nil {
				return err
			}
			err = s.write()
		}
		s.failing = true
		if err := t.failed(t.reading, err); err != nil {
			return err
		}
	}
}

// begin drops all that is not committed and starts from the group's offsets.
func (s *stage) begin() error {
	s.outbox.Clear()
	partitions := s.topic.Partitions
	commits, err := s.claim(s.reading, upTo(partitions)...)
	if err != nil {
		return err
	}
	offsets, err := s.positions(commits)
	if err != nil {
		return err
	}
	s.window = rekey.NewWindow(partitions, windowBytes, s.config.RekeyWait.Duration)
	s.readers, s.committed, s.markedAt = nil, map[int]int64{}, time.Time{}
	for p, offset := range offsets {
		if commits[p].Metadata == s.signature() {
			s.committed[p] = offset
		}
		reader := s.cluster.Reader(s.topic.Name, p, offset)
		reader.MaxBytes = min(reader.MaxBytes, max(roundBytes/partitions, 16<<10))
		s.readers = append(s.readers, reader)
	}
	return nil
}

// read fetches once from every partition that the window has room for.
func (s *stage) read() error {
	wait := s.config.CommitInterval.Duration
	for p, r := range s.readers {
		if r.Lag() > 0 || !s.window.Wants(p) {
			wait = 0
		}
	}
	gotRecords := false
	err := s.retry(s.reading, func() error {
		began := time.Now()
		fetched := make([][]batch.Record, len(s.readers))
		asked, errs := make([]bool, len(s.readers)), make([]error, len(s.readers))
		var wg sync.WaitGroup
		for p, r := range s.readers {
			if asked[p] = s.window.Wants(p); asked[p] {
				wg.Go(func() { fetched[p], errs[p] = r.Gather(s.reading, wait) })
			}
		}
		wg.Wait()
		for p, r := range s.readers {
			if client.Is(errs[p], kafka.OffsetOutOfRange) {
				errs[p] = s.relocate(r)
				s.window.Fetched(p, began, true)
			} else if asked[p] && errs[p] == nil {
				gotRecords = gotRecords || len(fetched[p]) > 0
				s.hold(r, fetched[p])
				s.window.Fetched(p, began, !r.CaughtUp())
			}
		}
		return errors.Join(errs...)
	})
	if err != nil {
		return err
	}
	return s.checkFetch(gotRecords)
}

func (s *stage) hold(r *client.Reader, records []batch.Record) {
	now := time.Now()
	for i := range records {
		record := &records[i]
		if !s.window.Wants(r.Partition) {
			r.Offset = record.Offset
			return
		}
		from, problem := sourceOf(r.Partition, record), record.Err
		if s.samples = s.samples[:0]; problem == nil {
			s.samples, problem = s.decoder.Append(s.samples, record.Key, record.Value, from.Time)
		}
		s.window.Add(from, s.samples, problem, now)
		s.decoder.Reset()
	}
}

// write commits what the window lets go.
func (s *stage) write() error {
	var value []byte
	s.window.Release(func(sample metric.Sample, from rekey.Source) {
		value = rekey.AppendRecord(value[:0], sample, from)
		s.rekeyed.Add(sample.Series, value)
	}, func(from rekey.Source, problem error) {
		s.letters.undecodable(s.topic.Name, from, problem)
	})
	offsets, lag, holding := map[int]int64{}, int64(0), false
	for p, r := range s.readers {
		offsets[p] = r.Offset
		if head, held := s.window.Head(p); held {
			offsets[p], holding = head, true
		}
		lag += max(r.End-offsets[p], 0)
	}
	if !maps.Equal(offsets, s.committed) {
		if time.Since(s.markedAt) >= s.config.CheckpointInterval.Duration {
			s.mark(offsets)
		}
		if err := s.commit(offsets); err != nil {
			return err
		}
		s.committed, s.failing = offsets, false
	}
	if !s.failing || !holding {
		s.progressed(func(status *Status) { status.Phase, status.Restored, status.Lag = Live, 1, lag })
	}
	return nil
}
