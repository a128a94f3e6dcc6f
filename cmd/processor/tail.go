package main

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"lintel/internal/config"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/service"
)

// topicPatience lets `tail` be started together with the service that creates its topic.
const topicPatience = 5 * time.Second

type tailOptions struct {
	onlyNew, noFollow bool
}

func runTail(ctx context.Context, c *call) error {
	var o tailOptions
	c.flags.BoolVar(&o.onlyNew, "new", false, "start at the topic's end, not at its oldest record")
	c.flags.BoolVar(&o.noFollow, "no-follow", false, "stop at the topic's end")
	cfg, operands, err := c.setUp(1)
	if err != nil {
		return err
	}
	kind := "anomalies"
	if len(operands) > 0 {
		kind = operands[0]
	}
	return unlessStopped(ctx, tail(ctx, c, cfg, newPrinter(c.stdout, kind), o))
}

// tail follows the topic that has the printer's kind of records.
func tail(ctx context.Context, c *call, cfg *config.Config, p *printer, o tailOptions) error {
	name, known := map[string]string{
		"incidents": cfg.IncidentsTopic, "anomalies": cfg.AnomaliesTopic, "predictions": cfg.PredictionsTopic, "dead-letter": cfg.DeadLetterTopic,
	}[p.kind]
	switch {
	case !known:
		return usagef("cannot tail %q: it must be incidents, anomalies, predictions or dead-letter", p.kind)
	case p.kind == "incidents" && cfg.NoIncidents != nil:
		return cfg.NoIncidents
	case name == "":
		return fmt.Errorf("%s are off: LINTEL_%s_TOPIC is empty", p.kind, strings.ToUpper(p.kind))
	}
	brokers, err := service.Connect(ctx, cfg)
	if err != nil {
		return err
	}
	defer brokers.Close()
	topic, err := brokers.Topic(ctx, name)
	for deadline := time.Now().Add(topicPatience); topic.Missing() && time.Now().Before(deadline) && client.Sleep(ctx, 100*time.Millisecond) == nil; {
		topic, err = brokers.Topic(ctx, name)
	}
	if topic.Missing() {
		return fmt.Errorf("topic %q does not exist; `processor run` creates it", name)
	}
	if err != nil {
		return err
	}

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	fmt.Fprint(p.out, p.heading())
	t := &tailer{o, c, brokers, p}
	var wg sync.WaitGroup
	for partition := range topic.Partitions() {
		wg.Go(func() {
			if err := t.follow(ctx, name, partition); err != nil {
				stop(err)
			}
		})
	}
	wg.Wait()
	return context.Cause(ctx)
}

type tailer struct {
	tailOptions
	call    *call
	brokers *client.Cluster
	printer *printer
}

func (t *tailer) follow(ctx context.Context, topic string, partition int) error {
	var end int64
	err := t.outlast(ctx, func() (err error) {
		end, err = t.brokers.StableEnd(ctx, topic, partition)
		return err
	})
	if err != nil {
		return err
	}
	reader := t.brokers.Reader(topic, partition, 0)
	if t.onlyNew {
		reader.Offset = end
	}
	show := func(records []batch.Record) error {
		if err := t.printer.print(records); err != nil {
			return client.Fatalf("%w", err)
		}
		return nil
	}
	err = t.outlast(ctx, func() error { return reader.ReadUntil(ctx, end, show) })
	for err == nil && !t.noFollow {
		err = t.outlast(ctx, func() error {
			records, err := reader.Next(ctx)
			if client.Is(err, kafka.OffsetOutOfRange) { // retention has overtaken us, or the topic is new
				oldest, err := t.brokers.Oldest(ctx, topic, partition)
				if err == nil {
					reader.Offset = oldest
				}
				return err
			}
			if err != nil {
				return err
			}
			return show(records)
		})
	}
	return err
}

// outlast repeats attempt through a failure of Kafka, and says so once it has lasted.
func (t *tailer) outlast(ctx context.Context, attempt func() error) error {
	const pause, quiet = 250 * time.Millisecond, 8
	for failures := 1; ; failures++ {
		err := attempt()
		if err == nil || client.Fatal(err) || (t.noFollow && failures == quiet) || client.Sleep(ctx, pause) != nil {
			return err
		}
		if failures == quiet {
			fmt.Fprintf(t.call.stderr, "%s; trying again\n", printable(err.Error()))
		}
	}
}
