// Package client talks to Kafka's brokers: metadata, fetching, producing, offsets and
// topic administration. kafka-go's Transport pools the connections and does TLS and SASL.
//
// Routing is done here, because Transport looks a coordinator up before every request
// and does not refresh its leaders when one moves.
package client

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
)

const (
	clientID = "lintel"
	// RequestTimeout bounds one request, beyond the time a fetch asks the broker to wait.
	RequestTimeout = 10 * time.Second
	dialTimeout    = 5 * time.Second
	// rotation is how long one broker is asked for metadata. It may be the one that is out of date.
	rotation = 5 * time.Second
	// startPatience lets a broker that is just starting come up before Connect gives up.
	startPatience = 3 * time.Second
)

// Cluster is a connection to a Kafka cluster. It is safe for concurrent use.
type Cluster struct {
	seeds    []string
	security Security

	mu           sync.Mutex
	transports   map[string]*kafka.Transport // by broker address
	brokers      []string                    // as last advertised
	controller   string
	preferred    string // the broker that last answered for metadata
	preferredAt  time.Time
	topics       map[string]Topic
	current      map[string]bool // the topics described since the last error
	coordinators map[Coordinator]string
}

// Connect reaches the cluster, or says in one message why it cannot.
func Connect(ctx context.Context, seeds []string, security Security) (*Cluster, error) {
	c := &Cluster{
		seeds:        seeds,
		security:     security,
		transports:   map[string]*kafka.Transport{},
		topics:       map[string]Topic{},
		current:      map[string]bool{},
		coordinators: map[Coordinator]string{},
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
		t.CloseIdleConnections()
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

// AnyBroker is an address for Dialer alone, which never looks it up: it stands for the
// broker that last answered. Given a list, ConsumerGroup would keep to the first even if that hangs.
const AnyBroker = "any-broker.invalid:9092"

// Dialer is for kafka-go's ConsumerGroup, which makes its own connections.
func (c *Cluster) Dialer() *kafka.Dialer {
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		if address == AnyBroker {
			address = c.addresses()[0]
		}
		if c.security.TLS != nil {
			return (&tls.Dialer{Config: c.security.TLS}).DialContext(ctx, network, address)
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	return &kafka.Dialer{ClientID: clientID, Timeout: dialTimeout, DialFunc: dial, SASLMechanism: c.security.SASL}
}

func (c *Cluster) transport(address string) *kafka.Transport {
	c.mu.Lock()
	defer c.mu.Unlock()
	t := c.transports[address]
	if t == nil {
		t = &kafka.Transport{
			ClientID:       clientID,
			DialTimeout:    dialTimeout,
			MetadataTopics: []string{}, // its own polling cannot be turned off, only made small
			MetadataTTL:    RequestTimeout,
			TLS:            c.security.TLS,
			SASL:           c.security.SASL,
		}
		c.transports[address] = t
	}
	return t
}

// exchange is a request that Transport sends to the address it was given, untouched.
type exchange struct {
	key     protocol.ApiKey
	version int16
	do      func(rw io.ReadWriter, version int16) error
}

func (e *exchange) ApiKey() protocol.ApiKey { return e.key }

func (e *exchange) Required(versions map[protocol.ApiKey]int16) bool {
	e.version = versions[e.key]
	return true
}

func (e *exchange) RawExchange(rw io.ReadWriter) (protocol.Message, error) {
	return e, e.do(rw, e.version)
}

// roundTrip runs do on a connection to address. After an error do may still be running,
// so whatever it touches must be dropped, not reused.
func (c *Cluster) roundTrip(ctx context.Context, address string, key protocol.ApiKey, timeout time.Duration,
	do func(rw io.ReadWriter, version int16) error,
) error {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	t := c.transport(address)
	_, err := t.RoundTrip(limited, kafka.TCP(address), &exchange{key: key, do: do})
	if Is(err, kafka.SASLAuthenticationFailed) {
		// kafka-go says the same of a broker that goes down in mid-handshake. The request was not sent.
		_, err = t.RoundTrip(limited, kafka.TCP(address), &exchange{key: key, do: do})
	}
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, context.DeadlineExceeded):
		err = fmt.Errorf("no answer in %s", timeout.Round(time.Second))
	}
	t.CloseIdleConnections() // after a broker's restart they are all dead
	c.forget()
	return fmt.Errorf("broker %s: %w", address, err)
}

// call sends one of kafka-go's request types to address.
func call[Response protocol.Message](ctx context.Context, c *Cluster, address string, request protocol.Message) (Response, error) {
	var none Response
	var reply protocol.Message
	err := c.roundTrip(ctx, address, request.ApiKey(), RequestTimeout, func(rw io.ReadWriter, version int16) (err error) {
		reply, err = protocol.RoundTrip(rw, version, correlationID, clientID, request)
		return err
	})
	if err != nil {
		return none, err
	}
	response, ok := reply.(Response)
	if !ok {
		return none, fmt.Errorf("broker %s answered %s with a %T", address, request.ApiKey(), reply)
	}
	return response, nil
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
