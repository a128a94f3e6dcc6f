package consumer

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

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

// link is a task's line to Kafka: its transactional id, and a way to outlast failures.
type link struct {
	cluster  *client.Cluster
	layout   *topics.Layout
	member   *atomic.Pointer[client.Member] // in the latest generation
	sources  []source
	producer *producer.Producer
	status   *board
	metrics  *metrics
	log      zerolog.Logger

	claimed *client.Member // the generation in which it last fenced other owners
	pause   time.Duration
	logged  time.Time
}

func newLink(c *client.Cluster, l *topics.Layout, member *atomic.Pointer[client.Member], j job, codec batch.Compression, status *board, m *metrics, log zerolog.Logger) *link {
	return &link{cluster: c, layout: l, member: member, sources: j.inputs, producer: producer.New(c, j.transactionalID, codec), status: status, metrics: m, log: log}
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

func (l *link) verifyTopics(ctx context.Context) error {
	return l.retry(ctx, func() error { return l.layout.Verify(ctx, l.cluster) })
}

// rebalanced reports whether the group has a new generation since the last claim.
func (l *link) rebalanced() bool { return l.claimed != l.member.Load() }

// claim fences every other owner and returns the group's commit in each source.
func (l *link) claim(ctx context.Context) (commits []commit, err error) {
	err = l.retry(ctx, func() error {
		member := l.member.Load()
		if err := l.cluster.Confirm(ctx, *member); err != nil {
			return err
		}
		if err := l.producer.Begin(ctx); err != nil {
			return err
		}
		l.claimed = member
		commits, err = l.settled(ctx, member.Group)
		return err
	})
	return commits, err
}

func (l *link) settled(ctx context.Context, group string) ([]commit, error) {
	partitions := map[string][]int{}
	for _, s := range l.sources {
		partitions[s.topic.Name] = append(partitions[s.topic.Name], s.partition)
	}
	found := map[string]map[int]client.Commit{}
	for topic := range partitions {
		var err error
		if found[topic], err = l.cluster.Settled(ctx, group, topic, partitions[topic]...); err != nil {
			return nil, err
		}
	}
	commits := make([]commit, len(l.sources))
	for i, s := range l.sources {
		commits[i].offset = -1
		if c, ok := found[s.topic.Name][s.partition]; ok {
			commits[i] = s.attribute(c)
		}
	}
	return commits, nil
}

// commit tries one transaction. After an error the task must claim again.
func (l *link) commit(ctx context.Context, outbox *producer.Outbox, offsets []int64) error {
	progress := producer.Progress{Member: *l.member.Load()}
	for i, s := range l.sources {
		progress.Offsets = append(progress.Offsets, producer.Offset{
			Topic: s.topic.Name, Partition: s.partition, Commit: client.Commit{Offset: offsets[i], Metadata: s.signature()},
		})
	}
	if err := l.producer.Commit(ctx, outbox, progress); err != nil {
		return err
	}
	l.metrics.commits.Inc()
	l.progressed()
	return nil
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

// readCheckpoints reads a checkpoint partition from an offset to its end, and returns that end.
// Visit takes the next records, and the fraction of all that has been read.
func (l *link) readCheckpoints(ctx context.Context, partition int, from int64, visit func([]batch.Record, float64) error) (int64, error) {
	s := source{l.layout.Checkpoints, partition}
	first, err := l.locate(ctx, s, oldest)
	if err != nil {
		return 0, err
	}
	end, err := l.end(ctx, s, 0)
	if err != nil {
		return 0, err
	}
	from = max(from, first)
	reader, reached := l.cluster.Reader(s.topic.Name, partition, from), from
	return end, l.retry(ctx, func() error {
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
