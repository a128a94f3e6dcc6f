package consumer

import (
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/topics"
	"lintel/internal/message"
	"lintel/internal/producer"
	"lintel/internal/stage"
	"lintel/internal/support/prefetch"
)

// tooLarge is the reason of a dead letter that holds an output.
const tooLarge = "limit"

// outputsAhead is how far ahead messages are prefetched. A stage need not have written them in their order.
const outputsAhead = 8

// output does a stage's work: it puts the records in the outbox, and the rest in the metrics and the log.
// A record that its topic refused would stop the task for good, so none that is too large gets in.
type output struct {
	outbox               producer.Outbox
	routes               [stage.Destinations]route
	letters, checkpoints *topics.Topic
	group                string

	metrics *metrics
	notes   *notebook
	log     zerolog.Logger
}

type route struct {
	topic   *topics.Topic
	headers []batch.Header
	room    int
}

func newOutput(l *topics.Layout, group string, m *metrics, notes *notebook, log zerolog.Logger) *output {
	o := &output{group: group, metrics: m, notes: notes, log: log}
	add := func(to stage.Destination, t *topics.Topic, headers ...batch.Header) {
		o.routes[to] = route{t, headers, producer.Room(t, headers...)}
	}
	signed := batch.Header{Name: message.HeaderGroup, Value: group}
	add(stage.Rekeyed, &l.Rekeyed)
	add(stage.Predictions, &l.Predictions, signed)
	add(stage.Anomalies, &l.Anomalies, signed)
	add(stage.Episodes, &l.Episodes)
	add(stage.Incidents, &l.Incidents, signed)
	add(stage.Answers, &l.Requests)
	o.letters, o.checkpoints = &l.DeadLetter, &l.Checkpoints
	return o
}

func (o *output) do(work *stage.Work) {
	o.outbox.Expect(len(work.Outputs) * outputBytes)
	for i := range work.Outputs {
		if i+outputsAhead < len(work.Outputs) {
			prefetch.Bytes(work.Outputs[i+outputsAhead].Value)
		}
		out := &work.Outputs[i]
		r := &o.routes[out.To]
		switch {
		case len(out.Key)+len(out.Value) > r.room:
			o.addLetter(&stage.Letter{
				Source: stage.Source{Topic: r.topic.Name, Offset: -1, Key: out.Key, Value: out.Value},
				Reason: tooLarge, Detail: fmt.Sprintf("this message of Lintel's is too large for topic %q; raise its max.message.bytes", r.topic.Name),
			})
		case out.To == stage.Episodes, out.To == stage.Answers: // they must have one order
			o.outbox.AddTo(r.topic, 0, out.Key, out.Value)
		default:
			o.outbox.Add(r.topic, out.Key, out.Value, r.headers...)
		}
	}
	for i := range work.Letters {
		o.addLetter(&work.Letters[i])
	}
	for _, count := range work.Counts {
		o.metrics.add(count)
	}
	for _, note := range work.Notes {
		o.note(note)
	}
}

func (o *output) addLetter(l *stage.Letter) {
	headers := []batch.Header{
		{Name: message.HeaderReason, Value: l.Reason},
		{Name: message.HeaderDetail, Value: l.Detail[:min(len(l.Detail), producer.Room(o.letters)/2)]},
		{Name: message.HeaderTopic, Value: l.Topic},
		{Name: message.HeaderPartition, Value: strconv.Itoa(l.Partition)},
		{Name: message.HeaderOffset, Value: strconv.FormatInt(l.Offset, 10)},
		{Name: message.HeaderGroup, Value: o.group},
	}
	key, value := l.Key, l.Value
	truncated := append(headers, batch.Header{Name: message.HeaderTruncated, Value: strconv.Itoa(len(key) + len(value))})
	if room := max(producer.Room(o.letters, truncated...), 0); len(key)+len(value) > room {
		key = key[:min(len(key), room/2)]
		value = value[:min(len(value), room-len(key))]
		headers = truncated
	}
	partition := l.Partition % o.letters.Partitions
	if key != nil {
		partition = producer.PartitionOf(key, o.letters.Partitions)
	}
	o.outbox.AddTo(o.letters, partition, key, value, headers...)

	o.metrics.deadLetters.WithLabelValues(l.Reason).Inc()
	if o.notes.due(stage.Note{Kind: "dead letter " + l.Reason}) {
		o.log.Warn().Str("reason", l.Reason).Str("detail", l.Detail).Int64("offset", l.Offset).Msg("a record was dead-lettered; `processor tail dead-letter` shows them all")
	}
}

// addState adds a record of a checkpoint.
func (o *output) addState(partition int, key, value []byte) {
	if len(key)+len(value) > producer.Room(o.checkpoints) {
		o.note(stage.Note{Kind: "large state", Error: true, Text: fmt.Sprintf(
			"the state of %s has %d bytes, and is lost at the next restart; raise max.message.bytes of topic %q", key, len(value), o.checkpoints.Name)})
		value = nil
	}
	o.outbox.AddTo(o.checkpoints, partition, key, value)
}

func (o *output) note(n stage.Note) {
	switch {
	case !o.notes.due(n):
	case n.Error:
		o.log.Error().Msg(n.Text)
	default:
		o.log.Warn().Msg(n.Text)
	}
}

// notebook keeps the tasks of a process from flooding the log.
type notebook struct {
	mu     sync.Mutex
	logged map[string]time.Time // by kind
}

func newNotebook() *notebook { return &notebook{logged: map[string]time.Time{}} }

func (b *notebook) due(n stage.Note) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if at, ever := b.logged[n.Kind]; ever && (n.Once || time.Since(at) < time.Minute) {
		return false
	}
	b.logged[n.Kind] = time.Now()
	return true
}
