package consumer

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/producer"
	"lintel/internal/stage/detect"
)

// errStale means that the partition has been moved on, mostly by another owner, so the state in memory is useless.
var errStale = errors.New("the stored state or offset has moved on from what is in memory")

// owner is the one loop that owns a partition: fetch, model, commit.
// It fetches only when it is ready for more, so nothing queues up in between.
type owner struct {
	*task
	partition   int
	pipeline    *pipeline
	checkpoints *producer.Topic

	table         *detect.Table
	reader        *client.Reader
	committed     int64 // the group's offset; -1 if it has none
	checkpointEnd int64 // the table reflects the checkpoint partition up to here

	save       *checkpoint.Save // in progress
	marked     int64            // the offset of the latest marker; -1 if one is needed now
	savedAt    time.Time
	lastCommit time.Time
}

func runOwner(t *task, partition int) error {
	pipeline, err := newPipeline(t, partition)
	if err != nil {
		return err
	}
	o := &owner{task: t, partition: partition, pipeline: pipeline, checkpoints: t.outbox.Topic(t.layout.Checkpoints.Destination)}
	for {
		err := o.own()
		if !errors.Is(err, errStale) || t.reading.Err() != nil {
			return err
		}
		t.log.Info().Msgf("%v; restoring it", err)
	}
}

func (o *owner) own() error {
	o.table = o.engine.NewTable(o.partition)
	defer o.table.Close()
	defer o.outbox.Clear()
	if err := o.restore(); err != nil {
		return err
	}
	for o.reading.Err() == nil {
		if err := o.step(); err != nil && !errors.Is(err, context.Canceled) {
			return err
		}
	}
	return o.finish()
}

// step fetches once and commits if that is due.
func (o *owner) step() error {
	if o.claimed != o.member.Load() {
		if err := o.reclaim(); err != nil {
			return err
		}
	}
	due := o.lastCommit.Add(o.config.CommitInterval.Duration)
	wait := time.Until(due)
	if o.save != nil || o.marked < 0 {
		wait = 0
	}
	records, err := o.fetch(wait, wait <= 0 && !o.pending() && o.marked >= 0)
	if err != nil {
		return err
	}
	o.pipeline.apply(o.table, records, true)
	o.progressed(o.notePosition)

	if o.save == nil && (o.marked < 0 || time.Since(o.savedAt) >= o.config.CheckpointInterval.Duration) {
		o.beginSave()
	}
	// Brokers time a wait in whole milliseconds, so allow for one that came back a little early.
	if o.pending() && (time.Until(due) < 2*time.Millisecond || o.outbox.Size() >= outboxBytes || o.save != nil) {
		return o.flush()
	}
	return nil
}

func (o *owner) notePosition(s *Status) {
	s.Offset, s.Lag, s.Series = o.reader.Offset, o.reader.Behind(), o.table.Len()
}

func (o *owner) pending() bool { return o.reader.Offset != o.committed || o.save != nil }

// fetch waits for the first record if the owner is idle, and otherwise gathers for the given time.
func (o *owner) fetch(wait time.Duration, idle bool) (records []batch.Record, err error) {
	err = o.retry(o.reading, func() (err error) {
		if idle {
			records, err = o.reader.Next(o.reading)
		} else {
			records, err = o.reader.Gather(o.reading, max(wait, 0))
		}
		if !client.Is(err, kafka.OffsetOutOfRange) {
			return err
		}
		before := o.reader.Offset
		if err := o.relocate(o.reader); err != nil {
			return err
		}
		if o.reader.Offset < before {
			o.table.Rewind(o.reader.Offset)
			o.marked = -1
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return records, o.checkFetch(len(records) > 0)
}

// beginSave starts a checkpoint, unless the last one still says everything.
func (o *owner) beginSave() {
	if o.save == nil && o.marked == o.reader.Offset && !o.table.Changed() {
		o.saved()
		return
	}
	o.save = checkpoint.Begin(o.table, checkpoint.Marker{Offset: o.reader.Offset, SourceID: o.topic.ID, InputTopic: o.layout.Input.Name})
	o.marked = o.reader.Offset
}

func (o *owner) saved() {
	o.save, o.savedAt = nil, time.Now()
	o.report(func(s *Status) { s.CheckpointAt = o.savedAt })
}

// flush commits the outputs, the next slice of any checkpoint, and the offset, however long that takes.
func (o *owner) flush() (err error) {
	lastSlice := false
	if o.save != nil {
		// In a recreated checkpoint topic, the marker would vouch for records that are gone.
		if err := o.verifyTopics(o.owning); err != nil {
			return err
		}
		if lastSlice, err = o.save.Next(o.checkpoints); err != nil {
			return err
		}
	}
	o.lastCommit = time.Now()
	for o.pending() {
		err := o.commit(map[int]int64{o.partition: o.reader.Offset})
		if err == nil {
			break
		}
		if err := o.failed(o.owning, err); err != nil {
			return err
		}
		if err := o.reclaim(); err != nil {
			return err
		}
	}
	o.committed = o.reader.Offset
	if o.save != nil {
		o.checkpointEnd = max(o.checkpointEnd, o.checkpoints.End(o.partition))
	}
	if lastSlice {
		o.saved()
	}
	if o.reader.Lag() > 0 {
		o.lastCommit = time.Now() // in a backlog, slow commits must not crowd out the work
	}
	return nil
}

// reclaim fences again, after a rebalance or a failed commit, and checks that the state in
// memory is still the partition's: the group's offset is one of ours, and nobody has checkpointed.
func (o *owner) reclaim() error {
	commits, err := o.claim(o.owning, o.partition)
	if err != nil {
		return err
	}
	committed := int64(-1)
	if commit, found := commits[o.partition]; found {
		committed = commit.Offset
	}
	switch {
	case committed == o.committed:
	case committed == o.reader.Offset && o.save == nil:
		// The pending outputs are committed after all, by us or by an owner that got exactly as far.
		o.committed = committed
		o.outbox.Clear()
	default:
		return errStale
	}
	foreign := false
	err = o.readOwnCheckpoints(o.owning, func(records []batch.Record, _ float64) error {
		foreign = foreign || slices.ContainsFunc(records, checkpoint.IsOwners)
		return nil
	})
	if err == nil && foreign {
		return errStale
	}
	return err
}

// finish commits what is pending and saves the state, so that the next owner has nothing to replay.
func (o *owner) finish() error {
	if o.owning.Err() != nil || client.Fatal(context.Cause(o.stopping)) {
		return nil
	}
	o.report(func(s *Status) { s.Phase = Stopping })
	o.beginSave()
	for o.pending() {
		if err := o.flush(); err != nil {
			if o.owning.Err() == nil {
				o.log.Warn().Err(err).Msg("stopping without a last checkpoint; the next owner will replay from the one before")
			}
			return nil
		}
	}
	return nil
}
