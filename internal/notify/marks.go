package notify

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"sync"
)

// mark is how far one receiver has come in one partition. The marks of a partition are stored
// as JSON, by receiver, in the metadata of the group's offset there. So a field is never renamed.
type mark struct {
	From int64 `json:"from"` // the oldest open incident's first message that was severe enough to send
	Next int64 `json:"next"` // every message before this has been handled
	Told int64 `json:"told"` // open incidents that became severe enough before this have been announced
	Due  int64 `json:"due"`  // what Told will be once the announcements under way have arrived

	// The alert that the input has stopped, in the first partition only.
	LastInput   int64 `json:"last_input,omitempty"` // Unix nanoseconds; set from before it is sent until it is resolved
	NoInputTold bool  `json:"no_input_told,omitempty"`
}

// markStore holds the marks of all receivers, which share one transactional id.
type markStore struct {
	feed Feed

	mu    sync.Mutex
	marks []map[string]mark // by partition and receiver
}

func recallMarks(ctx context.Context, feed Feed, endpoints []*endpoint) (*markStore, error) {
	notes, err := feed.Recall(ctx)
	if err != nil {
		return nil, err
	}
	s := &markStore{feed: feed}
	for _, note := range notes {
		var stored map[string]mark
		if json.Unmarshal([]byte(note), &stored) != nil { // there is none yet, or an operator has reset the offset
			stored = nil
		}
		kept := map[string]mark{}
		for _, e := range endpoints {
			if m, ok := stored[e.name]; ok {
				kept[e.name] = m
			}
		}
		s.marks = append(s.marks, kept)
	}
	return s, nil
}

func (s *markStore) partitions() int { return len(s.marks) }

func (s *markStore) get(receiver string, partition int) (m mark, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	m, found = s.marks[partition][receiver]
	return m, found
}

// put stores a receiver's mark in each partition. The offset beside them is the slowest receiver's, so Kafka's tools show its lag.
func (s *markStore) put(ctx context.Context, receiver string, marks []mark) error {
	ctx, cancel := withGrace(ctx)
	defer cancel()
	s.mu.Lock()
	defer s.mu.Unlock()
	offsets, notes := slices.Repeat([]int64{math.MaxInt64}, len(marks)), make([]string, len(marks))
	for partition, all := range s.marks {
		all[receiver] = marks[partition]
		for _, m := range all {
			offsets[partition] = min(offsets[partition], m.Next)
		}
		note, _ := json.Marshal(all) // numbers always encode
		notes[partition] = string(note)
	}
	return s.feed.Remember(ctx, offsets, notes)
}
