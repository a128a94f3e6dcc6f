package consumer

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/topics"
)

// stagePartition stands for the rekey stage among a member's partitions.
const stagePartition = -1

// balancer spreads partitions evenly and moves as few as it can, since a move costs a restore.
// With the rekey stage, one member also gets every input partition.
type balancer struct {
	layout *topics.Layout
	owned  func() []int
}

// claim is what a member tells the group's leader.
type claim struct {
	Owned []int `json:"owned"`
	// The counts are here because a rejoin with new data always starts a rebalance,
	// and because the leader's own broker may not have heard of new partitions yet.
	Partitions      int `json:"partitions"`
	InputPartitions int `json:"input_partitions"`
}

// ProtocolName differs with the rekey stage, so that the broker keeps the two kinds of member apart.
func (b balancer) ProtocolName() string {
	if b.layout.Rekeyed.Name != "" {
		return "lintel-rekey"
	}
	return "lintel"
}

func (b balancer) UserData() ([]byte, error) {
	return json.Marshal(claim{b.owned(), b.layout.Source().Partitions, b.layout.Input.Partitions})
}

func (b balancer) AssignGroups(members []kafka.GroupMember, _ []kafka.Partition) kafka.GroupMemberAssignments {
	source := b.layout.Source()
	partitions, inputPartitions := source.Partitions, b.layout.Input.Partitions
	slices.SortFunc(members, func(a, b kafka.GroupMember) int { return cmp.Compare(a.ID, b.ID) })
	owned := make([][]int, len(members))
	stageOwner := -1
	for i, m := range members {
		var c claim
		if json.Unmarshal(m.UserData, &c) != nil {
			continue // it owns nothing that we know of
		}
		owned[i] = c.Owned
		partitions, inputPartitions = max(partitions, c.Partitions), max(inputPartitions, c.InputPartitions)
		if stageOwner < 0 && slices.Contains(c.Owned, stagePartition) {
			stageOwner = i
		}
	}
	assignments := kafka.GroupMemberAssignments{}
	for i, share := range spread(partitions, owned) {
		assignments[members[i].ID] = map[string][]int{source.Name: share}
	}
	if b.layout.Rekeyed.Name != "" && len(members) > 0 {
		assignments[members[max(stageOwner, 0)].ID][b.layout.Input.Name] = upTo(inputPartitions)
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
