package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"lintel/internal/config"
	"lintel/internal/input/decode"
	"lintel/internal/input/demo"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/metric"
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
	shop, fleet := demo.NewFeed(time.Now(), sent), demo.NewFleet(time.Now(), sent)
	for err == nil {
		now := time.Now()
		if err = sendInOrder(ctx, s, append(shop.Until(now), fleet.Until(now)...)); err == nil {
			err = client.Sleep(ctx, time.Second)
		}
	}
	return err
}

// sendInOrder sends history as it would have come, a little at a time. Incidents are judged
// on the points' clock, so no series and no partition may run far ahead of the others.
func sendInOrder(ctx context.Context, s *sender, samples []metric.Sample) error {
	const atOnce = 4000
	slices.SortFunc(samples, func(a, b metric.Sample) int { return cmp.Compare(a.Time, b.Time) })
	for part := range slices.Chunk(samples, atOnce) {
		if err := s.send(ctx, part); err != nil {
			return err
		}
	}
	return nil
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
