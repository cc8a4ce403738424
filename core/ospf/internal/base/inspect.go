package base

import (
	"slices"
	"strconv"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// Inspect implements core.Engine.
func (e *Engine) Inspect(now core.Time, want core.Sections) *core.Snapshot {
	e.now = now
	snapshot := &core.Snapshot{Status: e.status()}
	for _, s := range e.instances {
		if want&core.WantInterfaces != 0 {
			s.inspectInterfaces(snapshot)
		}
		if want&core.WantNeighbors != 0 {
			s.inspectNeighbors(snapshot)
		}
		if want&core.WantRoutes != 0 {
			snapshot.Routes = append(snapshot.Routes, s.routes.Routes(s.interfaceName)...)
		}
		if want&core.WantDatabase != 0 {
			s.inspectDatabase(snapshot)
		}
		if want&core.WantRelays != 0 {
			s.inspectRelays(snapshot)
		}
		if want&core.WantTopology != 0 {
			snapshot.Topology = append(snapshot.Topology, s.routes.Topology()...)
		}
	}
	if want&core.WantNeighbors != 0 {
		e.inspectRefusals(snapshot)
	}
	if want&core.WantLinks != 0 {
		snapshot.Links = e.links.Status(now)
	}
	return snapshot
}

func (e *Engine) status() core.Status {
	status := core.Status{
		RouterID: e.config.RouterID, Protocol: e.config.Protocol.String(), Drained: e.drained,
		Drops: e.drops.Map(), Counters: e.counters.Map(),
	}
	for _, s := range e.instances {
		adjacencies := 0
		for _, n := range s.allNeighbors {
			if n.State == plug.Full {
				adjacencies++
			}
		}
		// A router that speaks both families is one neighbor, not two.
		status.Neighbors = max(status.Neighbors, len(s.allNeighbors))
		status.Adjacencies = max(status.Adjacencies, adjacencies)
		status.LSAs += s.db.Len()
		status.DatabaseBytes += s.db.Size()
		status.Routes += s.routes.Len()
		status.Overloaded = status.Overloaded || s.overload.active
		status.Restarting = status.Restarting || s.restart.active
		status.Warnings = append(status.Warnings, s.warnings()...)
	}
	if status.Overloaded {
		status.Warnings = append(status.Warnings,
			"the database is full, so this router offers no transit: raise limits.lsas or limits.database_bytes")
	}
	if e.now < e.twin.lapses {
		warning := twinWarning(e.twin.what)
		if e.twin.address.IsValid() {
			warning += ", at " + e.twin.address.String()
		}
		status.Warnings = append(status.Warnings, warning)
	}
	return status
}

func (s *instance) warnings() (warnings []string) {
	family := s.traits.Family.String()
	if name := s.strandedInBackbone(); name != "" && s == s.instances[0] {
		warnings = append(warnings, "interface "+name+" is in area 0.0.0.0, to which this router has no link: set its area")
	}
	if len(s.own.externals) > 0 && len(s.areas) > 0 && s.plainArea() == nil {
		warnings = append(warnings, "no "+family+" route is redistributed, because a stub area carries no external routes")
	}
	if len(s.announced()) < len(s.own.externals) {
		warnings = append(warnings, "some "+family+" routes are not redistributed: raise limits.prefixes")
	}
	if s.routes.Full() {
		warnings = append(warnings, "some "+family+" destinations have no route: raise limits.routes")
	}
	return warnings
}

// strandedInBackbone names a passive interface that was left in the default area by a
// router that speaks in just one other. No real border router takes its prefixes.
func (s *instance) strandedInBackbone() (name string) {
	for _, i := range s.interfaces {
		if len(s.areas) != 2 || i.area.id == 0 && i.Config.Type != core.Passive {
			return ""
		}
		if i.area.id == 0 {
			name = i.Name
		}
	}
	return name
}

func (s *instance) interfaceName(index int) string {
	if i := s.findInterface(index); i != nil {
		return i.Name
	}
	return strconv.Itoa(index)
}

// inspectInterfaces lists each interface once, as the first instance to speak on it has it.
func (s *instance) inspectInterfaces(snapshot *core.Snapshot) {
	for _, i := range s.interfaces {
		k := slices.IndexFunc(snapshot.Interfaces, func(row core.InterfaceStatus) bool { return row.Index == i.Index })
		if k < 0 {
			k, snapshot.Interfaces = len(snapshot.Interfaces), append(snapshot.Interfaces, i.status())
		}
		if row := &snapshot.Interfaces[k]; i.speaks() {
			row.Families = append(row.Families, s.traits.Family.String())
		}
	}
}

func (i *iface) status() core.InterfaceStatus {
	status := core.InterfaceStatus{
		Name: i.Name, Index: i.Index, Type: i.Config.Type.String(), State: interfaceStateNames[i.state],
		Flooding: i.traits.Name, Area: i.area.id.String(), Cost: i.Config.Cost, Neighbors: len(i.neighbors),
		DesignatedRouter: i.routerNamed(i.designated), BackupRouter: i.routerNamed(i.backup),
	}
	if i.Config.Type == core.MANET {
		status.Class = i.Class.String()
	}
	return status
}

func (i *iface) routerNamed(name core.ID) core.ID {
	for k := range i.neighbors {
		if n := i.neighbor(k); n.name() == name {
			return n.ID
		}
	}
	if i.speaks() && name == i.name() {
		return i.s.self()
	}
	return 0
}

func (s *instance) inspectNeighbors(snapshot *core.Snapshot) {
	for _, i := range s.interfaces {
		for k := range i.neighbors {
			n := i.neighbor(k)
			row := core.NeighborStatus{
				RouterID: n.ID, Interface: i.Name, Family: s.traits.Family.String(), State: n.State.String(),
				Address: n.Address, MAC: n.mac, Advertised: n.Role.Advertised, Problem: n.problem(),
			}
			s.links.Describe(s.now, n.row, &row)
			snapshot.Neighbors = append(snapshot.Neighbors, row)
		}
	}
}

func (s *instance) inspectDatabase(snapshot *core.Snapshot) {
	for slot := range s.db.End() {
		entry := s.db.Entry(slot)
		if !entry.Live() {
			continue
		}
		snapshot.Database = append(snapshot.Database, core.LSAStatus{
			Family: s.traits.Family.String(), Scope: s.scopeName(entry.Domain), Type: s.format.TypeName(entry.Type),
			ID: core.ID(entry.ID).String(), Router: entry.Router, Sequence: uint32(entry.Sequence),
			Age: entry.Header(s.now).Age, DoNotAge: entry.Frozen, Checksum: entry.Checksum, Length: int(entry.Length),
		})
	}
}

func (s *instance) scopeName(domain lsdb.Domain) string {
	switch domain.Scope {
	case wire.LinkScope:
		return "link " + s.interfaceName(int(domain.ID))
	case wire.AreaScope:
		return "area " + core.ID(domain.ID).String()
	default:
		return "as"
	}
}

func (s *instance) inspectRelays(snapshot *core.Snapshot) {
	for _, i := range s.interfaces {
		row := core.RelayStatus{
			Interface: i.Name, Family: s.traits.Family.String(), Flooding: i.traits.Name,
			Relays: []core.ID{}, Selectors: []core.ID{},
		}
		if i.speaks() && i.extension.Inspect(&row) {
			snapshot.Relays = append(snapshot.Relays, row)
		}
	}
}
