package consumer

import (
	"context"
	"slices"
	"time"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
)

// restore takes the partition over: it fences the old owner, reads the checkpoint partition,
// and replays the input from the marker to the committed offset without emitting anything.
func (o *owner) restore() error {
	began := time.Now()
	o.save, o.marked, o.committed, o.checkpointEnd = nil, -1, -1, 0
	o.report(func(s *Status) { s.Phase, s.Restored = Claiming, 0 })
	commits, err := o.claim(o.reading, o.partition)
	if err != nil {
		return err
	}
	commit, found := commits[o.partition]
	if found {
		o.committed = commit.Offset
	}

	o.metrics.restores.Inc()
	o.progressed(func(s *Status) { s.Phase = Restoring })
	marker, hadState, err := o.loadState()
	if err != nil {
		return err
	}
	usable := found && !o.fromEarlierTopic(commit)
	replayFrom, liveFrom, err := o.positions(marker, commit, usable, hadState || found)
	if err != nil {
		return err
	}
	if err := o.replay(replayFrom, liveFrom); err != nil {
		return err
	}
	o.saved()
	o.progressed(func(s *Status) {
		s.Phase, s.Restored = Live, 1
		o.notePosition(s)
	})
	o.log.Info().Int("series", o.table.Len()).Int64("replayed", liveFrom-replayFrom).Int64("offset", o.reader.Offset).
		Stringer("took", time.Since(began).Round(time.Millisecond)).Msg("restored; live")
	return nil
}

// loadState fills the table from the checkpoint partition, and returns the marker if it is of use.
func (o *owner) loadState() (marker *checkpoint.Marker, hadState bool, err error) {
	restore := checkpoint.NewRestore(o.table.Restore)
	err = o.readOwnCheckpoints(o.reading, func(records []batch.Record, done float64) error {
		hadState = hadState || slices.ContainsFunc(records, checkpoint.IsOwners)
		o.report(func(s *Status) { s.Restored, s.Series = done/2, o.table.Len() })
		return restore.Read(records)
	})
	if err != nil {
		return nil, false, err
	}
	marker = restore.Marker
	if err := o.checkInput(marker); err != nil {
		return nil, false, err
	}
	o.reportCorrupt(restore)

	var resume checkpoint.Marker
	switch {
	case marker != nil && marker.SourceID != o.topic.ID:
		o.log.Warn().Int("series", o.table.Len()).Msgf("the stored state is not of topic %q as it is now: the topic was recreated, or LINTEL_REKEY has changed; its series start afresh", o.topic.Name)
		o.table.Clear()
		marker = nil
	case marker != nil:
		resume, o.marked = *marker, marker.Offset
	}
	if n := o.table.Resume(resume.Clock); n > 0 {
		o.log.Warn().Int("series", n).Msg("the model has changed since these series were saved; they warm up again")
	}
	return marker, hadState, nil
}

func (o *owner) reportCorrupt(restore *checkpoint.Restore) {
	o.metrics.corruptStates.Add(float64(len(restore.Corrupt) + len(restore.Lost)))
	for key, err := range restore.Corrupt {
		if key == checkpoint.MarkerKey {
			o.log.Error().Err(err).Msg("the checkpoint's marker is corrupt; replaying all the input that is left")
			continue
		}
		if key == checkpoint.StageKey {
			o.log.Error().Err(err).Msg("the rekey stage's marker is corrupt; its next one will replace it")
			continue
		}
		o.log.Error().Err(err).Str("series", key).Msg("the stored state is corrupt; this series starts afresh")
		o.table.Discard(key)
	}
	for _, err := range restore.Lost {
		o.log.Error().Err(err).Msg("checkpoint records are corrupt; their series go on from older state, or afresh")
	}
}

// positions decides where the silent replay begins and where output does.
func (o *owner) positions(marker *checkpoint.Marker, commit client.Commit, committed, hasHistory bool) (replayFrom, liveFrom int64, err error) {
	ours := commit.Metadata == o.signature()
	switch {
	case marker != nil && !committed:
		o.log.Warn().Int64("marker", marker.Offset).Msg("the group's offset has expired or was deleted; going on from the checkpoint, so any output since then comes again")
		return marker.Offset, marker.Offset, nil
	case marker != nil && commit.Offset < marker.Offset:
		o.log.Warn().Int64("marker", marker.Offset).Int64("offset", commit.Offset).
			Msg("the group's offset was moved back past the checkpoint; going on from the checkpoint. To model old input again, use a new LINTEL_GROUP")
		return marker.Offset, marker.Offset, nil
	case marker != nil:
		if !ours {
			o.log.Warn().Int64("offset", commit.Offset).Msg("the group's offset was moved; output goes on from there, and the input before it is only learned from")
		}
		return marker.Offset, commit.Offset, nil
	case committed && ours:
		o.log.Warn().Int64("offset", commit.Offset).Msg("there is no checkpoint; rebuilding the state from the input that is left")
		oldest, err := o.edge(o.partition, false)
		return min(oldest, commit.Offset), commit.Offset, err
	case committed:
		return commit.Offset, commit.Offset, nil
	}
	start, err := o.edge(o.partition, o.fromLatest && !o.config.Rekey && !hasHistory)
	return start, start, err
}

func (o *owner) replay(from, to int64) error {
	var end int64
	err := o.retry(o.reading, func() (err error) {
		if end, err = o.cluster.End(o.reading, o.topic.Name, o.partition); err == nil && end < to {
			o.cluster.CrossCheck(o.reading, o.topic.Name) // going back repeats output, so make sure
			end, err = o.cluster.End(o.reading, o.topic.Name, o.partition)
		}
		return err
	})
	if err != nil {
		return err
	}
	if to > end {
		o.warnTruncated(o.partition, to, end)
		from, to, o.marked = min(from, end), end, -1
	}
	o.table.Rewind(end)
	o.reader = o.cluster.Reader(o.topic.Name, o.partition, from)
	for o.reader.Offset < to {
		records, err := o.fetch(0, true)
		if err != nil {
			return err
		}
		kept := client.Before(records, to)
		o.pipeline.apply(o.table, kept, false)
		if len(kept) < len(records) {
			o.reader.Offset = to
		}
		o.progressed(func(s *Status) {
			s.Phase, s.Restored = Replaying, (1+fraction(o.reader.Offset, from, to))/2
			o.notePosition(s)
		})
	}
	return nil
}

// readOwnCheckpoints visits what the checkpoint partition has gained since it was last read or written.
func (o *owner) readOwnCheckpoints(ctx context.Context, visit checkpointVisitor) error {
	end, err := o.readCheckpoints(ctx, o.partition, o.checkpointEnd, visit)
	if err == nil {
		o.checkpointEnd = end
	}
	return err
}
