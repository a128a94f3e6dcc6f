package producer

import (
	"slices"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/topics"
)

// batchBytes is where a batch is closed, unless the topic takes less.
const batchBytes = 512 << 10

// destination is a topic that a producer has written to.
type destination struct {
	topic  *topics.Topic
	queues []queue // by partition
}

type queue struct {
	batches  []batch.Builder // of the present write
	sequence int32           // of the next record
}

// pack sorts the records of outboxes into batches, and keeps their order within each partition.
// The batches point into the outboxes.
func (p *Producer) pack(outboxes []*Outbox) {
	for _, d := range p.destinations {
		for i := range d.queues {
			q := &d.queues[i]
			for k := range q.batches {
				q.batches[k].Reset()
			}
			q.batches = q.batches[:0]
		}
	}
	var d destination
	for _, o := range outboxes {
		start := 0
		for _, r := range o.records {
			if d.topic != r.to {
				d = p.destination(r.to)
			}
			d.queues[r.partition].add(o.fields[start:r.end], min(batchBytes, batchLimit(r.to)))
			start = r.end
		}
	}
}

func (p *Producer) destination(t *topics.Topic) destination {
	for _, d := range p.destinations {
		if d.topic == t {
			return d
		}
	}
	d := destination{t, make([]queue, t.Partitions)}
	p.destinations = append(p.destinations, d)
	return d
}

func (q *queue) add(fields []byte, limit int) {
	n := len(q.batches)
	if n == 0 || q.batches[n-1].Size()+len(fields)+batch.Overhead > limit {
		q.batches = slices.Grow(q.batches, 1)[:n+1] // an earlier write may have left a builder there, with its memory
	}
	q.batches[len(q.batches)-1].Add(fields)
}
