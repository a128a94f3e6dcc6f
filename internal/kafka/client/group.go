package client

import (
	"context"
	"fmt"
	"io"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/describegroups"
	"github.com/segmentio/kafka-go/protocol/heartbeat"
)

// Commit is a group's committed position in a partition.
type Commit struct {
	Offset   int64
	Metadata string
}

// Committed returns the group's commits for those of the partitions that have one.
func (c *Cluster) Committed(ctx context.Context, group, topic string, partitions ...int) (map[int]Commit, error) {
	return c.commits(ctx, group, topic, partitions, false)
}

// Settled is Committed once no transaction has an offset pending. Fencing alone is not enough:
// brokers before 4.0 may finish a transaction before they serve its offsets.
func (c *Cluster) Settled(ctx context.Context, group, topic string, partitions ...int) (map[int]Commit, error) {
	return c.commits(ctx, group, topic, partitions, true)
}

func (c *Cluster) commits(ctx context.Context, group, topic string, partitions []int, stable bool) (commits map[int]Commit, err error) {
	err = c.atCoordinator(ctx, GroupCoordinator(group), func(address string) error {
		var body []byte
		err := c.roundTrip(ctx, address, protocol.OffsetFetch, RequestTimeout, func(rw io.ReadWriter, _ int16) (err error) {
			body, err = commitsRequest(group, topic, partitions, stable).send(rw, nil)
			return err
		})
		if err != nil {
			return err
		}
		var code int16
		if commits, code, err = parseCommits(body); err != nil || kafka.Error(code) == kafka.GroupIdNotFound {
			return err
		}
		return Refusal(code, "read the offsets of group %q in topic %q", group, topic)
	})
	return commits, err
}

func commitsRequest(group, topic string, partitions []int, stable bool) request {
	r := newRequest(nil, protocol.OffsetFetch, 7).noTags().compactString(group).compactCount(1).compactString(topic).compactCount(len(partitions))
	for _, p := range partitions {
		r = r.int32(int32(p))
	}
	return r.noTags().bool(stable).noTags()
}

func parseCommits(body []byte) (commits map[int]Commit, code int16, err error) {
	r := response{rest: body}
	commits = map[int]Commit{}
	r.skipTags()
	r.int32() // throttle time
	for range r.compactCount() {
		r.compactString()
		for range r.compactCount() {
			partition, offset := int(r.int32()), r.int64()
			r.int32() // leader epoch
			metadata, refused := r.compactString(), r.int16()
			r.skipTags()
			if refused != 0 {
				code = refused
			} else if offset >= 0 {
				commits[partition] = Commit{offset, metadata}
			}
		}
		r.skipTags()
	}
	if refused := r.int16(); refused != 0 {
		code = refused
	}
	return commits, code, r.err
}

// Member is a process's place in one generation of a consumer group.
type Member struct {
	Group      string
	ID         string
	Generation int32
}

// Confirm returns nil if the member's generation is still the group's current one.
func (c *Cluster) Confirm(ctx context.Context, m Member) error {
	request := &heartbeat.Request{GroupID: m.Group, GenerationID: m.Generation, MemberID: m.ID}
	return Ask(ctx, c, GroupCoordinator(m.Group), request, func(r *heartbeat.Response) error {
		if kafka.Error(r.ErrorCode) == kafka.RebalanceInProgress {
			return nil // the next generation has not begun, so the assignment still holds
		}
		return Refusal(r.ErrorCode, "confirm membership of group %q", m.Group)
	})
}

// Described is a member of a group as its coordinator knows it.
type Described struct {
	ID         string
	UserData   []byte // what it joined with
	Assignment Assignment
}

// Members describes a group's members. It fails during a rebalance, when the coordinator gives only their ids.
func (c *Cluster) Members(ctx context.Context, group string) (members []Described, err error) {
	err = Ask(ctx, c, GroupCoordinator(group), &describegroups.Request{Groups: []string{group}}, func(r *describegroups.Response) error {
		if len(r.Groups) != 1 {
			return errMalformed
		}
		described := r.Groups[0]
		if err := Refusal(described.ErrorCode, "describe group %q", group); err != nil {
			return err
		}
		if described.GroupState != "Stable" {
			return fmt.Errorf("group %q is in the state %s", group, described.GroupState)
		}
		for _, m := range described.Members {
			assignment, err := parseAssignment(m.MemberAssignment)
			if err != nil {
				return err
			}
			members = append(members, Described{m.MemberID, parseUserData(m.MemberMetadata), assignment})
		}
		return nil
	})
	return members, err
}
