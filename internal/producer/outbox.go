// Package producer collects output records and writes them, in transactions or not.
package producer

import (
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/topics"
)

// Outbox holds records until they are known to be written, so that a failed
// transaction can be sent again. The zero value is empty.
//
// Records are put in batches only when they are written, so that many outboxes can share a batch.
type Outbox struct {
	fields  []byte // of every record, end to end
	records []record
}

type record struct {
	to        *topics.Topic
	partition int
	end       int // of its fields
}

// Size is about how many bytes are waiting; 0 only if no record is.
func (o *Outbox) Size() int { return len(o.fields) }

// Clear drops the waiting records. It keeps their memory, unless most of that was unused.
func (o *Outbox) Clear() {
	if cap(o.fields) > 4*len(o.fields)+4096 {
		*o = Outbox{}
	}
	o.fields, o.records = o.fields[:0], o.records[:0]
}

// Add copies in a record for the partition that a Java client would choose for its key.
func (o *Outbox) Add(to *topics.Topic, key, value []byte, headers ...batch.Header) {
	partition := 0
	if to.Partitions > 1 {
		partition = PartitionOf(key, to.Partitions)
	}
	o.AddTo(to, partition, key, value, headers...)
}

// AddTo copies in a record for a given partition.
func (o *Outbox) AddTo(to *topics.Topic, partition int, key, value []byte, headers ...batch.Header) {
	o.fields = batch.AppendFields(o.fields, key, value, headers...)
	o.records = append(o.records, record{to, partition, len(o.fields)})
}

// Room is the most that the key and value of a record with these headers may take together.
func Room(t *topics.Topic, headers ...batch.Header) int {
	room := batchLimit(t) - batch.Overhead
	for _, h := range headers {
		room -= len(h.Name) + len(h.Value) + 10
	}
	return room
}

// batchLimit leaves room for a broker that compresses a batch itself, which makes random bytes a little larger.
func batchLimit(t *topics.Topic) int { return t.MaxBytes - t.MaxBytes/64 - 512 }
