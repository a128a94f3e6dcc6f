package consumer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/stage"
)

const (
	// roundBytes is what one round of fetches may bring from all of a task's partitions together.
	roundBytes = 8 << 20
	// fetchBreak is less than it takes to delete a topic, create it and fill it again.
	fetchBreak = 250 * time.Millisecond
	// untilFirst makes a fetch wait for the first record, and no longer.
	untilFirst = time.Duration(math.MinInt64)
)

// inputs reads a task's sources. It fetches from one only when the stage has taken all of
// the last fetch, so nothing queues up in between.
type inputs struct {
	kafka   *link
	metrics *metrics
	log     zerolog.Logger

	all       []*input
	fetchedAt time.Time
}

type input struct {
	source
	reader  *client.Reader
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
	in.all = nil
	for i, s := range sources {
		reader := in.kafka.cluster.Reader(s.topic.Name, s.partition, offsets[i])
		reader.MaxBytes = min(reader.MaxBytes, max(roundBytes/len(sources), 16<<10))
		in.all = append(in.all, &input{source: s, reader: reader, held: -1})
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

// backlog reports whether records are known to be there for the taking.
func (in *inputs) backlog() bool {
	for _, i := range in.all {
		if len(i.waiting) > 0 || i.reader.Lag() > 0 {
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

// fetch does one round, in which records may pile up on the brokers for as long as wait.
func (in *inputs) fetch(ctx context.Context, wait time.Duration) error {
	if wait != untilFirst && in.backlog() {
		wait = 0
	}
	var truncated error
	asked, got := false, false
	for _, i := range in.all {
		i.fresh = false
	}
	err := in.kafka.retry(ctx, func() error {
		errs := make([]error, len(in.all))
		var fetches sync.WaitGroup
		for k, i := range in.all {
			switch fetch := func() { errs[k] = i.fetch(ctx, wait) }; {
			case len(i.waiting) > 0:
			case k == len(in.all)-1:
				fetch()
			default:
				fetches.Go(fetch)
			}
		}
		fetches.Wait()
		for k, i := range in.all {
			asked, got = asked || i.fresh, got || (i.fresh && len(i.waiting) > 0)
			if client.Is(errs[k], kafka.OffsetOutOfRange) {
				if errs[k] = in.relocate(ctx, k); errors.As(errs[k], new(*truncation)) {
					truncated, errs[k] = errs[k], nil
				}
			}
		}
		return errors.Join(errs...)
	})
	// A fetch names its topic, and fails if that is deleted meanwhile; but after a break
	// between two, the second may be from a new topic of the same name.
	if err == nil && got && time.Since(in.fetchedAt) > fetchBreak {
		err = in.kafka.verifyTopics(ctx)
	}
	if err != nil || truncated != nil {
		for _, i := range in.all { // nothing may be taken from a topic that is in doubt
			i.reader.Offset, i.waiting = i.next(), nil
		}
		return errors.Join(err, truncated)
	}
	if asked {
		in.fetchedAt = time.Now()
	}
	return nil
}

func (i *input) fetch(ctx context.Context, wait time.Duration) (err error) {
	var fetched []batch.Record
	if wait == untilFirst {
		fetched, err = i.reader.Next(ctx)
	} else {
		fetched, err = i.reader.Gather(ctx, max(wait, 0))
	}
	i.records = i.records[:0]
	for k := range fetched {
		r := &fetched[k]
		i.records = append(i.records, stage.Record{Offset: r.Offset, Time: r.Nanoseconds(), Key: r.Key, Value: r.Value, Err: r.Err})
	}
	i.waiting, i.fresh = i.records, err == nil
	return err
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
