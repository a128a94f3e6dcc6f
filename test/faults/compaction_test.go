package faults

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// eagerCompaction has the log cleaner visit a topic within seconds.
var eagerCompaction = map[string]string{
	"cleanup.policy":            "compact",
	"segment.ms":                "500",
	"max.compaction.lag.ms":     "1000",
	"min.cleanable.dirty.ratio": "0",
	"delete.retention.ms":       "1000",
}

func TestCheckpointsReallyCompacted(t *testing.T) {
	p := parallel(t, 1)
	rig.Must(t, p.Cluster.CreateTopic(p.Checkpoints, 1, eagerCompaction))
	p.Send(warm)
	runToEnd(p)
	abortedWrite(t, p)

	// The cleaner keeps each producer's last batch, emptied if its records are superseded.
	for range 3 {
		rig.Must(t, p.Client().ProduceSync(t.Context(), stateOf(t, p, rig.SeriesName(0))).FirstErr())
	}
	p.Send(100)
	runToEnd(p)
	abortedWrite(t, p)

	rig.Eventually(t, "the cleaner has left gaps, and empty batches in a row", func() bool {
		log := batches(t, p, p.Checkpoints)
		gap, emptyInARow := log[0].FirstOffset > 0, false
		for i := 1; i < len(log); i++ {
			gap = gap || nextOffset(log[i-1]) < log[i].FirstOffset
			emptyInARow = emptyInARow || log[i-1].NumRecords == 0 && log[i].NumRecords == 0
		}
		return gap && emptyInARow
	})

	p.Trim(p.Input)
	p.Send(100)
	p.Start()
	p.Verify()
}

// Kafka's cleaner keeps a partition's last batch, but older and other brokers
// need not, so the proxy hides it.
func TestCheckpointsEndInAGap(t *testing.T) {
	p := parallel(t, 1)
	p.Send(warm)
	runToEnd(p)
	p.Read(p.Checkpoints) // waits for the last transaction's marker
	gapStart := p.Ends(p.Checkpoints)[0]
	abortedWrite(t, p)
	p.Trim(p.Input)
	p.Send(100)

	joining := newTrap(t, is(kmsg.JoinGroup))
	_, proxy := p.StartProxied(joining.judge)
	proxy.RewriteFetches(rewriteBatches(p.Checkpoints, func(data []byte) (kept []byte) {
		for _, batch := range splitBatches(data) {
			if batch.FirstOffset < gapStart {
				kept = batch.AppendTo(kept)
			}
		}
		return kept
	}))
	joining.release()
	p.Verify()
}

// abortedWrite ends the checkpoint topic with a record that is never committed.
func abortedWrite(t *testing.T, p *rig.Pipeline) {
	rig.Must(t, openWrite(t, p).EndTransaction(t.Context(), kgo.TryAbort))
	p.Read(p.Checkpoints) // waits for its marker
}

// openWrite writes nonsense to the checkpoint topic in a transaction that it leaves open.
func openWrite(t *testing.T, p *rig.Pipeline) *kgo.Client {
	stranger := p.Client(kgo.TransactionalID(p.Group+"-stranger"), kgo.TransactionTimeout(10*time.Minute))
	rig.Must(t, stranger.BeginTransaction())
	record := &kgo.Record{Topic: p.Checkpoints, Key: []byte(rig.SeriesName(0)), Value: []byte("never committed")}
	rig.Must(t, stranger.ProduceSync(t.Context(), record).FirstErr())
	return stranger
}

// rewriteBatches applies rewrite to what is fetched from a topic, when that is not nothing.
func rewriteBatches(topic string, rewrite func(data []byte) []byte) func(*kmsg.FetchResponse) {
	return func(response *kmsg.FetchResponse) {
		for _, t := range response.Topics {
			for i, partition := range t.Partitions {
				if t.Topic == topic && len(partition.RecordBatches) > 0 {
					t.Partitions[i].RecordBatches = rewrite(partition.RecordBatches)
				}
			}
		}
	}
}

// splitBatches parses the whole batches in a fetch's data.
func splitBatches(data []byte) (log []kmsg.RecordBatch) {
	for {
		var batch kmsg.RecordBatch
		if batch.ReadFrom(data) != nil {
			return log
		}
		const beforeLength = 12 // the first offset and the length itself
		log, data = append(log, batch), data[beforeLength+batch.Length:]
	}
}

func nextOffset(b kmsg.RecordBatch) int64 { return b.FirstOffset + int64(b.LastOffsetDelta) + 1 }

// batches returns the record batches of a topic's first partition as its leader stores them.
func batches(t *testing.T, p *rig.Pipeline, topic string) (log []kmsg.RecordBatch) {
	t.Helper()
	client, err := p.Cluster.Client()
	rig.Must(t, err)
	defer client.Close()
	fetch := func(offset int64) (data []byte) {
		rig.Must(t, kafkatest.Retry(func(ctx context.Context) error {
			topics, err := p.Cluster.Admin.ListTopics(ctx, topic)
			if err = errors.Join(err, topics.Error()); err != nil {
				return err
			}
			partition := kmsg.NewFetchRequestTopicPartition()
			partition.FetchOffset, partition.PartitionMaxBytes = offset, 1<<24
			request := kmsg.NewPtrFetchRequest()
			request.Topics = []kmsg.FetchRequestTopic{{Topic: topic, TopicID: topics[topic].ID, Partitions: []kmsg.FetchRequestTopicPartition{partition}}}
			response, err := request.RequestWith(ctx, client.Broker(int(topics[topic].Partitions[0].Leader)))
			if err != nil {
				return err
			}
			data = response.Topics[0].Partitions[0].RecordBatches
			return kerr.ErrorForCode(response.Topics[0].Partitions[0].ErrorCode)
		}))
		return data
	}
	for more := splitBatches(fetch(0)); len(more) > 0; more = splitBatches(fetch(nextOffset(log[len(log)-1]))) {
		log = append(log, more...)
	}
	return log
}
