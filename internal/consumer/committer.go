package consumer

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"lintel/internal/kafka/client"
	"lintel/internal/producer"
)

const (
	// A transaction's size follows what the cluster is taking, so that it lasts about targetTime at most.
	leastTransaction = 64 << 10
	firstTransaction = 1 << 20
	mostTransaction  = 8 << 20
	targetTime       = 3 * time.Second
)

// committer writes the parcels of all of a process's tasks, one transaction at a time.
type committer struct {
	kafka *link
	queue *queue

	lender   *seat // whose transactional id is in use
	producer *producer.Producer
	doubt    transaction // the last one, if its outcome is unknown
}

// transaction is the parcels at the head of the queue, and the commits that they lead to.
type transaction struct {
	parcels []*parcel
	commits map[*seat][]client.Commit
	bytes   int
}

// run commits whenever the queue asks for it, until ctx ends or Kafka's refusal needs a person.
func (c *committer) run(ctx context.Context) {
	for ctx.Err() == nil {
		c.kafka.status.waitForOthers(func() {
			select {
			case <-ctx.Done():
			case <-c.queue.due:
			}
		})
		for more := true; more; {
			err := c.kafka.retry(ctx, func() (err error) {
				more, err = c.commit(ctx)
				return err
			})
			if err != nil {
				c.queue.fail(err)
				return
			}
		}
		c.kafka.progressed()
	}
}

// commit tries one transaction, and reports whether another should follow at once.
func (c *committer) commit(ctx context.Context) (more bool, err error) {
	// The generation is read before the seats, because a session revokes tasks before it publishes the next one.
	member := c.kafka.member.Load()
	seats, parcels, more := c.queue.head()
	if len(seats) == 0 {
		return false, nil
	}
	if c.doubt.commits != nil || c.lender != c.bestLender(seats) || slices.ContainsFunc(seats, func(s *seat) bool { return s.member != member }) {
		return true, c.reconcile(ctx, member, seats)
	}
	if len(parcels) == 0 {
		return false, nil
	}
	// A fetch or a write names only its topic. In a later topic of that name our offsets
	// would be meaningless, and a marker would vouch for records that are gone.
	if err := c.kafka.layout.Verify(ctx, c.kafka.cluster); err != nil {
		return false, err
	}
	t, began := newTransaction(parcels), time.Now()
	if err = c.producer.Commit(ctx, t.progress(*member), t.outboxes()...); err != nil {
		c.doubt = *t
	} else {
		c.kafka.metrics.commits.Inc()
		c.kafka.progressed()
		for s, commits := range t.commits {
			s.known = commits
		}
		c.queue.done(t.parcels)
	}
	// A quota is waited out here, where no open transaction holds up subscribers.
	writes, _ := c.kafka.cluster.Throttles()
	stopped := client.Sleep(ctx, time.Until(writes.Until))
	c.queue.resize(func(size int) int { return nextSize(size, t.bytes, time.Since(began), err != nil) })
	if _, left := c.queue.settled(c.lender); err != nil && left != nil && !client.Fatal(err) {
		return true, stopped // that task's next owner has taken the id, as is routine
	}
	return more, errors.Join(err, stopped)
}

// nextSize is the most that a transaction may hold, after one of so many bytes took so long.
func nextSize(size, bytes int, took time.Duration, failed bool) int {
	switch fitting := int(float64(bytes) * targetTime.Seconds() / max(took, time.Millisecond).Seconds()); {
	case took > targetTime:
		size = fitting
	case failed:
		size /= 2 // it may have outlasted a short transaction.max.timeout.ms
	default:
		size = max(size, min(2*bytes, fitting))
	}
	return min(max(size, leastTransaction), mostTransaction)
}

func newTransaction(parcels []*parcel) *transaction {
	t, last := &transaction{parcels: parcels, commits: map[*seat][]client.Commit{}}, map[*seat]*parcel{}
	for _, p := range parcels {
		last[p.seat] = p
		t.bytes += p.outbox.Size()
	}
	token := rand.Text()[:12]
	for s, p := range last {
		for k, in := range s.job.inputs {
			t.commits[s] = append(t.commits[s], in.commit(p.offsets[k], token))
		}
	}
	return t
}

func (t *transaction) progress(member client.Member) producer.Progress {
	progress := producer.Progress{Member: member}
	for s, commits := range t.commits {
		progress.Offsets = appendOffsets(progress.Offsets, s.job.inputs, commits)
	}
	return progress
}

func (t *transaction) outboxes() []*producer.Outbox {
	list := make([]*producer.Outbox, len(t.parcels))
	for i, p := range t.parcels {
		list[i] = &p.outbox
	}
	return list
}

// reconcile takes a new epoch, and holds each task against the group's offsets.
func (c *committer) reconcile(ctx context.Context, member *client.Member, seats []*seat) error {
	if err := c.fenceOthers(ctx, member, seats); err != nil {
		return err
	}
	lender := c.bestLender(seats)
	c.lender, c.producer = nil, c.kafka.newProducer(lender.job.transactionalID) // with no lender, a failure leads back here
	if err := c.kafka.fence(ctx, *member, c.producer); err != nil {
		return err
	}
	var sources []source
	for _, s := range seats {
		sources = append(sources, s.job.inputs...)
	}
	found, err := c.kafka.settled(ctx, member.Group, sources)
	if err != nil {
		return err
	}
	written := map[*seat]bool{}
	for _, s := range seats {
		own := found[:len(s.job.inputs)]
		switch found = found[len(own):]; settle(own, s.known, c.doubt.commits[s]) {
		case committed:
			written[s] = true
		case overtaken:
			c.queue.drop(s)
		}
		s.known, s.member = own, member
	}
	if len(written) > 0 {
		c.kafka.metrics.commits.Inc()
		c.queue.done(slices.DeleteFunc(c.doubt.parcels, func(p *parcel) bool { return !written[p.seat] }))
	}
	c.lender, c.doubt = lender, transaction{}
	return nil
}

// bestLender prefers a partition, which is surer to find a next owner than the other stages are.
func (c *committer) bestLender(seats []*seat) *seat {
	if slices.Contains(seats, c.lender) && c.lender.job.stage == DetectStage {
		return c.lender
	}
	return slices.MaxFunc(seats, func(a, b *seat) int { return a.job.id - b.job.id })
}

// fenceOthers ends any transaction that was left open by a process which had our tasks in a generation that we missed.
func (c *committer) fenceOthers(ctx context.Context, member *client.Member, seats []*seat) error {
	var fencing errgroup.Group
	for _, s := range seats {
		if s.member.ID != member.ID || s.member.Generation < member.Generation-1 {
			fencing.Go(func() error { return c.kafka.fence(ctx, *member, c.kafka.newProducer(s.job.transactionalID)) })
		}
	}
	return fencing.Wait()
}
