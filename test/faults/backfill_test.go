package faults

import (
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// The service dies as it is about to commit its lessons, and its successor once it has, with no checkpoint in between.
func TestKilledDuringAndAfterABackfill(t *testing.T) {
	p := parallel(t, 2)
	p.Set("CHECKPOINT_INTERVAL=1h", "ALERTS=raw") // calibrated alerts would raise the episodes that only the history has
	p.Take(600)
	victim, proxy := p.StartProxied(nil)
	p.AwaitFirstCheckpoint()
	live := p.Send(100)
	p.CatchUp()

	var stored atomic.Bool
	commit := newTrap(t, func(r kmsg.Request) bool { return stored.Load() && is(kmsg.EndTxn)(r) })
	proxy.Judge(func(r kmsg.Request) kafkatest.Verdict {
		stored.CompareAndSwap(false, writes(p.Checkpoints)(r))
		return commit.judge(r)
	})
	backfill := p.Command("backfill", "--wait", "5m", p.HistoryFile(rig.Span{To: 640}))
	commit.await(victim)
	victim.Kill()
	victim = p.Start()
	backfill.Succeeds()
	rig.Mentions(t, backfill.Log(), "taught 12 of 12")
	commit.release()

	taught := p.Send(150)
	p.CatchUp()
	p.Request("reset", rig.SeriesName(1))
	victim.Kill()
	p.Start()
	last := p.Send(150)

	isReset := func(series string, step int) bool { return series == rig.SeriesName(1) && last.Has(step) }
	whole := p.Replay(p.Taken()).Where(func(series string, step int) bool { return step >= taught.From && !isReset(series, step) })
	rig.Must(t, p.Check(p.Replay(live).Then(whole).Then(p.Replay(last).Where(isReset))))
}
