package client

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/protocol"
)

// A broker closes a connection that is idle (connections.max.idle.ms), or that is used after its sign-in
// has expired (connections.max.reauth.ms, or the end of a token). A request that met such a connection
// would have an unknown outcome and cost its transaction, so none is sent on one.
const (
	// pingAfter is how long a connection may be idle before it is tested again.
	pingAfter = 1500 * time.Millisecond
	// closeAfter is how long an unused connection is kept.
	closeAfter = 30 * time.Second
)

// connection carries one request at a time.
type connection struct {
	*protocol.Conn
	socket   net.Conn // beneath any TLS, so that closing it never waits
	offered  offer
	usedAt   time.Time
	retireAt time.Time // zero if its sign-in does not expire
}

func dial(ctx context.Context, address string, security Security) (*connection, error) {
	socket, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	stream := socket
	if security.TLS != nil {
		settings := security.TLS.Clone()
		if settings.ServerName == "" {
			settings.ServerName, _, _ = net.SplitHostPort(address) // it has just been dialled
		}
		stream = tls.Client(socket, settings)
	}
	c := &connection{Conn: protocol.NewConn(stream, clientID), socket: socket}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	return c, c.use(ctx, func() error {
		if err := c.askVersions(); err != nil || security.SASL == nil {
			return err
		}
		return c.signIn(ctx, security.SASL)
	})
}

// use runs talk, which is cut short when ctx ends. After an error the connection is closed.
func (c *connection) use(ctx context.Context, talk func() error) error {
	stop := context.AfterFunc(ctx, c.close)
	err := talk()
	if !stop() {
		c.retireAt = time.Now()
		if err != nil && !isTokenError(err) {
			err = ctx.Err()
		}
	}
	if err != nil {
		c.close()
	}
	c.usedAt = time.Now()
	return err
}

func (c *connection) close() { c.socket.Close() }

func (c *connection) askVersions() (err error) {
	c.offered, err = askVersions(c)
	return err
}

// exchange sends one of kafka-go's request types and reads the response.
func exchange[Response protocol.Message](rw io.ReadWriter, version int16, request protocol.Message) (Response, error) {
	reply, err := protocol.RoundTrip(rw, version, correlationID, clientID, request)
	response, ok := reply.(Response)
	if err == nil && !ok {
		err = fmt.Errorf("%w: a %T for %s", errMalformed, reply, request.ApiKey())
	}
	return response, err
}

// transport is a pool of connections to one broker.
type transport struct {
	address  string
	security Security

	mu   sync.Mutex
	idle []*connection // the latest used last
}

// roundTrip gives do a connection of its own, and the version to use for its kind of request.
func (t *transport) roundTrip(ctx context.Context, key protocol.ApiKey, do func(rw io.ReadWriter, version int16) error) error {
	c, err := t.take(ctx)
	if err != nil {
		return err
	}
	err = c.use(ctx, func() error {
		version, err := c.offered.choose(key)
		if err != nil {
			return err
		}
		return do(c, version)
	})
	if err == nil {
		t.put(c)
	}
	return err
}

func (t *transport) take(ctx context.Context) (*connection, error) {
	for ctx.Err() == nil {
		switch c := t.pop(); {
		case c == nil:
			return dial(ctx, t.address, t.security)
		case !c.retireAt.IsZero() && !time.Now().Before(c.retireAt):
			c.close()
		case time.Since(c.usedAt) < pingAfter || c.use(ctx, c.askVersions) == nil:
			return c, nil
		}
	}
	return nil, ctx.Err()
}

func (t *transport) pop() (c *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if last := len(t.idle) - 1; last >= 0 {
		c, t.idle = t.idle[last], t.idle[:last]
	}
	return c
}

func (t *transport) put(c *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.idle = append(t.idle, c); time.Since(t.idle[0].usedAt) > closeAfter {
		t.idle[0].close()
		t.idle = slices.Delete(t.idle, 0, 1)
	}
}

func (t *transport) closeIdle() {
	for c := t.pop(); c != nil; c = t.pop() {
		c.close()
	}
}
