package client

import (
	"context"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"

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
	End       int64 // the same, including records behind an open transaction
	MaxBytes  int   // of one fetch; a larger batch still comes whole

	Buffers *Buffers // set this after Release to share buffers; otherwise the reader makes its own

	answered bool  // the last fetch reported StableEnd
	decoded  int64 // the offset up to which the last fetch has been decoded
	cluster  *Cluster
}

// Buffers is the memory of a fetch and its records. Readers may take turns with it.
type Buffers struct {
	body    []byte
	decoder batch.Decoder
}

// Reader returns a reader that starts at offset.
func (c *Cluster) Reader(topic string, partition int, offset int64) *Reader {
	return &Reader{Topic: topic, Partition: partition, Offset: offset, MaxBytes: fetchBytes, decoded: -1, cluster: c}
}

// Lag is the number of offsets that were readable but unread at the last fetch.
func (r *Reader) Lag() int64 { return max(r.StableEnd-r.Offset, 0) }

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

// More reports whether part of the last fetch has yet to be returned.
func (r *Reader) More() bool {
	return r.Buffers != nil && r.Offset == r.decoded && r.Buffers.decoder.More()
}

// Position is the partition and offset of the next record.
func (r *Reader) Position() Position { return Position{r.Topic, r.Partition, r.Offset} }

// Accept is Gather with no wait, for a reader whose position has been polled.
// It fetches by itself only if the poll failed there, or had no room for the next batch.
func (r *Reader) Accept(ctx context.Context, f *Fetched) ([]batch.Record, error) {
	if f != nil && f.code == 0 {
		before := r.Offset
		if records, err := r.decode(f); err != nil || r.Offset > before || r.Lag() == 0 {
			return records, err
		}
	}
	return r.Gather(ctx, 0)
}

func (r *Reader) fetch(ctx context.Context, minBytes int32, wait time.Duration) ([]batch.Record, error) {
	if r.More() {
		return r.advance(r.Buffers.decoder.Continue(r.Offset))
	}
	r.decoded, r.answered = -1, false
	leader, err := r.cluster.leader(ctx, r.Topic, r.Partition)
	if err != nil {
		return nil, err
	}
	at := []Position{r.Position()}
	answers, err := r.cluster.fetch(ctx, leader, fetchRequest(at, r.MaxBytes, minBytes, wait), wait, &r.buffers().body)
	f := answers[partitionKey{r.Topic, r.Partition}]
	if f == nil { // a client that is over its quota gets an empty response
		return nil, err
	}
	if f.code != 0 {
		r.cluster.forget()
		return nil, Refusal(f.code, "read topic %q partition %d at offset %d", r.Topic, r.Partition, r.Offset)
	}
	return r.decode(f)
}

func (r *Reader) buffers() *Buffers {
	if r.Buffers == nil {
		r.Buffers = new(Buffers)
	}
	return r.Buffers
}

func (r *Reader) decode(f *Fetched) ([]batch.Record, error) {
	r.answered, r.StableEnd, r.End = true, f.stableEnd, f.end
	return r.advance(r.buffers().decoder.Decode(f.batches, r.Offset, f.aborted))
}

func (r *Reader) advance(records []batch.Record, next int64, err error) ([]batch.Record, error) {
	if err != nil {
		r.decoded = -1
		return nil, fmt.Errorf("topic %q partition %d: %w", r.Topic, r.Partition, err)
	}
	r.Offset, r.decoded = next, next
	return records, nil
}

// Release gives up the buffers, and whatever part of the last fetch has not been returned.
func (r *Reader) Release() { r.Buffers, r.decoded = nil, -1 }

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
			r.Offset = end // the offsets are readable but empty: compaction left a gap at the end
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
