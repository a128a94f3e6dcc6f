package faults

import (
	"encoding/binary"
	"maps"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/test/rig"
)

// stateOf returns a series' latest checkpoint record, ready to be written again.
func stateOf(t *testing.T, p *rig.Pipeline, series string) *kgo.Record {
	t.Helper()
	for _, r := range slices.Backward(p.Read(p.Checkpoints)) {
		if string(r.Key) == series {
			return &kgo.Record{Topic: r.Topic, Partition: r.Partition, Key: r.Key, Value: r.Value}
		}
	}
	t.Fatalf("no checkpoint of %s", series)
	return nil
}

func TestCorruptStateRecord(t *testing.T) {
	p := parallel(t, 2)
	before := p.Send(warm)
	runToEnd(p)
	flipped, cut := stateOf(t, p, rig.SeriesName(2)), stateOf(t, p, rig.SeriesName(3))
	flipped.Value[len(flipped.Value)/2] ^= 1
	cut.Value = cut.Value[:3]
	p.Produce(flipped, cut)
	after := p.Send(warm)

	service := p.Start()
	service.AwaitMetric(2, "lintel_corrupt_states_total")
	service.AwaitLog("h2")
	service.AwaitLog("h3")
	harmed := func(series string, _ int) bool { return series == string(flipped.Key) || series == string(cut.Key) }
	whole := func(series string, step int) bool { return before.Has(step) || !harmed(series, step) }
	rig.Must(t, p.Check(p.Replay(before, after).Where(whole).Then(p.Replay(after).Where(harmed))))
}

func TestStateOfNewerFormat(t *testing.T) {
	p := parallel(t, 1)
	p.Send(warm)
	runToEnd(p)
	newer := stateOf(t, p, rig.SeriesName(2))
	binary.BigEndian.PutUint16(newer.Value[len("LNTL"):], 1000)
	p.Produce(newer)
	p.Send(100)

	ends, committed := p.Ends(p.Checkpoints), p.Committed(p.Input)
	p.Start().Fails("newer")
	if !maps.Equal(p.Ends(p.Checkpoints), ends) || !maps.Equal(p.Committed(p.Input), committed) {
		t.Error("it wrote state or moved the offsets")
	}
}

// Series whose state was made under another model warm up again.
func TestModelChanged(t *testing.T) {
	p := parallel(t, 2)
	p.Set("MODEL=paper", "ALERTS=raw")
	want := p.Replay(p.Send(warm))
	runToEnd(p)

	p.Set("MODEL=auto", "ALERTS=calibrated")
	want.Then(p.Replay(p.Send(warm)))
	p.Start().AwaitLog("model has changed")
	rig.Must(t, p.Check(want))
}

// Each partition starts where it ends, above 0. The models are rebuilt from the input, silently.
func TestCheckpointTopicEmptied(t *testing.T) {
	p := parallel(t, 2)
	p.Send(warm)
	runToEnd(p)
	// Kafka deletes records only under a policy that includes deletion.
	setPolicy := func(policy string) {
		altered, err := p.Cluster.Admin.AlterTopicConfigs(t.Context(), []kadm.AlterConfig{{Name: "cleanup.policy", Value: &policy}}, p.Checkpoints)
		rig.Must(t, err)
		rig.Must(t, altered[0].Err)
	}
	setPolicy("compact,delete")
	p.Trim(p.Checkpoints)
	setPolicy("compact")
	rig.Eventually(t, "the brokers know the policy", func() bool { return p.Command("check").Wait() == 0 })
	p.Send(100)
	p.Start()
	p.Verify()
}

// The newest state lies above an open transaction, where a committed read does
// not reach. A restore that stopped short would go on from stale state.
func TestOpenTransactionBelowNewerCheckpoints(t *testing.T) {
	p := parallel(t, 1)
	p.Send(warm)
	runToEnd(p)
	owner := p.Start()
	owner.AwaitPartitions(1)

	stranger := openWrite(t, p)
	p.Send(100)
	p.CatchUp()
	owner.Stop()
	p.Trim(p.Input)
	p.Send(100)

	restore := newTrap(t, reads(p.Checkpoints, 0))
	restore.release()
	service, _ := p.StartProxied(restore.judge)
	service.Await("it has asked for more of the checkpoints", func() bool { return restore.caught.Load() >= 3 })
	if service.Ready() {
		t.Error("ready before the open transaction has ended")
	}
	rig.Must(t, stranger.EndTransaction(t.Context(), kgo.TryAbort))
	p.Verify()
}
