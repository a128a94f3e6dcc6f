package faults

import (
	"net/http"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// Whether the broker acted on the request or not, the process sees the same broken connection.
func TestConnectionCutAtEachStep(t *testing.T) {
	p := parallel(t, 2)
	p.Send(warm)
	service, proxy := p.StartProxied(nil)
	p.CatchUp()
	stop := p.Stream(30)
	steps := []match{is(kmsg.AddOffsetsToTxn), is(kmsg.Heartbeat), reads(p.Input, 0)}
	for _, moment := range moments {
		steps = append(steps, moment(p))
	}
	for _, step := range steps {
		for _, verdict := range []kafkatest.Verdict{kafkatest.Cut, kafkatest.LoseResponse} {
			var done atomic.Bool
			proxy.Judge(once(step, verdict, &done))
			service.Await("its connection is cut", done.Load)
			p.CatchUp()
		}
	}
	proxy.CutAll()
	stop()
	p.Send(50)
	p.Verify()
}

func TestBatchDamagedInTransit(t *testing.T) {
	p := parallel(t, 1)
	p.Send(warm)
	service, proxy := p.StartProxied(nil)
	p.CatchUp()
	var damaged atomic.Int32
	proxy.RewriteFetches(rewriteBatches(p.Input, func(data []byte) []byte {
		if damaged.Add(1) <= 3 {
			data[len(data)-5] ^= 1
		}
		return data
	}))
	p.Send(100)
	service.AwaitLog("checksum")
	p.Verify()
}

func TestNetworkStalls(t *testing.T) {
	p := parallel(t, 2)
	p.Send(warm)
	service, proxy := p.StartProxied(nil)
	service.AwaitPartitions(2)
	stop := p.Stream(30)

	stall := newTrap(t, anything)
	proxy.Judge(stall.judge)
	service.Await("it is no longer ready", func() bool { return !service.Ready() })
	stall.release()
	service.AwaitPartitions(2)
	stop()
	p.Send(100)
	p.Verify()
}

func TestStalledOutputSlowsTheInput(t *testing.T) {
	p := parallel(t, 1)
	p.Series = 100
	p.Send(warm)
	service, proxy := p.StartProxied(nil, "GOGC=20") // or resident memory says more about the last collection than about what is held
	p.CatchUp()

	var furthest atomic.Int64
	stall := newTrap(t, is(kmsg.Produce))
	proxy.Judge(func(r kmsg.Request) kafkatest.Verdict {
		if reads(p.Input, 0)(r) {
			furthest.Store(max(furthest.Load(), r.(*kmsg.FetchRequest).Topics[0].Partitions[0].FetchOffset))
		}
		return stall.judge(r)
	})
	p.Send(1)
	stall.await(service)
	before := service.Metric("process_resident_memory_bytes")
	for range 4 {
		p.Send(1000)
	}
	service.Await("it is no longer ready", func() bool { return !service.Ready() })

	// The backlog is 400,000 records of 30 MB, whose predictions would take twice that.
	backlog := p.Ends(p.Input)[0] - p.Committed(p.Input)[0]
	if ahead := furthest.Load() - p.Committed(p.Input)[0]; ahead > backlog/2 {
		t.Errorf("it has read %d records of a backlog of %d with nowhere to write", ahead, backlog)
	}
	if grown := service.Metric("process_resident_memory_bytes") - before; runtime.GOOS == "linux" && (before <= 0 || grown > 50<<20) {
		t.Errorf("resident memory went from %.0f bytes up by %.0f", before, grown)
	}
	stall.release()
	p.Verify()
}

func TestOneFetchHangs(t *testing.T) {
	p := parallel(t, 2)
	p.Send(warm)
	service, proxy := p.StartProxied(nil)
	p.CatchUp()
	var hung atomic.Bool
	proxy.Judge(once(reads(p.Input, 1), kafkatest.Hang, &hung))
	service.Await("a fetch hangs", hung.Load)
	p.Send(100)
	p.Verify()
}

// Twenty-four partitions are more than can fetch at once, so they also spend their time waiting for each other.
func TestEveryFetchHangs(t *testing.T) {
	t.Parallel()
	t.Run("of one partition", func(t *testing.T) { hangFetches(t, 2, 1) })
	t.Run("of all partitions", func(t *testing.T) { hangFetches(t, 24, 0) })
}

// hangFetches hangs the fetches of the input's partitions from the first on.
func hangFetches(t *testing.T, partitions, first int) {
	p := parallel(t, partitions)
	p.Send(warm)
	service, proxy := p.StartProxied(nil)
	service.AwaitPartitions(partitions)
	p.CatchUp()
	stop := p.Stream(10)

	hang := newTrap(t, func(r kmsg.Request) bool {
		for partition := first; partition < partitions; partition++ {
			if reads(p.Input, int32(partition))(r) {
				return true
			}
		}
		return false
	})
	proxy.Judge(hang.judge)
	hang.await(service)
	began := time.Now()
	service.Await("it is no longer ready", func() bool { return !service.Ready() })
	unready := time.Since(began)
	service.Await("its health fails", func() bool {
		status, _ := service.Get("/healthz")
		return status == http.StatusServiceUnavailable
	})
	t.Logf("/readyz failed after %.0f s and /healthz after %.0f s", unready.Seconds(), time.Since(began).Seconds())
	rig.Mentions(t, service.Log(), p.Input)

	hang.release()
	service.AwaitPartitions(partitions)
	stop()
	p.Verify()
}
