package consumer

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/client"
	"lintel/internal/producer"
	"lintel/internal/stage"
)

const (
	// parcelBytes is about the most output, or state, that goes into one parcel. So a large checkpoint
	// is spread over many, with input in between, and neither delays events nor doubles memory.
	parcelBytes = 256 << 10
	// outputBytes is about what a record leads to. A parcel cannot be split, so it should not be larger than a transaction.
	outputBytes = 256
	// waitPause is how long a record is left that the stage cannot read just now.
	waitPause = 500 * time.Millisecond
)

// errStale means that the state in memory is useless, mostly because another owner has been here.
var errStale = errors.New("the stored state or offset has moved on from what is in memory")

// runner is the one loop of a task: fetch, take, and hand the work to the committer.
type runner struct {
	job    job
	others func() bool                        // see stage.Tick.Shared
	beside func(context.Context, stage.Stage) // runs while the stage is live; may be nil

	shared  *shared
	kafka   *link
	inputs  *inputs
	output  *output
	status  *board
	metrics *metrics
	log     zerolog.Logger

	owning  context.Context // ends when the task may no longer commit
	reading context.Context // ends with owning, or when the task should finish its work

	stage  stage.Stage
	seat   *seat
	handed []int64 // the offsets of the last parcel, or else the group's; -1 where it has none

	pacer  pacer
	save   *checkpoint.Save // in progress
	marked []int64          // the offsets of the latest marker; nil if a new one is needed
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
	defer r.inputs.close()
	if err := r.newStage(&from); err != nil {
		return err
	}
	defer r.stage.Close()
	commits, err := r.claim()
	if err != nil {
		return err
	}
	defer r.leave()
	if err := r.restore(from, commits); err != nil {
		return err
	}
	if r.beside != nil {
		ctx, stop := context.WithCancel(r.reading)
		var running sync.WaitGroup
		running.Go(func() { r.beside(ctx, r.stage) })
		defer running.Wait()
		defer stop()
	}
	defer r.shared.inboxes.close(r.job.id)
	for r.reading.Err() == nil {
		if err := r.step(); err != nil && !errors.Is(err, context.Canceled) {
			return err
		}
	}
	r.finish()
	return nil
}

// claim fences the last owner, and takes a seat with the committer. It returns the group's commits.
func (r *runner) claim() (commits []commit, err error) {
	r.status.update(func(s *Status) { s.Phase, s.Restored = Claiming, 0 })
	known, member, err := r.kafka.claim(r.reading, r.kafka.newProducer(r.job.transactionalID), r.job.inputs)
	if err != nil {
		return nil, err
	}
	r.kafka.progressed()
	r.handed = nil
	for k, c := range known {
		commits, r.handed = append(commits, r.job.inputs[k].attribute(c)), append(r.handed, c.Offset)
	}
	r.seat = &seat{job: r.job, owning: r.owning, status: r.status, known: known, member: member}
	r.shared.queue.join(r.seat)
	return commits, nil
}

// leave gives up the seat. A task that is to claim again first waits for its parcels,
// since the generation would not stop them from being committed after that claim.
func (r *runner) leave() {
	if r.reading.Err() == nil {
		_ = r.shared.queue.flush(r.seat) // after an error, none is left that could be committed
	}
	r.shared.queue.drop(r.seat)
}

// step fetches once, or waits for the poller to, and hands in what comes of it.
func (r *runner) step() error {
	if err := r.answer(); err != nil {
		return err
	}
	began := time.Now()
	var polled []*client.Fetched
	if r.save == nil && !r.inputs.backlog() {
		poll, err := r.shared.poller.rest(r.reading, r.inputs.positions())
		if err != nil {
			return err
		}
		defer close(poll.worked)
		began, polled = poll.began, poll.fetched
	}
	if err := r.inputs.fetch(r.reading, polled); err != nil {
		return err
	}
	r.take(false)
	r.do(r.stage.Tick(stage.Tick{Began: began, Now: time.Now(), CaughtUp: r.inputs.caughtUp(), Shared: r.others(), Room: r.shared.queue.transactionSize()}))
	if r.save == nil && r.pacer.due(time.Now(), func() retention { return r.kafka.retention(r.reading, r.job.inputs[0]) }) {
		r.beginSave()
	}
	// The workspace is kept until the queue has room, or every partition could add a fetch's worth to it.
	defer r.inputs.giveBack()
	return r.hand()
}

// take gives the stage the waiting records, until it or the outbox is full.
func (r *runner) take(silent bool) {
	var wait error
	most := r.shared.queue.transactionSize() / outputBytes
	for k, in := range r.inputs.all {
		for len(in.waiting) > 0 && r.output.outbox.Size() < parcelBytes && wait == nil {
			work := r.stage.Take(stage.Batch{Input: k, Topic: in.topic.Name, Partition: in.partition, Records: in.waiting[:min(len(in.waiting), most)], Silent: silent})
			r.pacer.read += sizeOf(in.waiting[:work.Taken])
			if in.waiting, wait = in.waiting[work.Taken:], work.Wait; !silent {
				r.do(work)
			}
			if work.Taken == 0 {
				break
			}
		}
	}
	if wait != nil {
		r.inputs.rewind() // others may need the workspace meanwhile
	}
	if !r.inputs.queued() || r.status.read().Error == "" { // a wait for its turn does not clear a task's failure
		r.kafka.progressed()
	}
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

func sizeOf(records []stage.Record) (bytes int64) {
	for i := range records {
		bytes += int64(len(records[i].Key) + len(records[i].Value))
	}
	return bytes
}

func (r *runner) do(work *stage.Work) {
	r.output.do(work)
	for k, held := range work.Held {
		r.inputs.all[k].held = held
	}
}

// beginSave starts a checkpoint, unless the last one still says everything.
func (r *runner) beginSave() {
	reached, snapshot := r.inputs.reached(), r.stage.Save()
	if r.save == nil && snapshot.Next == nil && slices.Equal(r.marked, reached) {
		r.pacer.savedAt = time.Now()
		if settled, _ := r.shared.queue.settled(r.seat); settled {
			r.saved(r.pacer.savedAt)
		}
		return
	}
	marker := checkpoint.Marker{Input: r.kafka.layout.InputNames(), Settings: r.storedSettings(), Head: snapshot.Head}
	for k, s := range r.job.inputs {
		marker.Positions = append(marker.Positions, checkpoint.Position{Topic: s.topic.Name, TopicID: s.topic.ID, Partition: s.partition, Offset: reached[k]})
	}
	r.save, r.marked = &checkpoint.Save{Owner: r.job.owner, Marker: marker, Next: snapshot.Next}, reached
	r.pacer.saved, r.pacer.read = 0, 0
}

// storedSettings is nil for settings that are too large for a marker.
func (r *runner) storedSettings() []byte {
	if len(r.job.factory.Settings) > producer.Room(r.output.checkpoints)/2 {
		return nil
	}
	return r.job.factory.Settings
}

func (r *runner) saved(at time.Time) {
	r.pacer.savedAt = at
	r.status.update(func(s *Status) { s.CheckpointAt = at })
}

// saveAll commits all that is pending and a whole checkpoint, and takes no input meanwhile.
func (r *runner) saveAll() error {
	r.beginSave()
	for first := true; first || r.save != nil; first = false {
		if err := r.hand(); err != nil {
			return err
		}
		r.kafka.progressed() // if the output stalls, that shows in the committer's status
	}
	return r.shared.queue.flush(r.seat)
}

// hand gives the committer the output, the next slice of any checkpoint, and the offsets, if there is anything new.
func (r *runner) hand() error {
	outbox, reached, lastSlice := &r.output.outbox, r.inputs.reached(), false
	if r.save != nil {
		outbox.Expect(parcelBytes)
		before := outbox.Size()
		lastSlice = r.save.Slice(parcelBytes, func(key, value []byte) { r.output.addState(r.job.partition, key, value) })
		r.pacer.saved += int64(outbox.Size() - before)
	}
	if lastSlice {
		r.save, r.pacer.savedAt = nil, time.Now()
	}
	if outbox.Size() == 0 && slices.Equal(reached, r.handed) {
		_, err := r.shared.queue.settled(r.seat)
		return err
	}
	r.handed = reached
	return r.shared.queue.add(r.seat, outbox, reached, lastSlice)
}

// finish saves the state, so that the next owner has nothing to replay.
func (r *runner) finish() {
	if r.owning.Err() != nil || client.Fatal(context.Cause(r.reading)) {
		return
	}
	r.status.update(func(s *Status) { s.Phase = Stopping })
	r.inputs.rewind()
	if err := r.saveAll(); err != nil && r.owning.Err() == nil {
		r.log.Warn().Err(err).Msg(noLastCheckpoint)
	}
}

const noLastCheckpoint = "stopping without a last checkpoint; the next owner will replay from the one before"
