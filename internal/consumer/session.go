package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
)

const (
	watchInterval = time.Second
	leavePatience = 3 * time.Second
)

// session is a membership of the group, for as long as the topics stay as they are.
//
// Kafka's classic rebalance takes every partition from every member, but our tasks work on
// through it: one stops only when an assignment leaves it out. That is safe because the
// broker refuses a commit from a past generation or a fenced producer.
type session struct {
	*Consumer
	layout     *topics.Layout
	fromLatest bool // input partitions without an offset start at their end

	stopping context.Context // tasks should finish their work; the cause says why
	stop     context.CancelCauseFunc
	member   atomic.Pointer[client.Member] // in the latest generation
	joined   atomic.Bool                   // that generation has not ended

	mu    sync.Mutex
	tasks map[int]*task // by partition, or stagePartition
}

func (s *session) run(ctx context.Context) error {
	s.stopping, s.stop = context.WithCancelCause(ctx)
	defer s.stop(nil)
	timeout := s.config.SessionTimeout.Duration
	subscribed := []string{s.layout.Input.Name}
	if s.config.Rekey {
		subscribed = append(subscribed, s.layout.Rekeyed.Name)
	}
	group, err := kafka.NewConsumerGroup(kafka.ConsumerGroupConfig{
		ID:                s.config.Group,
		Brokers:           []string{client.AnyBroker},
		Dialer:            s.cluster.Dialer(),
		Topics:            subscribed,
		GroupBalancers:    []kafka.GroupBalancer{balancer{s.layout, s.owned}},
		SessionTimeout:    timeout,
		RebalanceTimeout:  timeout,
		HeartbeatInterval: min(timeout/6, time.Second),
		JoinGroupBackoff:  250 * time.Millisecond,
	})
	if err != nil {
		return err
	}

	// Membership outlasts ctx, because the last commits need a current generation.
	membership, leave := context.WithCancel(context.WithoutCancel(ctx))
	var background sync.WaitGroup
	background.Go(func() { s.follow(membership, group) })
	s.watchTopics()

	s.mu.Lock()
	tasks := slices.Collect(maps.Values(s.tasks))
	s.mu.Unlock()
	for _, t := range tasks {
		<-t.done
	}
	leave()
	background.Wait()
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		group.Close()
	}()
	select {
	case <-closed:
	case <-time.After(leavePatience): // the broker drops us after the session timeout instead
	}
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(s.stopping)
}

// watchTopics returns when the session is stopping, and stops it if the topics change.
func (s *session) watchTopics() {
	for client.Sleep(s.stopping, watchInterval) == nil {
		if err := s.layout.Verify(s.stopping, s.cluster); errors.Is(err, topics.ErrChanged) || client.Fatal(err) {
			s.stop(err)
		}
	}
}

// follow applies each generation's assignment.
func (s *session) follow(ctx context.Context, group *kafka.ConsumerGroup) {
	var logged time.Time
	for {
		generation, err := group.Next(ctx)
		var code kafka.Error
		if errors.As(err, &code) {
			err = client.Refusal(int16(code), "join group %q", s.config.Group)
		}
		switch {
		case ctx.Err() != nil:
			return
		case err == nil:
			s.assign(generation)
		case client.Fatal(err) && code != kafka.SASLAuthenticationFailed: // that may be a connection cut in mid-handshake
			s.stop(err)
		case code != kafka.RebalanceInProgress && time.Since(logged) > logInterval:
			if code == kafka.InconsistentGroupProtocol {
				err = fmt.Errorf("%w: its other members are not Lintel, or differ in LINTEL_REKEY", err)
			}
			s.log.Warn().Err(err).Msg("not in the group; trying again")
			logged = time.Now()
		}
	}
}

func (s *session) assign(generation *kafka.Generation) {
	source := s.layout.Source()
	assigned := map[int]bool{}
	for _, a := range generation.Assignments[source.Name] {
		if a.ID < source.Partitions { // watchTopics is about to see any others
			assigned[a.ID] = true
		}
	}
	if s.config.Rekey && len(generation.Assignments[s.layout.Input.Name]) > 0 {
		assigned[stagePartition] = true
	}

	// Revoked tasks end before the new generation is published, so that none can commit under it.
	var revoked []*task
	s.mu.Lock()
	for partition, t := range s.tasks {
		if !assigned[partition] {
			t.revoke()
			revoked = append(revoked, t)
			delete(s.tasks, partition)
		}
	}
	s.mu.Unlock()
	for _, t := range revoked {
		<-t.done
	}
	s.member.Store(&client.Member{Group: s.config.Group, ID: generation.MemberID, Generation: generation.ID})

	s.mu.Lock()
	for partition := range assigned {
		if s.tasks[partition] == nil && s.stopping.Err() == nil {
			s.tasks[partition] = s.start(partition)
		}
	}
	s.mu.Unlock()
	s.log.Info().Int32("generation", generation.ID).Ints("partitions", slices.DeleteFunc(s.owned(), func(p int) bool { return p == stagePartition })).
		Bool("rekey_stage", assigned[stagePartition]).Msg("joined the group")

	s.joined.Store(true)
	generation.Start(func(ctx context.Context) {
		<-ctx.Done()
		s.joined.Store(false)
	})
}

func (s *session) owned() []int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.tasks))
}
