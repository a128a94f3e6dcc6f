package client

import (
	"context"
	"encoding/binary"
	"io"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"

	"lintel/internal/kafka/batch"
)

// Write is one batch on its way to a partition.
type Write struct {
	Topic     string
	Partition int
	Batch     *batch.Builder
	Stamp     batch.Stamp
}

var requestBuffers = sync.Pool{New: func() any { return new(request) }}

// Produce sends batches, at most one a partition and those of a topic side by side, and
// waits for all in-sync replicas. After an error some of them may have been written.
func (c *Cluster) Produce(ctx context.Context, transactionalID string, writes []Write) error {
	byLeader := map[string][]Write{}
	for _, w := range writes {
		leader, err := c.leader(ctx, w.Topic, w.Partition)
		if err != nil {
			return err
		}
		byLeader[leader] = append(byLeader[leader], w)
	}
	results := make(chan error, len(byLeader))
	for leader, writes := range byLeader {
		go func() { results <- c.produceTo(ctx, leader, transactionalID, writes) }()
	}
	var failure error
	for range byLeader {
		if err := <-results; failure == nil || Fatal(err) {
			failure = err
		}
	}
	return failure
}

func (c *Cluster) produceTo(ctx context.Context, leader, transactionalID string, writes []Write) error {
	buffer, _ := requestBuffers.Get().(*request)
	request, err := produceRequest(*buffer, transactionalID, writes)
	if err != nil {
		return err
	}
	var body []byte
	err = c.roundTrip(ctx, leader, protocol.Produce, RequestTimeout, func(rw io.ReadWriter, _ int16) (err error) {
		body, err = request.send(rw, nil)
		return err
	})
	if err != nil {
		return err
	}
	*buffer = request
	requestBuffers.Put(buffer)
	throttle, err := parseProduce(body, len(writes))
	if c.noteThrottle(leader, protocol.Produce, throttle); err != nil {
		c.forget()
	}
	return err
}

func produceRequest(buffer []byte, transactionalID string, writes []Write) (request, error) {
	r := newRequest(buffer, protocol.Produce, 8)
	if transactionalID == "" {
		r = r.int16(-1)
	} else {
		r = r.string(transactionalID)
	}
	// The broker gives up before we do, so that its reason reaches us.
	r = r.int16(int16(kafka.RequireAll)).int32(int32((RequestTimeout - time.Second).Milliseconds()))

	topics := runs(writes, func(w Write) string { return w.Topic })
	r = r.count(len(topics))
	for _, topic := range topics {
		r = r.string(topic[0].Topic).count(len(topic))
		for _, w := range topic {
			r = r.int32(int32(w.Partition)).int32(0)
			start := len(r)
			var err error
			if r, err = w.Batch.AppendTo(r, w.Stamp); err != nil {
				return nil, err
			}
			binary.BigEndian.PutUint32(r[start-4:], uint32(len(r)-start))
		}
	}
	return r, nil
}

func parseProduce(body []byte, batches int) (throttle time.Duration, refusal error) {
	r := response{rest: body}
	for range r.count() {
		topic := r.string()
		for range r.count() {
			partition, code := r.int32(), r.int16()
			r.take(24) // offset, append time and log start
			for range r.count() {
				r.int32()
				r.string() // one record's error; the message below sums them up
			}
			if message := r.string(); code != 0 && refusal == nil {
				refusal = refusalSaying(code, message, "write to topic %q partition %d", topic, partition)
			}
			batches--
		}
	}
	throttle = r.milliseconds()
	if r.err != nil || (batches != 0 && refusal == nil) {
		return 0, errMalformed
	}
	return throttle, refusal
}
