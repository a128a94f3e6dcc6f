package consumer

import (
	"context"
	"fmt"
	"time"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/stage/detect"
)

// positions is where the stage starts on each partition: at its own commit, or failing that
// at the later of its marker and an operator's commit.
func (s *stage) positions(commits map[int]client.Commit) ([]int64, error) {
	offsets := make([]int64, s.topic.Partitions)
	var stored *checkpoint.Restore
	for p := range offsets {
		commit, found := commits[p]
		if offsets[p] = commit.Offset; commit.Metadata == s.signature() {
			continue
		}
		var err error
		if stored == nil {
			if stored, err = s.readMarkers(); err != nil {
				return nil, err
			}
		}
		found = found && !s.fromEarlierTopic(commit)
		marker := stored.Stage
		marked := marker != nil && marker.InputID == s.topic.ID && p < len(marker.Offsets)
		switch {
		case marked && (!found || commit.Offset < marker.Offsets[p]):
			offsets[p] = marker.Offsets[p]
			s.log.Warn().Int("input_partition", p).Int64("marker", offsets[p]).
				Msg("the group's offset has expired or was moved back; going on from the stage's marker, so any points since then come again, as late ones")
		case found && marked:
			s.log.Warn().Int("input_partition", p).Int64("offset", commit.Offset).Msg("the group's offset was moved; the stage goes on from there")
		case !found:
			if offsets[p], err = s.edge(p, s.fromLatest && len(commits) == 0 && marker == nil); err != nil {
				return nil, err
			}
		}
	}
	return offsets, nil
}

func (s *stage) readMarkers() (*checkpoint.Restore, error) {
	stored := checkpoint.NewRestore(func(string, *detect.State) {})
	_, err := s.readCheckpoints(s.reading, 0, 0, func(records []batch.Record, _ float64) error { return stored.Read(records) })
	if err != nil {
		return nil, err
	}
	return stored, s.checkInput(stored.Marker)
}

// mark adds the stage's marker to the outbox.
func (s *stage) mark(offsets map[int]int64) {
	marker := checkpoint.StageMarker{InputID: s.topic.ID}
	for p := range s.topic.Partitions {
		marker.Offsets = append(marker.Offsets, offsets[p])
	}
	s.checkpoints.AddTo(0, []byte(checkpoint.StageKey), checkpoint.AppendStageMarker(nil, marker))
	s.markedAt = time.Now()
}

// finish marks how far the stage has come. What the window still holds is read again by its next owner.
func (s *stage) finish() {
	if s.owning.Err() != nil || client.Fatal(context.Cause(s.stopping)) || len(s.committed) < s.topic.Partitions {
		return
	}
	s.mark(s.committed)
	if err := s.commit(s.committed); err != nil {
		s.log.Warn().Err(err).Msg("stopping without a last marker; the group's offsets still hold the place")
	}
}

// checkDrained refuses to run without the stage while points that it has moved are still unmodelled.
// They lie before the group's input offsets, so they would never give any output.
func (c *Consumer) checkDrained(ctx context.Context) error {
	topics, err := c.cluster.Describe(ctx, c.config.RekeyTopic)
	topic := topics[c.config.RekeyTopic]
	if err != nil || topic.Err != nil { // it does not exist, or is not ours to see
		return err
	}
	commits, err := c.cluster.Committed(ctx, c.config.Group, topic.Name, upTo(topic.Partitions())...)
	if err != nil {
		return err
	}
	for partition, commit := range commits {
		end, err := c.cluster.StableEnd(ctx, topic.Name, partition)
		if err != nil {
			return err
		}
		err = c.cluster.Reader(topic.Name, partition, commit.Offset).ReadUntil(ctx, end, func(records []batch.Record) error {
			if len(records) == 0 {
				return nil
			}
			return client.Fatalf("partition %d holds points that are not modelled yet", partition)
		})
		if err != nil {
			return fmt.Errorf("LINTEL_REKEY is off, but in topic %q %w; pause the producers and run with LINTEL_REKEY=true until the lag is 0, or delete that topic to give them up", topic.Name, err)
		}
	}
	return nil
}
