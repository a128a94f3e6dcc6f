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

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
)

const (
	watchInterval = time.Second
	leavePatience = 3 * time.Second
	joinPause     = 250 * time.Millisecond
)

// session is a membership of the group, for as long as the topics stay as they are.
// Kafka's classic rebalance takes every partition from every member, but our tasks work
// on through it: one stops only when an assignment leaves it out, or asks to hand it over.
type session struct {
	group     string
	timeout   time.Duration
	cluster   *client.Cluster
	layout    *topics.Layout
	newRunner func(id int) *runner
	common    *shared
	directory *directory
	log       zerolog.Logger

	stopping context.Context // tasks should finish their work; the cause says why
	stop     context.CancelCauseFunc
	member   atomic.Pointer[client.Member] // in the latest generation
	joined   atomic.Bool                   // that generation has not ended
	modelled atomic.Int32                  // how many partitions it gave us
	rejoin   chan struct{}                 // says that partitions are ready to be handed over

	mu    sync.Mutex
	tasks map[int]*task // by id
}

func (s *session) run(ctx context.Context) error {
	s.stopping, s.stop = context.WithCancelCause(ctx)
	defer s.stop(nil)
	s.rejoin = make(chan struct{}, 1)
	group := &client.Membership{Cluster: s.cluster, Group: s.group, Topics: subscription(s.layout), Balancer: balancer{s.layout, s.owned, s.directory.self}, Timeout: s.timeout}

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
	leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), leavePatience)
	defer cancel()
	group.Leave(leaving)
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
func (s *session) follow(ctx context.Context, group *client.Membership) {
	var logged time.Time
	for {
		member, assignment, err := group.Join(ctx)
		if err == nil {
			generation, end := context.WithCancel(ctx)
			var beside sync.WaitGroup // heartbeats go on while revoked tasks end
			beside.Go(func() { s.assign(member, assignment) })
			beside.Go(func() { s.learnPeers(generation) })
			err = group.Stay(ctx, s.rejoin)
			end()
			beside.Wait()
			s.joined.Store(false)
		}
		switch {
		case ctx.Err() != nil:
			return
		case err == nil:
			continue
		case client.Fatal(err):
			s.stop(err)
		case time.Since(logged) > logInterval:
			if client.Is(err, kafka.InconsistentGroupProtocol) {
				err = fmt.Errorf("%w: its other members are not Lintel, or differ in LINTEL_REKEY", err)
			}
			s.log.Warn().Err(err).Msg("not in the group; trying again")
			logged = time.Now()
		}
		_ = client.Sleep(ctx, joinPause) // Join sees that ctx has ended
	}
}

func (s *session) assign(member client.Member, assignment client.Assignment) {
	assigned, leaving := readAssignment(s.layout, assignment)

	// Revoked tasks end before the new generation is published, so that none can commit under it.
	var revoked []*task
	s.mu.Lock()
	for id, t := range s.tasks {
		if !slices.Contains(assigned, id) {
			t.revoke()
			revoked = append(revoked, t)
			delete(s.tasks, id)
		}
	}
	s.mu.Unlock()
	for _, t := range revoked {
		<-t.done
	}
	s.member.Store(&member)
	partitions := slices.DeleteFunc(slices.Clone(assigned), func(id int) bool { return id < 0 })
	s.modelled.Store(int32(len(partitions)))

	s.mu.Lock()
	for _, id := range assigned {
		if s.tasks[id] == nil && s.stopping.Err() == nil && !slices.Contains(leaving, id) {
			s.tasks[id] = startTask(s.stopping, s.newRunner(id), s.stop)
		}
	}
	s.handOver(leaving)
	s.mu.Unlock()
	s.log.Info().Int32("generation", member.Generation).Ints("partitions", partitions).Ints("handing_over", leaving).
		Bool("rekey_stage", slices.Contains(assigned, rekeyTask)).Bool("incident_stage", slices.Contains(assigned, incidentTask)).Msg("joined the group")

	s.joined.Store(true)
}

// handOver has tasks save their state, and then joins the group again without them. The caller holds the lock.
func (s *session) handOver(ids []int) {
	if len(ids) == 0 {
		return
	}
	leaving := map[int]*task{}
	for _, id := range ids {
		if t := s.tasks[id]; t != nil {
			t.finish(nil)
			leaving[id] = t
		}
	}
	go func() {
		for _, t := range leaving {
			<-t.done
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		maps.DeleteFunc(s.tasks, func(id int, t *task) bool { return leaving[id] == t })
		select {
		case s.rejoin <- struct{}{}:
		default: // it has been asked for already
		}
	}()
}

// shared reports whether other processes model other partitions.
func (s *session) shared() bool { return int(s.modelled.Load()) < s.layout.Source().Partitions }

func (s *session) owned() []int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.tasks))
}
