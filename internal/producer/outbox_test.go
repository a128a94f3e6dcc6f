package producer

import (
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/topics"
)

func TestKeysArePartitionedAsJavaClientsDo(t *testing.T) {
	java := kgo.StickyKeyPartitioner(nil).ForTopic("t")
	for i := range 500 {
		key := fmt.Appendf(nil, `cpu{host="%d"}`, i*i)
		for _, n := range []int{1, 6, 200, 5000} {
			if got, want := PartitionOf(key, n), java.Partition(&kgo.Record{Key: key}, n); got != want {
				t.Fatalf("%s of %d: got %d, want %d", key, n, got, want)
			}
		}
	}
}

func TestOutboxesShareBatchesThatStayUnderTheTopicsLimit(t *testing.T) {
	topic := &topics.Topic{Name: "t", Partitions: 1, MaxBytes: 1000}
	outboxes := make([]*Outbox, 300)
	for i := range outboxes {
		outboxes[i] = new(Outbox)
		outboxes[i].Add(topic, []byte("key"), make([]byte, i))
	}
	p := New(nil, "", batch.None)
	for range 2 { // the second time with the builders of the first
		p.pack(outboxes)
		batches, next := p.destinations[0].queues[0].batches, 0
		for _, b := range batches {
			data, err := b.AppendTo(nil, batch.Stamp{})
			if err != nil || len(data) != b.Size() || len(data) > 1000 {
				t.Fatalf("a batch of size %d has %d bytes, %v", b.Size(), len(data), err)
			}
			records, _, _ := new(batch.Decoder).Decode(data, 0, nil)
			for _, r := range records {
				if len(r.Value) != next {
					t.Fatalf("record %d came in place of %d", len(r.Value), next)
				}
				next++
			}
		}
		if next != 300 || len(batches) > 200 {
			t.Errorf("%d records in %d batches", next, len(batches))
		}
	}
}
