package consumer

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
)

// balancer spreads partitions evenly and moves as few as it can, since a move costs a restore.
//
// An assignment can only list partitions of topics, so it says:
//   - a partition of the modelled topic: model it;
//   - with the rekey stage, every partition of the input: run that stage;
//   - the episodes topic: run the incident stage;
//   - a partition of the checkpoint topic: save that partition's state, and join again without it.
//
// The last is how a partition moves between two live members with nothing to replay.
type balancer struct {
	layout *topics.Layout
	owned  func() []int
	self   Contact
}

// claim is what a member tells the group. The leader assigns by it, and the others read its contact.
type claim struct {
	Contact
	Owned     []int  `json:"owned"`
	HandsOver bool   `json:"hands_over"`         // false for a build that cannot
	Episodes  string `json:"episodes,omitempty"` // that topic, if the member can run the incident stage
	// The counts are here because a rejoin with new data always starts a rebalance,
	// and because the leader's own broker may not have heard of new partitions yet.
	Partitions      int `json:"partitions"`
	InputPartitions int `json:"input_partitions"`
}

func subscription(l *topics.Layout) []string {
	names := []string{l.Checkpoints.Name, l.Rekeyed.Name, l.Episodes.Name}
	for _, input := range l.Inputs {
		names = append(names, input.Name)
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// readAssignment returns the ids of a member's tasks, and those of them that it should hand over.
func readAssignment(l *topics.Layout, assignments client.Assignment) (assigned, leaving []int) {
	for _, p := range assignments[l.Source().Name] {
		if p < l.Source().Partitions { // the session is about to see any others
			assigned = append(assigned, p)
		}
	}
	if l.Rekeyed.Name != "" && slices.ContainsFunc(l.Inputs, func(t topics.Topic) bool { return len(assignments[t.Name]) > 0 }) {
		assigned = append(assigned, rekeyTask)
	}
	if len(assignments[l.Episodes.Name]) > 0 {
		assigned = append(assigned, incidentTask)
	}
	slices.Sort(assigned)
	return assigned, assignments[l.Checkpoints.Name]
}

// ProtocolName differs with the rekey stage, so that the broker keeps the two kinds of member apart.
func (b balancer) ProtocolName() string {
	if b.layout.Rekeyed.Name != "" {
		return "lintel-rekey"
	}
	return "lintel"
}

func (b balancer) UserData() ([]byte, error) {
	return json.Marshal(claim{
		Contact: b.self, Owned: b.owned(), HandsOver: true, Episodes: b.layout.Episodes.Name,
		Partitions: b.layout.Source().Partitions, InputPartitions: b.layout.InputPartitions(),
	})
}

func (b balancer) AssignGroups(members []kafka.GroupMember, _ []kafka.Partition) kafka.GroupMemberAssignments {
	source := b.layout.Source()
	partitions := source.Partitions
	slices.SortFunc(members, func(a, b kafka.GroupMember) int { return cmp.Compare(a.ID, b.ID) })
	claims, owned := make([]claim, len(members)), make([][]int, len(members))
	assignments := kafka.GroupMemberAssignments{}
	for i, m := range members {
		if json.Unmarshal(m.UserData, &claims[i]) != nil {
			claims[i] = claim{} // it owns nothing that we know of
		}
		owned[i], assignments[m.ID] = claims[i].Owned, map[string][]int{source.Name: nil}
		partitions = max(partitions, claims[i].Partitions)
	}
	give := func(member int, topic string, partitions ...int) {
		to := assignments[members[member].ID]
		to[topic] = append(to[topic], partitions...)
	}
	holder := func(id int) int {
		return slices.IndexFunc(claims, func(c claim) bool { return slices.Contains(c.Owned, id) })
	}
	for member, share := range spread(partitions, owned) {
		for _, p := range share {
			if from := holder(p); from >= 0 && claims[from].HandsOver && !slices.Contains(owned[member], p) {
				give(from, source.Name, p)
				give(from, b.layout.Checkpoints.Name, p)
			} else {
				give(member, source.Name, p)
			}
		}
	}
	if b.layout.Rekeyed.Name != "" && len(members) > 0 {
		for _, input := range b.layout.Inputs {
			give(max(holder(rekeyTask), 0), input.Name, upTo(input.Partitions)...)
		}
	}
	// A build of format 1 would stop at the incident stage's checkpoint, so that stage waits until none is left.
	able := slices.IndexFunc(claims, func(c claim) bool { return c.Episodes != "" })
	if able >= 0 && !slices.ContainsFunc(claims, func(c claim) bool { return !c.HandsOver }) {
		if from := holder(incidentTask); from >= 0 {
			able = from
		}
		give(able, claims[able].Episodes, 0)
	}
	return assignments
}

// spread gives each member a share of the partitions, keeping what it owned where it can.
func spread(partitions int, owned [][]int) [][]int {
	shares := make([][]int, len(owned))
	if len(owned) == 0 {
		return shares
	}
	taken := make([]bool, partitions)
	fill := func(member, size int, wanted []int) {
		for _, p := range wanted {
			if len(shares[member]) < size && p >= 0 && p < partitions && !taken[p] {
				taken[p] = true
				shares[member] = append(shares[member], p)
			}
		}
	}
	size, larger := partitions/len(owned), partitions%len(owned)
	for member := range owned {
		fill(member, size, owned[member])
	}
	// The larger shares go first to members that can fill them with what they own.
	enlarge := func(member int, wanted []int) {
		if larger > 0 && len(shares[member]) == size {
			fill(member, size+1, wanted)
			larger -= len(shares[member]) - size
		}
	}
	for member := range owned {
		enlarge(member, owned[member])
	}
	all := upTo(partitions)
	for member := range owned {
		fill(member, size, all)
		enlarge(member, all)
	}
	return shares
}
