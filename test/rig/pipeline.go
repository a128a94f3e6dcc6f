package rig

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/kafka/kafkatest"
)

// Pipeline is one test's own group, topics, input and processes.
type Pipeline struct {
	Cluster *kafkatest.Cluster
	Group   string

	Input, Predictions, Anomalies, DeadLetter, Checkpoints, Episodes, Incidents string // topics

	Binary     string
	Settings   []string // for every process; see Launch
	Series     int      // how many the input has
	Partitions int      // how many the input is spread over
	Gappy      bool     // some series pause now and then, and records are stamped with their points' times
	Scattered  bool     // records have no key and go to a random partition

	t        testing.TB
	producer *kgo.Client
	steps    atomic.Int64 // how many have been taken from the input
	sending  sync.Mutex   // keeps the steps of Send and Stream in order
	services []*Process
}

var pipelines atomic.Int32

// New returns a pipeline on the shared cluster. Only its input topic exists,
// and not even that if partitions is 0.
func New(t testing.TB, partitions int) *Pipeline {
	t.Helper()
	return NewOn(t, Cluster(t), partitions)
}

// NewOn is New on a cluster of the test's own.
func NewOn(t testing.TB, cluster *kafkatest.Cluster, partitions int) *Pipeline {
	t.Helper()
	group := fmt.Sprintf("test%03d", pipelines.Add(1))
	p := &Pipeline{
		Cluster:     cluster,
		Group:       group,
		Input:       group + ".metrics",
		Predictions: group + ".predictions",
		Anomalies:   group + ".anomalies",
		DeadLetter:  group + ".dead-letter",
		Checkpoints: group + ".checkpoints",
		Episodes:    group + ".episodes",
		Incidents:   group + ".incidents",
		Binary:      Binary(t),
		Series:      12,
		Partitions:  max(partitions, 1),
		t:           t,
	}
	p.Set(
		"BROKERS="+strings.Join(cluster.Addrs, ","),
		"GROUP="+group,
		"INPUT_TOPIC="+p.Input,
		"PREDICTIONS_TOPIC="+p.Predictions,
		"ANOMALIES_TOPIC="+p.Anomalies,
		"DEAD_LETTER_TOPIC="+p.DeadLetter,
		"HTTP_ADDR=",
		"SESSION_TIMEOUT=4s",
		"CHECKPOINT_INTERVAL=1s",
	)
	p.Reconnect()
	if partitions > 0 {
		Must(t, cluster.CreateTopic(p.Input, partitions, nil))
	}
	return p
}

// Set adds settings for the processes started from now on.
func (p *Pipeline) Set(settings ...string) { p.Settings = append(p.Settings, settings...) }

// Start starts the service, with settings on top of the pipeline's.
func (p *Pipeline) Start(settings ...string) *Process {
	p.t.Helper()
	service := Launch(p.t, p.Binary, slices.Concat(p.Settings, []string{"HTTP_ADDR=" + kafkatest.FreeAddr()}, settings), "run")
	p.services = append(p.services, service)
	return service
}

// StartProxied starts the service behind a proxy of its own.
func (p *Pipeline) StartProxied(judge kafkatest.Judge, settings ...string) (*Process, *kafkatest.Proxy) {
	p.t.Helper()
	proxy, err := p.Cluster.NewProxy()
	Must(p.t, err)
	p.t.Cleanup(proxy.Close)
	proxy.Judge(judge)
	return p.Start(append(settings, "BROKERS="+strings.Join(proxy.Addrs, ","))...), proxy
}

// Command starts any other command.
func (p *Pipeline) Command(args ...string) *Process {
	p.t.Helper()
	return Launch(p.t, p.Binary, p.Settings, args...)
}

// Client returns a client that writes each record to the partition set in it.
func (p *Pipeline) Client(opts ...kgo.Opt) *kgo.Client {
	p.t.Helper()
	client, err := p.Cluster.Client(append(opts, kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.ProducerLinger(0))...)
	Must(p.t, err)
	p.t.Cleanup(client.Close)
	return client
}

// Reconnect has Produce forget what it knew of topics that have since changed.
func (p *Pipeline) Reconnect() { p.producer = p.Client() }

// Produce writes records and waits for the brokers to confirm them.
func (p *Pipeline) Produce(records ...*kgo.Record) {
	p.t.Helper()
	Must(p.t, p.produce(records))
}

func (p *Pipeline) produce(records []*kgo.Record) error {
	ctx, cancel := context.WithTimeout(context.Background(), kafkatest.Patience)
	defer cancel()
	return p.producer.ProduceSync(ctx, records...).FirstErr()
}

// Read returns all that is committed to a topic.
func (p *Pipeline) Read(topic string) []*kgo.Record {
	p.t.Helper()
	records, err := p.Cluster.Records(topic)
	Must(p.t, err)
	return records
}

// Ends returns the high watermark of each of a topic's partitions.
func (p *Pipeline) Ends(topic string) map[int32]int64 {
	p.t.Helper()
	_, ends, err := p.Cluster.Bounds(topic)
	Must(p.t, err)
	return ends
}

// Committed returns the group's offsets in a topic.
func (p *Pipeline) Committed(topic string) map[int32]int64 {
	p.t.Helper()
	committed := map[int32]int64{}
	Must(p.t, kafkatest.Retry(func(ctx context.Context) error {
		offsets, err := p.Cluster.Admin.FetchOffsets(ctx, p.Group)
		for partition, offset := range offsets[topic] {
			committed[partition] = offset.At
		}
		if errors.Is(err, kerr.GroupIDNotFound) {
			return nil
		}
		return err
	}))
	return committed
}

// CatchUp waits until the group has committed all the input that exists now.
func (p *Pipeline) CatchUp() {
	p.t.Helper()
	ends := p.Ends(p.Input)
	Eventually(p.t, fmt.Sprintf("the group commits the input up to %v", ends), func() bool {
		if !slices.ContainsFunc(p.services, (*Process).Running) {
			p.t.Fatal("every processor has exited")
		}
		committed := p.Committed(p.Input)
		for partition, end := range ends {
			if committed[partition] < end {
				return false
			}
		}
		return true
	})
}

// AwaitFirstCheckpoint waits for the checkpoint that a new group takes at once,
// so that input sent afterwards is surely not in it.
func (p *Pipeline) AwaitFirstCheckpoint() {
	p.t.Helper()
	Eventually(p.t, "every partition has a checkpoint", func() bool {
		missing := p.Ends(p.Checkpoints)
		for _, record := range p.Read(p.Checkpoints) {
			if string(record.Key) == "{marker}" {
				delete(missing, record.Partition)
			}
		}
		return len(missing) == 0
	})
}

// Trim deletes all of a topic's records, as retention would.
func (p *Pipeline) Trim(topic string) {
	p.t.Helper()
	var offsets kadm.Offsets
	for partition, end := range p.Ends(topic) {
		offsets.AddOffset(topic, partition, end, -1)
	}
	Must(p.t, kafkatest.Retry(func(ctx context.Context) error {
		deleted, err := p.Cluster.Admin.DeleteRecords(ctx, offsets)
		return errors.Join(err, deleted.Error())
	}))
}

// Members returns the size of the group, or 0 while it rebalances.
func (p *Pipeline) Members() int {
	p.t.Helper()
	var group kadm.DescribedGroup
	Must(p.t, kafkatest.Retry(func(ctx context.Context) error {
		groups, err := p.Cluster.Admin.DescribeGroups(ctx, p.Group)
		group = groups[p.Group]
		return err
	}))
	if group.State != "Stable" {
		return 0
	}
	return len(group.Members)
}
