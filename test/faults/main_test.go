// Package faults breaks processes, networks, brokers and topics under the
// processor, on a three-broker Apache Kafka cluster.
//
// Tests that harm a broker run alone. The others harm only their own processes
// and topics, and run side by side.
package faults

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

func TestMain(m *testing.M) {
	rig.Main(m, func() (*kafkatest.Cluster, error) { return kafkatest.Start(3) })
}

// warm is enough steps for every series to be past its warm-up.
const warm = 400

// alone returns a pipeline for a test that must not run beside others.
func alone(t *testing.T, partitions int) *rig.Pipeline {
	t.Helper()
	rig.NeedReal(t)
	return rig.New(t, partitions)
}

// parallel returns a pipeline for a test that may.
func parallel(t *testing.T, partitions int) *rig.Pipeline {
	t.Helper()
	t.Parallel()
	return alone(t, partitions)
}

// runToEnd runs a service until it has committed all the input, and stops it cleanly.
func runToEnd(p *rig.Pipeline, settings ...string) {
	service := p.Start(settings...)
	p.CatchUp()
	service.Stop()
}

// A match picks requests.
type match func(kmsg.Request) bool

func is(key kmsg.Key) match {
	return func(r kmsg.Request) bool { return r.Key() == key.Int16() }
}

func opens(topic string) match {
	return func(r kmsg.Request) bool {
		add, ok := r.(*kmsg.AddPartitionsToTxnRequest)
		return ok && slices.ContainsFunc(add.Topics, func(t kmsg.AddPartitionsToTxnRequestTopic) bool { return t.Topic == topic })
	}
}

func writes(topic string) match {
	return func(r kmsg.Request) bool {
		produce, ok := r.(*kmsg.ProduceRequest)
		return ok && slices.ContainsFunc(produce.Topics, func(t kmsg.ProduceRequestTopic) bool { return t.Topic == topic })
	}
}

func reads(topic string, partition int32) match {
	return func(r kmsg.Request) bool {
		fetch, ok := r.(*kmsg.FetchRequest)
		return ok && slices.ContainsFunc(fetch.Topics, func(t kmsg.FetchRequestTopic) bool {
			return t.Topic == topic && slices.ContainsFunc(t.Partitions, func(p kmsg.FetchRequestTopicPartition) bool {
				return p.Partition == partition
			})
		})
	}
}

func anything(kmsg.Request) bool { return true }

// trap holds back the requests that match until it is released, and then
// delivers them, even if their sender is long gone.
type trap struct {
	match    match
	caught   atomic.Int32
	released chan struct{}
	release  func()
}

func newTrap(t *testing.T, m match) *trap {
	tr := &trap{match: m, released: make(chan struct{})}
	tr.release = sync.OnceFunc(func() { close(tr.released) })
	t.Cleanup(tr.release)
	return tr
}

func (tr *trap) judge(r kmsg.Request) kafkatest.Verdict {
	if tr.match(r) {
		tr.caught.Add(1)
		<-tr.released
	}
	return kafkatest.Pass
}

// await waits until the service has sent a request into the trap.
func (tr *trap) await(service *rig.Process) {
	service.Await("it sends the awaited request", func() bool { return tr.caught.Load() > 0 })
}

// once passes the verdict on the first request that matches, and then sets done.
func once(m match, verdict kafkatest.Verdict, done *atomic.Bool) kafkatest.Judge {
	return func(r kmsg.Request) kafkatest.Verdict {
		if m(r) && done.CompareAndSwap(false, true) {
			return verdict
		}
		return kafkatest.Pass
	}
}
