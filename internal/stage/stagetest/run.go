// Package stagetest runs a stage as package consumer does, but in memory, so that a test can crash it anywhere.
package stagetest

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/batch"
	"lintel/internal/stage"
)

// Run is a stage with one input, whose offsets count from 0.
type Run struct {
	Stage   stage.Stage
	Input   []stage.Record
	Next    int            // the first record that has not been taken
	Outputs []stage.Output // all that it has made
	Letters []string       // each as its offset and reason
	Notes   []stage.Note
	Stored  []batch.Record // the checkpoint partition

	t        testing.TB
	owner    checkpoint.Owner
	newStage func() stage.Stage
	save     *checkpoint.Save
}

// Start returns a run with no input yet.
func Start(t testing.TB, owner checkpoint.Owner, newStage func() stage.Stage) *Run {
	r := &Run{t: t, owner: owner, newStage: newStage, Stage: newStage()}
	r.Stage.Resume(stage.Start{})
	t.Cleanup(func() { r.Stage.Close() })
	return r
}

// Append adds records to the input, and gives them their offsets.
func (r *Run) Append(records ...stage.Record) {
	for _, record := range records {
		record.Offset = int64(len(r.Input))
		r.Input = append(r.Input, record)
	}
}

// Feed appends records and has all the input taken.
func (r *Run) Feed(records ...stage.Record) {
	r.Append(records...)
	r.Take(len(r.Input))
}

// Take has the next n records taken, or all that are left.
func (r *Run) Take(n int) {
	for end := min(r.Next+n, len(r.Input)); r.Next < end; {
		work := r.Stage.Take(stage.Batch{Records: r.Input[r.Next:end]})
		if r.Next += work.Taken; work.Taken == 0 {
			r.t.Fatalf("the stage does not take record %d: %v", r.Next, work.Wait)
		}
		r.Keep(work)
	}
}

// Keep copies what a stage has made.
func (r *Run) Keep(work *stage.Work) {
	for _, out := range work.Outputs {
		r.Outputs = append(r.Outputs, stage.Output{To: out.To, Key: bytes.Clone(out.Key), Value: bytes.Clone(out.Value)})
	}
	for _, entry := range work.Entries {
		key, value := r.owner.Record(entry.Key, entry.Body)
		r.Stored = append(r.Stored, batch.Record{Key: key, Value: value})
	}
	for _, letter := range work.Letters {
		r.Letters = append(r.Letters, fmt.Sprint(letter.Offset, " ", letter.Reason))
	}
	r.Notes = append(r.Notes, work.Notes...)
}

// Values returns the values of the outputs for one destination.
func (r *Run) Values(to stage.Destination) (values []string) {
	for _, out := range r.Outputs {
		if out.To == to {
			values = append(values, string(out.Value))
		}
	}
	return values
}

// Slice stores about so many bytes of a checkpoint, and begins one if none is in progress.
func (r *Run) Slice(size int) (done bool) {
	if r.save == nil {
		snapshot := r.Stage.Save()
		marker := checkpoint.Marker{Positions: []checkpoint.Position{{Offset: int64(r.Next)}}, Head: snapshot.Head}
		r.save = &checkpoint.Save{Owner: r.owner, Marker: marker, Next: snapshot.Next}
	}
	done = r.save.Slice(size, func(key, value []byte) {
		r.Stored = append(r.Stored, batch.Record{Key: bytes.Clone(key), Value: bytes.Clone(value)})
	})
	if done {
		r.save = nil
	}
	return done
}

// Save stores a whole checkpoint, in place of any that is in progress.
func (r *Run) Save() {
	r.save = nil
	r.Slice(math.MaxInt)
}

// Crash throws the stage away, restores a new one and replays the input up to where the old one was.
func (r *Run) Crash() {
	r.t.Helper()
	r.Stage.Close()
	r.Stage, r.save = r.newStage(), nil
	r.compact()
	restore := checkpoint.NewRestore(r.owner, 0, r.Stage.Restore)
	if err := restore.Read(r.Stored); err != nil || restore.BadMarker != nil || len(restore.Corrupt) > 0 {
		r.t.Fatalf("restoring: %v, marker %v, entries %v", err, restore.BadMarker, restore.Corrupt)
	}
	start := stage.Start{End: math.MaxInt64}
	if m := restore.Marker; m != nil {
		start.Head, start.Version, start.Offset = m.Head, m.Version, m.Positions[0].Offset
	}
	r.Keep(r.Stage.Resume(start))
	for next := int(start.Offset); next < r.Next; {
		next += r.Stage.Take(stage.Batch{Records: r.Input[next:r.Next], Silent: true}).Taken
	}
}

// compact keeps the latest record of each key, as Kafka would.
func (r *Run) compact() {
	seen := map[string]bool{}
	slices.Reverse(r.Stored)
	r.Stored = slices.DeleteFunc(r.Stored, func(record batch.Record) bool {
		older := seen[string(record.Key)]
		seen[string(record.Key)] = true
		return older
	})
	slices.Reverse(r.Stored)
}

// Storm takes the rest of the input in random pieces of up to so many records, with ticks, slices
// of checkpoints, clean restarts and crashes in between. It returns how often it restarted.
func (r *Run) Storm(random *rand.Rand, longest int) (restarts int) {
	r.t.Helper()
	for r.Next < len(r.Input) {
		r.Take(1 + random.IntN(longest))
		switch random.IntN(16) {
		case 0:
			r.Save()
			fallthrough
		case 1, 2:
			r.Crash()
			restarts++
		case 3, 4:
			r.Keep(r.Stage.Tick(stage.Tick{CaughtUp: []bool{false}}))
		case 5, 6, 7, 8, 9, 10:
			r.Slice(1 + random.IntN(12_000))
		}
	}
	return restarts
}
