package consumer

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/batch"
	"lintel/internal/stage"
)

// restart is what a restore knows from the one before it.
type restart struct {
	settings  *otherSettings
	truncated *truncation
	unusable  bool // the marker's settings cannot be loaded
}

// otherSettings ends a restore whose replay is of output that was made under other settings. The
// next one replays under those, saves, and ends too. That leaves just what a clean stop would have.
type otherSettings struct{ text []byte }

func (*otherSettings) Error() string { return "the settings have changed since the last checkpoint" }

func (r *runner) newStage(from *restart) (err error) {
	if from.settings != nil {
		if r.stage, err = r.job.factory.New(r.kafka.layout, r.job.partition, from.settings.text); err == nil {
			r.log.Info().Msgf("%v; replaying under the earlier ones first", from.settings)
			return nil
		}
		r.log.Warn().Err(err).Msgf("%v, and the earlier ones cannot be loaded; an event that is due about now may be missed or repeated", from.settings)
		from.settings, from.unusable = nil, true
	}
	r.stage, err = r.job.factory.New(r.kafka.layout, r.job.partition, r.job.factory.Settings)
	return err
}

// restore reads the checkpoint, and replays the input from the marker to the committed offsets without output.
func (r *runner) restore(from restart, commits []commit) error {
	began := time.Now()
	r.save, r.marked, r.pacer = nil, nil, pacer{Pace: r.pacer.Pace}
	r.status.update(func(s *Status) { s.Phase = Restoring })
	stored, err := r.load(commits)
	if err != nil {
		return err
	}
	marker, start := r.resumption(stored)
	replayFrom, liveFrom, err := r.plan(marker, commits, stored.Any, from.truncated, &start)
	if err != nil {
		return err
	}
	replayed := liveFrom[0] - replayFrom[0]
	inUse := r.job.factory.Settings
	if from.settings != nil {
		inUse = from.settings.text
	}
	if replayed > 0 && marker != nil && len(marker.Settings) > 0 && !from.unusable && !bytes.Equal(marker.Settings, inUse) {
		return &otherSettings{marker.Settings}
	}
	r.inputs.open(r.job.inputs, replayFrom)
	r.do(r.stage.Resume(start))
	if err := r.replay(replayFrom[0], liveFrom[0]); err != nil {
		return err
	}

	next := afterReplay(marker, replayed > 0, r.storedSettings(), r.pacer.Least, time.Now())
	if r.saved(next.savedAt); next.saveFirst || r.marked == nil || marker.Input != r.kafka.layout.InputNames() {
		r.marked = nil
		if err := r.saveAll(); err != nil {
			return err
		}
	}
	if from.settings != nil {
		return errStale
	}
	r.status.update(func(s *Status) {
		s.Phase, s.Restored, s.Offset, s.Series = Live, 1, r.inputs.all[0].next(), r.stage.Len()
	})
	r.log.Info().Int("series", r.stage.Len()).Int64("replayed", replayed).Ints64("offsets", r.inputs.reached()).
		Stringer("took", time.Since(began).Round(time.Millisecond)).Msg("restored; live")
	return nil
}

// load fills the stage from the checkpoint partition.
func (r *runner) load(commits []commit) (stored *checkpoint.Restore, err error) {
	stored = checkpoint.NewRestore(r.job.owner, r.job.partition, r.stage.Restore)
	if r.job.stateless && !slices.ContainsFunc(commits, func(c commit) bool { return c.author != us }) {
		return stored, nil // the partition is large, and holds nothing that the offsets do not say
	}
	if r.job.stage == DetectStage {
		r.metrics.restores.Inc()
	}
	r.status.waitForOthers(func() { err = r.shared.loads.Acquire(r.reading, 1) })
	if err != nil {
		return nil, err
	}
	defer r.shared.loads.Release(1)
	err = r.kafka.readCheckpoints(r.reading, r.job.partition, func(records []batch.Record, done float64) error {
		r.status.update(func(s *Status) { s.Restored, s.Series = done/2, r.stage.Len() })
		return stored.Read(records)
	})
	if err != nil {
		return nil, err
	}
	if err := checkInput(stored, r.kafka.layout); err != nil {
		return nil, err
	}
	r.metrics.corruptStates.Add(float64(len(stored.Corrupt) + len(stored.Lost)))
	if stored.BadMarker != nil {
		r.metrics.corruptStates.Inc()
		r.log.Error().Err(stored.BadMarker).Msg("the checkpoint's marker is corrupt; going by the group's offsets and the input that is left")
	}
	for key, err := range stored.Corrupt {
		r.log.Error().Err(err).Str("series", key).Msg("the stored state is corrupt; it starts afresh")
	}
	for _, err := range stored.Lost {
		r.log.Error().Err(err).Msg("checkpoint records are corrupt; their series go on from older state, or afresh")
	}
	return stored, nil
}

// resumption returns the marker if it is of use, and what the stage must be told.
func (r *runner) resumption(stored *checkpoint.Restore) (*checkpoint.Marker, stage.Start) {
	marker, start := stored.Marker, stage.Start{Corrupt: slices.Sorted(maps.Keys(stored.Corrupt))}
	if marker == nil {
		return nil, start
	}
	s := r.job.inputs[0]
	if _, found := marker.Find(s.topic.Name, s.topic.ID, s.partition); !found && !r.job.stateless {
		r.log.Warn().Int("series", r.stage.Len()).
			Msgf("the stored state is not of topic %q as it is now: the topic was recreated, or LINTEL_REKEY has changed; its series start afresh", s.topic.Name)
		start.Stale = true
		return nil, start
	}
	start.Head, start.Version = marker.Head, marker.Version
	return marker, start
}

// plan returns where the replay begins and where output does. Only a stage with one input has a replay.
func (r *runner) plan(marker *checkpoint.Marker, commits []commit, hadState bool, cut *truncation, start *stage.Start) (replayFrom, liveFrom []int64, err error) {
	fresh := int64(oldest)
	if r.job.fromLatest && !hadState && !slices.ContainsFunc(commits, func(c commit) bool { return c.author != nobody }) {
		fresh = latest
	}
	marks, whole := make([]int64, len(commits)), true
	for k, s := range r.job.inputs {
		marks[k] = -1
		if offset, found := marker.Find(s.topic.Name, s.topic.ID, s.partition); found {
			marks[k] = offset
		}
		p := planInput(commits[k], marks[k], fresh, r.job.stateless)
		if p.warning != "" {
			r.log.Warn().Str("topic", s.topic.Name).Int("input_partition", s.partition).Int64("marker", marks[k]).Int64("offset", commits[k].offset).Msg(p.warning)
		}
		to, err := r.kafka.locate(r.reading, s, p.liveFrom)
		if err != nil {
			return nil, nil, err
		}
		from := to
		if p.replayFrom != p.liveFrom {
			if from, err = r.kafka.locate(r.reading, s, p.replayFrom); err != nil {
				return nil, nil, err
			}
		}
		if start.End, err = r.kafka.end(r.reading, s, to); err != nil {
			return nil, nil, err
		}
		if cut != nil && cut.input == k {
			start.End = min(start.End, cut.end) // it may have grown again since
		}
		if to > start.End {
			r.log.Warn().Msgf("topic %q partition %d ends at offset %d, before our offset %d: it was truncated, or the offset was moved; going on from its end",
				s.topic.Name, s.partition, start.End, to)
			to, whole = start.End, false
		}
		replayFrom, liveFrom = append(replayFrom, min(from, to)), append(liveFrom, to)
	}
	if start.Offset = replayFrom[0]; whole && !slices.Contains(marks, -1) {
		r.marked = marks
	}
	return replayFrom, liveFrom, nil
}

func (r *runner) replay(from, to int64) error {
	for in := r.inputs.all[0]; in.next() < to; {
		if err := r.inputs.fetch(r.reading, nil); err != nil {
			return err
		}
		if live := slices.IndexFunc(in.waiting, func(record stage.Record) bool { return record.Offset >= to }); live >= 0 {
			in.waiting, in.reader.Offset = in.waiting[:live], to
		}
		r.take(true)
		r.inputs.giveBack()
		r.status.update(func(s *Status) { s.Phase, s.Restored = Replaying, (1+fraction(in.next(), from, to))/2 })
		if err := r.reading.Err(); err != nil {
			return err
		}
	}
	return nil
}
