package producer

import (
	"context"
	"math"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/initproducerid"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
)

const (
	// A transaction's timeout is how long a dead process can hold up read_committed subscribers
	// when nobody takes over its partitions. It is lowered until the broker takes it.
	longestTimeout  = 30 * time.Second
	shortestTimeout = time.Second
	// requestBytes keeps a request far below the broker's socket.request.max.bytes.
	requestBytes = 8 << 20
	sendPatience = 30 * time.Second
)

// Producer writes outboxes under one producer id. It is not safe for concurrent use.
type Producer struct {
	cluster         *client.Cluster
	transactionalID string
	stamp           batch.Stamp
	timeout         time.Duration
	destinations    []destination
}

// New returns a producer, which must Begin before it writes. With a transactional id it
// writes by Commit, and without one by Send.
func New(c *client.Cluster, transactionalID string, compression batch.Compression) *Producer {
	return &Producer{
		cluster:         c,
		transactionalID: transactionalID,
		timeout:         longestTimeout,
		stamp:           batch.Stamp{Transactional: transactionalID != "", Compression: compression},
	}
}

// Begin takes a new epoch. That fences every earlier holder of the transactional id, this
// producer's own stray requests included, and settles their last transaction before it returns.
func (p *Producer) Begin(ctx context.Context) error {
	request := &initproducerid.Request{
		TransactionalID:      p.transactionalID,
		TransactionTimeoutMs: int32(p.timeout.Milliseconds()),
		ProducerID:           -1,
		ProducerEpoch:        -1,
	}
	err := client.Ask(ctx, p.cluster, p.coordinator(), request, func(r *initproducerid.Response) error {
		p.stamp.ProducerID, p.stamp.Epoch, p.destinations = r.ProducerID, r.ProducerEpoch, nil
		return client.Refusal(r.ErrorCode, "start producer %q", p.transactionalID)
	})
	if client.Is(err, kafka.InvalidTransactionTimeout) && p.timeout > shortestTimeout {
		p.timeout = max(p.timeout*2/3, shortestTimeout)
		return p.Begin(ctx)
	}
	return err
}

// Send writes and clears the outbox outside any transaction. Sequence numbers make its retries harmless.
func (p *Producer) Send(ctx context.Context, o *Outbox) error {
	p.pack([]*Outbox{o})
	err := p.write(ctx, func(writes []client.Write) error {
		deadline := time.Now().Add(sendPatience)
		for {
			err := p.cluster.Produce(ctx, "", writes)
			if err == nil || client.Fatal(err) || time.Now().After(deadline) || client.Sleep(ctx, 100*time.Millisecond) != nil {
				return err
			}
		}
	})
	if err == nil {
		o.Clear()
	}
	return err
}

// write passes what is packed to produce in rounds, since a request takes one batch a partition.
func (p *Producer) write(ctx context.Context, produce func([]client.Write) error) error {
	stamp := p.stamp
	stamp.Time = time.Now().UnixMilli()
	sent := map[*queue]int{}
	for ctx.Err() == nil {
		var writes []client.Write
		var queues []*queue
		size := 0
		for _, d := range p.destinations {
			for partition := range d.queues {
				if q := &d.queues[partition]; len(q.batches) > 0 && sent[q] < len(q.batches) && size < requestBytes {
					b := &q.batches[sent[q]]
					stamp.Sequence = q.sequence
					writes = append(writes, client.Write{Topic: d.topic.Name, Partition: partition, Batch: b, Stamp: stamp})
					queues = append(queues, q)
					size += b.Size()
				}
			}
		}
		if len(writes) == 0 {
			return nil
		}
		if err := produce(writes); err != nil {
			return err
		}
		for i, q := range queues {
			q.sequence = (q.sequence + int32(writes[i].Batch.Len())) & math.MaxInt32 // sequences wrap to 0
			sent[q]++
		}
	}
	return ctx.Err()
}

func (p *Producer) coordinator() client.Coordinator {
	return client.TransactionCoordinator(p.transactionalID)
}
