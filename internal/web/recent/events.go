package recent

import (
	"encoding/json"

	"lintel/internal/kafka/batch"
	"lintel/internal/message"
)

// The partitions share these evenly, so a storm on one does not push out the events of the others.
const (
	keptEvents = 20_000
	keptBytes  = 16 << 20 // of their JSON
)

// Events keeps the newest events of the anomalies topic.
type Events = Follower[*message.Anomaly]

// NewEvents returns a reader of the anomalies topic.
func NewEvents(topic Topic) *Events { return newEvents(topic, keptEvents, keptBytes) }

func newEvents(topic Topic, most, mostBytes int) *Events {
	return newFollower(topic, func(partitions int) keeper[*message.Anomaly] {
		return &tail{most: max(most/partitions, 1), mostBytes: mostBytes / partitions}
	})
}

// tail is the end of one partition.
type tail struct {
	most, mostBytes int

	events    []kept
	bytes     int
	whole     int64 // it has dropped no event from this offset on
	truncated bool
}

type kept struct {
	event  *message.Anomaly
	offset int64
	bytes  int
}

// start allows two offsets for an event, since one that is alone in its transaction has a commit marker.
func (t *tail) start(stored Span) int64 { return max(stored.To-2*int64(t.most), stored.From) }

func (t *tail) add(r *batch.Record) {
	event := new(message.Anomaly)
	if json.Unmarshal(r.Value, event) == nil && event.ID != "" && event.Series != "" { // others may write here too
		t.events = append(t.events, kept{event, r.Offset, len(r.Value)})
		t.bytes += len(r.Value)
		t.drop(func(kept) bool { return len(t.events) > t.most || t.bytes > t.mostBytes })
	}
}

func (t *tail) forget(before int64) {
	t.drop(func(oldest kept) bool { return oldest.offset < before })
	t.truncated = t.whole > before
}

// drop lets go of the oldest event for as long as it must.
func (t *tail) drop(must func(oldest kept) bool) {
	for len(t.events) > 0 && must(t.events[0]) {
		t.bytes, t.whole = t.bytes-t.events[0].bytes, t.events[0].offset+1
		t.events[0] = kept{}
		t.events = t.events[1:]
	}
}

func (t *tail) addTo(s *Snapshot[*message.Anomaly]) {
	s.Truncated = s.Truncated || t.truncated
	for _, k := range t.events {
		s.Items = append(s.Items, k.event)
	}
}
