package consumer

import (
	"context"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/producer"
)

// Check returns the error that Run would meet with these topics. It joins no group, writes
// to no topic and takes no transactional id of a task, so it is safe beside a running service.
func Check(ctx context.Context, o Options, cluster *client.Cluster, l *topics.Layout) error {
	if _, err := preflight(ctx, &o, cluster, l); err != nil {
		return err
	}
	if err := cluster.CheckJoin(ctx, o.Group, o.SessionTimeout); err != nil {
		return err
	}
	if err := producer.New(cluster, o.Group+"-check", o.Compression).Begin(ctx); err != nil {
		return err
	}
	if !l.Checkpoints.Exists() {
		return nil
	}
	for partition := range min(max(l.Source().Partitions, 1), l.Checkpoints.Partitions) {
		end, err := cluster.StableEnd(ctx, l.Checkpoints.Name, partition)
		if err != nil {
			return err
		}
		stored := checkpoint.NewRestore(checkpoint.Detect, partition, func(string, int, []byte) error { return nil })
		if err := cluster.Reader(l.Checkpoints.Name, partition, 0).ReadUntil(ctx, end, stored.Read); err != nil {
			return err
		}
		if err := checkInput(stored, l); err != nil {
			return err
		}
	}
	return nil
}

// preflight waits for the coordinators, and shows what is amiss before the group is joined.
// It reports whether the group has no offsets yet.
func preflight(ctx context.Context, o *Options, cluster *client.Cluster, l *topics.Layout) (fresh bool, err error) {
	if err := cluster.CheckVersions(ctx); err != nil {
		return false, err
	}
	fresh = true
	for _, input := range l.Inputs {
		if !input.Exists() {
			continue
		}
		commits, err := cluster.Committed(ctx, o.Group, input.Name, upTo(input.Partitions)...)
		if err != nil {
			return false, err
		}
		fresh = fresh && len(commits) == 0
	}
	if l.Rekeyed.Name == "" {
		err = checkDrained(ctx, cluster, o.Group, o.RekeyTopic)
	}
	return fresh, err
}

// checkInput keeps a mistyped LINTEL_INPUT_TOPIC from overwriting the state of the right one.
func checkInput(stored *checkpoint.Restore, l *topics.Layout) error {
	if sameInput(stored.Input, l.InputNames()) {
		return nil
	}
	return client.Fatalf("checkpoint topic %q holds the state of input topic %q, but LINTEL_INPUT_TOPIC is %q; give each input its own LINTEL_GROUP and checkpoint topic",
		l.Checkpoints.Name, stored.Input, l.InputNames())
}
