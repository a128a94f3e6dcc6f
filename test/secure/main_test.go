// Package secure runs the processor against an Apache Kafka that demands TLS,
// SASL and ACLs.
package secure

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"os"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl/oauth"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// The broker's listeners, besides the plaintext one that the tests administer it through.
var (
	tlsAddr       = kafkatest.FreeAddr()
	mutualAddr    = kafkatest.FreeAddr()
	saslAddr      = kafkatest.FreeAddr() // over TLS
	clearSASLAddr = kafkatest.FreeAddr()
)

// password is everyone's. It has characters that SCRAM and shells treat specially.
const password = "s3cret, with=odd $igns"

var certs certificates

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "lintel-certs-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	rig.Main(m, func() (_ *kafkatest.Cluster, err error) {
		if certs, err = newCertificates(dir); err != nil {
			return nil, err
		}
		node := securedNode()
		trustTokens(&node)
		cluster, err := kafkatest.StartApache(node)
		if err != nil {
			return nil, err
		}
		if err := warmUp(cluster); err != nil {
			cluster.Close()
			return nil, err
		}
		return cluster, nil
	})
}

// warmUp signs in once with a token over TLS. The broker loads its code for both on first
// use, which on a busy machine takes longer than a starting processor waits for an answer.
func warmUp(cluster *kafkatest.Cluster) error {
	authority, err := os.ReadFile(certs.authority)
	if err != nil {
		return err
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(authority)
	client, err := cluster.Client(kgo.SeedBrokers(oauthAddr), kgo.DialTLSConfig(&tls.Config{RootCAs: roots}),
		kgo.SASL(oauth.Auth{Token: newToken("kafka", time.Hour)}.AsMechanism()))
	if err != nil {
		return err
	}
	defer client.Close()
	return kafkatest.Retry(client.Ping)
}

func securedNode() kafkatest.Node {
	node := kafkatest.Nodes(1)[0]
	properties := node.Properties
	properties["listeners"] += fmt.Sprintf(",TLS://%s,MUTUAL://%s,SASL://%s,CLEAR://%s", tlsAddr, mutualAddr, saslAddr, clearSASLAddr)
	properties["listener.security.protocol.map"] += ",TLS:SSL,MUTUAL:SSL,SASL:SASL_SSL,CLEAR:SASL_PLAINTEXT"
	const plain = `org.apache.kafka.common.security.plain.PlainLoginModule required user_plain="` + password + `";`
	const scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
	maps.Copy(properties, map[string]string{
		"ssl.keystore.type":                    "PEM",
		"ssl.keystore.location":                certs.broker,
		"ssl.truststore.type":                  "PEM",
		"ssl.truststore.location":              certs.authority,
		"listener.name.mutual.ssl.client.auth": "required",

		"listener.name.sasl.sasl.enabled.mechanisms":         "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
		"listener.name.sasl.plain.sasl.jaas.config":          plain,
		"listener.name.sasl.scram-sha-256.sasl.jaas.config":  scram,
		"listener.name.sasl.scram-sha-512.sasl.jaas.config":  scram,
		"listener.name.clear.sasl.enabled.mechanisms":        "SCRAM-SHA-512",
		"listener.name.clear.scram-sha-512.sasl.jaas.config": scram,
		"listener.name.clear.connections.max.reauth.ms":      fmt.Sprint(shortLife.Milliseconds()),

		// The tests of connections use these users; those of ACLs make their own.
		"authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
		"super.users":           "User:ANONYMOUS;User:CN=processor;User:plain;User:scram256;User:scram512;User:clear;User:brief",
	})
	return node
}

func newPipeline(t *testing.T) *rig.Pipeline {
	t.Helper()
	t.Parallel()
	rig.NeedReal(t)
	p := rig.New(t, 2)
	p.Series = 4
	p.Set("LOG_LEVEL=debug")
	return p
}

// addUser makes a SCRAM user, and returns once the broker knows it.
func addUser(t *testing.T, p *rig.Pipeline, user string, mechanism kadm.ScramMechanism) {
	t.Helper()
	admin := p.Cluster.Admin
	altered, err := admin.AlterUserSCRAMs(t.Context(), nil, []kadm.UpsertSCRAM{{User: user, Mechanism: mechanism, Iterations: 4096, Password: password}})
	rig.Must(t, errors.Join(err, altered.Error()))
	rig.Must(t, kafkatest.Retry(func(ctx context.Context) error {
		described, err := admin.DescribeUserSCRAMs(ctx, user)
		return errors.Join(err, described.Error())
	}))
}

// login returns the settings for SASL over TLS.
func login(mechanism, user string) []string {
	return []string{
		"BROKERS=" + saslAddr, "TLS_CA_FILE=" + certs.authority,
		"SASL_MECHANISM=" + mechanism, "SASL_USERNAME=" + user, "SASL_PASSWORD=" + password,
	}
}
