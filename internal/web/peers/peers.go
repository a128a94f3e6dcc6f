// Package peers asks the other members of the group for their own part of an answer.
package peers

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"lintel/internal/consumer"
)

// Every answer of the API has these headers.
const (
	HeaderMember = "Lintel-Member"          // the id of the member that gave it
	HeaderLive   = "Lintel-Live-Partitions" // how many partitions were live in that member
)

const (
	patience  = 4 * time.Second // a little longer than a search waits for its turn
	mostBytes = 16 << 20
)

// Answer is what a member said.
type Answer struct {
	Status int
	Body   []byte
	Live   int // partitions
}

// Client talks to the addresses that members advertise, and to no others: it follows no redirect and uses no proxy.
type Client struct {
	transport *http.Transport
	patience  time.Duration
}

// New returns a client.
func New() *Client {
	return &Client{patience: patience, transport: &http.Transport{
		DialContext:         (&net.Dialer{Timeout: patience}).DialContext,
		TLSHandshakeTimeout: patience, MaxConnsPerHost: 16, MaxIdleConnsPerHost: 4, IdleConnTimeout: 30 * time.Second,
		MaxResponseHeaderBytes: 64 << 10, DisableCompression: true,
	}}
}

// Ask gets a route under /api/v1/ from one member. The request has scope=member, so that member passes it on to nobody.
// An error goes on from the member's name, as in "member a: it gave no answer in 4s".
func (c *Client) Ask(ctx context.Context, peer consumer.Peer, route string, query url.Values) (Answer, error) {
	switch {
	case peer.Older:
		return Answer{}, errors.New("it runs an older version, which does not tell the group its address")
	case peer.URL == "":
		return Answer{}, errors.New("it has HTTP turned off, since its LINTEL_HTTP_ADDR is empty")
	}
	own := url.Values{}
	maps.Copy(own, query)
	own.Set("scope", "member")
	limited, cancel := context.WithTimeout(ctx, c.patience)
	defer cancel()
	answer, err := c.get(limited, peer.ID, peer.URL+"/api/v1/"+route+"?"+own.Encode())
	if err != nil && limited.Err() != nil {
		err = fmt.Errorf("it gave no answer in %s", c.patience)
	}
	return answer, err
}

func (c *Client) get(ctx context.Context, id, address string) (Answer, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return Answer{}, errors.New("its address is not a URL")
	}
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		if network, ok := errors.AsType[*net.OpError](err); ok {
			err = network.Err // without the address, which the caller has
		}
		return Answer{}, fmt.Errorf("it cannot be reached (%w)", err)
	}
	defer response.Body.Close()
	if from := response.Header.Get(HeaderMember); from != id {
		return Answer{}, wrongServer(from, response.StatusCode, request.URL.Hostname())
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, mostBytes+1))
	switch {
	case err != nil:
		return Answer{}, fmt.Errorf("its answer broke off (%w)", err)
	case len(body) > mostBytes:
		return Answer{}, fmt.Errorf("its answer is over %d MiB", mostBytes>>20)
	}
	live, _ := strconv.Atoi(response.Header.Get(HeaderLive)) // without it, the answer stands for no partition
	return Answer{response.StatusCode, body, live}, nil
}

// wrongServer repeats nothing of the answer, which might not be meant for the API's clients.
func wrongServer(from string, status int, host string) error {
	who := "another member answers at its address"
	if from == "" {
		who = fmt.Sprintf("some other server answers at its address, with HTTP %d", status)
	}
	if net.ParseIP(host).IsLoopback() {
		return fmt.Errorf("%s; if it runs on another machine, its LINTEL_HTTP_ADDR must not be on loopback", who)
	}
	return fmt.Errorf("%s; unless it has just restarted, set its LINTEL_ADVERTISED_URL to an address that leads to it alone", who)
}
