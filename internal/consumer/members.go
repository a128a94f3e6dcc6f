package consumer

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"lintel/internal/kafka/client"
)

// Contact is how the members of a group tell each other apart, and where they reach each other.
type Contact struct {
	ID  string `json:"id,omitempty"`  // new at every start
	URL string `json:"url,omitempty"` // of its HTTP server; empty if that is off
}

// Peer is another member of the group.
type Peer struct {
	Contact
	Partitions []int
	Older      bool // it runs a version that gives no contact, so ID is Kafka's name for it
}

// directory is what a process knows of its group's members. It outlasts a session, and an outage of Kafka.
type directory struct {
	self  Contact
	peers atomic.Pointer[[]Peer]
}

func newDirectory() *directory {
	host, _ := os.Hostname() // it is only a help to people
	return &directory{self: Contact{ID: strings.TrimPrefix(host+"-"+strings.ToLower(rand.Text()[:6]), "-")}}
}

// Advertise sets the URL that the other members are given. It must be called before Run.
func (c *Consumer) Advertise(url string) { c.directory.self.URL = url }

// Self is this process's contact.
func (c *Consumer) Self() Contact { return c.directory.self }

// Peers lists the other members as of the last rebalance. Nobody may change the list.
func (c *Consumer) Peers() []Peer {
	if peers := c.directory.peers.Load(); peers != nil {
		return *peers
	}
	return nil
}

// learnPeers reads the members' claims back from the coordinator, trying until ctx ends. The leader could
// pass them on with the assignments instead, but during a rolling upgrade it may run a version that does not.
func (s *session) learnPeers(ctx context.Context) {
	if s.directory.self.URL == "" {
		return // without HTTP, nobody asks about them
	}
	for pause := joinPause; ; pause = min(2*pause, time.Minute) {
		members, err := s.cluster.Members(ctx, s.group)
		if err == nil {
			s.directory.peers.Store(new(peersAmong(members, s.directory.self.ID, s.layout.Source().Name)))
			return
		}
		if pause == time.Minute {
			s.log.Warn().Err(err).Msg("cannot list the group's members, so the page and the API may leave out those that are new")
		}
		if client.Sleep(ctx, pause) != nil {
			return
		}
	}
}

func peersAmong(members []client.Described, self, topic string) (peers []Peer) {
	for _, m := range members {
		var c claim
		_ = json.Unmarshal(m.UserData, &c) // a claim that cannot be read gives no contact
		peer := Peer{Contact: c.Contact, Partitions: slices.Sorted(slices.Values(m.Assignment[topic]))}
		if peer.ID == "" {
			peer.Contact, peer.Older = Contact{ID: m.ID}, true
		}
		if peer.ID != self {
			peers = append(peers, peer)
		}
	}
	slices.SortFunc(peers, func(a, b Peer) int { return strings.Compare(a.ID, b.ID) })
	return peers
}
