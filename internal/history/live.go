package history

import (
	"context"
	"fmt"
	"slices"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/metric"
	"lintel/internal/stage"
	"lintel/internal/stage/rekey"
)

// awaitBacklog returns once the service has modelled all that its topics hold now.
// Otherwise a lesson would turn the points that are still waiting into duplicates, and their events would be lost.
func (c *Client) awaitBacklog(ctx context.Context) error {
	for _, name := range append(slices.Clone(c.Service.Inputs), c.Service.Rekeyed) {
		if name == "" {
			continue
		}
		topic, err := c.kafka.Topic(ctx, name)
		if err != nil {
			return err
		}
		ends := make([]int64, topic.Partitions())
		for partition := range ends {
			err := c.retry(ctx, func() (err error) {
				ends[partition], err = c.kafka.StableEnd(ctx, name, partition)
				return err
			})
			if err != nil {
				return err
			}
		}
		if err := c.awaitOffsets(ctx, topic, ends); err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) awaitOffsets(ctx context.Context, topic client.Topic, ends []int64) error {
	for before, moved := int64(0), time.Now(); ; {
		committed, err := c.committed(ctx, topic)
		var behind int64
		for partition, offset := range committed {
			behind += max(ends[partition]-offset, 0)
		}
		switch {
		case err != nil || behind == 0:
			return err
		case behind != before:
			before, moved = behind, time.Now()
		case time.Since(moved) > c.options.Wait:
			return fmt.Errorf("the service is %d records behind in topic %q, and has not moved for %v; it must catch up first", behind, topic.Name, c.options.Wait)
		}
		c.options.Progress(fmt.Sprintf("waiting for the service to catch up: %d records to go", behind))
		if err := client.Sleep(ctx, pollPause); err != nil {
			return err
		}
	}
}

// committed returns how far the service has come in each of a topic's partitions.
func (c *Client) committed(ctx context.Context, topic client.Topic) ([]int64, error) {
	partitions, offsets := make([]int, topic.Partitions()), make([]int64, topic.Partitions())
	for i := range partitions {
		partitions[i] = i
	}
	return offsets, c.retry(ctx, func() error {
		commits, err := c.kafka.Committed(ctx, c.Service.Group, topic.Name, partitions...)
		for partition := range offsets {
			offsets[partition] = commits[partition].Offset
		}
		return err
	})
}

// liveReader reads the modelled topic as the service does.
type liveReader struct {
	*Client
	decoder *rekey.Reader
	samples []metric.Sample
}

// newLiveReader takes options that decode.NewWith has accepted.
func newLiveReader(c *Client, o decode.Options) *liveReader {
	return &liveReader{Client: c, decoder: rekey.NewReader(o)}
}

// read passes a partition's samples between two offsets to use, which may change them but must not keep them.
func (l *liveReader) read(ctx context.Context, partition int, from, to int64, use func([]metric.Sample)) error {
	reader := l.kafka.Reader(l.source.Name, partition, from)
	return l.retry(ctx, func() error {
		return reader.ReadUntil(ctx, to, func(records []batch.Record) error {
			l.options.Progress(fmt.Sprintf("reading the live points of partition %d: %d%%", partition, 100*(min(reader.Offset, to)-from)/(to-from)))
			if err := l.decode(records); err != nil {
				return client.Fatalf("topic %q partition %d: %w", reader.Topic, partition, err)
			}
			use(l.samples)
			return nil
		})
	})
}

// decode passes over the records that the service has made dead letters of.
func (l *liveReader) decode(records []batch.Record) error {
	var work stage.Work
	l.decoder.Reset()
	l.samples = l.samples[:0]
	for i := 0; i < len(records) && work.Wait == nil; i++ {
		r := &records[i]
		if l.Service.Rekeyed == "" {
			l.samples, _ = l.decoder.Read(l.samples, &stage.Record{Time: r.Nanoseconds(), Key: r.Key, Value: r.Value, Err: r.Err}, &work)
		} else if sample, _, err := rekey.ReadRecord(r.Key, r.Value); err == nil {
			l.samples = append(l.samples, sample)
		}
	}
	return work.Wait
}
