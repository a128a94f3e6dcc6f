package producer

import (
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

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

func TestBatchesStayUnderTheTopicsLimit(t *testing.T) {
	var o Outbox
	topic := o.Topic(topics.Topic{Name: "t", Partitions: 1, MaxBytes: 1000})
	for i := range 300 {
		topic.Add([]byte("key"), make([]byte, i))
	}
	records := 0
	for _, batch := range topic.queues[0].batches {
		if records += batch.Len(); batch.Size() > 1000 {
			t.Errorf("a batch has %d bytes", batch.Size())
		}
	}
	if o.Clear(); records != 300 || o.Size() != 0 || len(topic.queues[0].batches) != 0 {
		t.Errorf("%d records, and %d bytes after Clear", records, o.Size())
	}
}
