package consumer

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"lintel/internal/stage"
)

// mostAtOnce is how many tasks may fence their last owners at once, and how many may read their checkpoints.
const mostAtOnce = 8

// shared is what the tasks of one session have in common.
type shared struct {
	queue     *queue
	poller    *poller
	permits   chan permit
	loads     *semaphore.Weighted
	committer *committer
	inboxes   *inboxes
}

func (c *Consumer) newShared(s *session) *shared {
	q := newQueue()
	commit := func() {
		q.hurry()
		c.warnOfQuotas()
	}
	return &shared{
		queue:     q,
		poller:    &poller{cluster: c.cluster, interval: c.options.CommitInterval, commit: commit},
		permits:   newPermits(),
		loads:     semaphore.NewWeighted(mostAtOnce),
		committer: &committer{kafka: c.newLink(s, Status{}, c.log), queue: q},
		inboxes:   &inboxes{cluster: c.cluster, topic: s.layout.Requests.Name, notes: c.notes, log: c.log, waiting: map[int][]stage.Record{}},
	}
}

// start runs the poller, the committer and the inboxes until stop is called.
func (s *shared) start() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.poller.run(ctx) })
	running.Go(func() { s.committer.run(ctx) })
	running.Go(func() { s.inboxes.run(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

func (c *Consumer) warnOfQuotas() {
	warn := func(until time.Time, action, quota string) {
		if time.Since(until) < time.Minute/2 && c.notes.due(stage.Note{Kind: quota}) {
			c.log.Warn().Msgf("the brokers are throttling our %s; if the lag grows, raise this client's %s quota", action, quota)
		}
	}
	writes, reads := c.cluster.Throttles()
	warn(writes.Until, "writes", "producer_byte_rate")
	warn(reads.Until, "reads", "consumer_byte_rate")
}
