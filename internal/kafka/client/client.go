// Package client talks to Kafka's brokers: metadata, fetching, producing, offsets and
// topic administration, over its own pool of connections with TLS and SASL.
//
// kafka-go encodes most requests. Its Transport is not used, because that sends requests on connections
// whose sign-in has expired, hides which versions a broker lacks, and does not follow a leader that moves.
package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/protocol"
)

const (
	clientID = "lintel"
	// RequestTimeout bounds one request, beyond the time a fetch asks the broker to wait.
	RequestTimeout = 10 * time.Second
	dialTimeout    = 5 * time.Second
	// rotation is how long one broker is asked for metadata before the next takes over, in case it is out of date.
	rotation = 5 * time.Second
	// startPatience lets a broker that is just starting come up before Connect gives up.
	startPatience = 3 * time.Second
)

// Cluster is a connection to a Kafka cluster. It is safe for concurrent use.
type Cluster struct {
	seeds    []string
	security Security
	quotas   quotas

	mu           sync.Mutex
	transports   map[lane]*transport
	brokers      []string // as last advertised
	controller   string
	preferred    string // the broker that last answered for metadata
	preferredAt  time.Time
	controllerID int32
	topics       map[string]Topic
	current      map[string]bool // the topics described since the last error
	coordinators map[Coordinator]string
}

// Connect reaches the cluster, or says in one message why it cannot.
func Connect(ctx context.Context, seeds []string, security Security) (*Cluster, error) {
	c := &Cluster{
		seeds:        seeds,
		security:     security,
		transports:   map[lane]*transport{},
		topics:       map[string]Topic{},
		current:      map[string]bool{},
		coordinators: map[Coordinator]string{},
	}
	if bearer, ok := security.SASL.(*Bearer); ok {
		_, _ = bearer.current(ctx) // the first token may take longer than a connection; an error comes again below
	}
	deadline := time.Now().Add(startPatience)
	for {
		_, err := c.Describe(ctx)
		if err == nil {
			return c, nil
		}
		if Fatal(err) || time.Now().After(deadline) || Sleep(ctx, 300*time.Millisecond) != nil {
			c.Close()
			return nil, fmt.Errorf("cannot connect to Kafka at %s: %w%s", strings.Join(seeds, ","), err, security.advice(err))
		}
	}
}

// Close releases the connections.
func (c *Cluster) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, t := range c.transports {
		t.closeIdle()
	}
}

// addresses lists addresses to try, best first: one that just answered, the advertised ones, the seeds.
func (c *Cluster) addresses() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	var list []string
	seen := map[string]bool{"": true}
	for _, group := range [][]string{{c.preferred}, c.brokers, c.seeds} {
		for _, address := range group {
			if !seen[address] {
				seen[address] = true
				list = append(list, address)
			}
		}
	}
	return list
}

func (c *Cluster) transport(l lane) *transport {
	c.mu.Lock()
	defer c.mu.Unlock()
	t := c.transports[l]
	if t == nil {
		t = &transport{address: l.address, security: c.security}
		c.transports[l] = t
	}
	return t
}

// roundTrip runs do on a connection to address, with the version that was negotiated for its kind of request.
func (c *Cluster) roundTrip(ctx context.Context, address string, key protocol.ApiKey, timeout time.Duration,
	do func(rw io.ReadWriter, version int16) error,
) error {
	l := laneOf(address, key)
	if err := c.quotas.await(ctx, l); err != nil {
		return err
	}
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	err := c.transport(l).roundTrip(limited, key, do)
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, context.DeadlineExceeded):
		err = fmt.Errorf("no answer in %s", timeout.Round(time.Second))
	}
	for _, key := range []protocol.ApiKey{protocol.Produce, protocol.Fetch, protocol.Metadata} {
		c.transport(laneOf(address, key)).closeIdle() // after a broker's restart they are all dead
	}
	c.forget()
	return fmt.Errorf("broker %s: %w", address, err)
}

// call sends one of kafka-go's request types to address.
func call[Response protocol.Message](ctx context.Context, c *Cluster, address string, request protocol.Message) (Response, error) {
	return callWithin[Response](ctx, c, address, RequestTimeout, request)
}

func callWithin[Response protocol.Message](ctx context.Context, c *Cluster, address string, timeout time.Duration, request protocol.Message) (response Response, err error) {
	err = c.roundTrip(ctx, address, request.ApiKey(), timeout, func(rw io.ReadWriter, version int16) (err error) {
		response, err = exchange[Response](rw, version, request)
		return err
	})
	return response, err
}

// forget drops what is known of leaders and coordinators.
func (c *Cluster) forget() {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.current)
	clear(c.coordinators)
}

// anyBroker tries the brokers in turn until one answers.
func (c *Cluster) anyBroker(ctx context.Context, try func(address string) error) error {
	c.rotate()
	var first error
	for _, address := range c.addresses() {
		err := try(address)
		if err == nil {
			c.mu.Lock()
			if c.preferred != address {
				c.preferred, c.preferredAt = address, time.Now()
			}
			c.mu.Unlock()
			return nil
		}
		if ctx.Err() != nil || Fatal(err) {
			return err
		}
		if first == nil {
			first = err
		}
	}
	return first
}

func (c *Cluster) rotate() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.brokers) > 0 && time.Since(c.preferredAt) > rotation {
		c.preferred, c.preferredAt = c.brokers[rand.IntN(len(c.brokers))], time.Now()
	}
}

// Sleep waits for d, or returns the context's error.
func Sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
