package faults

import (
	"context"
	"syscall"
	"testing"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// revive brings back the brokers that are down and waits until the cluster is whole.
func revive(t *testing.T, cluster *kafkatest.Cluster) {
	t.Helper()
	for _, broker := range cluster.Brokers {
		if broker.Running() {
			broker.Resume()
		} else {
			rig.Must(t, broker.Start())
		}
	}
	rig.Must(t, cluster.AwaitHealthy())
}

// Each broker in turn is lost in its own way, and the output must go on without it.
func TestBrokerLost(t *testing.T) {
	p := alone(t, 3)
	t.Cleanup(func() { revive(t, p.Cluster) })
	p.Send(warm)
	stop := p.Stream(30)
	p.Start()
	p.Start()
	p.CatchUp()

	admin := p.Cluster.Admin
	leaderOf := func(topic string) func(context.Context) (int32, error) {
		return func(ctx context.Context) (int32, error) {
			topics, err := admin.ListTopics(ctx, topic)
			return topics[topic].Partitions[0].Leader, err
		}
	}
	groupCoordinator := func(ctx context.Context) (int32, error) {
		found := admin.FindGroupCoordinators(ctx, p.Group)[p.Group]
		return found.NodeID, found.Err
	}
	transactionCoordinator := func(ctx context.Context) (int32, error) {
		found := admin.FindTxnCoordinators(ctx, p.Group+"-0")[p.Group+"-0"]
		return found.NodeID, found.Err
	}
	for _, loss := range []struct {
		what   string
		find   func(context.Context) (int32, error)
		signal syscall.Signal
	}{
		{"the input's leader is killed", leaderOf(p.Input), syscall.SIGKILL},
		{"the group coordinator is killed", groupCoordinator, syscall.SIGKILL},
		{"the transaction coordinator is killed", transactionCoordinator, syscall.SIGKILL},
		{"the predictions' leader is restarted", leaderOf(p.Predictions), syscall.SIGTERM},
	} {
		id, err := loss.find(t.Context())
		rig.Must(t, err)
		t.Logf("%s: broker %d", loss.what, id)
		broker := p.Cluster.Brokers[id]
		broker.Signal(loss.signal)
		rig.Eventually(t, "the broker exits", func() bool { return !broker.Running() })
		p.Send(20)
		p.CatchUp()
		revive(t, p.Cluster)
	}
	stop()
	p.Verify()
}

func TestWholeClusterRestarts(t *testing.T) {
	p := alone(t, 3)
	t.Cleanup(func() { revive(t, p.Cluster) })
	p.Send(warm)
	stop := p.Stream(30)
	service := p.Start()
	service.AwaitPartitions(3)
	p.CatchUp()

	for _, broker := range p.Cluster.Brokers {
		broker.Kill()
	}
	service.Await("it is no longer ready", func() bool { return !service.Ready() })
	revive(t, p.Cluster)
	service.AwaitPartitions(3)
	stop()
	p.Send(100)
	p.Verify()
}
