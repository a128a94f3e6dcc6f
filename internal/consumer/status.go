package consumer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"lintel/internal/kafka/client"
)

const (
	// unreadyAfter is longer than any healthy fetch or commit takes.
	unreadyAfter = 5 * time.Second
	// stalledAfter is long enough for a broker to restart.
	stalledAfter = time.Minute
)

// Phase is what a task is doing.
type Phase string

// The phases, in order.
const (
	Claiming  Phase = "claiming"  // fencing the last owner
	Restoring Phase = "restoring" // reading the checkpoint topic
	Replaying Phase = "replaying" // from the marker to the committed offset
	Live      Phase = "live"
	Stopping  Phase = "stopping"
)

// Status is how a task stands.
type Status struct {
	Stage        string
	Topic        string
	Partition    int // negative, unless the stage is DetectStage
	Phase        Phase
	Restored     float64 // 0..1: half for the checkpoint, half for the replay
	Offset       int64
	Lag          int64 // in offsets
	Series       int
	CheckpointAt time.Time // when the stored state was last known to be complete
	ProgressAt   time.Time // when Kafka last answered
	Error        string    // since then
}

func (s Status) name() string {
	if s.Stage == "" {
		return "the output"
	}
	if s.Stage != DetectStage {
		return "the " + s.Stage + " stage"
	}
	return fmt.Sprintf("partition %d", s.Partition)
}

// board is where a task keeps its status for others to read.
type board struct {
	mu     sync.Mutex
	status Status
	since  time.Time // of a wait for others
}

func newBoard(s Status) *board {
	s.Phase, s.ProgressAt = Claiming, time.Now()
	return &board{status: s}
}

func (b *board) update(change func(*Status)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change(&b.status)
}

func (b *board) read() Status {
	b.mu.Lock()
	defer b.mu.Unlock()
	s := b.status
	if !b.since.IsZero() {
		s.ProgressAt = s.ProgressAt.Add(time.Since(b.since))
	}
	return s
}

// waitForOthers runs a wait that does not count as silence. If it lasts, that shows in the status of whoever is awaited.
func (b *board) waitForOthers(wait func()) {
	b.update(func(*Status) { b.since = time.Now() })
	wait()
	b.update(func(s *Status) { s.ProgressAt, b.since = s.ProgressAt.Add(time.Since(b.since)), time.Time{} })
}

// silence is how long Kafka has not been heard from, leaving out any wait that its quotas asked for. Those do not excuse a failure.
func silence(s Status, c *client.Cluster) time.Duration {
	if s.Error != "" {
		return time.Since(s.ProgressAt)
	}
	writes, reads := c.Throttles()
	return min(time.Since(s.ProgressAt), time.Since(writes.Until), time.Since(reads.Until))
}

// Statuses describes this process's tasks, by partition.
func (c *Consumer) Statuses() []Status {
	s := c.session.Load()
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	var list []Status
	for _, t := range s.tasks {
		list = append(list, t.status.read())
	}
	slices.SortFunc(list, func(a, b Status) int { return cmp.Compare(a.Partition, b.Partition) })
	return list
}

// parts is the status of the tasks and of their committer.
func (c *Consumer) parts() []Status {
	list := c.Statuses()
	if s := c.session.Load(); s != nil {
		output := s.common.committer.kafka.status.read()
		output.Phase = Live
		list = append(list, output)
	}
	return list
}

// Ready returns nil if the process is in its group and every task is live and hears from Kafka.
func (c *Consumer) Ready() error {
	if s := c.session.Load(); s == nil || !s.joined.Load() {
		return errors.New("not in the consumer group")
	}
	for _, s := range c.parts() {
		switch silence := silence(s, c.cluster); {
		case s.Error != "":
			return fmt.Errorf("%s: %s", s.name(), s.Error)
		case s.Phase != Live:
			return fmt.Errorf("%s is %s", s.name(), s.Phase)
		case silence > unreadyAfter:
			return fmt.Errorf("%s has not heard from Kafka for %s", s.name(), silence.Round(time.Second))
		}
	}
	return nil
}

// Healthy returns nil unless a task has made no progress for a long time.
func (c *Consumer) Healthy() error {
	for _, s := range c.parts() {
		if silence := silence(s, c.cluster); silence > stalledAfter {
			return fmt.Errorf("%s has made no progress for %s: %s", s.name(), silence.Round(time.Second), cmp.Or(s.Error, "it is "+string(s.Phase)))
		}
	}
	return nil
}

// Partitions is how many partitions the whole group models, or 0 while that is unknown.
func (c *Consumer) Partitions() int {
	if s := c.session.Load(); s != nil {
		return s.layout.Source().Partitions
	}
	return 0
}

// NoIncidents says why there is no incident stage although one was wanted, or is nil.
func (c *Consumer) NoIncidents() error {
	if s := c.session.Load(); s != nil {
		return s.layout.NoIncidents
	}
	return nil
}
