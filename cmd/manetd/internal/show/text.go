package show

import (
	"fmt"
	"net/netip"
	"strconv"
	"time"

	"manetd/cmd/internal/control"
	"manetd/core"
	"manetd/dlep"
)

// Status writes one fact on each line.
func Status(s *control.Status) []byte {
	var text []byte
	line := func(label, value string) {
		if value != "" {
			text = appendWrapped(text, fmt.Sprintf("%-12s%s", label, plain(value)))
		}
	}
	line("router", s.RouterID.String()+" ("+s.Protocol+")")
	line("version", s.Version)
	line("board", s.Board)
	line("uptime", (time.Duration(s.UptimeSeconds) * time.Second).String())
	line("state", join(when(s.Drained, "drained"), when(s.Overloaded, "overloaded"), when(s.Restarting, "restarting")))
	line("trial", when(s.TrialSeconds > 0, fmt.Sprintf("rolls back in %d s unless it is confirmed", s.TrialSeconds)))
	line("neighbors", fmt.Sprintf("%d, %d adjacent", s.Neighbors, s.Adjacencies))
	line("database", fmt.Sprintf("%d entries, %d bytes", s.LSAs, s.DatabaseBytes))
	line("routes", strconv.Itoa(s.Routes))
	line("heap", fmt.Sprintf("%d allocations since the start", s.HeapAllocations))
	for _, warning := range s.Warnings {
		line("warning", warning)
	}
	return appendCounts(appendCounts(text, "DROPPED", s.Drops), "COUNTER", s.Counters)
}

func appendCounts(to []byte, title string, counts map[string]uint64) []byte {
	t := newTable(title + " COUNT")
	for _, name := range sortedKeys(counts) {
		if counts[name] > 0 {
			t.add(name, counts[name])
		}
	}
	if len(t.rows) == 0 {
		return to
	}
	return append(append(to, '\n'), t.bytes()...)
}

// Interfaces writes a table, with the evidence and the radio under each row.
func Interfaces(interfaces []control.Interface) []byte {
	t := newTable("NAME TYPE STATE CLASS FLOODING AREA COST NEIGHBORS")
	for i := range interfaces {
		f := &interfaces[i]
		t.add(f.Name, f.Type, f.State, f.Class, f.Flooding, f.Area, when(f.Cost != 0, f.Cost), f.Neighbors)
		t.note("problem", f.Problem)
		t.note("addresses", f.Addresses...)
		t.note("designated", when(f.DesignatedRouter != 0, f.DesignatedRouter),
			when(f.BackupRouter != 0, "backup "+f.BackupRouter.String()))
		t.note("evidence", f.Evidence)
		t.note("driver", f.Driver)
		if w := f.WiFi; w != nil {
			t.note("wi-fi", w.Wiphy, w.Mode, when(w.FrequencyMHz != 0, fmt.Sprint(w.FrequencyMHz, " MHz")),
				fmt.Sprint(w.Stations, " stations"), w.Problem)
			t.note("capable of", w.Capabilities...)
			t.note("reports", when(len(w.Reports) == 0, "nothing so far"), join(w.Reports...))
		}
		if f.DLEP != nil {
			noteDLEP(t, f.DLEP)
		}
	}
	return t.bytes()
}

func noteDLEP(t *table, s *dlep.Status) {
	t.note("dlep "+s.Role, s.State, s.Problem,
		when(s.Listen.IsValid(), "on "+s.Listen.String()), when(s.Peer.IsValid(), "peer "+s.Peer.String()),
		s.PeerType, fmt.Sprint(len(s.Destinations), " destinations"))
	t.note("last session", s.LastEnding)
	t.note("ignored", s.IgnoredItem, s.SignalFault)
}

// Neighbors writes a table, with the cause under a neighbor that is refused or stuck.
func Neighbors(neighbors []core.NeighborStatus) []byte {
	t := newTable("ROUTER INTERFACE AF STATE COST SOURCE DBM ADDRESS NAME")
	several := false
	for i := range neighbors {
		several = several || neighbors[i].Family != neighbors[0].Family
	}
	for i := range neighbors {
		n, signal := &neighbors[i], ""
		if n.SignalDBm != nil {
			signal = fmt.Sprint(*n.SignalDBm)
		}
		t.add(n.RouterID, n.Interface, when(several, n.Family), n.State, when(n.Cost != 0, n.Cost), n.CostSource,
			signal, address(n.Address), n.Hostname)
		t.note("link", when(n.Link != "up", n.Link))
		t.note("problem", n.Problem)
	}
	return t.bytes()
}

// Routes writes a table with one row for each next hop.
func Routes(routes []control.Route) []byte {
	t := newTable("PREFIX COST VIA INTERFACE KIND")
	for i := range routes {
		r, first := &routes[i], core.HopStatus{}
		if len(r.NextHops) > 0 {
			first = r.NextHops[0]
		}
		cost := fmt.Sprint(r.Cost) + when(r.ExternalCost != 0, fmt.Sprint("+", r.ExternalCost))
		t.add(r.Prefix, cost, address(first.Gateway), first.Interface, when(r.Kind != core.IntraArea.String(), r.Kind))
		for _, hop := range r.NextHops[min(1, len(r.NextHops)):] {
			t.add("", "", address(hop.Gateway), hop.Interface, "")
		}
		t.note("not in the kernel", r.Problem)
	}
	return t.bytes()
}

// Database writes one table for each family and scope.
func Database(entries []core.LSAStatus) []byte {
	var titles []string
	tables := map[string]*table{}
	for i := range entries {
		e := &entries[i]
		title := join(e.Family, e.Scope)
		if tables[title] == nil {
			titles, tables[title] = append(titles, title), newTable("TYPE ID ROUTER SEQUENCE AGE BYTES")
		}
		tables[title].add(e.Type, e.ID, e.Router, fmt.Sprintf("%08x", e.Sequence), fmt.Sprint(e.Age)+when(e.DoNotAge, "*"), e.Length)
	}
	var text []byte
	for i, title := range titles {
		text = append(text, when(i > 0, "\n")...)
		text = append(appendWrapped(text, plain(title)), tables[title].bytes()...)
	}
	return text
}

// Relays writes who floods for whom on each interface.
func Relays(relays []core.RelayStatus) []byte {
	t := newTable("INTERFACE AF FLOODING LEVEL TWO-HOP PARENT BACKUP")
	for i := range relays {
		r := &relays[i]
		t.add(r.Interface, r.Family, r.Flooding, r.Level, r.TwoHop, when(r.Parent != 0, r.Parent), when(r.BackupParent != 0, r.BackupParent))
		t.note("hub", when(r.Hub, "advertises all of its two-way links"))
		t.note("our relays", names(r.Relays)...)
		t.note("we relay for", names(r.Selectors)...)
		t.note("dependents", names(r.Dependents)...)
	}
	return t.bytes()
}

// Links writes a table, with each figure's source and age under its row.
func Links(links []core.LinkStatus) []byte {
	t := newTable("INTERFACE ROUTER MAC STATE COST SOURCE")
	for i := range links {
		l, router := &links[i], "unmatched"
		if l.RouterID != 0 {
			router = l.RouterID.String()
		}
		t.add(l.Interface, router, l.MAC, l.State, l.Cost, l.CostSource)
		t.note("address", address(l.Address))
		t.note("note", l.Note)
		for _, v := range l.Values {
			t.note(v.Name, fmt.Sprintf("%d (%s, %v ago)", v.Value, v.Source, time.Duration(v.AgeMillis)*time.Millisecond))
		}
	}
	return t.bytes()
}

// when prints a value if the condition holds, and is empty otherwise.
func when(condition bool, value any) string {
	if !condition {
		return ""
	}
	return fmt.Sprint(value)
}

func address(addr netip.Addr) string { return when(addr.IsValid(), addr) }

func names(ids []core.ID) []string {
	texts := make([]string, len(ids))
	for i, id := range ids {
		texts[i] = id.String()
	}
	return texts
}
