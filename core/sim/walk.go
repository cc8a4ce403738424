package sim

import (
	"fmt"
	"net/netip"

	"manetd/core"
)

// Fate is what becomes of a packet.
type Fate uint8

// The fates, from best to worst.
const (
	Delivered Fate = iota
	// Broken is a missing route, or a next hop without a link in both directions.
	Broken
	Looped
)

func (f Fate) String() string { return [...]string{"delivered", "broken", "looped"}[f] }

// Walk is the way of a packet through the routers' tables. Where routes have
// several next hops all are followed, and it is the worst, or else the longest.
type Walk struct {
	Fate Fate
	// Path runs from the source to where the packet ends, or comes a second time.
	Path []*Router
}

// Hops returns the number of links in the path.
func (w Walk) Hops() int { return len(w.Path) - 1 }

func (w Walk) String() string { return fmt.Sprintf("%v along %v", w.Fate, w.Path) }

// Walk follows a packet from the router to an address. It is delivered at the
// router that has the address, a passive port around it, or an external route.
func (r *Router) Walk(to netip.Addr) Walk {
	r.net.applyChanges()
	return r.net.newTracer().toward(to).walk(r)
}

// WalkTo follows a packet to another router's loopback, in the first family.
func (r *Router) WalkTo(other *Router) Walk { return r.Walk(other.Address(r.families()[0])) }

// tracer follows packets from all routers to one address at a time, visiting
// each router once. It is good until the network next changes.
type tracer struct {
	net      *Network
	address  netip.Addr
	covering []int
	outcomes []outcome
	// across caches where each of a router's next hops leads.
	across [][]*Port
}

// outcome is what becomes of packets from one router on.
type outcome struct {
	visited, open bool
	// fate, next and longest describe the worst branch.
	fate    Fate
	next    *Router
	longest int
	// share is how much of the traffic arrives when each router splits it evenly
	// among its next hops. hops is that share times its mean number of hops.
	share, hops float64
}

func (n *Network) newTracer() *tracer {
	return &tracer{net: n, outcomes: make([]outcome, len(n.routers)), across: make([][]*Port, len(n.routers))}
}

func (t *tracer) toward(address netip.Addr) *tracer {
	t.address, t.covering = address, t.net.prefixes.covering(address)
	clear(t.outcomes)
	return t
}

func (t *tracer) walk(from *Router) Walk {
	walk := Walk{Fate: t.from(from).fate}
	seen := map[*Router]bool{}
	for r := from; r != nil; r = t.outcomes[r.Number-1].next {
		if walk.Path = append(walk.Path, r); seen[r] {
			break
		}
		seen[r] = true
	}
	return walk
}

func (t *tracer) from(r *Router) outcome {
	known := &t.outcomes[r.Number-1]
	if known.open {
		return outcome{fate: Looped}
	}
	if !known.visited {
		known.open = true
		*known = t.forward(r)
		known.visited = true
	}
	return *known
}

func (t *tracer) forward(r *Router) outcome {
	if !r.forwards() {
		return outcome{fate: Broken}
	}
	var route *entry
	bits := -1
	for _, number := range t.covering {
		if r.table.has(number) {
			route, bits = &r.table.entries[number], t.net.prefixes.prefixes[number].Bits()
			break
		}
	}
	if here, onLink := r.localRoute(t.address, bits); here {
		return outcome{share: 1}
	} else if onLink != nil {
		return t.spread([]*Port{onLink.neighborAt(t.address)})
	}
	if route == nil || route.count == 0 {
		return outcome{fate: Broken}
	}
	var next [core.MaxNextHops]*Port
	for i, place := range route.hops[:route.count] {
		next[i] = t.cross(r, place)
	}
	return t.spread(next[:route.count])
}

// localRoute looks among the routes that do not come from the engine for one that
// is at least so long. It says whether the packet ends here, or on which link.
func (r *Router) localRoute(address netip.Addr, bits int) (here bool, onLink *Port) {
	for _, port := range r.ports {
		for _, own := range port.Addresses {
			if port.down || !own.Contains(address) {
				continue
			}
			if own.Addr() == address {
				return true, nil
			}
			if own.Bits() >= bits {
				bits, here, onLink = own.Bits(), port.channel == nil, port
			}
		}
	}
	for i := range r.externals {
		if prefix := r.externals[i].Prefix; prefix.Bits() > bits && prefix.Contains(address) {
			return true, nil
		}
	}
	return here, onLink
}

func (t *tracer) spread(next []*Port) outcome {
	var sum outcome
	for i, port := range next {
		branch := outcome{fate: Broken}
		var neighbor *Router
		if port != nil {
			neighbor, branch = port.Router, t.from(port.Router)
		}
		sum.share += branch.share / float64(len(next))
		sum.hops += (branch.hops + branch.share) / float64(len(next))
		if i == 0 || branch.fate > sum.fate || branch.fate == sum.fate && branch.longest >= sum.longest {
			sum.fate, sum.next, sum.longest = branch.fate, neighbor, branch.longest+1
		}
	}
	return sum
}

// cross returns the port that a next hop leads to, or nil if its link is gone.
func (t *tracer) cross(r *Router, place uint16) *Port {
	if t.across[r.Number-1] == nil {
		t.across[r.Number-1] = make([]*Port, len(r.table.hops))
	}
	cached, hop := &t.across[r.Number-1][place], r.table.hops[place]
	port := r.port(hop.Interface)
	if port != nil && !hop.Gateway.IsValid() {
		return port.neighborAt(t.address)
	}
	if port != nil && *cached == nil {
		*cached = port.neighborAt(hop.Gateway)
	}
	return *cached
}

// neighborAt returns the neighbor that answers for an address. As with ARP, an
// IPv4 address may be that of any of its ports.
func (p *Port) neighborAt(address netip.Addr) *Port {
	for i := range p.hearers {
		other := p.hearers[i].port
		owned := other.owns(address)
		for j := 0; !owned && address.Is4() && j < len(other.Router.ports); j++ {
			owned = other.Router.ports[j].owns(address)
		}
		if owned && p.answeredBy(other) {
			return other
		}
	}
	return nil
}
