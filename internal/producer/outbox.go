// Package producer collects output records and writes them, in transactions or not.
package producer

import (
	"sync"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/topics"
)

// batchBytes is where a batch is closed, unless the topic takes less.
const batchBytes = 512 << 10

var builders = sync.Pool{New: func() any { return new(batch.Builder) }}

// Outbox holds records until they are known to be written, so that a failed
// transaction can be sent again. The zero value is empty.
type Outbox struct {
	topics []*Topic
	size   int
}

// Topic is the part of an outbox that goes to one topic.
type Topic struct {
	topics.Topic
	outbox *Outbox
	queues []queue // by partition
}

type queue struct {
	batches []*batch.Builder
	end     int64
}

// Topic adds a destination to the outbox.
func (o *Outbox) Topic(d topics.Topic) *Topic {
	t := &Topic{Topic: d, outbox: o, queues: make([]queue, d.Partitions)}
	o.topics = append(o.topics, t)
	return t
}

// Size is about how many bytes are waiting; 0 only if no record is.
func (o *Outbox) Size() int { return o.size }

// Clear drops the waiting records.
func (o *Outbox) Clear() {
	for _, t := range o.topics {
		for p := range t.queues {
			for _, b := range t.queues[p].batches {
				b.Reset()
				builders.Put(b)
			}
			t.queues[p].batches = nil
		}
	}
	o.size = 0
}

// Add copies in a record for the partition that a Java client would choose for its key.
func (t *Topic) Add(key, value []byte, headers ...batch.Header) {
	partition := 0
	if t.Partitions > 1 {
		partition = PartitionOf(key, t.Partitions)
	}
	t.AddTo(partition, key, value, headers...)
}

// AddTo copies in a record for a given partition.
func (t *Topic) AddTo(partition int, key, value []byte, headers ...batch.Header) {
	size := len(key) + len(value) + headerBytes(headers)
	q := &t.queues[partition]
	if n := len(q.batches); n == 0 || q.batches[n-1].Size()+size+batch.Overhead > min(batchBytes, t.limit()) {
		b, _ := builders.Get().(*batch.Builder)
		q.batches = append(q.batches, b)
	}
	q.batches[len(q.batches)-1].Add(key, value, headers...)
	t.outbox.size += size + 8
}

// limit leaves room for a broker that compresses a batch itself, which makes random bytes a little larger.
func (t *Topic) limit() int { return t.MaxBytes - t.MaxBytes/64 - 512 }

// Room is the most that the key and value of a record with these headers may take together.
func (t *Topic) Room(headers ...batch.Header) int {
	return t.limit() - batch.Overhead - headerBytes(headers)
}

// End is the offset after the last record sent to a partition, or 0.
func (t *Topic) End(partition int) int64 { return t.queues[partition].end }

// headerBytes is the most that headers add to a record.
func headerBytes(headers []batch.Header) (size int) {
	for _, h := range headers {
		size += len(h.Name) + len(h.Value) + 10
	}
	return size
}
