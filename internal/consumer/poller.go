package consumer

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"lintel/internal/kafka/client"
)

const (
	// pollBytes is what one poll may bring from all partitions together.
	pollBytes = 32 << 20
	// The commit interval is cut into beats of a length between these. Stages need their ticks, however seldom they commit.
	shortestBeat = 5 * time.Millisecond
	longestBeat  = 500 * time.Millisecond
)

// poller fetches for all the tasks that have caught up, in one request to each broker at each beat.
// It asks for the commit when they have done their work, so that a point waits one interval at most.
type poller struct {
	cluster  *client.Cluster
	interval time.Duration
	commit   func()

	mu      sync.Mutex
	resting []*poll
}

// poll is one task's share of a beat.
type poll struct {
	at       []client.Position
	began    time.Time
	fetched  []*client.Fetched // by position
	missing  atomic.Int32
	answered chan struct{}
	worked   chan struct{} // the task closes it when it has handed in what came of the poll
}

func (p *poller) run(ctx context.Context) {
	beats := int((p.interval + longestBeat - 1) / longestBeat)
	length := max(p.interval/time.Duration(beats), shortestBeat)
	ticker := time.NewTicker(length)
	defer ticker.Stop()
	for beat := 1; ; beat++ {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		patience, stop := context.WithTimeout(ctx, length)
		for _, one := range p.send(ctx) {
			select {
			case <-one.worked:
			case <-patience.Done():
			}
		}
		if stop(); beat%beats == 0 {
			p.commit()
		}
	}
}

func (p *poller) send(ctx context.Context) []*poll {
	p.mu.Lock()
	polls := p.resting
	p.resting = nil
	p.mu.Unlock()

	var at []client.Position
	var deliveries []func(*client.Fetched)
	for _, one := range polls {
		one.began, at = time.Now(), append(at, one.at...)
		for k := range one.at {
			deliveries = append(deliveries, func(f *client.Fetched) {
				if one.fetched[k] = f; one.missing.Add(-1) == 0 {
					close(one.answered)
				}
			})
		}
	}
	p.cluster.Poll(ctx, at, pollBytes, func(place int, f *client.Fetched) { deliveries[place](f) })
	return polls
}

// rest waits for the next beat's answers at some positions.
func (p *poller) rest(ctx context.Context, at []client.Position) (*poll, error) {
	one := &poll{at: at, fetched: make([]*client.Fetched, len(at)), answered: make(chan struct{}), worked: make(chan struct{})}
	one.missing.Store(int32(len(at)))
	p.mu.Lock()
	p.resting = append(p.resting, one)
	p.mu.Unlock()
	select {
	case <-one.answered:
		return one, nil
	case <-ctx.Done():
		close(one.worked)
		return nil, ctx.Err()
	}
}
