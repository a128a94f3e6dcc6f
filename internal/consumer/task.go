package consumer

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/producer"
)

const (
	firstPause   = 25 * time.Millisecond
	longestPause = time.Second
	logInterval  = 10 * time.Second
	// fetchBreak is less than it takes to delete a topic, create it and fill it again.
	fetchBreak = 250 * time.Millisecond
	// outboxBytes forces a commit. With it, a stalled output stops the input.
	outboxBytes = 8 << 20
	// stopPatience is how long a stopping task tries to commit without any success.
	stopPatience = 8 * time.Second
)

// task is what the owner of a partition and the rekey stage have in common:
// a transactional id, an outbox, and a way to outlast failures.
type task struct {
	*session
	log      zerolog.Logger
	topic    topics.Topic // the one it reads
	producer *producer.Producer
	outbox   producer.Outbox
	letters  *deadLetters
	claimed  *client.Member // the generation in which it last fenced other owners

	owning  context.Context // ends when the task may no longer commit
	reading context.Context // ends with owning, or when the session is stopping
	revoke  context.CancelFunc
	done    chan struct{}

	pause     time.Duration
	logged    time.Time
	fetchedAt time.Time

	statusMu sync.Mutex
	status   Status
}

func (s *session) start(partition int) *task {
	t := &task{session: s, topic: s.layout.Source(), done: make(chan struct{})}
	id, work := fmt.Sprintf("%s-%d", s.config.Group, partition), func() error { return runOwner(t, partition) }
	t.log = s.log.With().Int("partition", partition).Logger()
	if partition == stagePartition {
		id, work = s.config.Group+"-rekey", func() error { return runStage(t) }
		t.log = s.log.With().Str("stage", "rekey").Logger()
		t.topic = s.layout.Input
	}
	t.producer = producer.New(s.cluster, id, s.config.Compression)
	t.letters = &deadLetters{topic: t.outbox.Topic(s.layout.DeadLetter.Destination), metrics: s.metrics, log: t.log}
	t.status = Status{Topic: t.topic.Name, Partition: partition, Phase: Claiming, ProgressAt: time.Now()}

	t.owning, t.revoke = context.WithCancel(context.WithoutCancel(s.stopping))
	reading, stopReading := context.WithCancel(t.owning)
	t.reading = reading
	go func() {
		defer close(t.done)
		defer t.revoke()
		defer context.AfterFunc(s.stopping, func() { stopReading(); t.limitStop() })()
		if err := work(); err != nil && t.reading.Err() == nil {
			s.stop(err)
		}
	}()
	return t
}

// limitStop ends a stopping task once it has gone too long without progress.
func (t *task) limitStop() {
	began := time.Now()
	for client.Sleep(t.owning, 100*time.Millisecond) == nil {
		if time.Since(began) > stopPatience && time.Since(t.snapshot().ProgressAt) > stopPatience {
			t.log.Warn().Msg("stopping without a last checkpoint; the next owner will replay from the one before")
			t.revoke()
		}
	}
}

// retry repeats attempt until it succeeds, ctx ends, or retrying is pointless.
func (t *task) retry(ctx context.Context, attempt func() error) error {
	for {
		err := attempt()
		if err == nil {
			return nil
		}
		if err := t.failed(ctx, err); err != nil {
			return err
		}
	}
}

// failed reports a failure and pauses. It returns an error if there should be no further attempt.
func (t *task) failed(ctx context.Context, err error) error {
	if ctx.Err() != nil || client.Fatal(err) || errors.Is(err, topics.ErrChanged) {
		return err
	}
	// A commit that crosses a rebalance is routine.
	if routine := client.Is(err, kafka.IllegalGeneration, kafka.RebalanceInProgress); !routine {
		t.metrics.kafkaErrors.Inc()
		t.report(func(s *Status) { s.Error = err.Error() })
		if time.Since(t.logged) > logInterval {
			t.log.Warn().Err(err).Msg("Kafka failed; trying again")
			t.logged = time.Now()
		}
	}
	t.pause = min(max(2*t.pause, firstPause), longestPause)
	if err := client.Sleep(ctx, t.pause); err != nil {
		return err
	}
	// Our offsets would be meaningless in a new topic of the same name.
	if err := t.layout.Verify(ctx, t.cluster); errors.Is(err, topics.ErrChanged) {
		return err
	}
	return nil
}

// checkFetch must follow every fetch of the input. A fetch names its topic, and fails if that
// is deleted meanwhile; but after a break between two, the second may be from a new topic of the same name.
func (t *task) checkFetch(gotRecords bool) error {
	suspect := gotRecords && time.Since(t.fetchedAt) > fetchBreak
	t.fetchedAt = time.Now()
	if !suspect {
		return nil
	}
	return t.verifyTopics(t.owning)
}

func (t *task) verifyTopics(ctx context.Context) error {
	return t.retry(ctx, func() error { return t.layout.Verify(ctx, t.cluster) })
}

// progressed notes that Kafka has answered.
func (t *task) progressed(update func(*Status)) {
	t.pause = 0
	t.report(func(s *Status) {
		s.ProgressAt, s.Error = time.Now(), ""
		update(s)
	})
}

// claim fences every other owner and returns the group's commits, which can then no longer change.
func (t *task) claim(ctx context.Context, partitions ...int) (commits map[int]client.Commit, err error) {
	err = t.retry(ctx, func() error {
		// Asked first, so that a process back from a long pause does not fence the rightful owner.
		member := t.member.Load()
		if err := t.cluster.Confirm(ctx, *member); err != nil {
			return err
		}
		if err := t.producer.Begin(ctx); err != nil {
			return err
		}
		t.claimed = member
		commits, err = t.cluster.Settled(ctx, t.config.Group, t.topic.Name, partitions...)
		return err
	})
	return commits, err
}

// commit tries one transaction. After an error the task must claim again.
func (t *task) commit(offsets map[int]int64) error {
	progress := producer.Progress{Member: *t.member.Load(), Topic: t.topic.Name, Offsets: offsets, Metadata: t.signature()}
	if err := t.producer.Commit(t.owning, &t.outbox, progress); err != nil {
		return err
	}
	t.metrics.commits.Inc()
	t.progressed(func(*Status) {})
	return nil
}

const signaturePrefix = "lintel:"

// signature goes with each committed offset. It tells our commits from an operator's,
// and this topic's from those of an earlier one of the same name.
func (t *task) signature() string { return signaturePrefix + hex.EncodeToString(t.topic.ID[:]) }

func (t *task) fromEarlierTopic(c client.Commit) bool {
	return strings.HasPrefix(c.Metadata, signaturePrefix) && c.Metadata != t.signature()
}

// edge is the offset at which to begin a partition that has no committed one.
func (t *task) edge(partition int, latest bool) (offset int64, err error) {
	err = t.retry(t.reading, func() (err error) {
		if latest {
			offset, err = t.cluster.StableEnd(t.reading, t.topic.Name, partition)
		} else {
			offset, err = t.cluster.Oldest(t.reading, t.topic.Name, partition)
		}
		return err
	})
	return offset, err
}

// relocate moves a reader whose offset is out of range to the nearest that exists.
func (t *task) relocate(r *client.Reader) error {
	if err := t.layout.Verify(t.reading, t.cluster); err != nil {
		return err
	}
	t.cluster.CrossCheck(t.reading, r.Topic)
	oldest, err := t.cluster.Oldest(t.reading, r.Topic, r.Partition)
	if err != nil {
		return err
	}
	end, err := t.cluster.End(t.reading, r.Topic, r.Partition)
	switch {
	case err != nil:
		return err
	case r.Offset < oldest:
		t.metrics.inputGap.Add(float64(oldest - r.Offset))
		t.log.Warn().Msgf("gap in the input: offsets %d to %d of topic %q partition %d were deleted before they were read; going on from the oldest record",
			r.Offset, oldest-1, r.Topic, r.Partition)
		r.Offset = oldest
	case r.Offset > end:
		t.warnTruncated(r.Partition, r.Offset, end)
		r.Offset = end
	default:
		return fmt.Errorf("topic %q partition %d refused offset %d, which it has", r.Topic, r.Partition, r.Offset)
	}
	return nil
}

func (t *task) warnTruncated(partition int, offset, end int64) {
	t.log.Warn().Msgf("topic %q partition %d ends at offset %d, before our offset %d: it was truncated, or the offset was moved; going on from its end",
		t.topic.Name, partition, end, offset)
}
