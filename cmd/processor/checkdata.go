package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/input/survey"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/metric"
	"lintel/internal/rules"
)

// The sample is the newest offsets of every partition, within these bounds.
const (
	sampleOffsets  = 50_000
	leastSample    = 200 // of one partition
	sampleSamples  = 2_000_000
	samplePatience = 20 * time.Second
)

// checkData says what the service would make of the newest input.
func (c *call) checkData(ctx context.Context, kafka *client.Cluster, l *topics.Layout, reading decode.Options, set *rules.Set) error {
	s, err := survey.New(reading)
	if err != nil {
		return err
	}
	s.Rule = func(series string) metric.Kind { return set.For(series).Series.Kind }
	limited, cancel := context.WithTimeout(ctx, samplePatience)
	defer cancel()
	partitions := max(l.InputPartitions(), 1)
	for _, topic := range l.Inputs {
		for partition := 0; partition < topic.Partitions && topic.Exists() && err == nil; partition++ {
			err = sample(limited, kafka, s, topic.Name, partition, max(sampleOffsets/partitions, leastSample), s.Samples()+sampleSamples/partitions)
		}
	}
	if err != nil && (ctx.Err() != nil || limited.Err() == nil) { // a sample that was cut short by time is still one
		return err
	}
	fmt.Fprintf(c.stdout, "\n%s\n", printableLines(s.Report(l.Rekeyed.Name != "")))
	return nil
}

// sample adds up to so many of a partition's newest offsets to the survey, until that has `enough` samples.
func sample(ctx context.Context, kafka *client.Cluster, s *survey.Survey, topic string, partition, offsets, enough int) error {
	return readNewest(ctx, kafka, topic, partition, offsets, func(r *batch.Record) error {
		if s.Samples() >= enough {
			return errEnough
		}
		return s.Add(survey.Record{Topic: topic, Partition: partition, Key: r.Key, Value: r.Value, Time: r.Nanoseconds()})
	})
}

var errEnough = errors.New("enough")

// readNewest visits the records of up to so many of a partition's newest offsets, until visit returns errEnough.
func readNewest(ctx context.Context, kafka *client.Cluster, topic string, partition, offsets int, visit func(*batch.Record) error) error {
	first, err := kafka.Oldest(ctx, topic, partition)
	if err != nil {
		return err
	}
	end, err := kafka.StableEnd(ctx, topic, partition)
	if err != nil {
		return err
	}
	err = kafka.Reader(topic, partition, max(first, end-int64(offsets))).ReadUntil(ctx, end, func(records []batch.Record) error {
		for i := range records {
			if err := visit(&records[i]); err != nil {
				return err
			}
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}
