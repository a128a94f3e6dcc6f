package service

import (
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
)

func TestTheDefaultURL(t *testing.T) {
	for _, c := range []struct{ bound, own, want string }{
		{"127.0.0.1:8081", "10.1.2.3", "http://127.0.0.1:8081"},
		{"[::ffff:192.168.0.4]:80", "10.1.2.3", "http://192.168.0.4:80"},
		{"[::]:8080", "10.1.2.3 127.0.0.1 172.17.0.1", "http://10.1.2.3:8080"},
		{"0.0.0.0:8080", "127.0.0.1 fe80::1 10.1.2.3", "http://10.1.2.3:8080"}, // the brokers are behind a local proxy
		{"[::]:8080", "::1 fd00::7", "http://[fd00::7]:8080"},
		{"[::]:8080", "127.0.0.1", "http://127.0.0.1:8080"},
	} {
		got := defaultURL(netip.MustParseAddrPort(c.bound), func() (own []netip.Addr) {
			for text := range strings.FieldsSeq(c.own) {
				own = append(own, netip.MustParseAddr(text))
			}
			return own
		})
		if got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestTheAddressTowardsTheBrokersComesFirst(t *testing.T) {
	broker, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	own := ownAddresses([]string{broker.Addr().String()})
	if len(own) < 2 || !own[0].IsLoopback() || !slices.Contains(own[1:], own[0].Unmap()) {
		t.Errorf("got %v, want loopback and then every interface's address", own)
	}
}
