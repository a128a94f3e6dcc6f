package web

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"lintel/internal/consumer"
	"lintel/internal/web/peers"
)

// wholeGroup reads the parameter `scope`, on a route whose answer is spread over the members.
func (q *query) wholeGroup() bool { return q.choice("scope", "group", "member") == "group" }

// gaps says what an answer for the whole group lacks.
type gaps struct {
	Partial bool      `json:"partial"`
	Missing []unheard `json:"missing,omitempty"`
}

// unheard is a member whose part of an answer is missing.
type unheard struct {
	consumer.Contact
	Partitions []int  `json:"partitions"`
	Reason     string `json:"reason"`
}

func unheardOf(peer consumer.Peer, reason string) unheard {
	return unheard{peer.Contact, append([]int{}, peer.Partitions...), reason}
}

func (u unheard) String() string {
	text := "member " + u.ID
	if u.URL != "" {
		text += " at " + u.URL
	}
	var partitions []string
	for _, p := range u.Partitions {
		partitions = append(partitions, strconv.Itoa(p))
	}
	noun := "partitions"
	if len(partitions) == 1 {
		noun = "partition"
	}
	return fmt.Sprintf("%s owns %s %s, but %s", text, noun, few(partitions, 8, ", "), u.Reason)
}

// few joins the first items of a list, and counts the rest.
func few(items []string, most int, separator string) string {
	if len(items) > most {
		items = append(items[:most:most], fmt.Sprintf("and %d more", len(items)-most))
	}
	return strings.Join(items, separator)
}

// owners returns those of the members that own a partition, in a fixed order.
func owners(members []unheard) []unheard {
	members = slices.DeleteFunc(members, func(u unheard) bool { return len(u.Partitions) == 0 })
	slices.SortFunc(members, func(a, b unheard) int { return strings.Compare(a.ID, b.ID) })
	return members
}

// reply is one member's part of an answer.
type reply[T any] struct {
	peer  consumer.Peer
	value T
	live  int   // the partitions that it stands for
	err   error // a *problem if the member itself refused
}

// askPeers starts a request to each of the other members. Their replies come as they arrive, and need not all be read.
func askPeers[T any](ctx context.Context, a *api, route string, q *query) iter.Seq[reply[T]] {
	all := a.Member.Peers()
	replies := make(chan reply[T], len(all))
	for _, peer := range all {
		go func() {
			r := reply[T]{peer: peer}
			var answer peers.Answer
			if answer, r.err = a.peers.Ask(ctx, peer, route, q.values); r.err == nil {
				r.live, r.err = answer.Live, readAnswer(answer, &r.value)
			}
			replies <- r
		}()
	}
	return func(yield func(reply[T]) bool) {
		for range all {
			if !yield(<-replies) {
				return
			}
		}
	}
}

func readAnswer(answer peers.Answer, value any) error {
	var refusal struct{ Error *problem }
	switch {
	case answer.Status == http.StatusOK && json.Unmarshal(answer.Body, value) == nil:
		return nil
	case answer.Status >= http.StatusBadRequest && json.Unmarshal(answer.Body, &refusal) == nil && refusal.Error != nil:
		refusal.Error.status = answer.Status
		return refusal.Error
	}
	return fmt.Errorf("its answer (HTTP %d) cannot be read", answer.Status)
}

// partitions counts those that this process owns, those of them that are live, and the group's.
func (a *api) partitions() (owned, live, all int) {
	for _, t := range a.Member.Statuses() {
		if t.Partition >= 0 {
			if owned++; t.Phase == consumer.Live {
				live++
			}
		}
	}
	return owned, live, a.Member.Partitions()
}

// signed names the member in every answer, so that one that asks can tell whom it has reached.
func (a *api) signed(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, live, _ := a.partitions()
		w.Header().Set(peers.HeaderMember, a.Member.Self().ID)
		w.Header().Set(peers.HeaderLive, strconv.Itoa(live))
		next.ServeHTTP(w, r)
	})
}
