package client

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"

	"lintel/internal/kafka/batch"
)

// leastShare is the least that a poll asks of one partition.
const leastShare = 16 << 10

// Position is an offset in a partition.
type Position struct {
	Topic     string
	Partition int
	Offset    int64
}

// Fetched is a broker's answer for one position. A Reader makes records of it.
type Fetched struct {
	code           int16
	end, stableEnd int64
	aborted        []batch.Aborted
	batches        []byte
}

type partitionKey struct {
	topic     string
	partition int
}

// Poll fetches what there is at many positions, in one request to each broker, and about so many bytes in all.
// It returns at once, and calls deliver for each position when its broker has answered.
// A position that failed gets nil, and Reader.Accept finds out why.
func (c *Cluster) Poll(ctx context.Context, at []Position, bytes int, deliver func(place int, f *Fetched)) {
	share := min(max(bytes/max(len(at), 1), leastShare), fetchBytes)
	ask := func(leader string, places []int) {
		positions := make([]Position, len(places))
		for k, place := range places {
			positions[k] = at[place]
		}
		answers, _ := c.fetch(ctx, leader, fetchRequest(positions, share, 0, 0), 0, new([]byte))
		for _, place := range places {
			deliver(place, answers[partitionKey{at[place].Topic, at[place].Partition}])
		}
	}
	go func() {
		byLeader, failed := map[string][]int{}, map[string]bool{}
		for place, p := range at {
			leader, err := "", error(nil)
			if !failed[p.Topic] { // each try may take a timeout
				leader, err = c.leader(ctx, p.Topic, p.Partition)
			}
			if failed[p.Topic] = err != nil || leader == ""; failed[p.Topic] {
				deliver(place, nil)
				continue
			}
			byLeader[leader] = append(byLeader[leader], place)
		}
		for leader, places := range byLeader {
			go ask(leader, places)
		}
	}()
}

// fetch sends a request that may wait on the broker. The answers point into the buffer.
func (c *Cluster) fetch(ctx context.Context, leader string, r request, wait time.Duration, buffer *[]byte) (map[partitionKey]*Fetched, error) {
	err := c.roundTrip(ctx, leader, protocol.Fetch, wait+RequestTimeout, func(rw io.ReadWriter, _ int16) (err error) {
		*buffer, err = r.send(rw, *buffer)
		return err
	})
	if err != nil {
		return nil, err
	}
	answers, throttle, err := parseFetch(*buffer)
	if c.noteThrottle(leader, protocol.Fetch, throttle); err == nil && len(answers) == 0 && throttle == 0 {
		err = fmt.Errorf("%w: a fetch was answered for no partition", errMalformed)
	}
	return answers, err
}

// fetchRequest asks for up to maxBytes at each position. It sorts the positions.
func fetchRequest(at []Position, maxBytes int, minBytes int32, wait time.Duration) request {
	const consumer, noSession, noEpoch, unknown = -1, 0, -1, -1
	waitMs := int32((wait + time.Millisecond - 1) / time.Millisecond)
	r := newRequest(nil, protocol.Fetch, 11).
		int32(consumer).int32(waitMs).int32(minBytes).int32(int32(min(maxBytes*len(at), maxResponse/2))).int8(int8(kafka.ReadCommitted)).
		int32(noSession).int32(noEpoch)
	slices.SortFunc(at, func(a, b Position) int { return cmp.Compare(a.Topic, b.Topic) })
	topics := runs(at, func(p Position) string { return p.Topic })
	r = r.count(len(topics))
	for _, topic := range topics {
		r = r.string(topic[0].Topic).count(len(topic))
		for _, p := range topic {
			r = r.int32(int32(p.Partition)).int32(noEpoch).int64(p.Offset).int64(unknown).int32(int32(maxBytes))
		}
	}
	return r.count(0).string("") // no forgotten topics, no rack
}

// runs cuts a list wherever the topic changes.
func runs[T any](list []T, topic func(T) string) (parts [][]T) {
	for start, i := 0, 1; i <= len(list); i++ {
		if i == len(list) || topic(list[i]) != topic(list[start]) {
			parts, start = append(parts, list[start:i]), i
		}
	}
	return parts
}

func parseFetch(body []byte) (answers map[partitionKey]*Fetched, throttle time.Duration, err error) {
	r := response{rest: body}
	throttle = r.milliseconds()
	if err := Refusal(r.int16(), "fetch"); err != nil {
		return nil, throttle, err
	}
	r.int32() // session
	answers = map[partitionKey]*Fetched{}
	for range r.count() {
		topic := r.string()
		for n := r.count(); n > 0 && r.err == nil; n-- {
			partition := int(r.int32())
			f := &Fetched{code: r.int16(), end: r.int64(), stableEnd: r.int64()}
			r.int64() // log start
			for n := r.count(); n > 0 && r.err == nil; n-- {
				f.aborted = append(f.aborted, batch.Aborted{ProducerID: r.int64(), FirstOffset: r.int64()})
			}
			r.int32() // preferred replica
			f.batches = r.take(r.count())
			answers[partitionKey{topic, partition}] = f
		}
	}
	if r.err != nil {
		return nil, 0, r.err
	}
	return answers, throttle, nil
}
