// Package stage says what a stage is: a state machine that takes records, returns its work
// as values, and can be saved and restored. It does no I/O and reads no clock, so the same
// code runs on Kafka, on files and in tests.
package stage

import (
	"iter"
	"time"

	"lintel/internal/stage/request"
)

// Stage is one step on the way of a point. One goroutine drives it. The Work that a method
// returns, with all its bytes, is valid until the next call.
type Stage interface {
	// Take takes in the first few records of a batch, and says in Work.Taken how many.
	// The state and the output must not depend on how the records were cut into batches.
	Take(Batch) *Work
	// Tick follows every round of reading. A replay has no ticks, so a stage that saves state must give the same output for its records without them.
	Tick(Tick) *Work

	// Save begins a checkpoint of all that has been taken in. Take may be called while the snapshot is read.
	Save() Snapshot
	// Restore takes in a stored entry, in place of any earlier one with that key. A nil body deletes it.
	Restore(key string, version int, body []byte) error
	// Resume follows the last Restore, if there is any, and comes before the first Take.
	Resume(Start) *Work

	// Len is how many things the stage keeps track of, such as series.
	Len() int
	// Close gives back what the stage shares with others.
	Close()
}

// Answerer is a stage with one input that takes requests between its records.
type Answerer interface {
	// Answer carries out a request, in one or more pieces of work that each hold an answer. The request
	// was sent at a time in Unix nanoseconds, and next is the offset of the first record not yet taken.
	//
	// A replay has no requests, so all that one changes must be in Work.Entries.
	Answer(r *request.Request, sent, next int64) iter.Seq[*Work]
}

// Record is one record of an input.
type Record struct {
	Offset     int64
	Time       int64 // Unix nanoseconds; 0 if it has none
	Key, Value []byte
	Err        error // set if the record stands for bytes that Kafka delivered but that cannot be read
}

// Batch is records that follow each other in one input.
type Batch struct {
	Input     int // its place among the stage's inputs
	Topic     string
	Partition int
	Records   []Record
	// Silent marks a replay. Its output was committed the first time, so the stage may leave it out.
	Silent bool
}

// Tick is what a stage may know of the world outside its records.
type Tick struct {
	Began, Now time.Time // of the round
	CaughtUp   []bool    // by input: all that it held when the round began has been taken
	Shared     bool      // other processes read other partitions of the same topic
	Room       int       // about how many bytes of output one transaction takes; 0 if there is no limit
}

// Snapshot is a checkpoint in progress.
type Snapshot struct {
	// Head is the state that belongs to no entry, as it stood when the checkpoint began.
	Head []byte
	// Next returns an entry that has changed since it was last returned, with a nil body if it
	// is gone. The body is valid until the next call. Next is nil if no entry has changed.
	//
	// An entry may have taken in more than Head has. After a crash the input is replayed from
	// where Head stood, so an entry must know what it has seen.
	Next func() (key string, body []byte, ok bool)
}

// Start is how a restore has ended.
type Start struct {
	Head    []byte   // nil if there is no checkpoint
	Version int      // of Head's format
	Stale   bool     // the entries were made from some other input, and must all be deleted
	Corrupt []string // keys whose entries could not be read, and must be deleted
	Offset  int64    // of the first record that will be taken
	End     int64    // offsets from here on hold new records, even if an entry has seen those offsets
}
