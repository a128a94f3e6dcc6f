package main

import (
	"context"
	"fmt"
	"time"

	"lintel/internal/config"
	"lintel/internal/input/decode"
	"lintel/internal/input/files"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/metric"
	"lintel/internal/producer"
	"lintel/internal/service"
)

func runProduce(ctx context.Context, c *call) error {
	cfg, input, err := c.setUpFiles()
	if err != nil {
		return err
	}
	input.options.Now = time.Now
	s, err := newSender(ctx, cfg)
	if err != nil {
		return err
	}
	defer s.kafka.Close()
	late := &lateness{input: input, kafka: s.kafka, topics: cfg.InputTopics, began: time.Now()}
	err = input.each(ctx, func(batch *files.Batch) error {
		late.check(ctx, batch.Samples)
		return s.send(ctx, batch.Samples)
	})
	if err != nil && s.sent > 0 {
		return fmt.Errorf("%w; %d points had been sent", err, s.sent)
	}
	if err != nil {
		return err
	}
	summary := fmt.Sprintf("sent %d points to topic %q", s.sent, cfg.InputTopics[0])
	if input.unreadable > 0 {
		summary += fmt.Sprintf("; %d were unreadable", input.unreadable)
	}
	input.say("%s", summary)
	late.summarise(s.sent)
	input.warnOfLoss()
	return nil
}

// sender writes samples to the input topic in the native form, keyed by series.
// Records carry the present time, since retention would soon delete ones dated long ago.
type sender struct {
	kafka    *client.Cluster
	producer *producer.Producer
	outbox   producer.Outbox
	topic    topics.Topic
	sent     int
}

func newSender(ctx context.Context, cfg *config.Config) (*sender, error) {
	kafka, err := service.Connect(ctx, cfg)
	if err != nil {
		return nil, err
	}
	s := &sender{kafka: kafka, producer: producer.New(kafka, "", cfg.Compression)}
	input, err := topics.Input(ctx, kafka, service.Topics(cfg))
	if err == nil {
		err = s.producer.Begin(ctx)
	}
	if err != nil {
		kafka.Close()
		return nil, err
	}
	s.topic = input
	return s, nil
}

func (s *sender) send(ctx context.Context, samples []metric.Sample) error {
	var value []byte
	for _, sample := range samples {
		value = decode.AppendNative(value[:0], sample)
		s.outbox.Add(&s.topic, sample.Series, value)
	}
	if err := s.producer.Send(ctx, &s.outbox); err != nil {
		return err
	}
	s.sent += len(samples)
	return nil
}
