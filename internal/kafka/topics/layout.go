// Package topics creates and checks the topics that the service needs.
package topics

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"lintel/internal/kafka/client"
)

// ErrChanged means that a topic was deleted, recreated or given more partitions.
var ErrChanged = errors.New("the topics have changed")

// Topic is one of the service's topics. A topic that is turned off has no name.
type Topic struct {
	Name       string
	ID         client.TopicID
	Partitions int
	MaxBytes   int // of a batch
}

// Exists is false only for a topic that Check found missing.
func (t Topic) Exists() bool { return t.MaxBytes > 0 }

// Spec is the topics that are wanted. A topic that is turned off has no name.
type Spec struct {
	Inputs                             []string
	Rekeyed, Checkpoints               string
	Predictions, Anomalies, DeadLetter string
	Episodes, Incidents, Requests      string

	Partitions int    // of an input, if it has to be created; 0 leaves it to the broker
	Replicas   int    // likewise, of all
	Broker     string // an address to give in advice
}

// Layout is the service's topics as they were at one moment.
type Layout struct {
	Inputs                             []Topic // several only with a rekeyed topic
	Rekeyed, Checkpoints               Topic
	Predictions, Anomalies, DeadLetter Topic
	Episodes, Incidents, Requests      Topic

	NoIncidents error // why they are off although they were wanted
	NoRequests  error // likewise
}

// Source is the topic that is modelled. Its partition i is checkpointed to partition i.
func (l *Layout) Source() Topic {
	if l.Rekeyed.Name != "" {
		return l.Rekeyed
	}
	return l.Inputs[0]
}

// InputNames is the names of the input topics, with commas between.
func (l *Layout) InputNames() string {
	var names []string
	for _, t := range l.Inputs {
		names = append(names, t.Name)
	}
	return strings.Join(names, ",")
}

// InputPartitions counts those of all input topics.
func (l *Layout) InputPartitions() (n int) {
	for _, t := range l.Inputs {
		n += t.Partitions
	}
	return n
}

// All lists the topics that are turned on.
func (l *Layout) All() []Topic {
	all := slices.Clone(l.Inputs)
	for _, t := range []Topic{l.Rekeyed, l.Checkpoints, l.Predictions, l.Anomalies, l.DeadLetter, l.Episodes, l.Incidents, l.Requests} {
		if t.Name != "" {
			all = append(all, t)
		}
	}
	return all
}

// Verify returns ErrChanged if the topics are no longer these.
func (l *Layout) Verify(ctx context.Context, c *client.Cluster) error {
	var names []string
	for _, t := range l.All() {
		names = append(names, t.Name)
	}
	now, err := c.Describe(ctx, names...)
	if err != nil {
		return err
	}
	return l.compare(now)
}

func (l *Layout) compare(now map[string]client.Topic) error {
	for _, was := range l.All() {
		switch is := now[was.Name]; {
		case is.Missing():
			return fmt.Errorf("%w: %q was deleted", ErrChanged, was.Name)
		case is.Err != nil:
			return is.Err
		case is.ID.Differs(was.ID):
			return fmt.Errorf("%w: %q was recreated", ErrChanged, was.Name)
		case is.Partitions() > was.Partitions:
			return fmt.Errorf("%w: %q now has %d partitions", ErrChanged, was.Name, is.Partitions())
		}
	}
	return nil
}
