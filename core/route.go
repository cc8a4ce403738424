package core

import "net/netip"

// MaxNextHops is the most equal-cost next hops that a route holds.
const MaxNextHops = 4

// NextHop is one way toward a destination.
type NextHop struct {
	Interface int
	// Gateway is unset for a destination on the link itself. An IPv4 route may
	// have an IPv6 gateway. A gateway is on the link, whatever its subnet.
	Gateway netip.Addr
}

// Route is what an engine wants in the kernel for one prefix. Prefixes of the
// router's own interfaces are never routes.
type Route struct {
	Prefix netip.Prefix
	Cost   uint32
	Kind   RouteKind
	// Count is how many of NextHops are used. It is zero only for Discard.
	Count    uint8
	NextHops [MaxNextHops]NextHop
}

// Hops returns the next hops in use.
func (r *Route) Hops() []NextHop { return r.NextHops[:r.Count] }

// RouteKind is where a route came from, in order of preference.
type RouteKind uint8

// The kinds of route.
const (
	IntraArea RouteKind = iota
	// Discard drops what an announced address range covers but no router has.
	Discard
	InterArea
	External1
	External2
)

func (k RouteKind) String() string {
	return word("intra-area discard inter-area external-1 external-2", uint8(k))
}

// External is a route from outside the protocol that this router announces. An
// engine offers no route of its own for such a prefix unless it is intra-area
// or inter-area, and never for a default route that it announces.
type External struct {
	Prefix netip.Prefix
	Metric uint32
	// Kind is External1 or External2.
	Kind RouteKind
	Tag  uint32
	// Forward is where others should send the traffic, if not to this router.
	Forward netip.Addr
}
