package recent

import (
	"encoding/json"

	"lintel/internal/kafka/batch"
	"lintel/internal/message"
)

const (
	keptEvents = 20_000
	keptBytes  = 16 << 20 // of their JSON
)

// Events keeps the newest events of the anomalies topic.
type Events = Follower[*message.Anomaly]

// NewEvents returns a reader of the anomalies topic.
func NewEvents(topic Topic) *Events { return newEvents(topic, keptEvents, keptBytes) }

func newEvents(topic Topic, most, mostBytes int) *Events {
	return newTailFollower(topic, most, mostBytes, readEvent)
}

func readEvent(r *batch.Record) (event *message.Anomaly, bytes int, ok bool) {
	event = new(message.Anomaly)
	ok = json.Unmarshal(r.Value, event) == nil && event.ID != "" && event.Series != "" // others may write here too
	return event, len(r.Value), ok
}
