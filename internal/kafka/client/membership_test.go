package client

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func TestOnlyTheCurrentGenerationIsConfirmed(t *testing.T) {
	broker, err := kfake.NewCluster(kfake.NumBrokers(1))
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	c, err := Connect(t.Context(), broker.ListenAddrs(), Security{})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	group := &Membership{Cluster: c, Group: "g", Balancer: kafka.RangeGroupBalancer{}, Timeout: time.Minute}
	past, _, _ := group.Join(t.Context())
	present, _, err := group.Join(t.Context())
	if err != nil || present.ID != past.ID || c.Confirm(t.Context(), present) != nil {
		t.Fatalf("joined as %v and then as %v: %v", past, present, err)
	}
	if err := c.Confirm(t.Context(), past); !Is(err, kafka.IllegalGeneration) {
		t.Errorf("a past generation: got %v", err)
	}
	group.Leave(t.Context())
	if err := c.Confirm(t.Context(), present); !Is(err, kafka.UnknownMemberId) {
		t.Errorf("after leaving: got %v", err)
	}
}

func TestOtherClientsReadOurConsumerProtocol(t *testing.T) {
	var subscribed kmsg.ConsumerMemberMetadata
	body := encodeSubscription([]string{"a", "b"}, []byte("claim"))
	if err := subscribed.ReadFrom(body); err != nil || !slices.Equal(subscribed.Topics, []string{"a", "b"}) || string(subscribed.UserData) != "claim" || string(parseUserData(body)) != "claim" {
		t.Errorf("got %+v, %v", subscribed, err)
	}
	var assigned kmsg.ConsumerMemberAssignment
	want := Assignment{"a": {2, 0}, "b": {1}}
	if err := assigned.ReadFrom(encodeAssignment(want)); err != nil {
		t.Fatal(err)
	}
	if got, err := parseAssignment(assigned.AppendTo(nil)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}
