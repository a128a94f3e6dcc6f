package main

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"lintel/internal/config"
	"lintel/internal/input/decode"
	"lintel/internal/input/demo"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
)

func runDemo(ctx context.Context, c *call) error {
	cfg, _, err := c.setUp(0)
	if err != nil {
		return err
	}
	fmt.Fprintf(c.stderr, "sending made-up %s* series to topic %q until stopped\n", demo.Prefix, cfg.InputTopic)
	return unlessStopped(ctx, feedDemo(ctx, cfg))
}

func feedDemo(ctx context.Context, cfg *config.Config) error {
	s, err := newSender(ctx, cfg)
	if err != nil {
		return err
	}
	defer s.kafka.Close()
	sent, err := lastDemoPoint(ctx, s)
	if err != nil {
		return err
	}
	feed := demo.NewFeed(time.Now(), sent)
	for err == nil {
		if err = s.send(ctx, feed.Until(time.Now())); err == nil {
			err = client.Sleep(ctx, time.Second)
		}
	}
	return err
}

// lastDemoPoint finds where an earlier feed stopped, since its history would be late if it were sent again.
func lastDemoPoint(ctx context.Context, s *sender) (last time.Time, err error) {
	const lookBack = 10_000 // records
	decoder, err := decode.New("json")
	if err != nil {
		return last, err
	}
	for partition := range s.topic.Partitions {
		end, err := s.kafka.StableEnd(ctx, s.topic.Name, partition)
		if err != nil {
			return last, err
		}
		err = s.kafka.Reader(s.topic.Name, partition, max(end-lookBack, 0)).ReadUntil(ctx, end, func(records []batch.Record) error {
			for _, r := range records {
				samples, _ := decoder.Append(nil, r.Key, r.Value, 0) // others' records need not decode
				if len(samples) == 1 && bytes.HasPrefix(r.Key, []byte(demo.Prefix)) && time.Unix(0, samples[0].Time).After(last) {
					last = time.Unix(0, samples[0].Time)
				}
				decoder.Reset()
			}
			return nil
		})
		if err != nil {
			return last, err
		}
	}
	return last, nil
}
