package kafkatest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// Node describes one Apache Kafka process, which is both broker and controller.
type Node struct {
	Addr       string // a plaintext listener, which the tests' own clients use
	ClusterID  string
	Properties map[string]string // server.properties, but for log.dirs
	Version    string            // of Kafka; empty for the default
	JavaFlags  []string
	Plugins    []string // Java source files of classes that the properties name

	NoTransactions bool // the properties rule them out, so their coordinator is not waited for
}

// Nodes returns the settings of a cluster of n nodes. Three nodes keep three
// replicas and need two in sync.
func Nodes(n int) []Node {
	controllers, voters := make([]string, n), make([]string, n)
	for id := range n {
		controllers[id] = FreeAddr()
		voters[id] = fmt.Sprintf("%d@%s", id, controllers[id])
	}
	replicas, inSync := strconv.Itoa(min(n, 3)), strconv.Itoa(min(n, 2))
	nodes, version := make([]Node, n), os.Getenv("LINTEL_TEST_KAFKA_VERSION")
	for id := range n {
		addr := FreeAddr()
		nodes[id] = Node{Addr: addr, Version: version, ClusterID: "bGludGVsLXRlc3RrYWZrYQ", Properties: map[string]string{
			"node.id":                        strconv.Itoa(id),
			"process.roles":                  "broker,controller",
			"controller.quorum.voters":       strings.Join(voters, ","),
			"controller.listener.names":      "CONTROLLER",
			"inter.broker.listener.name":     "PLAINTEXT",
			"listeners":                      "PLAINTEXT://" + addr + ",CONTROLLER://" + controllers[id],
			"listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",

			"default.replication.factor":               replicas,
			"offsets.topic.replication.factor":         replicas,
			"transaction.state.log.replication.factor": replicas,
			"min.insync.replicas":                      inSync,
			"transaction.state.log.min.isr":            inSync,

			// Tests date records long ago, and the broker would delete those whenever it next checked.
			"log.retention.ms": "-1",

			// Small, so that several nodes fit on one machine.
			"offsets.topic.num.partitions":         "3",
			"transaction.state.log.num.partitions": "3",
			"log.cleaner.dedupe.buffer.size":       "8388608",
			"num.network.threads":                  "2",
			"num.io.threads":                       "4",

			// Quick, so that failures are noticed and logs cleaned within a test.
			"group.initial.rebalance.delay.ms":                            "0",
			"group.min.session.timeout.ms":                                "1000",
			"broker.heartbeat.interval.ms":                                "500",
			"broker.session.timeout.ms":                                   "4000",
			"replica.lag.time.max.ms":                                     "8000",
			"replica.fetch.backoff.ms":                                    "100",
			"leader.imbalance.check.interval.seconds":                     "5",
			"log.cleaner.backoff.ms":                                      "500",
			"transaction.abort.timed.out.transaction.cleanup.interval.ms": "1000",
		}}
	}
	if strings.HasPrefix(version, "2.") { // which has no transactions without it
		useZooKeeper(nodes)
	}
	return nodes
}

// Broker is one Apache Kafka process. After it has ended, Start brings it back
// with its data.
type Broker struct {
	*Child
	dir  string
	node Node
}

// StartApache starts Apache Kafka and waits until it can run groups and transactions.
func StartApache(nodes ...Node) (*Cluster, error) {
	dir, err := os.MkdirTemp("", "lintel-kafka-")
	if err != nil {
		return nil, err
	}
	brokers, addrs, errs := make([]*Broker, len(nodes)), make([]string, len(nodes)), make([]error, len(nodes))
	keeper, err := startZooKeeper(filepath.Join(dir, "zookeeper"), nodes[0])
	if err != nil {
		os.RemoveAll(dir)
		return nil, err
	}
	var starting sync.WaitGroup
	for i, node := range nodes {
		brokers[i], addrs[i] = &Broker{dir: filepath.Join(dir, strconv.Itoa(i)), node: node}, node.Addr
		starting.Go(func() {
			if errs[i] = brokers[i].prepare(); errs[i] == nil {
				errs[i] = brokers[i].Start()
			}
		})
	}
	starting.Wait()

	c, err := Connect(addrs, func() {
		for _, b := range append(brokers, keeper) {
			if b.Child != nil {
				b.Kill()
			}
		}
		os.RemoveAll(dir)
	})
	if err != nil {
		return nil, err
	}
	c.Brokers = brokers
	if err = errors.Join(errs...); err == nil {
		err = c.AwaitHealthy()
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// AwaitHealthy waits until every broker serves, both kinds of coordinator exist
// and every replica is in sync.
func (c *Cluster) AwaitHealthy() error {
	var died error
	err := Retry(func(ctx context.Context) error {
		for id, b := range c.Brokers {
			if !b.Running() {
				died = fmt.Errorf("broker %d has exited:\n%s", id, b.Log())
				return nil
			}
		}
		return c.health(ctx)
	})
	if err != nil && len(c.Brokers) > 0 {
		err = fmt.Errorf("%w\n%s", err, c.Brokers[0].Log())
	}
	return errors.Join(died, err)
}

func (c *Cluster) health(ctx context.Context) error {
	// Each broker is asked, since one that has just restarted knows less than the others.
	for _, addr := range c.Addrs {
		if err := c.healthSeenBy(ctx, addr); err != nil {
			return fmt.Errorf("broker at %s: %w", addr, err)
		}
	}
	if err := c.Admin.FindGroupCoordinators(ctx, "probe")["probe"].Err; err != nil || (len(c.Brokers) > 0 && c.Brokers[0].node.NoTransactions) {
		return err
	}
	return c.Admin.FindTxnCoordinators(ctx, "probe")["probe"].Err
}

func (c *Cluster) healthSeenBy(ctx context.Context, addr string) error {
	client, err := (&Cluster{Addrs: []string{addr}}).Client()
	if err != nil {
		return err
	}
	defer client.Close()
	metadata, err := kmsg.NewPtrMetadataRequest().RequestWith(ctx, client.SeedBrokers()[0])
	if err != nil {
		return err
	}
	if len(metadata.Brokers) != len(c.Addrs) {
		return fmt.Errorf("%d of %d brokers are up", len(metadata.Brokers), len(c.Addrs))
	}
	for _, topic := range metadata.Topics {
		for _, p := range topic.Partitions {
			if len(p.ISR) < len(p.Replicas) {
				return fmt.Errorf("%s/%d has only %v in sync", *topic.Topic, p.Partition, p.ISR)
			}
		}
	}
	return nil
}

func (b *Broker) propertiesPath() string { return filepath.Join(b.dir, "server.properties") }
func (b *Broker) logPath() string        { return filepath.Join(b.dir, "server.log") }

// prepare writes the settings, compiles the plugins and formats the storage.
func (b *Broker) prepare() error {
	properties := fmt.Appendf(nil, "log.dirs=%s\n", filepath.Join(b.dir, "data"))
	for name, value := range b.node.Properties {
		properties = fmt.Appendf(properties, "%s=%s\n", name, value)
	}
	if err := os.MkdirAll(b.dir, 0o755); err != nil {
		return err
	}
	if err := os.WriteFile(b.propertiesPath(), properties, 0o600); err != nil {
		return err
	}
	if len(b.node.Plugins) > 0 {
		if err := b.tool("com.sun.tools.javac.Main", append([]string{"-proc:none", "-d", b.dir}, b.node.Plugins...)...); err != nil {
			return err
		}
	}
	if b.node.Properties[zooKeeperProperty] != "" {
		return nil
	}
	return b.tool("kafka.tools.StorageTool", "format", "--cluster-id", b.node.ClusterID, "--config", b.propertiesPath())
}

func (b *Broker) tool(class string, args ...string) error {
	tool, err := b.java(append([]string{class}, args...)...)
	if err == nil && tool.ExitCode() != 0 {
		err = fmt.Errorf("%s failed:\n%s", class, b.Log())
	}
	return err
}

// Start starts the process without waiting for it to serve.
func (b *Broker) Start() (err error) {
	b.Child, err = b.java("kafka.Kafka", b.propertiesPath())
	return err
}

// Log returns the end of what the broker has written.
func (b *Broker) Log() string {
	log, err := os.ReadFile(b.logPath())
	if err != nil {
		return err.Error()
	}
	return string(log[max(0, len(log)-4000):])
}

func (b *Broker) java(args ...string) (*Child, error) {
	dir, err := jars(cmp.Or(b.node.Version, Version))
	if err != nil {
		return nil, err
	}
	log, err := os.OpenFile(b.logPath(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := exec.Command("java", slices.Concat([]string{
		// A short-lived JVM on few cores gains nothing from the optimising compiler or a parallel collector.
		"-Xms192m", "-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData",
		"-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote",
		"-Djava.io.tmpdir=" + b.dir, // the codecs unpack native libraries, which a killed broker leaves behind
		"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-Dorg.slf4j.simpleLogger.showDateTime=true",
		"-cp", filepath.Join(dir, "*") + string(os.PathListSeparator) + b.dir,
	}, b.node.JavaFlags, args)...)
	cmd.Stdout, cmd.Stderr = log, log
	child, err := StartChild(cmd)
	if err != nil {
		return nil, fmt.Errorf("start Apache Kafka (this needs Java 17 or later): %w", err)
	}
	return child, nil
}
