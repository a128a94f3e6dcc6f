package client

import (
	"context"
	"fmt"
	"strconv"

	"github.com/segmentio/kafka-go"
)

// explainAbsence adds the likely cause to the error that there is no coordinator. Coordinators keep their
// state in topics of three replicas by default, and a smaller cluster says "not available" for ever.
func (c *Cluster) explainAbsence(ctx context.Context, who Coordinator, absent error) error {
	topic, factorName, inSyncName := "__consumer_offsets", "offsets.topic.replication.factor", "min.insync.replicas"
	if who.kind == kafka.CoordinatorKeyTypeTransaction {
		topic, factorName, inSyncName = "__transaction_state", "transaction.state.log.replication.factor", "transaction.state.log.min.isr"
	}
	described, err := c.Describe(ctx, topic)
	if err != nil {
		return absent
	}
	c.mu.Lock()
	brokers := len(c.brokers)
	c.mu.Unlock()
	settings, _ := c.brokerConfigs(ctx, factorName) // few users may read it
	// Only a cluster that has never worked is given up on. Any other may have brokers down for a while.
	if factor, _ := strconv.Atoi(settings[factorName]); described[topic].Missing() && factor > brokers {
		return Fatalf("%w: the brokers' %s is %d, which is more than the number of brokers, %d; lower it, and %s with it", absent, factorName, factor, brokers, inSyncName)
	}
	return fmt.Errorf("%w; if this lasts, see whether the brokers' %s or %s is more than the number of brokers that are up, %d", absent, factorName, inSyncName, brokers)
}
