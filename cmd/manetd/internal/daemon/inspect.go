package daemon

import (
	"fmt"
	"os"
	"slices"
	"time"

	"manetd/cmd/internal/control"
	"manetd/cmd/manetd/internal/show"
	"manetd/core"
)

func (d *daemon) inspect(want core.Sections) *core.Snapshot { return d.engine.Inspect(d.now, want) }

func (d *daemon) show(what, format string) ([]byte, error) {
	switch {
	case what == "topology" && format == "dot":
		snapshot := d.inspect(core.WantTopology)
		return show.Graphviz(snapshot.Topology, d.status(snapshot)), nil
	case what == "topology" && format == "netjson":
		snapshot := d.inspect(core.WantTopology)
		return show.NetJSON(snapshot.Topology, d.status(snapshot)), nil
	case format != "" && format != "text" && format != "json":
		return nil, invalid(fmt.Errorf("the format is text or json, and for the topology also dot or netjson, not %q", format))
	}
	json := format == "json"
	switch what {
	case "status":
		status := d.status(d.inspect(0))
		if json {
			return show.JSON(status), nil
		}
		return show.Status(status), nil
	case "interfaces":
		return render(json, d.interfaces(d.inspect(core.WantInterfaces)), show.Interfaces), nil
	case "neighbors":
		return render(json, d.inspect(core.WantNeighbors).Neighbors, show.Neighbors), nil
	case "routes":
		return render(json, d.routes(), show.Routes), nil
	case "database":
		return render(json, d.inspect(core.WantDatabase).Database, show.Database), nil
	case "relays":
		return render(json, d.inspect(core.WantRelays).Relays, show.Relays), nil
	case "links":
		return render(json, d.inspect(core.WantLinks).Links, show.Links), nil
	case "topology":
		return render(json, d.inspect(core.WantTopology).Topology, show.Topology), nil
	}
	return nil, invalid(fmt.Errorf("there is no %q to show", what))
}

func render[T any](json bool, rows []T, text func([]T) []byte) []byte {
	if json {
		return show.JSON(&rows)
	}
	return text(rows)
}

func (d *daemon) metrics() []byte {
	snapshot := d.inspect(core.WantInterfaces | core.WantNeighbors)
	return show.Metrics(d.status(snapshot), d.interfaces(snapshot), snapshot.Neighbors)
}

func (d *daemon) status(snapshot *core.Snapshot) *control.Status {
	s := &control.Status{
		Status: snapshot.Status, Version: d.options.Version, Board: d.profile.Name, PID: os.Getpid(),
		UptimeSeconds: int64(d.now.Sub(0) / time.Second), HeapAllocations: allocations(),
	}
	if d.trial.fallback != nil {
		s.TrialSeconds = int64(d.trial.until.Sub(d.now)/time.Second) + 1
	}
	s.Warnings = slices.Concat(s.Warnings, forwardingWarnings(d.unforwarded()), d.config.Warnings, d.state.Warnings, d.health.faults)
	if d.trial.rolledBack {
		s.Warnings = append(s.Warnings, rolledBackWarning)
	}
	if s.Counters == nil {
		s.Counters = map[string]uint64{}
	}
	kernel, counters := d.kernel.Counters(), s.Counters
	counters["packets_sent"], counters["bytes_sent"] = d.traffic.sent, d.traffic.sentBytes
	counters["packets_received"], counters["bytes_received"] = d.traffic.received, d.traffic.receivedBytes
	counters["send_errors"] = d.traffic.sendErrors
	counters["kernel_routes_written"], counters["kernel_routes_removed"] = kernel.Written, kernel.Removed
	counters["kernel_routes_refused"], counters["kernel_routes_repaired"] = kernel.Refused, kernel.Repaired
	counters["kernel_scans"], counters["netlink_overflows"] = kernel.Scans, kernel.Overflows
	counters["log_lines_lost"], counters["control_clients_evicted"] = d.log.lost, d.server.Evicted
	return s
}

// interfaces joins the engine's view with the shell's, and adds what is waited for.
func (d *daemon) interfaces(snapshot *core.Snapshot) (rows []control.Interface) {
	for _, p := range d.ports {
		row := control.Interface{
			InterfaceStatus: core.InterfaceStatus{Name: p.Name, Index: p.Index, Type: p.Config.Type.String(), State: "down"},
			Problem:         p.problem, MAC: p.MAC, MTU: p.MTU,
			Evidence: p.finding.Evidence, Driver: p.finding.Driver, WiFi: d.monitor.Status(p.Index),
		}
		for i := range snapshot.Interfaces {
			if snapshot.Interfaces[i].Index == p.Index {
				row.InterfaceStatus = snapshot.Interfaces[i]
			}
		}
		if p.Config.Type == core.MANET {
			row.Class = p.Class.String()
		}
		if p.LinkLocal.IsValid() {
			row.Addresses = append(row.Addresses, p.LinkLocal.String())
		}
		for _, prefix := range p.Addresses {
			row.Addresses = append(row.Addresses, prefix.String())
		}
		if p.session != nil {
			row.DLEP = new(p.session.Status(d.now))
		}
		rows = append(rows, row)
	}
	for _, rule := range d.absent() {
		rows = append(rows, control.Interface{
			InterfaceStatus: core.InterfaceStatus{Name: rule.Name, Type: rule.Settings.Type.String(), State: "absent"},
			Problem:         waitingToAppear,
		})
	}
	return rows
}

func (d *daemon) routes() []control.Route {
	routes := d.inspect(core.WantRoutes).Routes
	rows := make([]control.Route, len(routes))
	for i := range routes {
		rows[i] = control.Route{RouteStatus: routes[i], Installed: true}
		if err := d.kernel.Obstacle(routes[i].Prefix); err != nil {
			rows[i].Installed, rows[i].Problem = false, err.Error()
		}
	}
	return rows
}
