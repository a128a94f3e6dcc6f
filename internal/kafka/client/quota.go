package client

import (
	"context"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/protocol"
)

// A broker serves a client that is over its quota, tells it how long to wait, and ignores that connection
// meanwhile. So reading and writing each have connections of their own, and wait before they ask again.

// lane is the connections to one broker that share a quota.
type lane struct {
	address string
	key     protocol.ApiKey // Produce, Fetch, or Metadata for all other requests
}

func laneOf(address string, key protocol.ApiKey) lane {
	if key != protocol.Produce && key != protocol.Fetch {
		key = protocol.Metadata
	}
	return lane{address, key}
}

// Throttle is what the brokers have imposed on one kind of request.
type Throttle struct {
	Until time.Time     // the end of the latest wait
	Total time.Duration // the time for which at least one broker asked us to wait
}

type quotas struct {
	mu            sync.Mutex
	until         map[lane]time.Time
	writes, reads Throttle
}

func (c *Cluster) noteThrottle(address string, key protocol.ApiKey, wait time.Duration) {
	if wait <= 0 {
		return
	}
	q, until := &c.quotas, time.Now().Add(wait)
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.until == nil {
		q.until = map[lane]time.Time{}
	}
	q.until[lane{address, key}] = until
	t := &q.reads
	if key == protocol.Produce {
		t = &q.writes
	}
	if until.After(t.Until) {
		t.Until, t.Total = until, t.Total+min(wait, until.Sub(t.Until))
	}
}

func (q *quotas) await(ctx context.Context, l lane) error {
	q.mu.Lock()
	wait := time.Until(q.until[l])
	q.mu.Unlock()
	if wait <= 0 {
		return nil
	}
	return Sleep(ctx, wait)
}

// Throttles tells how far quotas have held this client back.
func (c *Cluster) Throttles() (writes, reads Throttle) {
	c.quotas.mu.Lock()
	defer c.quotas.mu.Unlock()
	return c.quotas.writes, c.quotas.reads
}
