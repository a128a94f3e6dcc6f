package web

import (
	"context"
	"time"
)

// emptyInputs lists the input topics that have never had a record, as one whose name is mistyped has not.
// A topic is left out if Kafka does not say in time, and is never asked about again once it has had one.
func (a *api) emptyInputs(ctx context.Context) (empty []string) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	for _, name := range a.Topics.Inputs {
		if _, known := a.usedInputs.Load(name); known {
			continue
		}
		switch used, err := a.hasHadRecord(ctx, name); {
		case used:
			a.usedInputs.Store(name, true)
		case err == nil:
			empty = append(empty, name)
		}
	}
	return empty
}

func (a *api) hasHadRecord(ctx context.Context, name string) (bool, error) {
	topic, err := a.Cluster.Topic(ctx, name)
	if err != nil {
		return false, err
	}
	for partition := range topic.Partitions() {
		if end, err := a.Cluster.End(ctx, name, partition); err != nil || end > 0 {
			return err == nil, err
		}
	}
	return false, nil
}
