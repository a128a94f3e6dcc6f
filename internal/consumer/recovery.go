package consumer

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/client"
)

// This file holds the decisions of recovery, apart from the I/O that they lead to.

// Offsets that stand for the ends of a partition.
const (
	oldest = -2
	latest = -1
)

// plan is where a task goes on in one input.
type plan struct {
	replayFrom, liveFrom int64
	warning              string
}

// planInput decides that from the group's commit and the marker's offset, which is -1 if there is none.
// An input with neither starts at `fresh`.
func planInput(c commit, marked, fresh int64, stateless bool) plan {
	committed := c.author == us || c.author == anOperator
	p := plan{c.offset, c.offset, ""}
	switch {
	case marked >= 0 && !committed:
		return plan{marked, marked, "the group's offset has expired or was deleted; going on from the stage's marker, so any output since then comes again"}
	case marked >= 0 && c.offset < marked:
		return plan{marked, marked, "the group's offset was moved back past the checkpoint; going on from the stage's marker. To model old input again, use a new LINTEL_GROUP"}
	case !committed:
		return plan{fresh, fresh, ""}
	case marked >= 0 && c.author == anOperator:
		p.replayFrom, p.warning = marked, "the group's offset was moved; output goes on from there, and the input before it gives none"
	case marked >= 0:
		p.replayFrom = marked
	case c.author == us && !stateless:
		p.replayFrom, p.warning = oldest, "there is no checkpoint; rebuilding the state from the input that is left"
	}
	if stateless {
		p.replayFrom = p.liveFrom
	}
	return p
}

// sequel is what must follow a replay.
type sequel struct {
	savedAt time.Time // when the stored state was last complete; zero if it never was
	// saveFirst asks for a whole checkpoint before any more input is taken. That keeps the next
	// replay short however often the process crashes, and all output under the marker's settings.
	saveFirst bool
}

func afterReplay(marker *checkpoint.Marker, replayed bool, settings []byte, interval time.Duration, now time.Time) sequel {
	if marker == nil {
		return sequel{saveFirst: true}
	}
	s := sequel{savedAt: now}
	if replayed && marker.Written.Before(now) {
		s.savedAt = marker.Written
	}
	s.saveFirst = now.Sub(s.savedAt) >= interval || !bytes.Equal(marker.Settings, settings)
	return s
}

// verdict is what became of a task's last transaction.
type verdict uint8

const (
	notCommitted verdict = iota // its parcels must be sent, or sent again
	committed                   // by us
	overtaken                   // the state in memory is of no use
)

// settle compares the group's commits after a claim with those that the task last knew, and those
// of the transaction in doubt. Every transaction signs with a token of its own, so another owner
// shows even if it wrote only a checkpoint, or got exactly as far.
func settle(found, known, sent []client.Commit) verdict {
	switch {
	case slices.Equal(found, known):
		return notCommitted
	case slices.Equal(found, sent):
		return committed
	}
	return overtaken
}

// sameInput reports whether stored state may be used for an input, given the two lists of topics.
// Topics may be added and dropped, but a list that has none in common with the last is a mistake.
func sameInput(stored, wanted string) bool {
	return stored == "" || slices.ContainsFunc(strings.Split(wanted, ","), func(topic string) bool {
		return slices.Contains(strings.Split(stored, ","), topic)
	})
}
