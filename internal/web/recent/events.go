package recent

import (
	"cmp"
	"context"
	"encoding/json"
	"sync"
	"time"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/message"
)

const (
	// The partitions share these evenly, so a storm on one does not push out the events of the others.
	keptEvents = 20_000
	keptBytes  = 16 << 20 // of their JSON

	freshFor         = time.Second
	partitionsAtOnce = 8
)

// Events keeps the newest events of the anomalies topic, whichever member raised them.
type Events struct {
	topic     *source
	keep      int
	keepBytes int

	turn  chan struct{} // a lock, on all below, that a caller can give up waiting for
	id    client.TopicID
	tails []tail
	asked time.Time
	last  Snapshot
	err   error
}

// Snapshot is the kept events, in no set order. It is shared, so nobody may change it.
type Snapshot struct {
	Events    []*message.Anomaly
	Truncated bool // the topic has older ones
}

// NewEvents returns a reader of the anomalies topic.
func NewEvents(topic Topic) *Events {
	return &Events{topic: &source{Topic: topic}, keep: keptEvents, keepBytes: keptBytes, turn: make(chan struct{}, 1)}
}

// Read catches up with the topic, unless that was tried a moment ago.
func (e *Events) Read(ctx context.Context) (Snapshot, error) {
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		return Snapshot{}, ctx.Err()
	}
	if time.Since(e.asked) >= freshFor {
		err := e.catchUp(ctx)
		if err != nil && ctx.Err() != nil {
			return Snapshot{}, err // this caller's failure, not the next one's
		}
		e.asked, e.last, e.err = time.Now(), e.snapshot(), err
	}
	return e.last, e.err
}

func (e *Events) catchUp(ctx context.Context) error {
	topic, err := e.topic.Cluster.Topic(ctx, e.topic.Name)
	if err != nil {
		return err
	}
	n := topic.Partitions()
	if topic.ID.Differs(e.id) || n != len(e.tails) {
		e.id, e.tails = topic.ID, make([]tail, n)
	}
	errs := make([]error, partitionsAtOnce)
	var wg sync.WaitGroup
	for lane := range errs {
		wg.Go(func() {
			for partition := lane; partition < n && errs[lane] == nil; partition += len(errs) {
				errs[lane] = e.catchUpPartition(ctx, partition)
			}
		})
	}
	wg.Wait()
	return cmp.Or(errs...)
}

func (e *Events) catchUpPartition(ctx context.Context, partition int) error {
	t := &e.tails[partition]
	stored, err := e.topic.storedSpan(ctx, partition)
	if err != nil {
		return err
	}
	most, mostBytes := max(e.keep/len(e.tails), 1), e.keepBytes/len(e.tails)
	// An event that is alone in its transaction takes two offsets, with the commit marker.
	if from := max(stored.To-2*int64(most), stored.From); from > t.next || stored.To < t.next {
		*t = tail{next: from, whole: from}
	}
	reader := e.topic.Cluster.Reader(e.topic.Name, partition, t.next)
	err = reader.ReadUntil(ctx, stored.To, func(records []batch.Record) error {
		for i := range records {
			if e.topic.ours(&records[i]) {
				t.add(&records[i])
			}
		}
		t.drop(func(kept) bool { return len(t.events) > most || t.bytes > mostBytes })
		return nil
	})
	t.drop(func(oldest kept) bool { return oldest.offset < stored.From })
	t.next, t.truncated = reader.Offset, t.whole > stored.From
	return err
}

func (e *Events) snapshot() (s Snapshot) {
	for _, t := range e.tails {
		s.Truncated = s.Truncated || t.truncated
		for _, k := range t.events {
			s.Events = append(s.Events, k.event)
		}
	}
	return s
}

// tail is the end of one partition.
type tail struct {
	events      []kept
	bytes       int
	whole, next int64 // it has every event between these offsets
	truncated   bool
}

type kept struct {
	event  *message.Anomaly
	offset int64
	bytes  int
}

func (t *tail) add(r *batch.Record) {
	event := new(message.Anomaly)
	if json.Unmarshal(r.Value, event) == nil && event.ID != "" && event.Series != "" { // others may write here too
		t.events = append(t.events, kept{event, r.Offset, len(r.Value)})
		t.bytes += len(r.Value)
	}
}

// drop lets go of the oldest event for as long as it must.
func (t *tail) drop(must func(oldest kept) bool) {
	for len(t.events) > 0 && must(t.events[0]) {
		t.bytes, t.whole = t.bytes-t.events[0].bytes, t.events[0].offset+1
		t.events[0] = kept{}
		t.events = t.events[1:]
	}
}
