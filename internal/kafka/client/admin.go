package client

import (
	"context"
	"strconv"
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
	if _, err := c.create(ctx, t, false); err != nil {
		return Topic{}, err
	}
	return c.await(ctx, t.Name, 1)
}

// CheckCreate asks whether Create would succeed, and how many partitions the topic would have if the broker tells.
func (c *Cluster) CheckCreate(ctx context.Context, t NewTopic) (partitions int, err error) {
	return c.create(ctx, t, true)
}

func (c *Cluster) create(ctx context.Context, t NewTopic, dryRun bool) (partitions int, err error) {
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
		&createtopics.Request{Topics: []createtopics.RequestTopic{topic}, TimeoutMs: adminTimeoutMs, ValidateOnly: dryRun})
	if err != nil {
		return 0, err
	}
	for _, r := range response.Topics {
		if err := refusalSaying(r.ErrorCode, r.ErrorMessage, "create the missing topic %q", t.Name); err != nil && !Is(err, kafka.TopicAlreadyExists) {
			return 0, err
		}
		partitions = int(r.NumPartitions)
	}
	return max(partitions, t.Partitions), nil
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
	return c.configs(ctx, c.addresses()[0], "topic", describeconfigs.RequestResource{ResourceType: int8(kafka.ResourceTypeTopic), ResourceName: topic, ConfigNames: names})
}

// brokerConfigs returns the named settings of one of the brokers.
func (c *Cluster) brokerConfigs(ctx context.Context, names ...string) (map[string]string, error) {
	c.mu.Lock()
	address, id := c.controller, strconv.Itoa(int(c.controllerID))
	c.mu.Unlock()
	return c.configs(ctx, address, "broker", describeconfigs.RequestResource{ResourceType: int8(kafka.ResourceTypeBroker), ResourceName: id, ConfigNames: names})
}

func (c *Cluster) configs(ctx context.Context, address, kind string, of describeconfigs.RequestResource) (map[string]string, error) {
	response, err := call[*describeconfigs.Response](ctx, c, address, &describeconfigs.Request{Resources: []describeconfigs.RequestResource{of}})
	if err != nil {
		return nil, err
	}
	configs := map[string]string{}
	for _, r := range response.Resources {
		if err := Refusal(r.ErrorCode, "read the configuration (DescribeConfigs) of %s %q", kind, of.ResourceName); err != nil {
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
