package clusters

import (
	"context"
	"errors"
	"maps"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// Kafka's defaults are for three brokers.
func TestOneBrokerThatCannotHaveTransactions(t *testing.T) {
	t.Parallel()
	rig.NeedReal(t)
	const setting = "transaction.state.log.replication.factor"
	node, saslAddr := kafkatest.Nodes(1)[0], kafkatest.FreeAddr()
	node.Properties[setting], node.NoTransactions = "3", true
	node.Properties["listeners"] += ",SASL://" + saslAddr
	node.Properties["listener.security.protocol.map"] += ",SASL:SASL_PLAINTEXT"
	maps.Copy(node.Properties, map[string]string{
		"listener.name.sasl.sasl.enabled.mechanisms": "PLAIN",
		"listener.name.sasl.plain.sasl.jaas.config":  `org.apache.kafka.common.security.plain.PlainLoginModule required user_tenant="secret";`,
		"authorizer.class.name":                      "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
		"super.users":                                "User:ANONYMOUS",
	})
	cluster, err := kafkatest.StartApache(node)
	rig.Must(t, err)
	t.Cleanup(cluster.Close)
	p := rig.NewOn(t, cluster, 1)
	for _, process := range []*rig.Process{p.Start(), p.Command("check")} {
		process.Fails(setting + " is 3")
	}

	// A tenant may see neither the brokers' settings nor Kafka's own topics, so it can only name the likely cause.
	allowPrefix(t, cluster, "tenant", p.Group)
	p.Set("BROKERS="+saslAddr, "SASL_MECHANISM=plain", "SASL_USERNAME=tenant", "SASL_PASSWORD=secret")
	service := p.Start()
	p.Command("check").Fails("see whether the brokers' " + setting)
	service.AwaitLog("see whether the brokers' " + setting)
}

// allowPrefix gives a user every right on the topics, groups and transactional ids with a prefix.
func allowPrefix(t *testing.T, cluster *kafkatest.Cluster, user, prefix string) {
	acls := kadm.NewACLs().Allow("User:" + user).AllowHosts("*").Operations(kadm.OpAll).
		ResourcePatternType(kadm.ACLPatternPrefixed).Topics(prefix).Groups(prefix).TransactionalIDs(prefix)
	_, err := cluster.Admin.CreateACLs(t.Context(), acls)
	rig.Must(t, err)
	rig.Must(t, kafkatest.Retry(func(ctx context.Context) error {
		described, err := cluster.Admin.DescribeACLs(ctx, acls)
		for _, d := range described {
			if len(d.Described) == 0 {
				return errors.New("the broker does not know the ACLs")
			}
		}
		return err
	}))
}
