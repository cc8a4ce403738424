package isis

import (
	"net/netip"
	"slices"

	"manetd/core"
	"manetd/core/isis/internal/pdu"
)

// radioPrefixMetric is for the prefixes of an interface whose cost comes from its radio.
const radioPrefixMetric = 10

func (e *engine) SetExternal(now core.Time, external *core.External) {
	o, route := &e.own, *external
	if route.Prefix = route.Prefix.Masked(); !e.routable(route.Prefix) {
		return
	}
	// They are kept in order, so that our LSPs do not depend on how they arrived.
	switch place, found := o.findExternal(route.Prefix); {
	case found:
		o.externals[place] = route
	case len(o.externals) < cap(o.externals):
		o.externals = slices.Insert(o.externals, place, route)
	default:
		e.counters.Add(counterExternalsRefused)
		e.limitReached("prefixes", e.limits.Prefixes)
		return
	}
	e.scheduleOrigination(now)
	e.scheduleRoutes(now)
}

func (e *engine) RemoveExternal(now core.Time, prefix netip.Prefix) {
	if place, found := e.own.findExternal(prefix.Masked()); found {
		e.own.externals = slices.Delete(e.own.externals, place, place+1)
		e.scheduleOrigination(now)
		e.scheduleRoutes(now)
	}
}

func (o *origin) findExternal(prefix netip.Prefix) (place int, found bool) {
	for place < len(o.externals) && o.externals[place].Prefix.Compare(prefix) < 0 {
		place++
	}
	return place, place < len(o.externals) && o.externals[place].Prefix == prefix
}

// routable reports whether a prefix may be announced, or become a route.
func (e *engine) routable(prefix netip.Prefix) bool {
	address := prefix.Addr()
	return prefix.IsValid() && e.families&core.FamilyOf(address) != 0 && !address.Is4In6() &&
		!address.IsLoopback() && !address.IsLinkLocalUnicast() && !address.IsMulticast()
}

// prefix is what a circuit announces for one of its addresses.
func (c *circuit) prefix(address netip.Prefix) netip.Prefix {
	if c.Loopback {
		return netip.PrefixFrom(address.Addr(), address.Addr().BitLen())
	}
	return address.Masked()
}

// ownAddress returns an address that stands for the router: a loopback's if there is one.
func (e *engine) ownAddress(family core.Families) (best netip.Addr) {
	for i := range e.circuits {
		c := &e.circuits[i]
		for _, address := range c.Addresses {
			if core.FamilyOf(address.Addr()) != family || !e.routable(address) {
				continue
			}
			if c.Loopback {
				return address.Addr()
			}
			if !best.IsValid() {
				best = address.Addr()
			}
		}
	}
	return best
}

// writePrefixes announces the interfaces' prefixes and then the externals, as far
// as the limit allows. IS-IS has one kind of metric, and no tag or forwarding address.
func (e *engine) writePrefixes(now core.Time) {
	o := &e.own
	count, truncated := 0, false
	write := func(prefix pdu.Prefix) {
		count++
		if count > e.limits.Prefixes || !e.writer.Prefix(prefix) && (!e.turnPage(now) || !e.writer.Prefix(prefix)) {
			truncated = true
		}
	}
	for i := range e.circuits {
		c := &e.circuits[i]
		metric := c.Config.Cost
		if metric == 0 {
			metric = radioPrefixMetric
		}
		for _, address := range c.Addresses {
			if e.routable(address) {
				write(pdu.Prefix{Prefix: c.prefix(address), Metric: metric})
			}
		}
	}
	for i := range o.externals {
		external := &o.externals[i]
		write(pdu.Prefix{Prefix: external.Prefix, Metric: min(external.Metric, pdu.MaxPathMetric), External: true})
	}
	if truncated && !o.truncated {
		e.limitReached("prefixes", e.limits.Prefixes)
	}
	o.truncated = truncated
}
