// Package producer collects output records and writes them, in transactions or not.
package producer

import (
	"slices"
	"sync"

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

// largeBytes is the size from which an outbox's memory is worth reusing.
const largeBytes = 64 << 10

// spares has the memory of large outboxes, so that only those which are being filled or written hold any.
var spares = sync.Pool{New: func() any { return new(Outbox) }}

// Expect prepares the outbox for about so many bytes.
func (o *Outbox) Expect(bytes int) {
	if len(o.records) == 0 && bytes >= largeBytes {
		spare, _ := spares.Get().(*Outbox)
		o.fields, o.records = slices.Grow(spare.fields, bytes), spare.records
	}
}

// Clear drops the waiting records, and gives up their memory.
func (o *Outbox) Clear() {
	if o.Size() >= largeBytes {
		spares.Put(&Outbox{o.fields[:0], o.records[:0]})
	}
	*o = Outbox{}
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
