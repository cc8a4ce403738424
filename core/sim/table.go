package sim

import (
	"net/netip"
	"slices"

	"manetd/core"
)

// prefixNumbers numbers every prefix that any router has had a route for, so
// that a table is a flat array, and thousands of them fit in memory.
type prefixNumbers struct {
	numbers  map[netip.Prefix]int
	prefixes []netip.Prefix
}

func (p *prefixNumbers) add(prefix netip.Prefix) int {
	number, known := p.numbers[prefix]
	if !known {
		number = len(p.prefixes)
		p.numbers[prefix], p.prefixes = number, append(p.prefixes, prefix)
	}
	return number
}

// covering returns the numbers of the prefixes that hold an address, longest first.
func (p *prefixNumbers) covering(address netip.Addr) []int {
	var numbers []int
	for number, prefix := range p.prefixes {
		if prefix.Contains(address) {
			numbers = append(numbers, number)
		}
	}
	slices.SortFunc(numbers, func(a, b int) int { return p.prefixes[b].Bits() - p.prefixes[a].Bits() })
	return numbers
}

// table stands for a router's kernel table.
type table struct {
	entries []entry
	// hops holds each next hop once. Entries refer to it.
	hops     []core.NextHop
	hopPlace map[core.NextHop]uint16
}

type entry struct {
	cost           uint32
	hops           [core.MaxNextHops]uint16
	count          uint8
	kind           core.RouteKind
	present, stale bool
}

func (t *table) set(number int, route *core.Route) {
	if missing := number + 1 - len(t.entries); missing > 0 {
		t.entries = append(t.entries, make([]entry, missing)...)
	}
	e := entry{cost: route.Cost, count: route.Count, kind: route.Kind, present: true}
	for i, hop := range route.Hops() {
		place, known := t.hopPlace[hop]
		if !known {
			if t.hopPlace == nil {
				t.hopPlace = map[core.NextHop]uint16{}
			}
			place = uint16(len(t.hops))
			t.hopPlace[hop], t.hops = place, append(t.hops, hop)
		}
		e.hops[i] = place
	}
	t.entries[number] = e
}

func (t *table) has(number int) bool { return number < len(t.entries) && t.entries[number].present }

func (t *table) remove(number int) {
	if t.has(number) {
		t.entries[number] = entry{}
	}
}

func (t *table) clear() { clear(t.entries) }

func (t *table) markStale() {
	for i := range t.entries {
		t.entries[i].stale = true
	}
}

func (t *table) removeStale() {
	for i := range t.entries {
		if t.entries[i].stale {
			t.entries[i] = entry{}
		}
	}
}

func (r *Router) route(number int) core.Route {
	e := &r.table.entries[number]
	route := core.Route{Prefix: r.net.prefixes.prefixes[number], Cost: e.cost, Kind: e.kind, Count: e.count}
	for i, place := range e.hops[:e.count] {
		route.NextHops[i] = r.table.hops[place]
	}
	return route
}

// Route returns the route for exactly this prefix, as the engine gave it.
func (r *Router) Route(prefix netip.Prefix) (core.Route, bool) {
	if number, known := r.net.prefixes.numbers[prefix]; known && r.table.has(number) {
		return r.route(number), true
	}
	return core.Route{}, false
}

// RouteTo returns the route for another router's loopback in one family.
func (r *Router) RouteTo(other *Router, family core.Families) (core.Route, bool) {
	address := other.Address(family)
	return r.Route(netip.PrefixFrom(address, address.BitLen()))
}

// Routes returns the whole table, sorted by prefix.
func (r *Router) Routes() []core.Route {
	var routes []core.Route
	for number := range r.table.entries {
		if r.table.has(number) {
			routes = append(routes, r.route(number))
		}
	}
	slices.SortFunc(routes, func(a, b core.Route) int { return a.Prefix.Compare(b.Prefix) })
	return routes
}

// Via returns the neighbors to which the router hands packets for another, in
// its first family, sorted by number. It does not ask whether their links exist.
func (r *Router) Via(other *Router) []*Router {
	route, _ := r.RouteTo(other, r.families()[0])
	var neighbors []*Router
	for _, hop := range route.Hops() {
		if port := r.port(hop.Interface); port != nil && port.channel != nil {
			for _, candidate := range port.channel.ports {
				if candidate.owns(hop.Gateway) {
					neighbors = append(neighbors, candidate.Router)
				}
			}
		}
	}
	slices.SortFunc(neighbors, func(a, b *Router) int { return a.Number - b.Number })
	return neighbors
}
