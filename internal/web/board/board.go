// Package board keeps incidents for people to look at: the revisions of each, in bounded memory,
// and the order in which they matter. The live page and the report both use it.
package board

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"lintel/internal/message"
)

const mostRevisions = 100 // of one incident; the newest are kept

// Board holds incidents. When it is full it drops those that matter least, not the oldest,
// so that no number of small incidents pushes out one that is open or was worth a page.
type Board struct {
	room, used int // bytes
	entries    map[string]*entry

	Dropped int // incidents, for lack of room
}

// History is the revisions of one incident, oldest first. Nobody may change it.
type History []*message.Incident

// Latest is the incident as it stands.
func (h History) Latest() *message.Incident { return h[len(h)-1] }

type entry struct {
	history History
	place   int64 // of the latest revision
}

// New returns a board that takes about so many bytes at most.
func New(room int) *Board { return &Board{room: room, entries: map[string]*entry{}} }

// Add takes the next revision of an incident. Its place is only for Forget.
func (b *Board) Add(m *message.Incident, place int64) {
	e := b.entries[m.ID]
	if e == nil {
		e = new(entry)
		b.entries[m.ID] = e
	}
	b.used -= e.history.size()
	// A number that comes again means that the input was processed anew, which replaces the earlier result.
	earlier, _ := slices.BinarySearchFunc(e.history, m.Revision, func(r *message.Incident, n int) int { return cmp.Compare(r.Revision, n) })
	e.history, e.place = slices.Concat(e.history[max(earlier+1-mostRevisions, 0):earlier], History{m}), place
	if b.used += e.history.size(); b.used > b.room {
		b.makeRoom()
	}
}

// makeRoom frees a quarter at once, so that sorting is rare.
func (b *Board) makeRoom() {
	for _, history := range slices.Backward(b.Ranked()) {
		if b.used <= b.room/4*3 {
			break
		}
		b.used -= history.size()
		b.Dropped++
		delete(b.entries, history.Latest().ID)
	}
}

// Forget drops the incidents whose latest revision came before a place.
func (b *Board) Forget(before int64) {
	maps.DeleteFunc(b.entries, func(_ string, e *entry) bool {
		if e.place < before {
			b.used -= e.history.size()
		}
		return e.place < before
	})
}

// Ranked returns the incidents in the order of their Rank.
func (b *Board) Ranked() []History {
	all := make([]History, 0, len(b.entries))
	for _, e := range b.entries {
		all = append(all, e.history)
	}
	slices.SortFunc(all, func(x, y History) int { return RankOf(x.Latest()).Compare(RankOf(y.Latest())) })
	return all
}

// size estimates the bytes in memory.
func (h History) size() (n int) {
	const perMessage, perItem = 512, 64
	for _, m := range h {
		n += perMessage + len(m.ID) + len(m.Title)
		for name, value := range m.Common {
			n += perItem + len(name) + len(value)
		}
		for _, s := range m.Series {
			n += perItem + len(s.Series)
		}
	}
	return n
}

// Rank is an incident's place in a list: open ones first, then the more severe, then the newer.
type Rank struct {
	Weight  int
	Started time.Time
	ID      string
}

// RankOf returns the incident's place.
func RankOf(m *message.Incident) Rank {
	r := Rank{int(m.Severity), m.Started, m.ID}
	if m.Status == message.StatusOpen {
		r.Weight += int(message.Critical)
	}
	return r
}

// Compare is negative if r comes first.
func (r Rank) Compare(other Rank) int {
	return cmp.Or(cmp.Compare(other.Weight, r.Weight), other.Started.Compare(r.Started), strings.Compare(r.ID, other.ID))
}
