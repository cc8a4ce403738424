package routing

import (
	"net/netip"
	"strconv"

	"manetd/core"
	"manetd/core/internal/spf"
	"manetd/core/link"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

// virtualEnd is the V bit of a router-LSA, which is the same in both versions.
const virtualEnd wire.RouterFlags = 0x4

// vertex is what the calculation knows of a vertex beside its edges.
type vertex struct {
	// slot holds the LSA that speaks for it, and is None for a root.
	slot    lsdb.Slot
	options wire.Options
	flags   wire.RouterFlags
}

func keyOf(area int, v wire.Vertex) spf.Key {
	if v.Network {
		return spf.Key{Space: uint32(area)<<1 | 1, ID: uint64(v.Router)<<32 | uint64(v.InterfaceID)}
	}
	return spf.Key{Space: uint32(area) << 1, ID: uint64(v.Router)}
}

func areaOfKey(key spf.Key) int { return int(key.Space >> 1) }

func (c *Calculator) findRouter(area int, router core.ID) spf.Vertex {
	return c.graph.Find(keyOf(area, wire.Vertex{Router: router}))
}

// readGraph builds the graph of RFC 2328 16.1 from the database.
func (c *Calculator) readGraph(areas []core.ID) {
	c.graph.Reset()
	c.vertices, c.areas = c.vertices[:0], c.areas[:0]
	for _, id := range areas {
		if c.areaIndex(id) < 0 && len(c.areas) < cap(c.areas) {
			root := c.graph.Add(keyOf(len(c.areas), wire.Vertex{Router: c.config.RouterID}))
			c.graph.SetRole(root, spf.Closed)
			c.vertices = append(c.vertices, vertex{slot: lsdb.None})
			c.areas = append(c.areas, area{id: id, root: root})
		}
	}
	for slot := range c.db.End() {
		if area, self, ok := c.describes(slot); ok {
			c.addVertex(keyOf(area, self), slot)
		}
	}
	for slot := range c.db.End() {
		area, self, ok := c.describes(slot)
		if !ok {
			continue
		}
		from := c.graph.Find(keyOf(area, self))
		c.eachLink(slot, func(l wire.Link) {
			c.graph.Connect(from, spf.Edge{To: c.graph.Find(keyOf(area, l.To)), Cost: uint32(l.Metric)})
		})
	}
}

// describes returns the vertex of a usable router-LSA or network-LSA.
func (c *Calculator) describes(slot lsdb.Slot) (area int, self wire.Vertex, ok bool) {
	entry := c.db.Entry(slot)
	switch entry.Kind {
	case wire.RouterLSA:
		self.Router = entry.Router
	case wire.NetworkLSA:
		self, _ = c.format.Network(c.db.Bytes(slot))
	default:
		return 0, self, false
	}
	area = c.areaOf(entry)
	return area, self, area >= 0
}

// eachLink visits the links of a router-LSA or a network-LSA.
func (c *Calculator) eachLink(slot lsdb.Slot, visit func(wire.Link)) {
	lsa := c.db.Bytes(slot)
	if c.db.Entry(slot).Kind == wire.NetworkLSA {
		_, attached := c.format.Network(lsa)
		for i := range len(attached) / 4 {
			visit(wire.Link{To: wire.Vertex{Router: wire.IDAt(attached, i)}})
		}
		return
	}
	for l, next := c.format.NextLink(lsa, 0); next >= 0; l, next = c.format.NextLink(lsa, next) {
		visit(l)
	}
}

func (c *Calculator) addVertex(key spf.Key, slot lsdb.Slot) {
	v, entry := c.graph.Add(key), c.db.Entry(slot)
	if int(v) == len(c.vertices) {
		c.vertices = append(c.vertices, vertex{})
	} else if known := c.vertices[v].slot; known == lsdb.None || !speaksBefore(entry, c.db.Entry(known)) {
		return
	}
	c.vertices[v] = vertex{slot: slot}
	if entry.Kind != wire.RouterLSA {
		return
	}
	lsa := c.db.Bytes(slot)
	options, _ := c.format.LSAOptions(lsa)
	c.vertices[v].options, c.vertices[v].flags = options, c.format.RouterFlags(lsa)
	// Without the V6 bit a router is left out of IPv6 alone (RFC 5838 2.2). Without
	// the R bit it is a host: reachable, but no way through (RFC 5340 erratum 2078).
	missing := c.format.Traits().Options &^ options
	switch {
	case c.family == core.IPv6 && missing&wire.OptionV6 != 0:
		c.graph.SetRole(v, spf.Closed)
	case missing&wire.OptionR != 0:
		c.graph.SetRole(v, spf.NoTransit)
	default:
		c.graph.SetRole(v, spf.Transit)
	}
}

// speaksBefore chooses between two LSAs of one vertex. For a router the smallest
// Link State ID decides (RFC 5340 4.8.1). A network has two only in version 2,
// after its DR took a new router ID, and then the later one is right.
func speaksBefore(entry, other *lsdb.Entry) bool {
	return entry.ID < other.ID || entry.ID == other.ID && entry.Installed > other.Installed
}

// findExits turns our links into first hops (RFC 2328 16.1.1). A transit network
// gives one for each router on it.
func (c *Calculator) findExits(links []Link) {
	c.exits, c.exitHops = c.exits[:0], c.exitHops[:0]
	for i := range links {
		l := &links[i]
		area := c.areaIndex(l.Area)
		if area < 0 {
			continue
		}
		if !l.To.Network {
			c.addExit(l, c.areas[area].root, c.findRouter(area, l.To.Router), l.Gateway)
			continue
		}
		network := c.attachedNetwork(area, l)
		if network == spf.None {
			continue
		}
		c.eachLink(c.vertices[network].slot, func(attached wire.Link) {
			if router := attached.To.Router; router != c.config.RouterID {
				if gateway, ok := c.gateways.Gateway(l.Interface, router); ok {
					c.addExit(l, network, c.findRouter(area, router), gateway)
				}
			}
		})
	}
}

// attachedNetwork returns the network of one of our links if it lists us, or None.
func (c *Calculator) attachedNetwork(area int, l *Link) spf.Vertex {
	network := c.graph.Find(keyOf(area, l.To))
	if network == spf.None || c.graph.Cost(network, c.areas[area].root) == spf.Unreachable {
		return spf.None
	}
	return network
}

func (c *Calculator) addExit(l *Link, from, to spf.Vertex, gateway netip.Addr) {
	if to == spf.None || !gateway.IsValid() && l.State != link.Down || len(c.exits) == cap(c.exits) {
		return
	}
	c.exits = append(c.exits, spf.Exit{
		From: from, To: to, Cost: l.Cost, State: l.State, Unlisted: l.Unlisted,
	})
	c.exitHops = append(c.exitHops, c.table.Hop(core.NextHop{Interface: l.Interface, Gateway: gateway}))
}

// Topology lists the links that the database describes now, in the areas of the last run.
func (c *Calculator) Topology() []core.Edge {
	var edges []core.Edge
	for slot := range c.db.End() {
		area, self, ok := c.describes(slot)
		if !ok {
			continue
		}
		c.eachLink(slot, func(l wire.Link) {
			edges = append(edges, core.Edge{
				From: vertexName(self), To: vertexName(l.To), Cost: uint32(l.Metric),
				Family: c.family.String(), Area: c.areas[area].id.String(), Unsynchronized: l.Unsynchronized,
			})
		})
	}
	return edges
}

// vertexName names a network for its DR: by address, or by router and interface ID.
func vertexName(v wire.Vertex) string {
	switch {
	case !v.Network:
		return v.Router.String()
	case v.Router == 0:
		return "net-" + core.ID(v.InterfaceID).String()
	}
	return "net-" + v.Router.String() + "-" + strconv.FormatUint(uint64(v.InterfaceID), 10)
}
