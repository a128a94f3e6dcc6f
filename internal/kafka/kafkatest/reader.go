package kafkatest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// Reader reads the committed records of one topic from its start.
type Reader struct {
	cluster *Cluster
	client  *kgo.Client
	topic   string
	next    map[int32]int64 // by partition, the offset after the last one read
}

// NewReader returns a reader, which the caller closes.
func (c *Cluster) NewReader(topic string) (*Reader, error) {
	client, err := c.Client(
		kgo.ConsumeTopics(topic),
		kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		kgo.KeepControlRecords(), // a partition often ends in one, and Drain must see the end
	)
	if err != nil {
		return nil, err
	}
	return &Reader{cluster: c, client: client, topic: topic, next: map[int32]int64{}}, nil
}

// Close releases the reader's connections.
func (r *Reader) Close() { r.client.Close() }

// ReadUntil visits records until done reports true. It fails when no record
// arrives for Patience.
func (r *Reader) ReadUntil(done func() bool, visit func(*kgo.Record)) error {
	var lastErr error
	for lastRecord := time.Now(); !done(); {
		if time.Since(lastRecord) > Patience {
			return errors.Join(fmt.Errorf("nothing was committed to %s for %v", r.topic, Patience), lastErr)
		}
		ctx, cancel := context.WithTimeout(context.Background(), 250*time.Millisecond)
		fetches := r.client.PollFetches(ctx)
		cancel()
		if err := fetches.Err(); err != nil && !errors.Is(err, context.DeadlineExceeded) {
			lastErr = err
		}
		fetches.EachRecord(func(record *kgo.Record) {
			r.next[record.Partition] = record.Offset + 1
			if !record.Attrs.IsControl() {
				lastRecord = time.Now()
				visit(record)
			}
		})
	}
	return nil
}

// Drain visits the records up to the topic's present end, waiting for the
// outcome of transactions that are open below it.
func (r *Reader) Drain(visit func(*kgo.Record)) error {
	start, end, err := r.cluster.Bounds(r.topic)
	if err != nil {
		return err
	}
	return r.ReadUntil(func() bool {
		for partition := range end {
			if max(r.next[partition], start[partition]) < end[partition] {
				return false
			}
		}
		return true
	}, visit)
}

// Records returns all that is committed to a topic.
func (c *Cluster) Records(topic string) ([]*kgo.Record, error) {
	reader, err := c.NewReader(topic)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	var records []*kgo.Record
	err = reader.Drain(func(r *kgo.Record) { records = append(records, r) })
	return records, err
}
