package consumer

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/topics"
)

func TestSpreadIsEvenWholeAndSticky(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		partitions := 1 + random.IntN(30)
		owned := spread(partitions, make([][]int, 1))
		for range 12 {
			joins := len(owned) == 1 || random.IntN(2) == 0
			at := random.IntN(len(owned))
			if joins {
				owned = slices.Insert(owned, at, nil)
			} else {
				owned = slices.Delete(owned, at, at+1)
			}
			shares := spread(partitions, owned)
			if all := slices.Sorted(slices.Values(slices.Concat(shares...))); !slices.Equal(all, upTo(partitions)) {
				t.Fatalf("%v is not every partition once", shares)
			}
			moved := 0
			for member, share := range shares {
				if extra := len(share) - partitions/len(shares); extra != 0 && extra != 1 {
					t.Fatalf("%v is uneven", shares)
				}
				for _, p := range owned[member] {
					if !slices.Contains(share, p) {
						moved++
					}
				}
			}
			// Only a newcomer takes from others, and only the least that makes things even.
			if (joins && moved != partitions/len(shares)) || (!joins && moved != 0) {
				t.Fatalf("%v became %v: %d moved", owned, shares, moved)
			}
			owned = shares
		}
	}
}

func TestSpreadSettlesDoubleAndStaleClaims(t *testing.T) {
	got := spread(4, [][]int{{rekeyTask, 0, 1, 9}, {0, 1, 3}})
	if want := [][]int{{0, 1}, {3, 2}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAPartitionIsHandedOverAndTheRekeyStageStays(t *testing.T) {
	topic := func(name string, partitions int) topics.Topic {
		return topics.Topic{Name: name, Partitions: partitions}
	}
	layout := &topics.Layout{Inputs: []topics.Topic{topic("in", 3)}, Rekeyed: topic("keyed", 2), Checkpoints: topic("saved", 2)}
	claiming := func(ids ...int) []byte {
		claim, err := balancer{layout: layout, owned: func() []int { return ids }}.UserData()
		if err != nil {
			t.Fatal(err)
		}
		return claim
	}
	moved := kafka.GroupMemberAssignments{"old": {"in": {0, 1, 2}, "keyed": {0}}, "new": {"keyed": {1}}}
	for name, c := range map[string]struct {
		claim []byte
		want  kafka.GroupMemberAssignments
	}{
		"first it saves":      {claiming(rekeyTask, 0, 1), kafka.GroupMemberAssignments{"old": {"in": {0, 1, 2}, "keyed": {1, 0}, "saved": {1}}, "new": {"keyed": nil}}},
		"then it lets go":     {claiming(rekeyTask, 0), moved},
		"a build that cannot": {[]byte(`{"owned":[-1,0,1]}`), moved},
	} {
		got := balancer{layout: layout}.AssignGroups([]kafka.GroupMember{{ID: "old", UserData: c.claim}, {ID: "new"}}, nil)
		if !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
