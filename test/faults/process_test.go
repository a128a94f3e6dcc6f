package faults

import (
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// moments are the steps of a commit, each known by the request that it sends.
var moments = map[string]func(*rig.Pipeline) match{
	"opening a transaction": func(p *rig.Pipeline) match { return opens(p.Predictions) },
	"writing predictions":   func(p *rig.Pipeline) match { return writes(p.Predictions) },
	"writing a checkpoint":  func(p *rig.Pipeline) match { return writes(p.Checkpoints) },
	"committing the offset": func(*rig.Pipeline) match { return is(kmsg.TxnOffsetCommit) },
	"ending a transaction":  func(*rig.Pipeline) match { return is(kmsg.EndTxn) },
}

// The dead process's last request reaches the broker after its successor has started.
func TestKilledWhile(t *testing.T) {
	t.Parallel()
	for name, moment := range moments {
		t.Run(name, func(t *testing.T) {
			p := parallel(t, 1)
			p.Send(warm)
			victim, proxy := p.StartProxied(nil)
			p.CatchUp()
			stop := p.Stream(30)
			last := newTrap(t, moment(p))
			proxy.Judge(last.judge)
			last.await(victim)
			victim.Kill()

			p.Start()
			p.CatchUp()
			last.release()
			stop()
			p.Send(100)
			p.Verify()
		})
	}
}

// A large checkpoint takes many transactions, with input in between. A build
// with tiny slices gets there without a large state.
func TestKilledBetweenSlicesOfACheckpoint(t *testing.T) {
	p := parallel(t, 1)
	p.Binary = mutant(t, edit{"internal/consumer/runner.go", "r.save.Slice(parcelBytes,", "r.save.Slice(1,"})
	p.Send(warm)
	runToEnd(p)
	stop := p.Stream(50)
	for _, slices := range []int32{3, 10} {
		var written atomic.Int32
		next := newTrap(t, func(r kmsg.Request) bool { return writes(p.Checkpoints)(r) && written.Add(1) > slices })
		victim, _ := p.StartProxied(next.judge)
		next.await(victim)
		victim.Kill()
	}
	p.Start()
	stop()
	p.Verify()
}

// A build that takes its time over each slice stands for a checkpoint that outlasts a stop's patience with a silent Kafka.
func TestAStopSavesALongCheckpoint(t *testing.T) {
	p := parallel(t, 1)
	p.Binary = mutant(t, edit{"internal/consumer/runner.go", "lastSlice = r.save.Slice(parcelBytes,", "time.Sleep(time.Second)\nlastSlice = r.save.Slice(1,"})
	p.Send(warm)
	service := p.Start("CHECKPOINT_INTERVAL=1h")
	p.CatchUp()
	service.Stop()
	service = p.Start()
	service.AwaitPartitions(1)
	service.AwaitLog(`"partition":0,"series":12,"replayed":`)
	rig.Mentions(t, service.Log(), `"partition":0,"series":12,"replayed":0`)
}

// leaveReplay leaves a checkpoint with committed input after it, so that a
// restore has both of its phases to go through.
func leaveReplay(p *rig.Pipeline) {
	p.Send(warm)
	runToEnd(p)
	owner := p.Start("CHECKPOINT_INTERVAL=1h")
	p.Send(100)
	p.CatchUp()
	owner.Kill()
}

func TestKilledDuringRestore(t *testing.T) {
	p := parallel(t, 1)
	leaveReplay(p)
	p.Send(100)
	for _, topic := range []string{p.Checkpoints, p.Input} {
		fetch := newTrap(t, reads(topic, 0))
		victim, _ := p.StartProxied(fetch.judge)
		fetch.await(victim)
		if victim.Ready() {
			t.Errorf("ready while it still has %s to read", topic)
		}
		victim.Kill()
	}
	p.Start()
	p.Verify()
}

// pauseOwner freezes the owner at a moment, past its session timeout. A second
// process takes over and checkpoints, the first resumes, and a third restores.
// The first can join the group again only once it has sent the request beforeJoining.
func pauseOwner(t *testing.T, p *rig.Pipeline, moment, beforeJoining match) {
	p.Send(warm)
	first, proxy := p.StartProxied(nil)
	p.CatchUp()
	stop := p.Stream(30)
	pending := newTrap(t, moment)
	proxy.Judge(pending.judge)
	pending.await(first)
	first.Pause()

	second := p.Start()
	p.CatchUp()
	saved := p.Ends(p.Checkpoints)[0]
	second.Await("it checkpoints", func() bool { return p.Ends(p.Checkpoints)[0] > saved })

	joining := newTrap(t, is(kmsg.JoinGroup))
	proxy.Judge(func(r kmsg.Request) kafkatest.Verdict {
		if beforeJoining(r) {
			joining.release()
		}
		return joining.judge(r)
	})
	pending.release()
	first.Resume()
	rig.Eventually(t, "the first process is a member again", func() bool { return p.Members() == 2 })
	p.Send(50)
	p.CatchUp()

	first.Kill()
	second.Kill()
	p.Start()
	stop()
	p.Send(50)
}

func TestOwnerPausedWhile(t *testing.T) {
	t.Parallel()
	for name, moment := range moments {
		t.Run(name, func(t *testing.T) {
			p := parallel(t, 1)
			pauseOwner(t, p, moment(p), anything)
			p.Verify()
		})
	}
}

// A stale owner's request for a new epoch, arriving late, fences the rightful one.
func TestRightfulOwnerFenced(t *testing.T) {
	p := parallel(t, 1)
	p.Send(warm)
	owner := p.Start("CHECKPOINT_INTERVAL=1h")
	p.CatchUp()
	errorsBefore := owner.Metric("lintel_kafka_errors_total")
	_, _, err := p.Client(kgo.TransactionalID(p.Group + "-0")).ProducerID(t.Context())
	rig.Must(t, err)
	p.Send(100)
	owner.Await("it is refused", func() bool { return owner.Metric("lintel_kafka_errors_total") > errorsBefore })
	p.Verify()
}

func TestPartitionThatStaysIsNotRestored(t *testing.T) {
	p := parallel(t, 4)
	// No session may expire on a busy machine, since that would rightly cause a restore.
	p.Set("SESSION_TIMEOUT=15s")
	p.Send(warm)
	stop := p.Stream(30)
	first := p.Start()
	first.AwaitPartitions(4)
	p.CatchUp()
	restores := first.Metric("lintel_restores_total")

	second := p.Start()
	second.AwaitPartitions(2)
	first.AwaitPartitions(2)
	p.Send(50)
	p.CatchUp()
	if again := first.Metric("lintel_restores_total") - restores; again != 0 {
		t.Errorf("the first process restored %v of the partitions that it kept", again)
	}

	second.Stop()
	first.AwaitPartitions(4)
	p.CatchUp()
	if again := first.Metric("lintel_restores_total") - restores; again != 2 {
		t.Errorf("the first process restored %v partitions, want only the 2 that came back", again)
	}
	stop()
	p.Send(50)
	p.Verify()
}

func TestMembersJoinAndLeaveDuringSlowRestore(t *testing.T) {
	p := parallel(t, 4)
	leaveReplay(p)
	stop := p.Stream(30)
	restore := newTrap(t, func(r kmsg.Request) bool {
		fetch, ok := r.(*kmsg.FetchRequest)
		return ok && fetch.Topics[0].Topic == p.Checkpoints
	})
	slow, _ := p.StartProxied(restore.judge)
	restore.await(slow)

	// The slow member must not hold up the others, nor claim to be ready.
	for range 2 {
		visitor := p.Start()
		visitor.AwaitPartitions(2)
		if slow.Ready() {
			t.Error("ready in the middle of a restore")
		}
		visitor.Stop()
	}
	restore.release()
	slow.AwaitPartitions(4)
	stop()
	p.Verify()
}
