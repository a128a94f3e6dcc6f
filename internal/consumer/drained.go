package consumer

import (
	"context"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
)

// checkDrained refuses to run without the rekey stage while points that it has moved are still
// unmodelled. They lie before the group's input offsets, so they would never give any output.
func checkDrained(ctx context.Context, cluster *client.Cluster, group, rekeyed string) error {
	topics, err := cluster.Describe(ctx, rekeyed)
	topic := topics[rekeyed]
	if err != nil || topic.Err != nil { // it does not exist, or is not ours to see
		return err
	}
	commits, err := cluster.Committed(ctx, group, rekeyed, upTo(topic.Partitions())...)
	if err != nil {
		return err
	}
	for partition, commit := range commits {
		end, err := cluster.StableEnd(ctx, rekeyed, partition)
		if err != nil {
			return err
		}
		err = cluster.Reader(rekeyed, partition, commit.Offset).ReadUntil(ctx, end, func(records []batch.Record) error {
			if len(records) == 0 {
				return nil
			}
			return client.Fatalf("LINTEL_REKEY is off, but partition %d of topic %q holds points that are not modelled yet; "+
				"pause the producers and run with LINTEL_REKEY=true until the lag is 0, or delete that topic to give them up", partition, rekeyed)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
