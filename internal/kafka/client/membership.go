package client

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/heartbeat"
	"github.com/segmentio/kafka-go/protocol/joingroup"
	"github.com/segmentio/kafka-go/protocol/leavegroup"
	"github.com/segmentio/kafka-go/protocol/syncgroup"
)

// Membership is a process's place in a group of Kafka's classic protocol. It is not safe for concurrent use.
//
// It belongs to no connection: after a failure it goes on under the same member id. kafka-go's ConsumerGroup
// starts over instead, which costs a rebalance, and leaves a member behind for which the next one must wait.
type Membership struct {
	Cluster  *Cluster
	Group    string
	Topics   []string
	Balancer kafka.GroupBalancer
	Timeout  time.Duration // of the session, and of a rebalance

	member Member
}

// Assignment is a member's partitions, by topic.
type Assignment map[string][]int

// Join waits for the group's next generation.
func (m *Membership) Join(ctx context.Context) (Member, Assignment, error) {
	for {
		began := time.Now()
		assignment, err := m.join(ctx)
		if Is(err, kafka.UnknownMemberId) {
			m.member.ID = ""
		}
		// To a broker, a connection that waits for the other members is idle.
		cutWhileWaiting := hungUp(err) && time.Since(began) > time.Second
		if !cutWhileWaiting && !Is(err, kafka.MemberIDRequired, kafka.UnknownMemberId, kafka.RebalanceInProgress, kafka.IllegalGeneration) {
			return m.member, assignment, err
		}
	}
}

func (m *Membership) join(ctx context.Context) (assignment Assignment, err error) {
	userData, err := m.Balancer.UserData()
	if err != nil {
		return nil, err
	}
	coordinator, patience := GroupCoordinator(m.Group), m.Timeout+dialTimeout
	var joined *joingroup.Response
	request := joinRequest(m.Group, m.member.ID, m.Timeout, "consumer", m.Balancer.ProtocolName(), encodeSubscription(m.Topics, userData))
	err = askWithin(ctx, m.Cluster, coordinator, patience, request, func(r *joingroup.Response) error {
		if joined = r; r.ErrorCode == 0 || kafka.Error(r.ErrorCode) == kafka.MemberIDRequired {
			m.member = Member{m.Group, r.MemberID, r.GenerationID}
		}
		return Refusal(r.ErrorCode, "join group %q", m.Group)
	})
	if err != nil {
		return nil, err
	}
	sync := &syncgroup.Request{GroupID: m.Group, GenerationID: m.member.Generation, MemberID: m.member.ID}
	if joined.LeaderID == m.member.ID {
		sync.Assignments = m.assign(joined.Members)
	}
	err = askWithin(ctx, m.Cluster, coordinator, patience, sync, func(r *syncgroup.Response) (err error) {
		if r.ErrorCode != 0 {
			return Refusal(r.ErrorCode, "join group %q", m.Group)
		}
		assignment, err = parseAssignment(r.Assignments)
		return err
	})
	return assignment, err
}

func joinRequest(group, member string, timeout time.Duration, kind, protocol string, metadata []byte) *joingroup.Request {
	return &joingroup.Request{
		GroupID: group, MemberID: member, SessionTimeoutMS: int32(timeout.Milliseconds()), RebalanceTimeoutMS: int32(timeout.Milliseconds()),
		ProtocolType: kind, Protocols: []joingroup.RequestProtocol{{Name: protocol, Metadata: metadata}},
	}
}

func (m *Membership) assign(joined []joingroup.ResponseMember) (assignments []syncgroup.RequestAssignment) {
	members := make([]kafka.GroupMember, len(joined))
	for i, member := range joined {
		members[i] = kafka.GroupMember{ID: member.MemberID, UserData: parseUserData(member.Metadata)}
	}
	for id, assignment := range m.Balancer.AssignGroups(members, nil) {
		assignments = append(assignments, syncgroup.RequestAssignment{MemberID: id, Assignment: encodeAssignment(assignment)})
	}
	return assignments
}

// Stay sends heartbeats. It returns nil when the generation is over or rejoin says so,
// and an error when the coordinator has been out of reach for so long that it must have dropped us.
func (m *Membership) Stay(ctx context.Context, rejoin <-chan struct{}) error {
	beat := time.NewTicker(min(m.Timeout/6, time.Second))
	defer beat.Stop()
	request := &heartbeat.Request{GroupID: m.Group, GenerationID: m.member.Generation, MemberID: m.member.ID}
	for heard := time.Now(); ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-rejoin:
			return nil
		case <-beat.C:
		}
		err := askWithin(ctx, m.Cluster, GroupCoordinator(m.Group), min(m.Timeout/2, dialTimeout), request, func(r *heartbeat.Response) error {
			return Refusal(r.ErrorCode, "stay in group %q", m.Group)
		})
		switch {
		case err == nil:
			heard = time.Now()
		case Is(err, kafka.RebalanceInProgress, kafka.IllegalGeneration, kafka.UnknownMemberId):
			return nil
		case Fatal(err) || time.Since(heard) > m.Timeout:
			return err
		}
	}
}

// Leave spares the other members the wait for our session to time out, if it succeeds.
func (m *Membership) Leave(ctx context.Context) {
	if m.member.ID != "" {
		_ = Ask(ctx, m.Cluster, GroupCoordinator(m.Group), &leavegroup.Request{GroupID: m.Group, MemberID: m.member.ID}, func(r *leavegroup.Response) error {
			return Refusal(r.ErrorCode, "leave group %q", m.Group)
		})
	}
}

// CheckJoin returns what a broker would hold against a new member: its rights, the group's name or the timeout.
// The group is not disturbed, since the request names a member and a kind of group that do not exist.
func (c *Cluster) CheckJoin(ctx context.Context, group string, timeout time.Duration) error {
	const nobody = "lintel-check"
	return Ask(ctx, c, GroupCoordinator(group), joinRequest(group, nobody, timeout, nobody, nobody, []byte{}), func(r *joingroup.Response) error {
		if err := Refusal(r.ErrorCode, "join group %q", group); !Is(err, kafka.UnknownMemberId, kafka.InconsistentGroupProtocol) {
			return err
		}
		return nil
	})
}

// What follows is version 0 of Kafka's consumer protocol, with which every later version begins.

func encodeSubscription(topics []string, userData []byte) []byte {
	r := request(nil).int16(0).count(len(topics))
	for _, topic := range topics {
		r = r.string(topic)
	}
	return append(r.count(len(userData)), userData...)
}

func parseUserData(subscription []byte) []byte {
	r := response{rest: subscription}
	r.int16() // version
	for range r.count() {
		r.string()
	}
	return r.take(r.count())
}

func encodeAssignment(a Assignment) []byte {
	r := request(nil).int16(0).count(len(a))
	for _, topic := range slices.Sorted(maps.Keys(a)) {
		r = r.string(topic).count(len(a[topic]))
		for _, partition := range a[topic] {
			r = r.int32(int32(partition))
		}
	}
	return r.count(0) // no user data
}

func parseAssignment(body []byte) (Assignment, error) {
	r, a := response{rest: body}, Assignment{}
	if len(body) == 0 { // the leader left us out
		return a, nil
	}
	r.int16() // version
	for range r.count() {
		topic := r.string()
		for range r.count() {
			a[topic] = append(a[topic], int(r.int32()))
		}
	}
	return a, r.err
}
