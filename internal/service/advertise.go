package service

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"time"
)

// defaultURL is where the group's other members most likely reach a server that is bound to an address.
// If that is every interface's, the choice is made among own: the first that other machines could use.
func defaultURL(bound netip.AddrPort, own func() []netip.Addr) string {
	host := bound.Addr().Unmap()
	if host.IsUnspecified() {
		addresses := own()
		if at := slices.IndexFunc(addresses, netip.Addr.IsGlobalUnicast); at >= 0 { // which private addresses are too
			host = addresses[at]
		} else {
			host = netip.AddrFrom4([4]byte{127, 0, 0, 1})
		}
	}
	return "http://" + netip.AddrPortFrom(host.Unmap().WithZone(""), bound.Port()).String()
}

// ownAddresses lists this machine's addresses. The one from which it reaches
// the brokers comes first, since the other members are likely to be on that network too.
func ownAddresses(brokers []string) (own []netip.Addr) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	for _, broker := range brokers {
		if route, err := new(net.Dialer).DialContext(ctx, "udp", broker); err == nil { // this picks a route and sends nothing
			own = append(own, route.LocalAddr().(*net.UDPAddr).AddrPort().Addr())
			route.Close()
			break
		}
	}
	interfaces, _ := net.InterfaceAddrs() // without them, the route or loopback must do
	for _, address := range interfaces {
		if prefix, err := netip.ParsePrefix(address.String()); err == nil {
			own = append(own, prefix.Addr())
		}
	}
	return own
}
