package recent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/web/turns"
)

const (
	freshFor         = time.Second
	partitionsAtOnce = 8
)

// ErrBehind means that the time ran out while messages were still coming in. The next Read goes on from there.
var ErrBehind = errors.New("it is still being read; try again in a moment")

// Snapshot is what is kept of a topic, in no set order. It is shared, so nobody may change it.
type Snapshot[T any] struct {
	Items     []T
	Truncated bool // the topic has more
}

// keeper holds what is worth keeping of one partition.
type keeper[T any] interface {
	// start is the first offset that is worth reading.
	start(stored Span) int64
	add(*batch.Record)
	// forget drops what retention has taken from the topic.
	forget(before int64)
	addTo(*Snapshot[T])
}

// Follower keeps up with a topic, whichever member writes to it.
type Follower[T any] struct {
	topic     *source
	newKeeper func(partitions int) keeper[T]

	turn       turns.Turns // one at a time may use the fields below
	id         client.TopicID
	partitions []followed[T]
	asked      time.Time
	last       Snapshot[T]
	err        error
}

type followed[T any] struct {
	keeper[T]
	first, next int64 // the keeper has been given all between these offsets
	skipped     bool  // the partition has older records
}

func newFollower[T any](topic Topic, newKeeper func(partitions int) keeper[T]) *Follower[T] {
	return &Follower[T]{topic: &source{Topic: topic}, newKeeper: newKeeper, turn: make(turns.Turns, 1)}
}

// Read catches up with the topic, unless that was tried a moment ago.
func (f *Follower[T]) Read(ctx context.Context) (Snapshot[T], error) {
	if err := f.turn.Await(ctx); err != nil {
		return Snapshot[T]{}, err
	}
	defer f.turn.Release()
	if time.Since(f.asked) >= freshFor {
		err := f.catchUp(ctx)
		if err != nil && ctx.Err() != nil {
			return Snapshot[T]{}, err // this caller's failure, not the next one's
		}
		f.asked, f.last, f.err = time.Now(), f.snapshot(), err
	}
	return f.last, f.err
}

func (f *Follower[T]) catchUp(ctx context.Context) error {
	topic, err := f.topic.Cluster.Topic(ctx, f.topic.Name)
	if err != nil {
		return err
	}
	n := topic.Partitions()
	if topic.ID.Differs(f.id) || n != len(f.partitions) {
		f.id, f.partitions = topic.ID, make([]followed[T], n)
		for i := range f.partitions {
			f.partitions[i].keeper = f.newKeeper(n)
		}
	}
	errs := make([]error, partitionsAtOnce)
	var wg sync.WaitGroup
	for lane := range errs {
		wg.Go(func() {
			for partition := lane; partition < n && errs[lane] == nil; partition += len(errs) {
				errs[lane] = f.catchUpPartition(ctx, partition)
			}
		})
	}
	wg.Wait()
	return cmp.Or(errs...)
}

func (f *Follower[T]) catchUpPartition(ctx context.Context, partition int) error {
	p := &f.partitions[partition]
	stored, err := f.topic.storedSpan(ctx, partition)
	if err != nil {
		return err
	}
	if from := p.start(stored); from > p.next || stored.To < p.next {
		*p = followed[T]{keeper: f.newKeeper(len(f.partitions)), first: from, next: from}
	}
	reader := f.topic.Cluster.Reader(f.topic.Name, partition, p.next)
	err = reader.ReadUntil(ctx, stored.To, func(records []batch.Record) error {
		for i := range records {
			if f.topic.ours(&records[i]) {
				p.add(&records[i])
			}
		}
		return nil
	})
	if err != nil && ctx.Err() != nil && reader.Offset > p.next {
		err = fmt.Errorf("%w (%d%% so far)", ErrBehind, 100*(reader.Offset-p.first)/(stored.To-p.first))
	}
	p.forget(stored.From)
	p.next, p.skipped = reader.Offset, p.first > stored.From
	return err
}

func (f *Follower[T]) snapshot() (s Snapshot[T]) {
	for _, p := range f.partitions {
		s.Truncated = s.Truncated || p.skipped
		p.addTo(&s)
	}
	return s
}
