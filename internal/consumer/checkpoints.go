package consumer

import (
	"context"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
)

// checkpointVisitor takes the next records, and the fraction of all that has been read.
type checkpointVisitor func(records []batch.Record, done float64) error

// readCheckpoints reads a checkpoint partition from an offset to its end, and returns that end.
// Called after fencing, it sees all that earlier holders of the task will ever have committed.
func (t *task) readCheckpoints(ctx context.Context, partition int, from int64, visit checkpointVisitor) (end int64, err error) {
	name := t.layout.Checkpoints.Name
	var oldest int64
	err = t.retry(ctx, func() (err error) {
		if oldest, err = t.cluster.Oldest(ctx, name, partition); err == nil {
			end, err = t.cluster.End(ctx, name, partition)
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	from = max(from, oldest)
	reader, reached := t.cluster.Reader(name, partition, from), from
	return end, t.retry(ctx, func() error {
		return reader.ReadUntil(ctx, end, func(records []batch.Record) error {
			if reader.Offset > reached { // waiting behind an open transaction is no progress
				reached = reader.Offset
				t.progressed(func(*Status) {})
			}
			return visit(records, fraction(reader.Offset, from, end))
		})
	})
}

// checkInput stops a mistyped LINTEL_INPUT_TOPIC from overwriting the state of the right one.
func (t *task) checkInput(marker *checkpoint.Marker) error {
	if marker == nil || marker.InputTopic == t.layout.Input.Name {
		return nil
	}
	return client.Fatalf("checkpoint topic %q holds the state of input topic %q, but LINTEL_INPUT_TOPIC is %q; give each input its own LINTEL_GROUP and checkpoint topic",
		t.layout.Checkpoints.Name, marker.InputTopic, t.layout.Input.Name)
}

func fraction(at, from, to int64) float64 { return min(float64(at-from)/float64(to-from), 1) }
