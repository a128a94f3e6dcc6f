package consumer

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/semaphore"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/producer"
)

const (
	firstPause   = 25 * time.Millisecond
	longestPause = time.Second
	logInterval  = 10 * time.Second
)

// link is a line to Kafka that outlasts failures. One goroutine uses it.
type link struct {
	cluster     *client.Cluster
	layout      *topics.Layout
	member      *atomic.Pointer[client.Member] // in the latest generation
	compression batch.Compression
	fencing     *semaphore.Weighted // each request at once takes a connection
	status      *board
	metrics     *metrics
	log         zerolog.Logger

	pause  time.Duration
	logged time.Time
}

func (l *link) newProducer(transactionalID string) *producer.Producer {
	return producer.New(l.cluster, transactionalID, l.compression)
}

// retry repeats attempt until it succeeds, ctx ends, or retrying is pointless.
func (l *link) retry(ctx context.Context, attempt func() error) error {
	for {
		err := attempt()
		if err == nil {
			return nil
		}
		if err := l.failed(ctx, err); err != nil {
			return err
		}
	}
}

// failed reports a failure and pauses. It returns an error if there should be no further attempt.
func (l *link) failed(ctx context.Context, err error) error {
	if ctx.Err() != nil || client.Fatal(err) || errors.Is(err, topics.ErrChanged) {
		return err
	}
	// A commit that crosses a rebalance is routine.
	if routine := client.Is(err, kafka.IllegalGeneration, kafka.RebalanceInProgress); !routine {
		l.metrics.kafkaErrors.Inc()
		l.status.update(func(s *Status) { s.Error = err.Error() })
		if time.Since(l.logged) > logInterval {
			l.log.Warn().Err(err).Msg("Kafka failed; trying again")
			l.logged = time.Now()
		}
	}
	l.pause = min(max(2*l.pause, firstPause), longestPause)
	if err := client.Sleep(ctx, l.pause); err != nil {
		return err
	}
	// Our offsets would be meaningless in a new topic of the same name.
	if err := l.layout.Verify(ctx, l.cluster); errors.Is(err, topics.ErrChanged) {
		return err
	}
	return nil
}

// progressed notes that Kafka has answered.
func (l *link) progressed() {
	l.pause = 0
	l.status.update(func(s *Status) { s.ProgressAt, s.Error = time.Now(), "" })
}

// claim fences every other holder of a producer's id. It returns the group's commit in each source, and the generation in which that was so.
func (l *link) claim(ctx context.Context, p *producer.Producer, sources []source) (commits []client.Commit, member *client.Member, err error) {
	err = l.retry(ctx, func() error {
		member = l.member.Load()
		if err := l.fence(ctx, *member, p); err != nil {
			return err
		}
		commits, err = l.settled(ctx, member.Group, sources)
		return err
	})
	return commits, member, err
}

// fence takes a new epoch, unless the process has been dropped from the group and would only hinder the rightful owner.
func (l *link) fence(ctx context.Context, member client.Member, p *producer.Producer) error {
	if err := l.fencing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer l.fencing.Release(1)
	if err := l.cluster.Confirm(ctx, member); err != nil {
		return err
	}
	return p.Begin(ctx)
}

// settled returns the group's commits once no transaction can change them. The offset is -1 where there is none.
func (l *link) settled(ctx context.Context, group string, sources []source) ([]client.Commit, error) {
	partitions := map[string][]int{}
	for _, s := range sources {
		partitions[s.topic.Name] = append(partitions[s.topic.Name], s.partition)
	}
	found := map[string]map[int]client.Commit{}
	for topic := range partitions {
		var err error
		if found[topic], err = l.cluster.Settled(ctx, group, topic, partitions[topic]...); err != nil {
			return nil, err
		}
	}
	commits := make([]client.Commit, len(sources))
	for i, s := range sources {
		var ok bool
		if commits[i], ok = found[s.topic.Name][s.partition]; !ok {
			commits[i].Offset = -1
		}
	}
	return commits, nil
}

// locate turns oldest and latest into offsets, and leaves any other as it is.
func (l *link) locate(ctx context.Context, s source, offset int64) (found int64, err error) {
	find := map[int64]func(context.Context, string, int) (int64, error){oldest: l.cluster.Oldest, latest: l.cluster.StableEnd}[offset]
	if find == nil {
		return offset, nil
	}
	err = l.retry(ctx, func() (err error) {
		found, err = find(ctx, s.topic.Name, s.partition)
		return err
	})
	return found, err
}

// end is where a source ends. If that is before an offset, it asks every broker, since going back repeats output.
func (l *link) end(ctx context.Context, s source, offset int64) (end int64, err error) {
	err = l.retry(ctx, func() (err error) {
		if end, err = l.cluster.End(ctx, s.topic.Name, s.partition); err == nil && end < offset {
			l.cluster.CrossCheck(ctx, s.topic.Name)
			end, err = l.cluster.End(ctx, s.topic.Name, s.partition)
		}
		return err
	})
	return end, err
}

// readCheckpoints reads a checkpoint partition to its end.
// Visit takes the next records, and the fraction of all that has been read.
func (l *link) readCheckpoints(ctx context.Context, partition int, visit func([]batch.Record, float64) error) error {
	s := source{l.layout.Checkpoints, partition}
	from, err := l.locate(ctx, s, oldest)
	if err != nil {
		return err
	}
	end, err := l.end(ctx, s, 0)
	if err != nil {
		return err
	}
	reader, reached := l.cluster.Reader(s.topic.Name, partition, from), from
	return l.retry(ctx, func() error {
		return reader.ReadUntil(ctx, end, func(records []batch.Record) error {
			if reader.Offset > reached { // waiting behind an open transaction is no progress
				reached = reader.Offset
				l.progressed()
			}
			return visit(records, fraction(reader.Offset, from, end))
		})
	})
}

func fraction(at, from, to int64) float64 { return min(float64(at-from)/float64(to-from), 1) }
