package isis

import (
	"fmt"
	"time"

	"manetd/core"
	"manetd/core/isis/internal/auth"
	"manetd/core/isis/internal/pdu"
	"manetd/core/isis/internal/reduce"
)

// The counters of show status.
const (
	counterOriginated       = "lsps_originated"
	counterSent             = "lsps_sent"
	counterRetransmitted    = "lsps_retransmitted"
	counterPurged           = "lsps_purged"
	counterOversize         = "lsps_over_mtu"
	counterReduced          = "floods_reduced"
	counterRepairs          = "flood_repairs"
	counterCalculations     = "route_calculations"
	counterTrees            = "shortest_path_trees"
	counterExternalsRefused = "externals_refused"
)

func (e *engine) Inspect(now core.Time, want core.Sections) *core.Snapshot {
	s := &core.Snapshot{Status: e.status(now)}
	if want&core.WantInterfaces != 0 {
		s.Interfaces = e.interfaces()
	}
	if want&core.WantNeighbors != 0 {
		s.Neighbors = e.neighborList(now)
	}
	if want&core.WantRoutes != 0 {
		s.Routes = e.routing.table.Status(e.interfaceName)
	}
	if want&core.WantDatabase != 0 {
		s.Database = e.database(now)
	}
	if want&core.WantRelays != 0 {
		s.Relays = e.relays()
	}
	if want&core.WantLinks != 0 {
		s.Links = e.links.Status(now)
	}
	if want&core.WantTopology != 0 {
		s.Topology = e.topology()
	}
	return s
}

func (e *engine) status(now core.Time) core.Status {
	s := core.Status{
		RouterID: e.routerID, Protocol: core.ISIS.String(), Neighbors: e.neighbors(),
		LSAs: e.db.Len(), DatabaseBytes: e.db.Bytes(), Routes: e.routing.table.Len(),
		Drained: e.drained || e.config.Overload, Overloaded: e.waiting(), Restarting: e.restarting(),
		Drops: e.drops.Map(), Counters: e.counters.Map(),
	}
	warn := func(holds bool, format string, args ...any) {
		if holds {
			s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
		}
	}
	duplicate := now < e.own.duplicateUntil
	for _, refusal := range e.refusals.Recent(now) {
		duplicate = duplicate || refusal.Reason == dropDuplicateID
	}
	warn(duplicate, "another router has our system ID %s: give one of them a new router_id", e.system)
	warn(e.waiting(), "the database is full, so the overload bit is set: raise limits.lsas (%d) or limits.database_bytes (%d)",
		e.limits.LSAs, e.limits.DatabaseBytes)
	warn(e.own.truncated, "some prefixes are not announced: raise limits.prefixes (%d)", e.limits.Prefixes)
	warn(e.routing.table.Full(), "some routes are left out: raise limits.routes (%d)", e.limits.Routes)
	warn(now < e.repairs.warnUntil, "reduced flooding needed more than %d repairs in a minute", e.config.RepairThreshold)
	for i := range e.circuits {
		c := &e.circuits[i]
		warn(c.status == statusSmallMTU, "%s has an MTU of %d, and LSPs need %d: lower isis.lsp_size on every router",
			c.Name, c.MTU, e.config.LSPSize+pdu.LLCSize)
		if c.up() {
			s.Adjacencies++
		}
	}
	return s
}

func (e *engine) interfaceName(index int) string {
	if c := e.circuit(index); c != nil {
		return c.Name
	}
	return ""
}

func (e *engine) flooding() string {
	if e.config.Reduction {
		return "reduction"
	}
	return "plain"
}

func (e *engine) interfaces() []core.InterfaceStatus {
	list := []core.InterfaceStatus{}
	for i := range e.circuits {
		c := &e.circuits[i]
		if !c.used {
			continue
		}
		s := core.InterfaceStatus{
			Name: c.Name, Index: c.Index, Type: c.Config.Type.String(), State: c.status,
			Area: e.config.Area.String(), Cost: c.Config.Cost,
		}
		if c.neighbor.known {
			s.Neighbors = 1
		}
		if c.status == statusActive {
			s.Flooding = e.flooding()
			for family := core.IPv6; family <= core.IPv4; family <<= 1 {
				if e.families&family != 0 {
					s.Families = append(s.Families, family.String())
				}
			}
		}
		list = append(list, s)
	}
	return list
}

func (e *engine) neighborList(now core.Time) []core.NeighborStatus {
	list := []core.NeighborStatus{}
	for i := range e.circuits {
		c := &e.circuits[i]
		if n := &c.neighbor; n.known {
			s := core.NeighborStatus{
				RouterID: routerID(n.system), Hostname: e.hostname(n.system), Interface: c.Name,
				State: stateName(n.state), Address: n.address(), MAC: n.mac,
				Advertised: c.advertised.Metric != 0, Problem: e.problem(c),
			}
			e.links.Describe(now, n.link, &s)
			list = append(list, s)
		}
	}
	for _, refusal := range e.refusals.Recent(now) {
		c := e.circuit(refusal.Interface)
		if c == nil {
			continue
		}
		problem := explain(pdu.Fault{Reason: refusal.Reason, Value: refusal.Value, Expected: refusal.Expected})
		listed := false
		for i := range list {
			if s := &list[i]; s.Interface == c.Name && s.RouterID == refusal.Router {
				s.Problem, listed = problem, true
			}
		}
		if !listed {
			list = append(list, core.NeighborStatus{
				RouterID: refusal.Router, Interface: c.Name, State: "refused", MAC: refusal.MAC,
				HeardMillis: now.Sub(refusal.At).Milliseconds(), Problem: problem,
			})
		}
	}
	return list
}

// problem says why an accepted neighbor gives no routes, or fewer than it should.
func (e *engine) problem(c *circuit) string {
	n := &c.neighbor
	_, narrow := e.findTLV(n.system, pdu.CodeNarrowNeighbors)
	_, wide := e.findTLV(n.system, pdu.CodeNeighbors)
	switch {
	case !c.up():
		return "it does not accept our Hellos: check its keys and MTU, and that the link works both ways"
	case n.keyFault.Found():
		return "domain keys: " + explain(n.keyFault)
	case narrow && !wide:
		return "metric style: theirs narrow, ours wide"
	case n.oversize > c.room():
		return fmt.Sprintf("an LSP needs an MTU of %d, and the link has %d", n.oversize+pdu.LLCSize, c.MTU)
	case e.families&core.IPv6 != 0 && !n.ipv6.IsValid():
		return "it does not route IPv6 here, or has no link-local address"
	case e.families&core.IPv4 != 0 && !n.ipv4.IsValid():
		return "it does not route IPv4 here, or has no address"
	}
	return ""
}

// explain names a setting with both of its values.
func explain(f pdu.Fault) string {
	var theirs, ours any = f.Value, f.Expected
	switch f.Reason {
	case auth.WrongType:
		theirs, ours = auth.TypeName(f.Value), auth.TypeName(f.Expected)
	case auth.BadDigest:
		return fmt.Sprintf("%s: the secret or algorithm of key %d differs", f.Reason, f.Value)
	case pdu.LANCircuit:
		theirs, ours = "broadcast", "point-to-point"
	case dropDuplicateID, dropOtherSystem:
		theirs, ours = pdu.SystemID(f.Value), pdu.SystemID(f.Expected)
	case dropSecondRouter:
		return fmt.Sprintf("%s: the neighbor there is %s", f.Reason, pdu.SystemID(f.Expected))
	case dropNeighbors:
		return fmt.Sprintf("limits.neighbors is %d", f.Expected)
	case pdu.BadTLV, pdu.BadHoldTime:
		return fmt.Sprintf("%s: %d", f.Reason, f.Value)
	}
	return fmt.Sprintf("%s: theirs %v, ours %v", f.Reason, theirs, ours)
}

func (e *engine) findTLV(system pdu.SystemID, code pdu.Code) ([]byte, bool) {
	for _, slot := range e.db.Fragments(system.Node()) {
		if value, found := e.db.LSP(int(slot)).Find(code); found {
			return value, true
		}
	}
	return nil, false
}

func (e *engine) hostname(system pdu.SystemID) string {
	name, _ := e.findTLV(system, pdu.CodeHostname)
	return string(name)
}

// database gives as an LSP's age the time for which this router has had the instance.
func (e *engine) database(now core.Time) []core.LSAStatus {
	list := []core.LSAStatus{}
	for _, slot := range e.db.From(0) {
		record := e.db.Record(int(slot))
		s := core.LSAStatus{
			Scope: "level 2", Type: "lsp", ID: record.ID.String(), Router: routerID(record.ID.Node().System()),
			Sequence: record.Sequence, Age: uint16(now.Sub(record.Stored) / time.Second),
			Checksum: record.Checksum, Length: len(e.db.LSP(int(slot))),
		}
		if record.Purged {
			s.Type, s.Checksum = "purge", 0
		}
		list = append(list, s)
	}
	return list
}

// relays lists a neighbor as a relay if it refloods our first LSP, and as a
// selector if we reflood its first.
func (e *engine) relays() []core.RelayStatus {
	list := []core.RelayStatus{}
	for i := range e.circuits {
		c := &e.circuits[i]
		if c.status != statusActive {
			continue
		}
		s := core.RelayStatus{Interface: c.Name, Flooding: e.flooding(), Relays: []core.ID{}, Selectors: []core.ID{}}
		if peer := c.neighbor.system; c.up() {
			if e.planner.Mode(peer.Node()) != reduce.Reducing || e.planner.Relays(peer, e.system) {
				s.Relays = append(s.Relays, routerID(peer))
			}
			if !e.config.Reduction || e.planner.Relays(e.system, peer) {
				s.Selectors = append(s.Selectors, routerID(peer))
			}
			s.TwoHop = e.planner.TwoHop(e.system, peer)
		}
		list = append(list, s)
	}
	return list
}

// topology names a router by its host name, unless another has the same.
func (e *engine) topology() []core.Edge {
	g := e.graph
	g.Refresh()
	names, uses := make([]string, g.Len()), map[string]int{}
	for n := range names {
		if id := g.Node(n).ID; !id.Pseudo() {
			names[n] = e.hostname(id.System())
			uses[names[n]]++
		}
	}
	for n, name := range names {
		switch id := g.Node(n).ID; {
		case id.Pseudo():
			names[n] = id.String()
		case name != "" && uses[name] == 1:
		case id.System() == pdu.SystemID(routerID(id.System())):
			names[n] = routerID(id.System()).String()
		default:
			names[n] = id.System().String()
		}
	}
	edges := []core.Edge{}
	for n, name := range names {
		for _, l := range g.Links(n) {
			edges = append(edges, core.Edge{From: name, To: names[l.To], Cost: l.Metric()})
		}
	}
	return edges
}
