package client

import (
	"context"
	"io"
	"net"
	"strconv"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
)

// TopicID tells a topic from an earlier one of the same name.
type TopicID [16]byte

// Differs reports whether two ids are surely of different topics. A zero id is unknown:
// a cluster gives ids to its topics only once its brokers speak the protocol of Kafka 2.8.
func (id TopicID) Differs(other TopicID) bool {
	return id != other && id != TopicID{} && other != TopicID{}
}

// Topic is a topic as the brokers describe it.
type Topic struct {
	Name    string
	ID      TopicID
	Err     error    // why there is no description; see Missing
	leaders []leader // by partition
	rights  Rights   // if they were asked for
}

type leader struct {
	address string // empty while there is none
	epoch   int32
}

// Partitions is the number of partitions.
func (t Topic) Partitions() int { return len(t.leaders) }

// Missing reports whether the topic does not exist.
func (t Topic) Missing() bool { return Is(t.Err, kafka.UnknownTopicOrPartition) }

type metadata struct {
	brokers      []string
	controller   string
	controllerID int32
	topics       map[string]Topic
}

// Describe asks a broker for the topics as they are now. It never creates one.
func (c *Cluster) Describe(ctx context.Context, names ...string) (topics map[string]Topic, err error) {
	err = c.anyBroker(ctx, func(address string) (err error) {
		topics, err = c.describeAt(ctx, address, names, false)
		return err
	})
	return topics, err
}

// Rights is what the ACLs allow on a topic, with a bit for each of Kafka's operations.
type Rights int32

// The rights that are asked about.
const (
	MayRead  Rights = 1 << 3
	MayWrite Rights = 1 << 4
)

// Rights returns this client's rights on a topic. If the broker does not report them, all are assumed.
func (c *Cluster) Rights(ctx context.Context, name string) (rights Rights, err error) {
	err = c.anyBroker(ctx, func(address string) error {
		topics, err := c.describeAt(ctx, address, []string{name}, true)
		if rights = topics[name].rights; rights <= 0 {
			rights = MayRead | MayWrite
		}
		return err
	})
	return rights, err
}

// CrossCheck asks every reachable broker about a topic, so that later requests go to its true leaders.
func (c *Cluster) CrossCheck(ctx context.Context, topic string) {
	for _, address := range c.addresses() {
		_, _ = c.describeAt(ctx, address, []string{topic}, false) // a broker that is down is skipped
	}
}

func (c *Cluster) askMetadata(ctx context.Context, address string, names []string, withRights bool) (m metadata, err error) {
	err = c.roundTrip(ctx, address, protocol.Metadata, dialTimeout, func(rw io.ReadWriter, version int16) error {
		body, err := metadataRequest(version, names, withRights).send(rw, nil)
		if err == nil {
			m, err = parseMetadata(version, body)
		}
		return err
	})
	return m, err
}

func (c *Cluster) describeAt(ctx context.Context, address string, names []string, withRights bool) (map[string]Topic, error) {
	m, err := c.askMetadata(ctx, address, names, withRights)
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.brokers, c.controller, c.controllerID = m.brokers, m.controller, m.controllerID
	for _, name := range names {
		topic, answered := m.topics[name]
		if !answered {
			return nil, errMalformed
		}
		topic.keepNewerLeaders(c.topics[name])
		c.topics[name], c.current[name] = topic, true
	}
	return m.topics, nil
}

// keepNewerLeaders guards against a broker that is cut off from its cluster and still thinks that it leads.
func (t Topic) keepNewerLeaders(known Topic) {
	for p := range min(len(t.leaders), len(known.leaders)) {
		if !t.ID.Differs(known.ID) && t.leaders[p].epoch >= 0 && known.leaders[p].epoch > t.leaders[p].epoch {
			t.leaders[p] = known.leaders[p]
		}
	}
}

// Topic describes one topic, which must exist.
func (c *Cluster) Topic(ctx context.Context, name string) (Topic, error) {
	topics, err := c.Describe(ctx, name)
	if err != nil {
		return Topic{}, err
	}
	return topics[name], topics[name].Err
}

func (c *Cluster) leader(ctx context.Context, name string, partition int) (string, error) {
	c.mu.Lock()
	topic, current := c.topics[name], c.current[name]
	c.mu.Unlock()
	led := func() bool { return partition < len(topic.leaders) && topic.leaders[partition].address != "" }
	if !current || !led() {
		var err error
		if topic, err = c.Topic(ctx, name); err != nil {
			return "", err
		}
	}
	if !led() {
		return "", Refusal(int16(kafka.LeaderNotAvailable), "reach topic %q partition %d", name, partition)
	}
	return topic.leaders[partition].address, nil
}

// The versions of Metadata that added something.
const (
	metadataRights   = 8
	metadataFlexible = 9
	metadataIDs      = 10
)

func metadataRequest(version int16, names []string, withRights bool) request {
	count, text, endTags := request.count, request.string, func(r request) request { return r }
	if version >= metadataFlexible {
		count, text, endTags = request.compactCount, request.compactString, request.noTags
	}
	n := len(names)
	if n == 1 && names[0] == allTopics {
		n, names = -1, nil // a null list
	}
	r := count(endTags(newRequest(nil, protocol.Metadata, version)), n)
	for _, name := range names {
		if version >= metadataIDs {
			r = append(r, make([]byte, len(TopicID{}))...)
		}
		r = endTags(text(r, name))
	}
	if r = r.bool(false); version >= metadataRights { // no auto-creation
		r = r.bool(false).bool(withRights) // no rights on the cluster
	}
	return endTags(r)
}

func parseMetadata(version int16, body []byte) (metadata, error) {
	r := response{rest: body}
	count, text, skipTags := r.count, r.string, func() {}
	if version >= metadataFlexible {
		count, text, skipTags = r.compactCount, r.compactString, r.skipTags
	}
	m := metadata{topics: map[string]Topic{}}
	skipTags()
	r.int32() // throttle time
	addresses := map[int32]string{}
	for range count() {
		id, host, port := r.int32(), text(), r.int32()
		text() // rack
		skipTags()
		addresses[id] = joinAddress(host, port)
		m.brokers = append(m.brokers, addresses[id])
	}
	text() // cluster id
	m.controllerID = r.int32()
	m.controller = addresses[m.controllerID]
	for range count() {
		code := r.int16()
		topic := Topic{Name: text()}
		topic.Err = Refusal(code, "describe topic %q", topic.Name)
		if version >= metadataIDs {
			copy(topic.ID[:], r.take(len(topic.ID)))
		}
		r.take(1) // is internal
		topic.leaders = make([]leader, count())
		for range topic.leaders {
			r.int16() // a partition's error shows as a missing leader
			index, node, epoch := r.int32(), r.int32(), r.int32()
			for range 3 { // replicas: all, in sync, offline
				r.take(4 * count())
			}
			skipTags()
			if r.err != nil || index < 0 || int(index) >= len(topic.leaders) {
				return m, errMalformed
			}
			topic.leaders[index] = leader{addresses[node], epoch}
		}
		if version >= metadataRights {
			topic.rights = Rights(r.int32())
		}
		skipTags()
		m.topics[topic.Name] = topic
	}
	return m, r.err
}

func joinAddress(host string, port int32) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}
