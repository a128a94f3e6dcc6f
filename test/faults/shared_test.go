package faults

import (
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/kafkatest"
)

// These tests are of what a process's partitions share: one fetch for each broker, and one transaction.

func TestPartitionsShareFetchesAndTransactions(t *testing.T) {
	p := parallel(t, 12)
	var widestFetch, widestCommit atomic.Bool
	p.Send(warm)
	service, _ := p.StartProxied(func(r kmsg.Request) kafkatest.Verdict {
		switch r := r.(type) {
		case *kmsg.FetchRequest:
			if r.Topics[len(r.Topics)-1].Topic == p.Input && len(r.Topics[len(r.Topics)-1].Partitions) >= 4 {
				widestFetch.Store(true)
			}
		case *kmsg.TxnOffsetCommitRequest:
			for _, topic := range r.Topics {
				widestCommit.CompareAndSwap(false, len(topic.Partitions) == 12)
			}
		}
		return kafkatest.Pass
	})
	stop := p.Stream(30)
	service.Await("one fetch asks for all of a broker's partitions", widestFetch.Load)
	service.Await("one transaction commits all partitions", widestCommit.Load)
	stop()
	p.Verify()
}

// The paused process holds output for four partitions, and gets back only two, which have moved on too.
func TestOwnerOfManyPausedWhile(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"writing predictions", "ending a transaction"} {
		t.Run(name, func(t *testing.T) {
			p := parallel(t, 4)
			pauseOwner(t, p, moments[name](p), anything)
			p.Verify()
		})
	}
}

// Nobody knows the dead process's transactional id but as that of one of its partitions.
func TestTakeoverEndsTheDeadProcessesTransaction(t *testing.T) {
	p := parallel(t, 4)
	p.Binary = mutant(t, edit{"internal/producer/producer.go", "longestTimeout  = 30 * time.Second", "longestTimeout = 15 * time.Minute"})
	p.Send(warm)
	victim, proxy := p.StartProxied(nil)
	p.CatchUp()
	stop := p.Stream(30)
	last := newTrap(t, is(kmsg.EndTxn))
	proxy.Judge(last.judge)
	last.await(victim)
	victim.Kill()
	p.Start()
	p.Start()
	stop()
	p.Verify()
}

// A lost answer leaves every partition in doubt, but none needs its state restored, even in mid-checkpoint.
func TestALostAnswerCostsNoRestore(t *testing.T) {
	p := parallel(t, 4)
	p.Set("SESSION_TIMEOUT=30s")
	p.Send(warm)
	service, proxy := p.StartProxied(nil)
	service.AwaitPartitions(4)
	stop := p.Stream(30)
	restores := service.Metric("lintel_restores_total")
	var saving, lost atomic.Bool
	lose := once(is(kmsg.EndTxn), kafkatest.LoseResponse, &lost)
	proxy.Judge(func(r kmsg.Request) kafkatest.Verdict {
		if saving.CompareAndSwap(false, writes(p.Checkpoints)(r)); saving.Load() {
			return lose(r)
		}
		return kafkatest.Pass
	})
	service.Await("an answer is lost", lost.Load)
	p.Send(50)
	p.CatchUp()
	if again := service.Metric("lintel_restores_total") - restores; again != 0 {
		t.Errorf("%v partitions were restored", again)
	}
	stop()
	p.Verify()
}
