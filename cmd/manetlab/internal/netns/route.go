package netns

import (
	"errors"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"manetd/core"
)

// Route is an entry of a kernel's table.
type Route struct {
	Prefix netip.Prefix
	// Hops is empty for a route that discards or refuses.
	Hops                    []core.NextHop
	Source                  netip.Addr
	Table, Protocol, Metric int
}

// Routes returns the routes of one table, or of the main one for zero.
func (n *Namespace) Routes(table int) ([]Route, error) {
	const tries = 10
	if table == 0 {
		table = unix.RT_TABLE_MAIN
	}
	for try := 1; ; try++ {
		var routes []Route
		err := n.Netlink.RouteListFilteredIter(netlink.FAMILY_ALL, &netlink.Route{Table: table}, netlink.RT_FILTER_TABLE,
			func(route netlink.Route) bool {
				if route.Family == netlink.FAMILY_V4 || route.Family == netlink.FAMILY_V6 {
					routes = append(routes, convertRoute(&route))
				}
				return true
			})
		if !errors.Is(err, netlink.ErrDumpInterrupted) || try == tries {
			return routes, err
		}
	}
}

func convertRoute(from *netlink.Route) Route {
	destination := address(from.Dst.IP)
	length, _ := from.Dst.Mask.Size()
	route := Route{
		Prefix: netip.PrefixFrom(destination, length), Source: address(from.Src),
		Table: from.Table, Protocol: int(from.Protocol), Metric: from.Priority,
	}
	if from.Type != unix.RTN_UNICAST {
		return route
	}
	if len(from.MultiPath) == 0 {
		route.Hops = append(route.Hops, nextHop(from.LinkIndex, from.Gw, from.Via))
	}
	for _, hop := range from.MultiPath {
		route.Hops = append(route.Hops, nextHop(hop.LinkIndex, hop.Gw, hop.Via))
	}
	return route
}

func nextHop(index int, gateway net.IP, otherFamily netlink.Destination) core.NextHop {
	if via, ok := otherFamily.(*netlink.Via); ok && via != nil {
		gateway = via.Addr
	}
	return core.NextHop{Interface: index, Gateway: address(gateway)}
}

func address(ip net.IP) netip.Addr {
	addr, _ := netip.AddrFromSlice(ip)
	return addr.Unmap()
}

// FlushRoutes empties the main table of all but the kernel's own routes.
func (n *Namespace) FlushRoutes() error {
	routes, err := n.Routes(0)
	for _, route := range routes {
		if route.Protocol != unix.RTPROT_KERNEL {
			err = errors.Join(err, n.Netlink.RouteDel(&netlink.Route{
				Dst: IPNet(route.Prefix), Priority: route.Metric,
				Protocol: netlink.RouteProtocol(route.Protocol), Scope: netlink.SCOPE_NOWHERE,
			}))
		}
	}
	return err
}
