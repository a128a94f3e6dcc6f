package consumer

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/stage"
)

const (
	// outboxBytes forces a commit. With it, a stalled output stops the input.
	outboxBytes = 8 << 20
	// sliceBytes is the most state that goes into one transaction. A large checkpoint is spread
	// over many, with input in between, so that it neither delays events nor doubles memory.
	sliceBytes = 4 << 20
	// waitPause is how long a record is left that the stage cannot read just now.
	waitPause = 500 * time.Millisecond
)

// errStale means that the state in memory is useless, mostly because another owner has been here.
var errStale = errors.New("the stored state or offset has moved on from what is in memory")

// runner is the one loop of a task: fetch, take, commit.
type runner struct {
	job                                job
	commitInterval, checkpointInterval time.Duration
	shared                             func() bool                        // see stage.Tick
	beside                             func(context.Context, stage.Stage) // runs while the stage is live; may be nil

	kafka   *link
	inputs  *inputs
	output  *output
	status  *board
	metrics *metrics
	log     zerolog.Logger

	owning  context.Context // ends when the task may no longer commit
	reading context.Context // ends with owning, or when the task should finish its work

	stage         stage.Stage
	committed     []int64 // the group's offsets; -1 where it has none
	checkpointEnd int64   // the stage reflects the checkpoint partition up to here
	lastCommit    time.Time

	save    *checkpoint.Save // in progress
	marked  []int64          // the offsets of the latest marker; nil if a new one is needed
	savedAt time.Time
}

// run works until reading ends, and then saves what it can.
func (r *runner) run(owning, reading context.Context) error {
	r.owning, r.reading = owning, reading
	var from restart
	for {
		err := r.own(from)
		from = restart{}
		switch {
		case reading.Err() != nil:
			return err
		case errors.As(err, &from.settings), errors.As(err, &from.truncated):
		case errors.Is(err, errStale):
			r.log.Info().Msgf("%v; restoring it", err)
		default:
			return err
		}
	}
}

func (r *runner) own(from restart) error {
	defer r.output.outbox.Clear()
	if err := r.newStage(&from); err != nil {
		return err
	}
	defer r.stage.Close()
	if err := r.restore(from); err != nil {
		return err
	}
	if r.beside != nil {
		ctx, stop := context.WithCancel(r.reading)
		var running sync.WaitGroup
		running.Go(func() { r.beside(ctx, r.stage) })
		defer running.Wait()
		defer stop()
	}
	for r.reading.Err() == nil {
		if err := r.step(); err != nil && !errors.Is(err, context.Canceled) {
			return err
		}
	}
	r.finish()
	return nil
}

// step fetches once and commits if that is due.
func (r *runner) step() error {
	if r.kafka.rebalanced() {
		if err := r.reclaim(); err != nil {
			return err
		}
	}
	began, due := time.Now(), r.lastCommit.Add(r.commitInterval)
	if err := r.inputs.fetch(r.reading, r.patience(due.Sub(began))); err != nil {
		return err
	}
	r.take(false)
	r.do(r.stage.Tick(stage.Tick{Began: began, Now: time.Now(), CaughtUp: r.inputs.caughtUp(), Shared: r.shared()}))

	if r.save == nil && time.Since(r.savedAt) >= r.checkpointInterval {
		r.beginSave()
	}
	// Brokers time a wait in whole milliseconds, so allow for one that came back a little early.
	if r.pending() && (time.Until(due) < 2*time.Millisecond || r.output.outbox.Size() >= outboxBytes || r.save != nil) {
		return r.flush()
	}
	return nil
}

// patience is how long the next fetch may wait, given the time until a commit is due.
func (r *runner) patience(untilDue time.Duration) time.Duration {
	switch {
	case r.save != nil:
		return 0
	case untilDue > 0 || r.pending():
		return untilDue
	case len(r.inputs.all) > 1 || r.inputs.all[0].held >= 0:
		return r.commitInterval // a round lasts as long as its slowest fetch, and held records need their ticks
	}
	return untilFirst
}

// take gives the stage the waiting records, until it or the outbox is full.
func (r *runner) take(silent bool) {
	var wait error
	for k, in := range r.inputs.all {
		for len(in.waiting) > 0 && r.output.outbox.Size() < outboxBytes && wait == nil {
			work := r.stage.Take(stage.Batch{Input: k, Topic: in.topic.Name, Partition: in.partition, Records: in.waiting, Silent: silent})
			if in.waiting, wait = in.waiting[work.Taken:], work.Wait; !silent {
				r.do(work)
			}
			if work.Taken == 0 {
				break
			}
		}
	}
	r.kafka.progressed()
	r.status.update(func(s *Status) {
		if s.Offset, s.Lag, s.Series = r.inputs.all[0].next(), r.inputs.behind(), r.stage.Len(); wait != nil {
			s.Error = wait.Error()
		}
	})
	if wait != nil {
		r.output.note(stage.Note{Kind: "wait", Text: "waiting, with nothing lost: " + wait.Error()})
		_ = client.Sleep(r.reading, waitPause) // the caller sees that reading has ended
	}
}

func (r *runner) do(work *stage.Work) {
	r.output.do(work)
	for k, held := range work.Held {
		r.inputs.all[k].held = held
	}
}

func (r *runner) pending() bool {
	return r.save != nil || r.output.outbox.Size() > 0 || !slices.Equal(r.inputs.reached(), r.committed)
}

// beginSave starts a checkpoint, unless the last one still says everything.
func (r *runner) beginSave() {
	reached, snapshot := r.inputs.reached(), r.stage.Save()
	if r.save == nil && snapshot.Next == nil && slices.Equal(r.marked, reached) {
		r.saved(time.Now())
		return
	}
	marker := checkpoint.Marker{Input: r.kafka.layout.InputNames(), Settings: r.storedSettings(), Head: snapshot.Head}
	for k, s := range r.job.inputs {
		marker.Positions = append(marker.Positions, checkpoint.Position{Topic: s.topic.Name, TopicID: s.topic.ID, Partition: s.partition, Offset: reached[k]})
	}
	r.save, r.marked = &checkpoint.Save{Owner: r.job.owner, Marker: marker, Next: snapshot.Next}, reached
}

// storedSettings is nil for settings that are too large for a marker.
func (r *runner) storedSettings() []byte {
	if len(r.job.factory.Settings) > r.output.checkpoints.Room()/2 {
		return nil
	}
	return r.job.factory.Settings
}

func (r *runner) saved(at time.Time) {
	r.save, r.savedAt = nil, at
	r.status.update(func(s *Status) { s.CheckpointAt = at })
}

// saveAll commits all that is pending and a whole checkpoint, and takes no input meanwhile.
func (r *runner) saveAll() error {
	for r.beginSave(); r.pending(); {
		if err := r.flush(); err != nil {
			return err
		}
	}
	return nil
}

// flush commits the outputs, the next slice of any checkpoint, and the offsets, however long that takes.
func (r *runner) flush() error {
	lastSlice := false
	if r.save != nil {
		// In a recreated checkpoint topic, the marker would vouch for records that are gone.
		if err := r.kafka.verifyTopics(r.owning); err != nil {
			return err
		}
		lastSlice = r.save.Slice(sliceBytes, func(key, value []byte) { r.output.addState(r.job.partition, key, value) })
	}
	r.lastCommit = time.Now()
	reached := r.inputs.reached()
	for r.pending() {
		err := r.kafka.commit(r.owning, &r.output.outbox, reached)
		if err == nil {
			break
		}
		if err := r.kafka.failed(r.owning, err); err != nil {
			return err
		}
		if err := r.reclaim(); err != nil {
			return err
		}
	}
	if r.committed = reached; r.save != nil {
		r.checkpointEnd = max(r.checkpointEnd, r.output.checkpoints.End(r.job.partition))
	}
	if lastSlice {
		r.saved(time.Now())
	}
	if r.inputs.backlog() {
		r.lastCommit = time.Now() // slow commits must not crowd out the work
	}
	return nil
}

// reclaim fences again, after a rebalance or a failed commit, and checks that the state in memory still holds.
func (r *runner) reclaim() error {
	commits, err := r.kafka.claim(r.owning)
	if err != nil {
		return err
	}
	switch found := offsetsOf(commits); settle(found, r.committed, r.inputs.reached(), r.save != nil) {
	case committed:
		r.committed = found
		r.output.outbox.Clear()
	case overtaken:
		return errStale
	}
	if r.job.stateless {
		return nil
	}
	foreign := false
	end, err := r.kafka.readCheckpoints(r.owning, r.job.partition, r.checkpointEnd, func(records []batch.Record, _ float64) error {
		foreign = foreign || slices.ContainsFunc(records, func(record batch.Record) bool { return r.job.owner.Owns(record.Key) })
		return nil
	})
	switch {
	case err != nil:
		return err
	case foreign:
		return errStale
	}
	r.checkpointEnd = end
	return nil
}

func offsetsOf(commits []commit) []int64 {
	offsets := make([]int64, len(commits))
	for i, c := range commits {
		offsets[i] = c.offset
	}
	return offsets
}

// finish saves the state, so that the next owner has nothing to replay.
func (r *runner) finish() {
	if r.owning.Err() != nil || client.Fatal(context.Cause(r.reading)) {
		return
	}
	r.status.update(func(s *Status) { s.Phase = Stopping })
	if err := r.saveAll(); err != nil && r.owning.Err() == nil {
		r.log.Warn().Err(err).Msg(noLastCheckpoint)
	}
}

const noLastCheckpoint = "stopping without a last checkpoint; the next owner will replay from the one before"
