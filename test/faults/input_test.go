package faults

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

func TestAbortedInputIsNeverModelled(t *testing.T) {
	p := parallel(t, 2)
	codecs := []kgo.CompressionCodec{kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()}
	begin := func(id string, codec kgo.CompressionCodec, span rig.Span) *kgo.Client {
		client := p.Client(kgo.TransactionalID(p.Group+id), kgo.ProducerBatchCompression(codec))
		rig.Must(t, client.BeginTransaction())
		rig.Must(t, client.ProduceSync(t.Context(), p.Records(span)...).FirstErr())
		return client
	}
	send := func(round string) {
		for i, codec := range codecs {
			// Points from far ahead, which would make all good ones late. Their
			// transaction stays open around a committed one.
			doomed := begin(fmt.Sprint(round, i, "doomed"), codec, rig.Span{From: 9000, To: 9020})
			good := begin(fmt.Sprint(round, i), codec, p.Take(60))
			rig.Must(t, good.EndTransaction(t.Context(), kgo.TryCommit))
			rig.Must(t, doomed.EndTransaction(t.Context(), kgo.TryAbort))
		}
	}

	// The first round is read live and then again in a replay; the second is a backlog.
	first := p.Start("CHECKPOINT_INTERVAL=1h")
	p.AwaitFirstCheckpoint()
	send("-live")
	p.CatchUp()
	first.Kill()
	send("-backlog")
	p.Start()
	p.Verify()
}

func TestInputTrimmedPastCommittedOffset(t *testing.T) {
	p := parallel(t, 2)
	before := p.Send(warm)
	runToEnd(p)
	lost := p.Send(100)
	p.Trim(p.Input)
	after := p.Send(200)

	service := p.Start()
	service.AwaitMetric(float64((lost.To-lost.From)*p.Series), "lintel_input_gap_records_total")
	service.AwaitLog("gap in the input")
	rig.Must(t, p.Check(p.Replay(before, after)))
}

// The results of the trimmed points are out already; the models go on without having learned them.
func TestInputTrimmedPastMarker(t *testing.T) {
	p := parallel(t, 2)
	leaveReplay(p)
	saved, committed := rig.Span{To: warm}, p.Taken()
	p.Trim(p.Input)
	after := p.Send(200)

	service := p.Start()
	service.AwaitMetric(float64((committed.To-saved.To)*p.Series), "lintel_input_gap_records_total")
	service.AwaitLog("gap in the input")
	rig.Must(t, p.Check(p.Replay(committed).Then(p.Replay(saved, after).During(after))))
}

func TestGroupOffsetsExpired(t *testing.T) {
	t.Parallel()
	for _, start := range []string{"earliest", "latest"} {
		t.Run(start, func(t *testing.T) {
			p := parallel(t, 2)
			p.Send(warm)
			runToEnd(p)
			rig.Must(t, kafkatest.Retry(func(ctx context.Context) error {
				_, err := p.Cluster.Admin.DeleteGroup(ctx, p.Group)
				return err
			}))
			p.Send(200)
			p.Start("START=" + start).AwaitLog("offset has expired")
			p.Verify()
		})
	}
}

// moveOffsets is kafka-consumer-groups.sh --reset-offsets.
func moveOffsets(t *testing.T, p *rig.Pipeline, to map[int32]int64) {
	var offsets kadm.Offsets
	for partition, offset := range to {
		offsets.AddOffset(p.Input, partition, offset, -1)
	}
	rig.Must(t, kafkatest.Retry(func(ctx context.Context) error { return p.Cluster.Admin.CommitAllOffsets(ctx, p.Group, offsets) }))
}

func TestGroupOffsetsMovedBack(t *testing.T) {
	p := parallel(t, 2)
	p.Send(warm)
	runToEnd(p)
	moveOffsets(t, p, map[int32]int64{0: 0, 1: 50})
	p.Send(200)
	p.Start().AwaitLog("offset was moved back")
	p.Verify()
}

// The skipped points are learned, and give no output.
func TestGroupOffsetsMovedForward(t *testing.T) {
	p := parallel(t, 2)
	p.Send(warm)
	runToEnd(p)
	skipped := p.Send(100)
	moveOffsets(t, p, p.Ends(p.Input))
	p.Send(200)
	p.Start().AwaitLog("offset was moved")
	rig.Must(t, p.Check(p.Replay(p.Taken()).Where(func(_ string, step int) bool { return !skipped.Has(step) })))
}

func TestInputPartitionsAdded(t *testing.T) {
	p := parallel(t, 2)
	p.Partitions = 4
	var now, later []*kgo.Record
	for _, record := range p.Records(p.Take(warm)) {
		if record.Partition < 2 {
			now = append(now, record)
		} else {
			later = append(later, record)
		}
	}
	p.Produce(now...)
	service := p.Start()
	p.CatchUp()

	grown, err := p.Cluster.Admin.UpdatePartitions(t.Context(), 4, p.Input)
	rig.Must(t, errors.Join(err, grown.Error()))
	service.AwaitPartitions(4)
	p.Reconnect()
	p.Produce(later...)
	p.CatchUp()

	// The new partitions' state must be saved too.
	service.Stop()
	p.Trim(p.Input)
	p.Send(100)
	p.Start()
	p.Verify()
}

func deleteTopic(t *testing.T, p *rig.Pipeline, topic string) {
	_, err := p.Cluster.Admin.DeleteTopic(t.Context(), topic)
	rig.Must(t, err)
}

// The new topic grows longer than the old one while the process looks away, so
// that its offsets alone give nothing away.
func TestInputRecreated(t *testing.T) {
	p := parallel(t, 2)
	old := p.Send(warm)
	service := p.Start()
	p.CatchUp()

	service.Pause()
	deleteTopic(t, p, p.Input)
	rig.Must(t, p.Cluster.CreateTopic(p.Input, 2, nil))
	p.Reconnect()
	fresh := p.Send(warm + 100)
	service.Resume()
	rig.Must(t, p.Check(p.Replay(old).Then(p.Replay(fresh))))
}

func TestCheckpointTopicDeleted(t *testing.T) {
	p := parallel(t, 2)
	p.Send(warm)
	service := p.Start()
	p.CatchUp()
	deleteTopic(t, p, p.Checkpoints)
	stop := p.Stream(30)
	service.Await("it saves state again", func() bool { return p.Ends(p.Checkpoints)[0] > 0 })
	stop()
	p.CatchUp()

	// The new topic must hold every series, not just those that changed.
	service.Stop()
	p.Trim(p.Input)
	p.Send(100)
	p.Start()
	p.Verify()
}

func TestOutputTopicsDeleted(t *testing.T) {
	p := parallel(t, 2)
	p.Send(100)
	service := p.Start()
	p.CatchUp()
	for _, topic := range []string{p.Predictions, p.Anomalies, p.DeadLetter} {
		deleteTopic(t, p, topic)
	}
	after := p.Send(500)
	p.CatchUp()
	service.AwaitReady()
	rig.Must(t, p.Check(p.Replay(p.Taken()).During(after)))
}
