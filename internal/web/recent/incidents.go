package recent

import (
	"encoding/json"

	"lintel/internal/kafka/batch"
	"lintel/internal/message"
	"lintel/internal/web/board"
)

const incidentBytes = 32 << 20 // in memory, shared evenly by the partitions

// Incidents keeps the incidents that matter most.
type Incidents = Follower[board.History]

// NewIncidents returns a reader of the incidents topic.
func NewIncidents(topic Topic) *Incidents { return newIncidents(topic, incidentBytes) }

func newIncidents(topic Topic, room int) *Incidents {
	return newFollower(topic, func(partitions int) keeper[board.History] { return incidentKeeper{board.New(room / partitions)} })
}

// incidentKeeper sees every revision of its incidents, because the topic is keyed by id.
type incidentKeeper struct{ board *board.Board }

// start is the oldest record, since the last word on an open incident may lie any distance back.
func (incidentKeeper) start(stored Span) int64 { return stored.From }

func (k incidentKeeper) add(r *batch.Record) {
	m := new(message.Incident)
	if json.Unmarshal(r.Value, m) == nil && m.ID != "" && m.Revision > 0 && m.Severity != 0 { // others may write here too
		k.board.Add(m, r.Offset)
	}
}

func (k incidentKeeper) forget(before int64) { k.board.Forget(before) }

func (k incidentKeeper) addTo(s *Snapshot[board.History]) {
	s.Items, s.Truncated = append(s.Items, k.board.Ranked()...), s.Truncated || k.board.Dropped > 0
}
