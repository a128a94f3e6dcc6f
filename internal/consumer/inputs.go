package consumer

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/client"
	"lintel/internal/stage"
)

// roundBytes is what one round of fetches may bring from all of a task's partitions together.
const roundBytes = 8 << 20

// inputs reads a task's sources. It fetches from one only when the stage has taken all of
// the last fetch, so nothing queues up in between.
type inputs struct {
	kafka   *link
	metrics *metrics
	log     zerolog.Logger

	turn *turn // nil for a task that keeps buffers of its own
	all  []*input
}

type input struct {
	source
	reader  *client.Reader
	polled  *client.Fetched
	records []stage.Record
	waiting []stage.Record // those of them that the stage has yet to take
	fresh   bool           // it was fetched in the latest round
	held    int64          // see stage.Work.Held
}

// truncation is the error for a partition that ends before the offset that we had reached.
type truncation struct {
	input int
	end   int64
}

func (*truncation) Error() string { return "the input has been truncated" }

func (in *inputs) open(sources []source, offsets []int64) {
	in.close()
	for i, s := range sources {
		reader := in.kafka.cluster.Reader(s.topic.Name, s.partition, offsets[i])
		reader.MaxBytes = min(reader.MaxBytes, max(roundBytes/len(sources), 16<<10))
		in.all = append(in.all, &input{source: s, reader: reader, held: -1})
	}
}

func (in *inputs) close() {
	if in.all = nil; in.turn != nil {
		in.turn.leave()
	}
}

// next is the offset of the next record for the stage.
func (i *input) next() int64 {
	if len(i.waiting) > 0 {
		return i.waiting[0].Offset
	}
	return i.reader.Offset
}

// reached is the offsets up to which the stage's output is complete.
func (in *inputs) reached() []int64 {
	offsets := make([]int64, len(in.all))
	for k, i := range in.all {
		if offsets[k] = i.next(); i.held >= 0 {
			offsets[k] = i.held
		}
	}
	return offsets
}

// behind counts the offsets that are not done, also those that an open transaction holds back, so that a hanging one shows.
func (in *inputs) behind() (offsets int64) {
	for k, reached := range in.reached() {
		offsets += max(in.all[k].reader.End-reached, 0)
	}
	return offsets
}

// backlog reports whether any input may have records for the taking.
func (in *inputs) backlog() bool {
	for _, i := range in.all {
		if len(i.waiting) > 0 || !i.fresh || !i.reader.CaughtUp() {
			return true
		}
	}
	return false
}

func (in *inputs) caughtUp() []bool {
	flags := make([]bool, len(in.all))
	for k, i := range in.all {
		flags[k] = i.fresh && len(i.waiting) == 0 && i.reader.CaughtUp()
	}
	return flags
}

func (in *inputs) positions() []client.Position {
	at := make([]client.Position, len(in.all))
	for k, i := range in.all {
		at[k] = i.reader.Position()
	}
	return at
}

// fetch gets records for each input that has none waiting, from a poll's answers if there are any.
// It may get none because the task's turn has not come.
func (in *inputs) fetch(ctx context.Context, polled []*client.Fetched) error {
	for k, i := range in.all {
		if i.fresh, i.polled = false, nil; polled != nil {
			i.polled = polled[k]
		}
	}
	var truncated error
	err := in.kafka.retry(ctx, func() error {
		if !in.borrow(ctx) {
			return ctx.Err()
		}
		errs := in.fetchAll(ctx)
		for k := range errs {
			if client.Is(errs[k], kafka.OffsetOutOfRange) {
				if errs[k] = in.relocate(ctx, k); errors.As(errs[k], new(*truncation)) {
					truncated, errs[k] = errs[k], nil
				}
			}
		}
		in.giveBack()
		return errors.Join(errs...)
	})
	if err != nil || truncated != nil {
		in.rewind() // nothing may be taken from a topic that is in doubt
	}
	return errors.Join(err, truncated)
}

func (in *inputs) fetchAll(ctx context.Context) []error {
	var empty []*input
	var at []client.Position
	for _, i := range in.all {
		if len(i.waiting) == 0 && i.polled == nil && !i.reader.More() {
			empty, at = append(empty, i), append(at, i.reader.Position())
		}
	}
	var busy sync.WaitGroup
	if len(empty) > 1 {
		busy.Add(len(empty))
		in.kafka.cluster.Poll(ctx, at, roundBytes, func(place int, f *client.Fetched) {
			empty[place].polled = f
			busy.Done()
		})
		busy.Wait()
	}
	errs := make([]error, len(in.all))
	for k, i := range in.all {
		switch fetch := func() { errs[k] = i.fetch(ctx) }; {
		case len(i.waiting) > 0:
		case k == len(in.all)-1:
			fetch()
		default:
			busy.Go(fetch)
		}
	}
	busy.Wait()
	return errs
}

func (i *input) fetch(ctx context.Context) error {
	fetched, err := i.reader.Accept(ctx, i.polled)
	i.records, i.polled = i.records[:0], nil
	for k := range fetched {
		r := &fetched[k]
		i.records = append(i.records, stage.Record{Offset: r.Offset, Time: r.Nanoseconds(), Key: r.Key, Value: r.Value, Err: r.Err})
	}
	i.waiting, i.fresh = i.records, err == nil
	return err
}

// borrow reports whether the task has buffers to fetch into.
func (in *inputs) borrow(ctx context.Context) bool {
	if in.turn == nil || in.turn.held != nil {
		return true
	}
	if !in.turn.await(ctx) {
		return false
	}
	in.all[0].reader.Buffers, in.all[0].records = &in.turn.held.buffers, in.turn.held.records
	return true
}

// queued reports whether the task is still waiting for its turn.
func (in *inputs) queued() bool { return in.turn != nil && in.turn.granted != nil }

// giveBack ends the task's turn, if the stage has taken all that was fetched.
func (in *inputs) giveBack() {
	if i := in.all[0]; in.turn != nil && in.turn.held != nil && len(i.waiting) == 0 && !i.reader.More() {
		i.reader.Release()
		in.turn.held.records, i.records, i.waiting = i.records, nil, nil
		in.turn.end()
	}
}

// rewind drops the waiting records, so that they are fetched again.
func (in *inputs) rewind() {
	for _, i := range in.all {
		i.reader.Offset, i.waiting = i.next(), nil
		i.reader.Release()
	}
	in.giveBack()
}

// relocate moves a reader whose offset is out of range to the oldest record, or returns a truncation.
func (in *inputs) relocate(ctx context.Context, input int) error {
	cluster, r := in.kafka.cluster, in.all[input].reader
	if err := in.kafka.layout.Verify(ctx, cluster); err != nil {
		return err
	}
	cluster.CrossCheck(ctx, r.Topic)
	first, err := cluster.Oldest(ctx, r.Topic, r.Partition)
	if err != nil {
		return err
	}
	end, err := cluster.End(ctx, r.Topic, r.Partition)
	switch {
	case err != nil:
		return err
	case r.Offset > end:
		return &truncation{input, end}
	case r.Offset >= first:
		return fmt.Errorf("topic %q partition %d refused offset %d, which it has", r.Topic, r.Partition, r.Offset)
	}
	in.metrics.inputGap.Add(float64(first - r.Offset))
	in.log.Warn().Msgf("gap in the input: offsets %d to %d of topic %q partition %d were deleted before they were read; going on from the oldest record",
		r.Offset, first-1, r.Topic, r.Partition)
	r.Offset = first
	return nil
}
