package producer

import (
	"context"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/addoffsetstotxn"
	"github.com/segmentio/kafka-go/protocol/addpartitionstotxn"
	"github.com/segmentio/kafka-go/protocol/endtxn"
	"github.com/segmentio/kafka-go/protocol/txnoffsetcommit"

	"lintel/internal/kafka/client"
)

// Progress is how far the input has been read, and by whom.
type Progress struct {
	Member  client.Member // the broker refuses a member of a past generation
	Offsets []Offset
}

// Offset is the next one to read in a partition.
type Offset struct {
	Topic     string
	Partition int
	client.Commit
}

// Commit writes the outboxes and the progress in one transaction.
//
// After an error the outcome is unknown, and the caller must Begin again. Package consumer says why that is safe.
func (p *Producer) Commit(ctx context.Context, progress Progress, outboxes ...*Outbox) error {
	p.pack(outboxes)
	if err := p.addPartitions(ctx); err != nil {
		return err
	}
	err := p.write(ctx, func(writes []client.Write) error {
		return p.cluster.Produce(ctx, p.transactionalID, writes)
	})
	if err != nil {
		return err
	}
	if err := p.addGroup(ctx, progress.Member.Group); err != nil {
		return err
	}
	if err := p.commitOffsets(ctx, progress); err != nil {
		return err
	}
	return p.end(ctx)
}

func (p *Producer) addPartitions(ctx context.Context) error {
	request := &addpartitionstotxn.Request{TransactionalID: p.transactionalID, ProducerID: p.stamp.ProducerID, ProducerEpoch: p.stamp.Epoch}
	for _, d := range p.destinations {
		topic := addpartitionstotxn.RequestTopic{Name: d.topic.Name}
		for partition, q := range d.queues {
			if len(q.batches) > 0 {
				topic.Partitions = append(topic.Partitions, int32(partition))
			}
		}
		if len(topic.Partitions) > 0 {
			request.Topics = append(request.Topics, topic)
		}
	}
	if len(request.Topics) == 0 {
		return nil
	}
	return client.Ask(ctx, p.cluster, p.coordinator(), request, func(r *addpartitionstotxn.Response) error {
		const notAttempted = kafka.Error(55) // says only that another partition was refused
		var failure error
		for _, t := range r.Results {
			for _, result := range t.Results {
				if result.ErrorCode != 0 && (failure == nil || client.Is(failure, notAttempted)) {
					failure = client.Refusal(result.ErrorCode, "write to topic %q partition %d in transaction %q", t.Name, result.PartitionIndex, p.transactionalID)
				}
			}
		}
		return failure
	})
}

func (p *Producer) addGroup(ctx context.Context, group string) error {
	request := &addoffsetstotxn.Request{TransactionalID: p.transactionalID, ProducerID: p.stamp.ProducerID, ProducerEpoch: p.stamp.Epoch, GroupID: group}
	return client.Ask(ctx, p.cluster, p.coordinator(), request, func(r *addoffsetstotxn.Response) error {
		return client.Refusal(r.ErrorCode, "add group %q to transaction %q", group, p.transactionalID)
	})
}

func (p *Producer) commitOffsets(ctx context.Context, progress Progress) error {
	var topics []txnoffsetcommit.RequestTopic
	for _, o := range progress.Offsets {
		k := slices.IndexFunc(topics, func(t txnoffsetcommit.RequestTopic) bool { return t.Name == o.Topic })
		if k < 0 {
			k, topics = len(topics), append(topics, txnoffsetcommit.RequestTopic{Name: o.Topic})
		}
		topic := &topics[k]
		topic.Partitions = append(topic.Partitions, txnoffsetcommit.RequestPartition{
			Partition:            int32(o.Partition),
			CommittedOffset:      o.Offset,
			CommittedLeaderEpoch: -1,
			CommittedMetadata:    o.Metadata,
		})
	}
	member := progress.Member
	request := &txnoffsetcommit.Request{
		TransactionalID: p.transactionalID,
		ProducerID:      p.stamp.ProducerID,
		ProducerEpoch:   p.stamp.Epoch,
		GroupID:         member.Group,
		GenerationID:    member.Generation,
		MemberID:        member.ID,
		Topics:          topics,
	}
	return client.Ask(ctx, p.cluster, client.GroupCoordinator(member.Group), request, func(r *txnoffsetcommit.Response) error {
		for _, t := range r.Topics {
			for _, result := range t.Partitions {
				if result.ErrorCode != 0 {
					return client.Refusal(result.ErrorCode, "commit the offset of topic %q partition %d for group %q", t.Name, result.Partition, member.Group)
				}
			}
		}
		return nil
	})
}

func (p *Producer) end(ctx context.Context) error {
	request := &endtxn.Request{TransactionalID: p.transactionalID, ProducerID: p.stamp.ProducerID, ProducerEpoch: p.stamp.Epoch, Committed: true}
	return client.Ask(ctx, p.cluster, p.coordinator(), request, func(r *endtxn.Response) error {
		return client.Refusal(r.ErrorCode, "commit transaction %q", p.transactionalID)
	})
}
