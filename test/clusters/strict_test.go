// Package clusters runs the processor against Apache Kafka with the settings of shared and managed clusters.
package clusters

import (
	"regexp"
	"slices"
	"testing"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

func TestMain(m *testing.M) {
	rig.Main(m, func() (*kafkatest.Cluster, error) {
		node := kafkatest.Nodes(1)[0]
		node.Properties["connections.max.idle.ms"] = "3000"
		node.Properties["create.topic.policy.class.name"] = "NoSegmentSettings"
		node.Plugins = []string{"testdata/NoSegmentSettings.java"}
		return kafkatest.StartApache(node)
	})
}

func newPipeline(t *testing.T, partitions int) *rig.Pipeline {
	t.Helper()
	t.Parallel()
	rig.NeedReal(t)
	p := rig.New(t, partitions)
	p.Series = 4
	return p
}

// The broker closes the connection on which the successor waits for the dead member's session to end.
// Had the successor come back under a new member id, the group would hold a ghost, and need further generations.
func TestTakeoverWhenIdleConnectionsAreClosed(t *testing.T) {
	p := newPipeline(t, 2)
	p.Set("SESSION_TIMEOUT=12s")
	p.Send(400)
	first := p.Start()
	p.CatchUp()
	first.Kill()
	second := p.Start()
	second.AwaitPartitions(2)
	second.AwaitLog(`"partitions":[0,1]`)
	joins := regexp.MustCompile(`"generation":\d+,"partitions":\[.*?]`).FindAllString(second.Log(), -1)
	if want := []string{`"generation":2,"partitions":[0,1]`}; !slices.Equal(joins, want) {
		t.Errorf("it joined as %s, want %s", joins, want)
	}
	p.Send(100)
	p.Verify()
}

func TestTopicsAreCreatedWithWhatThePolicyAllows(t *testing.T) {
	p := newPipeline(t, 2)
	rig.Mentions(t, p.Command("check").Succeeds(), "does not allow segment.ms", "will create it")
	if topics, err := p.Cluster.Admin.ListTopics(t.Context()); err != nil || topics.Has(p.Checkpoints) {
		t.Errorf("check created a topic: %v", err)
	}
	p.Send(400)
	service := p.Start()
	p.Verify()
	rig.Mentions(t, service.Log(), "does not allow segment.ms", "does not allow segment.bytes")
	p.Command("check").Succeeds() // so the checkpoint topic is compacted
}

func TestATopicThatCannotBeCreatedIsRefusedByBoth(t *testing.T) {
	t.Parallel()
	for setting, cause := range map[string]string{"PARTITIONS=11": "at most 10 partitions", "REPLICATION_FACTOR=3": "LINTEL_REPLICATION_FACTOR"} {
		t.Run(setting, func(t *testing.T) {
			p := newPipeline(t, 0)
			p.Set(setting)
			p.Command("check").Fails(p.Input, cause)
			p.Start().Fails(p.Input, cause)
		})
	}
}
