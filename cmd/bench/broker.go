package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/kafkatest"
	"lintel/internal/kafka/topics"
	"lintel/internal/producer"
)

// broker is one Apache Kafka process on loopback.
type broker struct {
	*kafkatest.Cluster
	client *client.Cluster
	names  int // handed out
}

func startBroker(ctx context.Context) (*broker, error) {
	node := kafkatest.Nodes(1)[0]
	node.Properties["log.segment.delete.delay.ms"] = "1000" // each part leaves gigabytes
	apache, err := kafkatest.StartApache(node)
	if err != nil {
		return nil, err
	}
	client, err := client.Connect(ctx, apache.Addrs, client.Security{})
	if err != nil {
		apache.Close()
		return nil, err
	}
	return &broker{Cluster: apache, client: client}, nil
}

func (k *broker) close() {
	k.client.Close()
	k.Close()
}

// newName is for a topic or a group, and for the topics that begin with it and a dot.
func (k *broker) newName() string {
	k.names++
	return fmt.Sprintf("bench-%d", k.names)
}

// drop deletes the topics of a name. What it fails to delete goes with the broker.
func (k *broker) drop(ctx context.Context, name string) {
	topics, _ := k.Admin.ListTopics(ctx)
	for topic := range topics {
		if topic == name || strings.HasPrefix(topic, name+".") {
			_, _ = k.Admin.DeleteTopic(ctx, topic)
		}
	}
}

// bytesOf is the size of a topic's log.
func (k *broker) bytesOf(ctx context.Context, topic string) (size int64, err error) {
	brokers, err := k.Admin.DescribeAllLogDirs(ctx, nil)
	for _, dirs := range brokers {
		for _, dir := range dirs {
			for _, partition := range dir.Topics[topic] {
				size += partition.Size
			}
		}
	}
	if err == nil && size == 0 {
		err = errors.New("the broker reports no bytes for topic " + topic)
	}
	return size, err
}

// input is a topic that a fleet writes to, one point a message.
type input struct {
	binary string // to run in place of this module's processor, if set
	fleet
	*bench
	name       string
	partitions int
	scattered  bool // without keys, so that every series is on every partition
	sent       int

	producer *producer.Producer
	outbox   producer.Outbox
	topic    topics.Topic
}

// newInput starts the broker on first use. The caller drops the input.
func (b *bench) newInput(series, partitions int) (in *input, err error) {
	if b.kafka == nil {
		if b.kafka, err = startBroker(b.ctx); err != nil {
			return nil, err
		}
	}
	in = &input{fleet: fleet{series: series}, bench: b, name: b.kafka.newName(), partitions: partitions}
	if err := b.kafka.CreateTopic(in.name, partitions, nil); err != nil {
		return nil, err
	}
	in.topic = topics.Topic{Name: in.name, Partitions: partitions, MaxBytes: 1 << 20}
	in.producer = producer.New(b.kafka.client, "", batch.None)
	return in, in.producer.Begin(b.ctx)
}

func (in *input) drop() { in.kafka.drop(in.ctx, in.name) }

// sendUpTo sends the points before end.
func (in *input) sendUpTo(end int) error {
	const perRequest = 12_000
	var key, message []byte
	for in.sent < end {
		in.outbox.Expect(100 * (end - in.sent))
		for last := min(end, in.sent+perRequest); in.sent < last; in.sent++ {
			host, round := in.locate(in.sent)
			message = in.appendMessage(message[:0], host, round)
			if in.scattered {
				in.outbox.AddTo(&in.topic, (host+round)%in.partitions, nil, message)
			} else {
				key = appendIdentity(key[:0], host)
				in.outbox.Add(&in.topic, key, message)
			}
		}
		if err := in.producer.Send(in.ctx, &in.outbox); err != nil {
			return err
		}
	}
	return nil
}
