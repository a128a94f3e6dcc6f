package faults

import (
	"context"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

func TestScatteredBacklogAcrossKill(t *testing.T) {
	p := parallel(t, 8)
	p.Series, p.Scattered = 200, true
	p.Set("REKEY=true")
	for range 10 {
		p.Send(500)
	}
	const points = 1_000_000

	// Holding back its fetches makes sure that the process dies in the middle of the backlog.
	rest := newTrap(t, func(r kmsg.Request) bool {
		return reads(p.Input, 0)(r) && r.(*kmsg.FetchRequest).Topics[0].Partitions[0].FetchOffset > points/8/2
	})
	first, _ := p.StartProxied(rest.judge)
	first.Await("it is well into the backlog", func() bool { return first.Metric("lintel_points_total") > points/5 })
	first.Kill()
	if done := p.Committed(p.Input)[0]; done == 0 || done >= p.Ends(p.Input)[0] {
		t.Fatalf("killed at offset %d, not in the middle of the backlog", done)
	}

	p.Start()
	p.Verify()
}

func TestRekeyOwnerPaused(t *testing.T) {
	p := parallel(t, 3)
	p.Scattered = true
	p.Set("REKEY=true")
	p.Send(warm)
	stop := p.Stream(30)
	first := p.Start()
	p.CatchUp()
	first.Pause()
	p.Start()
	p.Send(50)
	p.CatchUp()
	first.Resume()
	rig.Eventually(t, "the first process is a member again", func() bool { return p.Members() == 2 })
	stop()
	p.Send(50)
	p.Verify()
}

func TestRekeyOffsetsExpired(t *testing.T) {
	p := parallel(t, 2)
	p.Set("REKEY=true")
	p.Send(warm)
	first := p.Start()
	p.CatchUp()
	first.Stop()
	rig.Must(t, kafkatest.Retry(func(ctx context.Context) error {
		_, err := p.Cluster.Admin.DeleteGroup(ctx, p.Group)
		return err
	}))
	p.Send(50)
	p.Start("START=latest").AwaitLog("going on from the stage's marker")
	p.Verify()
}

func TestRekeyIsNotTurnedOffUntilDrained(t *testing.T) {
	p := parallel(t, 1)
	p.Set("REKEY=true")
	p.Send(warm)
	var blind atomic.Bool
	first, _ := p.StartProxied(func(r kmsg.Request) kafkatest.Verdict {
		if blind.Load() && reads(p.Group+".rekeyed", 0)(r) {
			return kafkatest.Cut
		}
		return kafkatest.Pass
	})
	first.AwaitMetric(float64(warm*p.Series), "lintel_points_total")
	blind.Store(true)
	first.AwaitLog("Kafka failed")
	p.Send(50)
	rig.Eventually(t, "the stage has moved everything", func() bool { return p.Committed(p.Input)[0] == p.Ends(p.Input)[0] })
	first.Stop()

	p.Start("REKEY=false").Fails("not modelled yet", "LINTEL_REKEY=true")
	draining := p.Start()
	draining.AwaitMetric(float64(50*p.Series), "lintel_points_total")
	p.CatchUp()
	draining.Stop()
	p.Set("REKEY=false")
	p.Send(50)
	p.Start()
	p.Verify()
}

func TestAStageThatCannotCommitIsNotReady(t *testing.T) {
	p := parallel(t, 1)
	p.Set("REKEY=true")
	p.Send(warm)
	const enough = 3
	var cuts atomic.Int32
	process, _ := p.StartProxied(func(r kmsg.Request) kafkatest.Verdict {
		write, ok := r.(*kmsg.ProduceRequest)
		if ok && slices.ContainsFunc(write.Topics, func(topic kmsg.ProduceRequestTopic) bool { return topic.Topic == p.Group+".rekeyed" }) &&
			cuts.Add(1) <= enough {
			return kafkatest.Cut
		}
		return kafkatest.Pass
	})
	process.Await("the last write is cut", func() bool {
		failing := cuts.Load() >= 2 // so the first failure has been noted
		if status, _ := process.Get("/readyz"); failing && status == http.StatusOK && cuts.Load() <= enough {
			t.Fatal("ready between two failed commits")
		}
		return cuts.Load() > enough
	})
	p.Verify()
}
