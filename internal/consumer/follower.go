package consumer

import (
	"context"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/producer"
	"lintel/internal/stage"
)

// followWait is how long a reading of every partition waits on a quiet topic.
const followWait = 250 * time.Millisecond

// Follower is for a subscriber of the incidents topic that must run in one member at a time, and
// go on where the last one stopped. It runs beside the incident stage, for as long as that is live.
//
// Recall and Remember outlast failures of Kafka, and only one of them may run at a time.
// The other methods return the first failure, and are safe for concurrent use.
type Follower struct {
	Topic topics.Topic
	Stage stage.Stage // only its methods that are safe for concurrent use may be called

	kafka    *link
	producer *producer.Producer
	claimed  bool
}

// Recall fences the last follower, and returns the note that was last remembered for each partition, or an empty one.
func (f *Follower) Recall(ctx context.Context) (notes []string, err error) {
	sources := allOf(f.Topic)
	commits, _, err := f.kafka.claim(ctx, f.producer, sources)
	if f.claimed = err == nil; !f.claimed {
		return nil, err
	}
	notes = make([]string, len(sources))
	for partition, c := range commits {
		if sources[partition].attribute(c).author == us {
			_, notes[partition], _ = strings.Cut(c.Metadata, " ")
		}
	}
	return notes, nil
}

// Remember commits an offset in each partition, with a short note in its metadata.
func (f *Follower) Remember(ctx context.Context, offsets []int64, notes []string) error {
	sources := allOf(f.Topic)
	commits := make([]client.Commit, len(sources))
	for i, s := range sources {
		commits[i] = s.commit(offsets[i], notes[i])
	}
	return f.kafka.retry(ctx, func() error {
		if !f.claimed {
			if _, _, err := f.kafka.claim(ctx, f.producer, nil); err != nil {
				return err
			}
		}
		err := f.producer.Commit(ctx, producer.Progress{Member: *f.kafka.member.Load(), Offsets: appendOffsets(nil, sources, commits)})
		if f.claimed = err == nil; f.claimed {
			f.kafka.progressed()
		}
		return err
	})
}

// Bounds returns the offset of a partition's oldest record, and its end with any open transaction.
func (f *Follower) Bounds(ctx context.Context, partition int) (oldest, end int64, err error) {
	if oldest, err = f.kafka.cluster.Oldest(ctx, f.Topic.Name, partition); err == nil {
		end, err = f.kafka.cluster.End(ctx, f.Topic.Name, partition)
	}
	return oldest, end, err
}

// Read returns committed records from an offset on, or none after a short wait, and the offset to go on from.
// If the partition does not reach that far, or no longer reaches back to there, that is the nearest one that it has.
func (f *Follower) Read(ctx context.Context, partition int, from int64) (records []batch.Record, next int64, caughtUp bool, err error) {
	reader := f.kafka.cluster.Reader(f.Topic.Name, partition, from)
	records, err = reader.Gather(ctx, followWait/time.Duration(f.Topic.Partitions))
	if client.Is(err, kafka.OffsetOutOfRange) {
		f.kafka.cluster.CrossCheck(ctx, f.Topic.Name)
		oldest, end, err := f.Bounds(ctx, partition)
		return nil, min(max(from, oldest), end), false, err
	}
	return records, reader.Offset, reader.CaughtUp(), err
}

// AwaitStage returns once the incident stage has committed the output of all that it has taken so far.
func (f *Follower) AwaitStage(ctx context.Context) error {
	episodes := f.kafka.layout.Episodes.Name
	end, err := f.kafka.cluster.StableEnd(ctx, episodes, 0)
	for err == nil {
		var commits map[int]client.Commit
		if commits, err = f.kafka.cluster.Committed(ctx, f.group(), episodes, 0); err != nil || commits[0].Offset >= end {
			break
		}
		err = client.Sleep(ctx, followWait)
	}
	return err
}

// InputDone reports whether the group has dealt with every record of its input.
func (f *Follower) InputDone(ctx context.Context) (bool, error) {
	cluster := f.kafka.cluster
	for _, topic := range append([]topics.Topic{f.kafka.layout.Rekeyed}, f.kafka.layout.Inputs...) {
		if topic.Name == "" {
			continue
		}
		commits, err := cluster.Committed(ctx, f.group(), topic.Name, upTo(topic.Partitions)...)
		if err != nil {
			return false, err
		}
		for partition := range topic.Partitions {
			oldest, err := cluster.Oldest(ctx, topic.Name, partition)
			if err != nil {
				return false, err
			}
			if end, err := cluster.StableEnd(ctx, topic.Name, partition); err != nil || max(commits[partition].Offset, oldest) < end {
				return false, err
			}
		}
	}
	return true, nil
}

func (f *Follower) group() string { return f.kafka.member.Load().Group }
