package client

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"

	"lintel/internal/kafka/batch"
)

const (
	fetchBytes = 1 << 20
	// idleWait is how long one fetch waits on a quiet partition.
	idleWait = 500 * time.Millisecond
)

// Reader reads the committed records of one partition. It is not safe for concurrent use.
type Reader struct {
	Topic     string
	Partition int
	Offset    int64 // of the next record; set it to seek
	StableEnd int64 // how far the partition could be read at the last fetch
	End       int64 // the same, with what waits behind an open transaction
	MaxBytes  int   // of one fetch; a larger batch still comes whole

	answered bool  // the last fetch told StableEnd
	decoded  int64 // the offset up to which the last fetch has been decoded
	cluster  *Cluster
	buffer   []byte
	decoder  batch.Decoder
}

// Reader returns a reader that starts at offset.
func (c *Cluster) Reader(topic string, partition int, offset int64) *Reader {
	return &Reader{Topic: topic, Partition: partition, Offset: offset, MaxBytes: fetchBytes, cluster: c}
}

// Lag is the number of offsets that were readable but unread at the last fetch.
func (r *Reader) Lag() int64 { return max(r.StableEnd-r.Offset, 0) }

// Behind is Lag with the offsets that an open transaction holds back, so that a hanging one shows.
func (r *Reader) Behind() int64 { return max(r.End-r.Offset, 0) }

// CaughtUp reports whether the last fetch is known to have left nothing unread.
func (r *Reader) CaughtUp() bool { return r.answered && r.Lag() == 0 }

// Next returns records as soon as there are any, or none after a short wait.
// They are valid until the reader's next fetch.
func (r *Reader) Next(ctx context.Context) ([]batch.Record, error) {
	return r.fetch(ctx, 1, idleWait)
}

// Gather is Next for a caller with time to spare: it lets records pile up on the broker
// for as long as wait, which makes for fewer and larger fetches.
func (r *Reader) Gather(ctx context.Context, wait time.Duration) ([]batch.Record, error) {
	if r.Lag() > 0 {
		wait = 0 // a backlog is there already, even if the broker hands it over in small pieces
	}
	return r.fetch(ctx, int32(r.MaxBytes/2), min(wait, idleWait))
}

func (r *Reader) fetch(ctx context.Context, minBytes int32, wait time.Duration) ([]batch.Record, error) {
	if r.decoder.More() && r.Offset == r.decoded {
		return r.advance(r.decoder.Continue(r.Offset))
	}
	r.decoded = -1
	leader, err := r.cluster.leader(ctx, r.Topic, r.Partition)
	if err != nil {
		return nil, err
	}
	request := r.request(minBytes, wait)
	body := r.buffer
	r.buffer = nil // a failed fetch may go on writing to it
	err = r.cluster.roundTrip(ctx, leader, protocol.Fetch, wait+RequestTimeout, func(rw io.ReadWriter, _ int16) (err error) {
		body, err = request.send(rw, body)
		return err
	})
	if err != nil {
		return nil, err
	}
	r.buffer = body

	f, err := parseFetch(body)
	if err == nil && f.code != 0 {
		r.cluster.forget()
		err = Refusal(f.code, "read topic %q partition %d at offset %d", r.Topic, r.Partition, r.Offset)
	}
	if err != nil {
		return nil, err
	}
	if r.answered = f.answered; !f.answered { // over its quota, a client gets an empty response and a time to wait
		return nil, Sleep(ctx, min(f.throttle, RequestTimeout))
	}
	r.StableEnd, r.End = f.stableEnd, f.end
	return r.advance(r.decoder.Decode(f.batches, r.Offset, f.aborted))
}

func (r *Reader) advance(records []batch.Record, next int64, err error) ([]batch.Record, error) {
	if err != nil {
		return nil, fmt.Errorf("topic %q partition %d: %w", r.Topic, r.Partition, err)
	}
	r.Offset, r.decoded = next, next
	return records, nil
}

func (r *Reader) request(minBytes int32, wait time.Duration) request {
	const consumer, noSession, noEpoch, unknown = -1, 0, -1, -1
	waitMs := int32((wait + time.Millisecond - 1) / time.Millisecond)
	return newRequest(nil, protocol.Fetch, 11).
		int32(consumer).int32(waitMs).int32(minBytes).int32(int32(r.MaxBytes)).int8(int8(kafka.ReadCommitted)).
		int32(noSession).int32(noEpoch).
		count(1).string(r.Topic).
		count(1).int32(int32(r.Partition)).int32(noEpoch).int64(r.Offset).int64(unknown).int32(int32(r.MaxBytes)).
		count(0).string("") // no forgotten topics, no rack
}

type fetched struct {
	throttle  time.Duration
	code      int16
	answered  bool
	end       int64
	stableEnd int64
	aborted   []batch.Aborted
	batches   []byte
}

func parseFetch(body []byte) (fetched, error) {
	r := response{rest: body}
	f := fetched{throttle: time.Duration(r.int32()) * time.Millisecond, code: r.int16()}
	r.int32() // session
	if r.count() == 0 || f.code != 0 {
		return f, r.err
	}
	r.string()
	if r.count() == 0 {
		return f, r.err
	}
	r.int32() // partition
	f.answered, f.code = true, r.int16()
	f.end, f.stableEnd = r.int64(), r.int64()
	r.int64() // log start
	for n := r.count(); n > 0 && r.err == nil; n-- {
		f.aborted = append(f.aborted, batch.Aborted{ProducerID: r.int64(), FirstOffset: r.int64()})
	}
	r.int32() // preferred replica
	f.batches = r.take(r.count())
	return f, r.err
}

// ReadUntil visits the records before offset end of a topic that retention or compaction
// may be thinning out meanwhile. After an error it can be called again, and goes on.
func (r *Reader) ReadUntil(ctx context.Context, end int64, visit func([]batch.Record) error) error {
	for empty := 0; r.Offset < end; {
		before := r.Offset
		records, err := r.Next(ctx)
		if Is(err, kafka.OffsetOutOfRange) {
			if oldest, listErr := r.cluster.Oldest(ctx, r.Topic, r.Partition); listErr == nil && oldest > r.Offset {
				r.Offset = oldest
				continue
			}
		}
		if err != nil {
			return err
		}
		if err := visit(Before(records, end)); err != nil {
			return err
		}
		if r.Offset > before || !r.answered || r.StableEnd < end {
			empty = 0
		} else if empty++; empty == 3 {
			r.Offset = end // all is stable yet nothing comes: compaction left a gap at the end
		}
	}
	r.Offset = min(r.Offset, end)
	return nil
}

// Before returns the records below an offset.
func Before(records []batch.Record, end int64) []batch.Record {
	for len(records) > 0 && records[len(records)-1].Offset >= end {
		records = records[:len(records)-1]
	}
	return records
}
