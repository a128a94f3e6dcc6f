package topics

import (
	"context"
	"maps"
	"slices"

	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/client"
)

// create makes a missing topic, or in a dry run asks whether it could.
func (p *preparer) create(ctx context.Context, name string, partitions int, configs map[string]string) (Topic, error) {
	wanted := client.NewTopic{Name: name, Partitions: partitions, Replicas: p.spec.Replicas, Configs: configs}
	partitions, err := p.cluster.CheckCreate(ctx, wanted)
	if forbidden(err) {
		if wanted.Configs, err = p.allowed(ctx, wanted); err == nil {
			partitions, err = p.cluster.CheckCreate(ctx, wanted)
		}
	}
	if err != nil {
		return Topic{}, err
	}
	if p.dryRun {
		p.note("topic %q is missing; `processor run` will create it", name)
		return Topic{Name: name, Partitions: partitions}, nil
	}
	made, err := p.cluster.Create(ctx, wanted)
	if err == nil {
		p.note("created topic %q with %d partitions", name, made.Partitions())
	}
	return existing(name, made), err
}

// allowed returns those of a topic's settings that the cluster takes. All but the cleanup policy are only tuning.
func (p *preparer) allowed(ctx context.Context, t client.NewTopic) (map[string]string, error) {
	wanted := t.Configs
	t.Configs = maps.Clone(wanted)
	maps.DeleteFunc(t.Configs, func(name, _ string) bool { return name != "cleanup.policy" })
	if _, err := p.cluster.CheckCreate(ctx, t); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		t.Configs[name] = wanted[name]
		if _, err := p.cluster.CheckCreate(ctx, t); forbidden(err) {
			delete(t.Configs, name)
			p.note("the cluster does not allow %s=%s on topic %q, so its own default holds", name, wanted[name], t.Name)
		} else if err != nil {
			return nil, err
		}
	}
	return t.Configs, nil
}

// forbidden knows the ways in which clusters refuse a setting.
func forbidden(err error) bool {
	return client.Is(err, kafka.PolicyViolation, kafka.InvalidConfiguration, kafka.InvalidRequest)
}
