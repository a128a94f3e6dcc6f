package client

import (
	"context"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/createpartitions"
	"github.com/segmentio/kafka-go/protocol/createtopics"
	"github.com/segmentio/kafka-go/protocol/describeconfigs"
)

// NewTopic is a topic to create. Zero counts leave the choice to the broker.
type NewTopic struct {
	Name                 string
	Partitions, Replicas int
	Configs              map[string]string
}

const adminTimeoutMs = int32((RequestTimeout - time.Second) / time.Millisecond)

// Create makes a topic and waits until it is there. It is no error if someone else was first.
func (c *Cluster) Create(ctx context.Context, t NewTopic) (Topic, error) {
	topic := createtopics.RequestTopic{Name: t.Name, NumPartitions: -1, ReplicationFactor: -1}
	if t.Partitions > 0 {
		topic.NumPartitions = int32(t.Partitions)
	}
	if t.Replicas > 0 {
		topic.ReplicationFactor = int16(t.Replicas)
	}
	for name, value := range t.Configs {
		topic.Configs = append(topic.Configs, createtopics.RequestConfig{Name: name, Value: value})
	}
	response, err := call[*createtopics.Response](ctx, c, c.admin(),
		&createtopics.Request{Topics: []createtopics.RequestTopic{topic}, TimeoutMs: adminTimeoutMs})
	if err != nil {
		return Topic{}, err
	}
	for _, r := range response.Topics {
		if err := refusalSaying(r.ErrorCode, r.ErrorMessage, "create the missing topic %q", t.Name); err != nil && !Is(err, kafka.TopicAlreadyExists) {
			return Topic{}, err
		}
	}
	return c.await(ctx, t.Name, 1)
}

// Grow raises a topic's number of partitions. It is no error if someone else was first.
func (c *Cluster) Grow(ctx context.Context, name string, partitions int) (Topic, error) {
	response, err := call[*createpartitions.Response](ctx, c, c.admin(), &createpartitions.Request{
		Topics:    []createpartitions.RequestTopic{{Name: name, Count: int32(partitions)}},
		TimeoutMs: adminTimeoutMs,
	})
	if err != nil {
		return Topic{}, err
	}
	for _, r := range response.Results {
		if err := refusalSaying(r.ErrorCode, r.ErrorMessage, "grow topic %q to %d partitions", name, partitions); err != nil && !Is(err, kafka.InvalidPartitionNumber) {
			return Topic{}, err
		}
	}
	return c.await(ctx, name, partitions)
}

// Configs returns the named settings of a topic.
func (c *Cluster) Configs(ctx context.Context, topic string, names ...string) (map[string]string, error) {
	response, err := call[*describeconfigs.Response](ctx, c, c.addresses()[0], &describeconfigs.Request{
		Resources: []describeconfigs.RequestResource{{ResourceType: int8(kafka.ResourceTypeTopic), ResourceName: topic, ConfigNames: names}},
	})
	if err != nil {
		return nil, err
	}
	configs := map[string]string{}
	for _, r := range response.Resources {
		if err := Refusal(r.ErrorCode, "read the configuration (DescribeConfigs) of topic %q", topic); err != nil {
			return nil, err
		}
		for _, entry := range r.ConfigEntries {
			configs[entry.ConfigName] = entry.ConfigValue
		}
	}
	return configs, nil
}

func (c *Cluster) admin() string {
	fallback := c.addresses()[0]
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.controller == "" {
		return fallback
	}
	return c.controller
}

// await waits for a change to reach the metadata of the broker that answers us.
func (c *Cluster) await(ctx context.Context, name string, partitions int) (Topic, error) {
	deadline := time.Now().Add(RequestTimeout)
	for {
		topic, err := c.Topic(ctx, name)
		if err == nil && topic.Partitions() < partitions {
			err = Refusal(int16(kafka.UnknownTopicOrPartition), "see %d partitions in topic %q", partitions, name)
		}
		if err == nil || Fatal(err) || time.Now().After(deadline) {
			return topic, err
		}
		if err := Sleep(ctx, 20*time.Millisecond); err != nil {
			return Topic{}, err
		}
	}
}
