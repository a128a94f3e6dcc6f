// Package recent reads the newest part of the output topics back, for the page and its API.
// It talks to Kafka only when asked, so a service that nobody looks at needs no right to read them.
package recent

import (
	"context"
	"sync"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/message"
)

// Topic is an output topic, of which only one group's messages are wanted.
type Topic struct {
	Cluster *client.Cluster
	Name    string
	Group   string
	Shared  func(otherGroup string) // is called once, if another group turns out to write there
}

type source struct {
	Topic
	warned sync.Once
}

// ours is true also for a record that names no group, as those of an earlier version do not.
func (s *source) ours(r *batch.Record) bool {
	group, named := r.Header(message.HeaderGroup)
	if !named || string(group) == s.Group {
		return true
	}
	s.warned.Do(func() { s.Shared(string(group)) })
	return false
}

// storedSpan is the offsets of a partition that can be read now.
func (s *source) storedSpan(ctx context.Context, partition int) (span Span, err error) {
	if span.From, err = s.Cluster.Oldest(ctx, s.Name, partition); err != nil {
		return span, err
	}
	span.To, err = s.Cluster.StableEnd(ctx, s.Name, partition)
	return span, err
}
