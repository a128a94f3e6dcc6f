package kafkatest

import (
	"context"
	"encoding/binary"
	"io"
	"math"
	"net"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// A Verdict says what the proxy does with a request.
type Verdict int

const (
	Pass         Verdict = iota
	Cut                  // close the connection; the broker never sees the request
	LoseResponse         // close the connection after the broker has answered
	Hang                 // never answer, and keep the connection open
)

// A Judge decides on a request. Calls are concurrent, and one that blocks delays its request.
type Judge func(kmsg.Request) Verdict

// Proxy stands between one client and a cluster, so that a test can break that
// client's network, down to single requests, without disturbing others. It
// puts its own addresses in the responses that name brokers.
type Proxy struct {
	Addrs []string

	fronts  map[string]*net.TCPAddr // by the broker's address
	judge   atomic.Pointer[Judge]
	rewrite atomic.Pointer[func(*kmsg.FetchResponse)]
	offer   atomic.Pointer[map[kmsg.Key]int16]
	stop    context.CancelFunc
	conns   sync.Map // the clients' open connections
}

// NewProxy starts a proxy that passes everything, which the caller closes.
func (c *Cluster) NewProxy() (*Proxy, error) {
	ctx, stop := context.WithCancel(context.Background())
	p := &Proxy{fronts: map[string]*net.TCPAddr{}, stop: stop}
	var listeners []net.Listener
	for _, broker := range c.Addrs {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			stop()
			return nil, err
		}
		context.AfterFunc(ctx, func() { listener.Close() })
		listeners = append(listeners, listener)
		p.fronts[broker] = listener.Addr().(*net.TCPAddr)
		p.Addrs = append(p.Addrs, listener.Addr().String())
	}
	for i, listener := range listeners {
		go func() {
			for {
				client, err := listener.Accept()
				if err != nil {
					return
				}
				go p.serve(client, c.Addrs[i])
			}
		}()
	}
	return p, nil
}

// Judge has every later request judged by judge, or passed if it is nil.
func (p *Proxy) Judge(judge Judge) { p.judge.Store(&judge) }

// RewriteFetches has every later fetch response changed by rewrite, to show a
// client what no broker can be made to send.
func (p *Proxy) RewriteFetches(rewrite func(*kmsg.FetchResponse)) { p.rewrite.Store(&rewrite) }

// Offer has the brokers claim to take some requests only up to a version, or not at all if that is negative.
// Like a real broker, the proxy then hangs up on a client that goes beyond it.
func (p *Proxy) Offer(newest map[kmsg.Key]int16) { p.offer.Store(&newest) }

func (p *Proxy) newest(key int16) int16 {
	if offer := p.offer.Load(); offer != nil {
		if version, limited := (*offer)[kmsg.Key(key)]; limited {
			return version
		}
	}
	return math.MaxInt16
}

// CutAll closes the open connections.
func (p *Proxy) CutAll() {
	for conn := range p.conns.Range {
		conn.(net.Conn).Close()
	}
}

// Close stops the proxy.
func (p *Proxy) Close() {
	p.stop()
	p.CutAll()
}

// serve relays one request at a time, which is how a broker treats a connection too.
func (p *Proxy) serve(client net.Conn, addr string) {
	p.conns.Store(client, true)
	defer p.conns.Delete(client)
	defer client.Close()
	broker, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	defer broker.Close()
	for {
		frame, err := readFrame(client)
		if err != nil {
			return
		}
		request, err := parseRequest(frame)
		if err != nil || request.GetVersion() > p.newest(request.Key()) {
			return
		}
		verdict := Pass
		if judge := p.judge.Load(); judge != nil && *judge != nil {
			verdict = (*judge)(request)
		}
		if verdict == Hang {
			_, _ = io.Copy(io.Discard, client) // until the client gives up
		}
		if verdict == Hang || verdict == Cut || writeFrame(broker, frame) != nil {
			return
		}
		if frame, err = readFrame(broker); err != nil || verdict == LoseResponse {
			return
		}
		if frame, err = p.edit(request, frame); err != nil || writeFrame(client, frame) != nil {
			return
		}
	}
}

// edit replaces the brokers' addresses in a response with the proxy's, and rewrites fetches and versions.
func (p *Proxy) edit(request kmsg.Request, frame []byte) ([]byte, error) {
	key, rewrite := kmsg.Key(request.Key()), p.rewrite.Load()
	if key != kmsg.Metadata && key != kmsg.FindCoordinator && (key != kmsg.Fetch || rewrite == nil) && (key != kmsg.ApiVersions || p.offer.Load() == nil) {
		return frame, nil
	}
	body := kbin.Reader{Src: frame}
	body.Int32() // correlation id
	if request.IsFlexible() && key != kmsg.ApiVersions {
		kmsg.SkipTags(&body)
	}
	header := frame[:len(frame)-len(body.Src)]
	response := request.ResponseKind()
	if err := response.ReadFrom(body.Src); err != nil {
		return nil, err
	}
	replace := func(host *string, port *int32) {
		if front := p.fronts[net.JoinHostPort(*host, strconv.Itoa(int(*port)))]; front != nil {
			*host, *port = front.IP.String(), int32(front.Port)
		}
	}
	switch r := response.(type) {
	case *kmsg.FetchResponse:
		(*rewrite)(r)
	case *kmsg.ApiVersionsResponse:
		for i, api := range r.ApiKeys {
			r.ApiKeys[i].MaxVersion = min(api.MaxVersion, p.newest(api.ApiKey))
		}
		r.ApiKeys = slices.DeleteFunc(r.ApiKeys, func(api kmsg.ApiVersionsResponseApiKey) bool { return api.MaxVersion < 0 })
	case *kmsg.MetadataResponse:
		for i := range r.Brokers {
			replace(&r.Brokers[i].Host, &r.Brokers[i].Port)
		}
	case *kmsg.FindCoordinatorResponse:
		replace(&r.Host, &r.Port)
		for i := range r.Coordinators {
			replace(&r.Coordinators[i].Host, &r.Coordinators[i].Port)
		}
	}
	return response.AppendTo(header[:len(header):len(header)]), nil
}

func parseRequest(frame []byte) (kmsg.Request, error) {
	body := kbin.Reader{Src: frame}
	request := kmsg.RequestForKey(body.Int16())
	if request == nil {
		return nil, kbin.ErrNotEnoughData
	}
	request.SetVersion(body.Int16())
	body.Int32()          // correlation id
	body.NullableString() // client id
	if request.IsFlexible() {
		kmsg.SkipTags(&body)
	}
	return request, request.ReadFrom(body.Src)
}

func readFrame(conn net.Conn) ([]byte, error) {
	var size uint32
	if err := binary.Read(conn, binary.BigEndian, &size); err != nil {
		return nil, err
	}
	frame := make([]byte, size)
	_, err := io.ReadFull(conn, frame)
	return frame, err
}

func writeFrame(conn net.Conn, frame []byte) error {
	buffers := net.Buffers{binary.BigEndian.AppendUint32(nil, uint32(len(frame))), frame}
	_, err := buffers.WriteTo(conn)
	return err
}
