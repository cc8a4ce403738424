package routing

import (
	"manetd/core"
	"manetd/core/internal/rib"
	"manetd/core/internal/spf"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

// addOwn enters our own prefixes, and keeps them and what we redistribute from
// the kernel, which has its own routes for both.
func (c *Calculator) addOwn(in *Input) {
	for i := range in.Externals {
		prefix, from := in.Externals[i].Prefix, core.External1
		if prefix.Bits() == 0 {
			from = core.IntraArea // Nothing displaces a gateway's own uplink.
		}
		if core.FamilyOf(prefix.Addr()) == c.family {
			c.table.Withhold(prefix.Masked(), from)
		}
	}
	for i := range in.Own {
		own := &in.Own[i]
		prefix := own.Prefix.Masked()
		if !routable(prefix) || core.FamilyOf(prefix.Addr()) != c.family {
			continue
		}
		c.table.Withhold(prefix, core.IntraArea)
		path := rib.Path{Cost: own.Cost, Area: own.Area, InArea: true, Origin: c.config.RouterID}
		c.table.Offer(prefix, &path, c.onLink(own.Interface))
	}
}

// onLink returns the next hop for destinations on an interface's own link.
func (c *Calculator) onLink(iface int) []rib.Hop {
	return append(c.hops[:0], c.table.Hop(core.NextHop{Interface: iface}))
}

// addIntraArea hangs the prefixes on the tree (the second stage of RFC 2328 16.1).
func (c *Calculator) addIntraArea(links []Link) {
	for slot := range c.db.End() {
		entry := c.db.Entry(slot)
		if entry.Kind != wire.IntraPrefixLSA && entry.Kind != wire.RouterLSA && entry.Kind != wire.NetworkLSA {
			continue
		}
		area, lsa := c.areaOf(entry), c.db.Bytes(slot)
		if _, next := c.format.NextPrefix(lsa, 0); area < 0 || next < 0 {
			continue
		}
		owner := c.format.PrefixOwner(lsa)
		if owner.Router != 0 && owner.Router != entry.Router {
			continue // A router speaks only for itself and its networks (RFC 5340 A.4.10).
		}
		v := c.graph.Find(keyOf(area, owner))
		if distance := c.tree.Distance(v); distance != spf.Unreachable {
			c.addPrefixes(slot, distance, c.hopsOf(c.tree.Hops(v)))
		}
		for i := 0; owner.Network && i < len(links); i++ {
			if l := &links[i]; l.To == owner && l.Area == c.areas[area].id && c.attachedNetwork(area, l) != spf.None {
				c.addPrefixes(slot, l.Cost, c.onLink(l.Interface))
			}
		}
	}
}

func (c *Calculator) addPrefixes(slot lsdb.Slot, distance uint32, hops []rib.Hop) {
	entry, lsa := c.db.Entry(slot), c.db.Bytes(slot)
	path := rib.Path{Area: core.ID(entry.Domain.ID), InArea: true, Origin: entry.Router}
	for p, next := c.format.NextPrefix(lsa, 0); next >= 0; p, next = c.format.NextPrefix(lsa, next) {
		if !p.NoUnicast && routable(p.Prefix) {
			path.Cost = distance + uint32(p.Metric)
			c.table.Offer(p.Prefix, &path, hops)
		}
	}
}
