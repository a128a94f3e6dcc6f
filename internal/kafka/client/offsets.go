package client

import (
	"context"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/listoffsets"
)

// Oldest is the offset of a partition's oldest record.
func (c *Cluster) Oldest(ctx context.Context, topic string, partition int) (int64, error) {
	return c.listOffset(ctx, topic, partition, kafka.FirstOffset, kafka.ReadUncommitted)
}

// End is the offset after a partition's last record, open transactions included.
func (c *Cluster) End(ctx context.Context, topic string, partition int) (int64, error) {
	return c.listOffset(ctx, topic, partition, kafka.LastOffset, kafka.ReadUncommitted)
}

// Unused reports whether a topic has never had a record.
func (c *Cluster) Unused(ctx context.Context, name string) (bool, error) {
	topic, err := c.Topic(ctx, name)
	if err != nil {
		return false, err
	}
	for partition := range topic.Partitions() {
		if end, err := c.End(ctx, name, partition); err != nil || end > 0 {
			return false, err
		}
	}
	return true, nil
}

// StableEnd is the offset up to which a partition can be read now: the start of its
// oldest open transaction, or else End.
func (c *Cluster) StableEnd(ctx context.Context, topic string, partition int) (int64, error) {
	return c.listOffset(ctx, topic, partition, kafka.LastOffset, kafka.ReadCommitted)
}

// OffsetAt is the offset of the first record whose timestamp is at or after t, or -1 if there is none.
func (c *Cluster) OffsetAt(ctx context.Context, topic string, partition int, t time.Time) (int64, error) {
	return c.listOffset(ctx, topic, partition, max(t.UnixMilli(), 0), kafka.ReadCommitted)
}

func (c *Cluster) listOffset(ctx context.Context, topic string, partition int, which int64, isolation kafka.IsolationLevel) (int64, error) {
	leader, err := c.leader(ctx, topic, partition)
	if err != nil {
		return 0, err
	}
	response, err := call[*listoffsets.Response](ctx, c, leader, &listoffsets.Request{
		ReplicaID:      -1,
		IsolationLevel: int8(isolation),
		Topics: []listoffsets.RequestTopic{{
			Topic:      topic,
			Partitions: []listoffsets.RequestPartition{{Partition: int32(partition), CurrentLeaderEpoch: -1, Timestamp: which}},
		}},
	})
	if err != nil {
		return 0, err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return 0, errMalformed
	}
	answer := response.Topics[0].Partitions[0]
	if answer.ErrorCode != 0 {
		c.forget()
	}
	return answer.Offset, Refusal(answer.ErrorCode, "list the offsets of topic %q partition %d", topic, partition)
}
