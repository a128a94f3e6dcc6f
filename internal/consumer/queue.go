package consumer

import (
	"context"
	"slices"
	"sync"
	"time"

	"lintel/internal/kafka/client"
	"lintel/internal/producer"
)

// queue is the parcels that wait for the committer, in the order in which they came.
// It holds about two transactions' worth. A task that adds more waits, so a stalled output stops the input.
type queue struct {
	due chan struct{} // tells the committer to commit

	mu      sync.Mutex
	seats   []*seat
	parcels []*parcel
	bytes   int
	size    int           // the most that one transaction takes
	moved   chan struct{} // closed when parcels have left
	err     error         // that ended the committer
}

// seat is a task's place with the committer, from its claim until its state is given up.
type seat struct {
	job    job
	owning context.Context // once this ends, nothing more is committed for the task
	status *board

	// These belong to the committer.
	known  []client.Commit // the group's offsets
	member *client.Member  // in whose generation that was last seen

	// These are under the queue's lock.
	waiting int // parcels
	dropped bool
}

// parcel is a piece of a task's work.
type parcel struct {
	seat    *seat
	outbox  producer.Outbox
	offsets []int64 // up to which the output is complete with this parcel
	marker  bool    // it completes a checkpoint
}

func newQueue() *queue {
	return &queue{due: make(chan struct{}, 1), size: firstTransaction, moved: make(chan struct{})}
}

func (q *queue) join(s *seat) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.seats = append(q.seats, s)
}

// drop removes a seat with its parcels.
func (q *queue) drop(s *seat) {
	q.mu.Lock()
	defer q.mu.Unlock()
	s.dropped = true
	q.sweep()
}

func (q *queue) sweep() {
	gone := func(s *seat) bool { return s.dropped || s.owning.Err() != nil }
	if slices.ContainsFunc(q.seats, gone) {
		q.seats = slices.DeleteFunc(q.seats, func(s *seat) bool {
			s.dropped = gone(s)
			return s.dropped
		})
		q.remove(func(p *parcel) bool { return p.seat.dropped })
	}
}

func (q *queue) remove(leaves func(*parcel) bool) {
	q.parcels = slices.DeleteFunc(q.parcels, func(p *parcel) bool {
		if !leaves(p) {
			return false
		}
		q.bytes -= p.outbox.Size()
		p.seat.waiting--
		return true
	})
	close(q.moved)
	q.moved = make(chan struct{})
}

// hurry asks for a commit.
func (q *queue) hurry() {
	select {
	case q.due <- struct{}{}:
	default:
	}
}

// add takes the records out of an outbox, and returns once there is room for more.
func (q *queue) add(s *seat, outbox *producer.Outbox, offsets []int64, marker bool) error {
	p := &parcel{s, *outbox, offsets, marker}
	*outbox = producer.Outbox{}
	q.mu.Lock()
	if !s.dropped {
		q.parcels, q.bytes = append(q.parcels, p), q.bytes+p.outbox.Size()
		s.waiting++
	}
	if q.bytes >= 2*q.size {
		q.hurry()
	}
	q.mu.Unlock()
	return q.await(s, func() bool { return q.bytes < 2*q.size })
}

// flush returns once all of a task's parcels are committed.
func (q *queue) flush(s *seat) error {
	q.hurry()
	return q.await(s, func() bool { return s.waiting == 0 })
}

// settled reports whether all of a task's parcels are committed. The error is errStale if they never will be.
func (q *queue) settled(s *seat) (settled bool, err error) {
	err = q.await(s, func() bool {
		settled = s.waiting == 0
		return true
	})
	return settled, err
}

// await waits for a condition, which is called under the lock.
func (q *queue) await(s *seat, holds func() bool) error {
	for {
		q.mu.Lock()
		held, dropped, err, moved := holds(), s.dropped, q.err, q.moved
		q.mu.Unlock()
		switch {
		case s.owning.Err() != nil:
			return s.owning.Err()
		case dropped:
			return errStale
		case held || err != nil:
			return err
		}
		s.status.waitForOthers(func() {
			select {
			case <-moved:
			case <-s.owning.Done():
			}
		})
	}
}

// head returns the seats, and the parcels for the next transaction. With more, others are left behind.
func (q *queue) head() (seats []*seat, parcels []*parcel, more bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.sweep()
	n := 0
	for bytes := 0; n < len(q.parcels) && bytes < q.size; n++ {
		bytes += q.parcels[n].outbox.Size()
	}
	return slices.Clone(q.seats), slices.Clone(q.parcels[:n]), n < len(q.parcels)
}

// done removes parcels that have been committed.
func (q *queue) done(parcels []*parcel) {
	committed := map[*parcel]bool{}
	for _, p := range parcels {
		if committed[p] = true; p.marker {
			p.seat.status.update(func(s *Status) { s.CheckpointAt = time.Now() })
		}
	}
	q.mu.Lock()
	q.remove(func(p *parcel) bool { return committed[p] })
	q.mu.Unlock()
	for _, p := range parcels {
		p.outbox.Clear()
	}
}

func (q *queue) transactionSize() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.size
}

func (q *queue) resize(next func(size int) int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.size = next(q.size)
	q.remove(func(*parcel) bool { return false }) // there may be room now
}

func (q *queue) fail(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.err = err
	q.remove(func(*parcel) bool { return true })
}
