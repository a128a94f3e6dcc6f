package faults

import (
	"net/http"
	"testing"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// A quota holds for every client of a cluster, so this test has a broker of its own.
func TestQuotasAndAShortTransactionTimeout(t *testing.T) {
	t.Parallel()
	rig.NeedReal(t)
	node := kafkatest.Nodes(1)[0]
	node.Properties["transaction.max.timeout.ms"] = "20000"
	cluster, err := kafkatest.StartApache(node)
	rig.Must(t, err)
	t.Cleanup(cluster.Close)

	p := rig.NewOn(t, cluster, 12)
	p.Series = 120
	p.Set("CHECKPOINT_INTERVAL=1h", "SESSION_TIMEOUT=30s")
	p.Command("check").Succeeds()
	service := p.Start()
	for _, quota := range []struct {
		name, request string
		bytes         float64
		steps         int // for some twenty seconds' worth
	}{{"producer_byte_rate", "produce", 384 << 10, warm}, {"consumer_byte_rate", "fetch", 24 << 10, 250}} {
		service.AwaitPartitions(12)
		rig.Must(t, cluster.SetQuota(quota.name, quota.bytes))
		p.Send(quota.steps)
		p.CatchUp()
		service.AwaitLog(quota.name)
		if service.Metric("lintel_throttled_seconds_total", quota.request) <= 0 {
			t.Errorf("%s does not show in the metrics", quota.name)
		}
		if status, body := service.Get("/healthz"); status != http.StatusOK {
			t.Errorf("/healthz: %s", body)
		}
		rig.Must(t, cluster.SetQuota(quota.name, 0))
	}
	predictions := p.Verify().Count("predictions")

	var offsets int64 // aborted records take them too
	for _, end := range p.Ends(p.Predictions) {
		offsets += end
	}
	if offsets > int64(predictions)*5/4 {
		t.Errorf("%d records were written to commit %d", offsets, predictions)
	}
}
