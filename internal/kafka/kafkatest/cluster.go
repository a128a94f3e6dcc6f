// Package kafkatest starts Kafka clusters for tests, on loopback: the embedded
// broker by default, and Apache Kafka when LINTEL_TEST_KAFKA is "real".
//
// It talks to them with franz-go, so that what a test observes never depends
// on the processor's own client code.
package kafkatest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
)

// Patience bounds every wait. It is far above what any step needs, because a
// test must fail for a hang and never for a busy machine.
const Patience = 2 * time.Minute

// Real reports whether this run asks for Apache Kafka.
func Real() bool {
	switch v := os.Getenv("LINTEL_TEST_KAFKA"); v {
	case "real":
		return true
	case "", "embedded":
		return false
	default:
		// A typing mistake must not pass for a run on real Kafka.
		panic(fmt.Sprintf(`LINTEL_TEST_KAFKA is %q; use "real" or "embedded"`, v))
	}
}

// Cluster is a running set of brokers.
type Cluster struct {
	Addrs   []string
	Admin   *kadm.Client
	Brokers []*Broker // Apache Kafka's processes by node id; nil when embedded

	shutDown func()
}

// Start starts a cluster of the kind that this run asks for.
func Start(brokers int) (*Cluster, error) {
	if Real() {
		return StartApache(Nodes(brokers)...)
	}
	embedded, err := kfake.NewCluster(kfake.NumBrokers(brokers), kfake.GroupMinSessionTimeout(time.Second))
	if err != nil {
		return nil, err
	}
	return Connect(embedded.ListenAddrs(), embedded.Close)
}

// Connect wraps brokers that are already running. Close calls shutDown.
func Connect(addrs []string, shutDown func()) (*Cluster, error) {
	c := &Cluster{Addrs: addrs, shutDown: shutDown}
	client, err := c.Client()
	if err != nil {
		shutDown()
		return nil, err
	}
	c.Admin = kadm.NewClient(client)
	return c, nil
}

// Client returns a new client, which the caller closes.
func (c *Cluster) Client(opts ...kgo.Opt) (*kgo.Client, error) {
	return kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(c.Addrs...),
		kgo.DisableClientMetrics(),
		kgo.MetadataMinAge(100 * time.Millisecond),
		kgo.FetchMaxWait(250 * time.Millisecond),
		kgo.RetryBackoffFn(func(int) time.Duration { return 100 * time.Millisecond }),
		kgo.UnknownTopicRetries(-1),
	}, opts...)...)
}

// Close stops the brokers and removes their data.
func (c *Cluster) Close() {
	c.Admin.Close()
	c.shutDown()
}

// CreateTopic creates a topic with the cluster's default replication and
// returns once its partitions answer.
func (c *Cluster) CreateTopic(topic string, partitions int, configs map[string]string) error {
	values := map[string]*string{}
	for name, value := range configs {
		values[name] = &value
	}
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	// The client repeats a request that timed out on a busy machine, and then finds its own topic.
	if _, err := c.Admin.CreateTopic(ctx, int32(partitions), -1, values, topic); err != nil && !errors.Is(err, kerr.TopicAlreadyExists) {
		return fmt.Errorf("create topic %s: %w", topic, err)
	}
	_, _, err := c.Bounds(topic)
	return err
}

// Bounds returns the first offset and the high watermark of each partition,
// waiting for the topic to exist and to have leaders.
func (c *Cluster) Bounds(topic string) (start, end map[int32]int64, err error) {
	list := func(request func(context.Context, ...string) (kadm.ListedOffsets, error)) (offsets map[int32]int64, err error) {
		err = Retry(func(ctx context.Context) error {
			listed, err := request(ctx, topic)
			if err != nil {
				return err
			}
			if len(listed[topic]) == 0 {
				return fmt.Errorf("topic %s has no partitions", topic)
			}
			offsets = map[int32]int64{}
			listed.Each(func(o kadm.ListedOffset) { offsets[o.Partition] = o.Offset })
			return listed.Error()
		})
		return offsets, err
	}
	if start, err = list(c.Admin.ListStartOffsets); err != nil {
		return nil, nil, err
	}
	end, err = list(c.Admin.ListEndOffsets)
	return start, end, err
}

// Retry calls try until it succeeds or Patience runs out, and returns its last error.
func Retry(try func(ctx context.Context) error) error {
	for deadline := time.Now().Add(Patience); ; time.Sleep(100 * time.Millisecond) {
		// One attempt may hang on a paused broker without using up the whole wait.
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		err := try(ctx)
		cancel()
		if err == nil || time.Now().After(deadline) {
			return err
		}
	}
}
