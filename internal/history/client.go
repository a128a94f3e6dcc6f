// Package history changes what the series of a running service have learned: it teaches them from past
// points, or makes them start afresh. It is the commands' side of the requests topic.
package history

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/producer"
	"lintel/internal/stage/request"
)

const (
	// window is how many requests may be unanswered at once.
	window = 1024
	// A request is sent again when no answer at all has come for firstResend, and then ever more slowly.
	firstResend = 2 * time.Second
	lastResend  = 10 * time.Second
	// batchBytes is the least max.message.bytes that the service accepts of a topic.
	batchBytes = 64 << 10
	pollPause  = 200 * time.Millisecond
)

// Options say how to reach the service.
type Options struct {
	Topic       string // of requests
	Compression batch.Compression
	Wait        time.Duration // how long the service or Kafka may make no progress

	Say      func(format string, args ...any) // for what the user must read
	Progress func(text string)                // for what is going on just now; it is called often
}

// Client talks to a running service. It is not safe for concurrent use.
type Client struct {
	Service request.Service

	options  Options
	kafka    *client.Cluster
	requests topics.Topic
	source   client.Topic // that the service models
	producer *producer.Producer
}

// Open returns once the service has answered.
func Open(ctx context.Context, kafka *client.Cluster, o Options) (*Client, error) {
	c := &Client{options: o, kafka: kafka, producer: producer.New(kafka, "", o.Compression)}
	topic, err := kafka.Topic(ctx, o.Topic)
	if topic.Missing() {
		return nil, fmt.Errorf("topic %q does not exist: start the service, which creates it, or set LINTEL_GROUP to that of the service. "+
			"If it is running, its log says why backfill and reset are off", o.Topic)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; this command needs Read and Write on topic %q", err, o.Topic)
	}
	c.requests = topics.Topic{Name: o.Topic, Partitions: topic.Partitions(), MaxBytes: batchBytes}
	if err := c.retry(ctx, func() error { return c.producer.Begin(ctx) }); err != nil {
		return nil, err
	}
	err = c.ask(ctx, []question{{Request: request.Request{Describe: true}}}, func(_ *question, a *request.Answer) {
		if a.Service != nil {
			c.Service = *a.Service
		}
	})
	if err != nil {
		return nil, err
	}
	source := c.Service.Rekeyed
	if source == "" && len(c.Service.Inputs) > 0 {
		source = c.Service.Inputs[0]
	}
	c.source, err = kafka.Topic(ctx, source)
	return c, err
}

// question is a request for the owner of a partition.
type question struct {
	request.Request
	partition int
}

// ask passes every answer to answered, and returns when each question has had its last.
// It repeats those that are not answered, which carries it over a crash or a hand-over of the service.
func (c *Client) ask(ctx context.Context, questions []question, answered func(*question, *request.Answer)) error {
	reader := c.kafka.Reader(c.requests.Name, 0, 0)
	err := c.retry(ctx, func() (err error) {
		reader.Offset, err = c.kafka.End(ctx, reader.Topic, 0)
		return err
	})
	if err != nil {
		return err
	}
	var outbox producer.Outbox
	send := func(q *question) { outbox.AddTo(&c.requests, 0, []byte(strconv.Itoa(q.partition)), q.Encode()) }
	open := map[string]*question{}
	heard, sent, pause := time.Now(), time.Now(), firstResend
	for len(questions)+len(open) > 0 {
		if time.Since(heard) > c.options.Wait {
			return c.silence(open)
		}
		if time.Since(sent) > pause {
			if pause == 2*firstResend {
				c.options.Say("the service does not answer; waiting for up to %v", c.options.Wait)
			}
			for _, q := range open {
				send(q)
			}
			sent, pause = time.Now(), min(2*pause, lastResend)
		}
		for ; len(questions) > 0 && len(open) < window; questions = questions[1:] {
			q := &questions[0]
			q.ID = rand.Text()
			open[q.ID] = q
			send(q)
		}
		if err := c.producer.Send(ctx, &outbox); err != nil {
			return err
		}
		answers, err := c.read(ctx, reader)
		if err != nil {
			return err
		}
		for _, a := range answers {
			q := open[a.ID]
			if q == nil { // it is another command's, or a second answer
				continue
			}
			if a.Error != "" {
				return fmt.Errorf("the service refuses: %s", a.Error)
			}
			if answered(q, &a); !a.More {
				delete(open, a.ID)
			}
			heard, sent, pause = time.Now(), time.Now(), firstResend
		}
	}
	return nil
}

func (c *Client) read(ctx context.Context, reader *client.Reader) (answers []request.Answer, err error) {
	err = c.retry(ctx, func() error {
		records, err := reader.Next(ctx)
		for i := range records {
			var a request.Answer
			if len(records[i].Key) == 0 && json.Unmarshal(records[i].Value, &a) == nil {
				answers = append(answers, a)
			}
		}
		return err
	})
	return answers, err
}

func (c *Client) silence(open map[string]*question) error {
	partition := -1
	for _, q := range open {
		partition = max(partition, q.partition)
	}
	return fmt.Errorf("the service has not answered on topic %q for %v (partition %d of its input): it must be running, ready, "+
		"and allowed to read and write that topic. If it is only slow to restore, raise --wait", c.requests.Name, c.options.Wait, partition)
}

// retry outlasts a short failure of Kafka.
func (c *Client) retry(ctx context.Context, attempt func() error) error {
	var deadline time.Time
	for {
		err := attempt()
		if deadline.IsZero() {
			deadline = time.Now().Add(c.options.Wait)
		}
		if err == nil || client.Fatal(err) || time.Now().After(deadline) {
			return err
		}
		if stopped := client.Sleep(ctx, pollPause); stopped != nil {
			return errors.Join(stopped, err)
		}
	}
}
