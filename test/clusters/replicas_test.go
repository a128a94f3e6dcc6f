package clusters

import (
	"testing"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// Kafka's defaults are for three brokers.
func TestOneBrokerThatCannotHaveTransactions(t *testing.T) {
	t.Parallel()
	rig.NeedReal(t)
	const setting = "transaction.state.log.replication.factor"
	node := kafkatest.Nodes(1)[0]
	node.Properties[setting], node.NoTransactions = "3", true
	cluster, err := kafkatest.StartApache(node)
	rig.Must(t, err)
	t.Cleanup(cluster.Close)
	p := rig.NewOn(t, cluster, 1)
	for _, process := range []*rig.Process{p.Start(), p.Command("check")} {
		process.Fails(setting + " is 3")
	}
}
