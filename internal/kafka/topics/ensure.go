package topics

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"lintel/internal/kafka/client"
)

const (
	// outputPartitions caps a created output topic, since a transaction pays for every partition it touches.
	outputPartitions = 8
	defaultMaxBytes  = 1 << 20
	// leastMaxBytes holds any prediction, event or state record.
	leastMaxBytes = 64 << 10
	// operatorPatience is how long a topic that was deleted under a running process is left
	// for whoever deleted it to create again, with the settings they want.
	operatorPatience = 5 * time.Second
)

type preparer struct {
	cluster *client.Cluster
	spec    Spec
	before  *Layout
	dryRun  bool
	notes   []string
}

// Ensure creates the missing topics and checks the others. The notes say what it did.
// A running process passes the layout it had before, and then the checkpoint topic is
// grown along with the input.
func Ensure(ctx context.Context, c *client.Cluster, spec Spec, before *Layout) (layout *Layout, notes []string, err error) {
	p := &preparer{cluster: c, spec: spec, before: before}
	layout, err = p.prepare(ctx)
	return layout, p.notes, err
}

// Check is Ensure without any change to the cluster.
func Check(ctx context.Context, c *client.Cluster, spec Spec) (layout *Layout, notes []string, err error) {
	p := &preparer{cluster: c, spec: spec, dryRun: true}
	if layout, err = p.prepare(ctx); err == nil {
		err = p.checkRights(ctx, layout)
	}
	return layout, p.notes, err
}

// Input returns the first input topic, creating it if it is missing. It takes no more rights than a producer has.
func Input(ctx context.Context, c *client.Cluster, spec Spec) (Topic, error) {
	p := &preparer{cluster: c, spec: spec}
	return p.topic(ctx, spec.Inputs[0], spec.Partitions, nil)
}

func (p *preparer) prepare(ctx context.Context) (*Layout, error) {
	spec, l := p.spec, &Layout{}
	var err error
	widest := 0
	for i, name := range spec.Inputs {
		partitions := spec.Partitions
		if p.before != nil {
			partitions = p.before.Inputs[i].Partitions
		}
		input, err := p.topic(ctx, name, partitions, nil)
		if err != nil {
			return nil, err
		}
		l.Inputs, widest = append(l.Inputs, input), max(widest, input.Partitions)
	}
	if spec.Rekeyed != "" {
		if l.Rekeyed, err = p.output(ctx, spec.Rekeyed, widest, nil); err != nil {
			return nil, err
		}
	}
	if l.Checkpoints, err = p.checkpoints(ctx, l.Source()); err != nil {
		return nil, err
	}
	partitions := min(l.Source().Partitions, outputPartitions)
	if spec.Predictions != "" {
		if l.Predictions, err = p.output(ctx, spec.Predictions, partitions, nil); err != nil {
			return nil, err
		}
	}
	if l.Anomalies, err = p.output(ctx, spec.Anomalies, partitions, nil); err != nil {
		return nil, err
	}
	// A dead letter is an input record plus headers, so it needs more room than the input has.
	roomy := map[string]string{"max.message.bytes": strconv.Itoa(2 * defaultMaxBytes)}
	if l.DeadLetter, err = p.output(ctx, spec.DeadLetter, partitions, roomy); err != nil {
		return nil, err
	}
	if err := p.incidents(ctx, l); err != nil {
		return nil, err
	}
	return l, p.requests(ctx, l)
}

// topic finds or creates a topic.
func (p *preparer) topic(ctx context.Context, name string, partitions int, configs map[string]string) (Topic, error) {
	found, err := p.cluster.Topic(ctx, name)
	for deadline := time.Now().Add(operatorPatience); p.before != nil && found.Missing() && time.Now().Before(deadline); {
		if err := client.Sleep(ctx, 100*time.Millisecond); err != nil {
			return Topic{}, err
		}
		found, err = p.cluster.Topic(ctx, name)
	}
	if found.Missing() {
		return p.create(ctx, name, partitions, configs)
	}
	return existing(name, found), err
}

func existing(name string, t client.Topic) Topic {
	return Topic{Name: name, ID: t.ID, Partitions: t.Partitions(), MaxBytes: defaultMaxBytes}
}

// output is topic for one that we write to. Only the checkpoint topic may be compacted.
func (p *preparer) output(ctx context.Context, name string, partitions int, configs map[string]string) (Topic, error) {
	t, err := p.topic(ctx, name, partitions, configs)
	if err != nil || !t.Exists() {
		return t, err
	}
	actual, err := p.cluster.Configs(ctx, name, "cleanup.policy", "max.message.bytes", "segment.bytes")
	if err != nil {
		return t, err
	}
	if size, err := strconv.Atoi(actual["max.message.bytes"]); err == nil {
		t.MaxBytes = size
	}
	if t.MaxBytes < leastMaxBytes {
		return t, p.wrongConfig(name, "max.message.bytes", actual, strconv.Itoa(defaultMaxBytes), "which is too small for some records")
	}
	if size, err := strconv.Atoi(actual["segment.bytes"]); err == nil && size >= leastMaxBytes {
		t.MaxBytes = min(t.MaxBytes, size) // a batch must fit in a segment too
	}
	switch policy := actual["cleanup.policy"]; {
	case name == p.spec.Checkpoints && policy != "compact":
		return t, p.wrongConfig(name, "cleanup.policy", actual, "compact", "so state would be deleted with age")
	case name != p.spec.Checkpoints && name != p.spec.Predictions && name != p.spec.Anomalies && name != p.spec.Incidents && policy != "delete" && policy != "":
		return t, p.wrongConfig(name, "cleanup.policy", actual, "delete", "so compaction would drop records")
	}
	return t, nil
}

func (p *preparer) checkpoints(ctx context.Context, source Topic) (Topic, error) {
	// Only closed segments are compacted, so short ones keep restores short.
	t, err := p.output(ctx, p.spec.Checkpoints, source.Partitions, map[string]string{
		"cleanup.policy": "compact",
		"segment.ms":     strconv.FormatInt((30 * time.Minute).Milliseconds(), 10),
		"segment.bytes":  strconv.Itoa(128 << 20),
	})
	if err != nil || t.Partitions >= source.Partitions {
		return t, err
	}
	advice := fmt.Sprintf("checkpoint topic %q has %d partitions, but needs one for each of the %d of %q; mend it with: kafka-topics.sh --bootstrap-server %s --alter --topic %s --partitions %d",
		t.Name, t.Partitions, source.Partitions, source.Name, p.spec.Broker, t.Name, source.Partitions)
	if p.before == nil {
		return t, client.Fatalf("%s", advice)
	}
	grown, err := p.cluster.Grow(ctx, t.Name, source.Partitions)
	if err != nil {
		return t, fmt.Errorf("%w; %s", err, advice)
	}
	t.Partitions = grown.Partitions()
	p.note("grew topic %q to %d partitions", t.Name, t.Partitions)
	return t, nil
}

func (p *preparer) wrongConfig(topic, name string, actual map[string]string, wanted, harm string) error {
	return client.Fatalf("topic %q has %s=%s, %s; mend it with: kafka-configs.sh --bootstrap-server %s --alter --topic %s --add-config %s=%s",
		topic, name, actual[name], harm, p.spec.Broker, topic, name, wanted)
}

func (p *preparer) note(format string, args ...any) {
	p.notes = append(p.notes, fmt.Sprintf(format, args...))
}
