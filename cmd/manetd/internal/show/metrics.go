package show

import (
	"fmt"
	"strings"

	"manetd/cmd/internal/control"
	"manetd/core"
)

// exposition is Prometheus's text format.
type exposition struct {
	text []byte
	name string
	// written keeps a series from appearing twice, which would spoil a whole scrape.
	written map[string]int
}

// family starts a metric, which is a counter if its name ends in "_total".
func (e *exposition) family(name, help string) *exposition {
	kind := "gauge"
	if strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	e.name = "manetd_" + name
	e.text = fmt.Appendf(e.text, "# HELP %s %s\n# TYPE %s %s\n", e.name, help, e.name, kind)
	return e
}

// sample takes labels as names and values in turn.
func (e *exposition) sample(value any, labels ...string) {
	series, separator := e.name, "{"
	for i := 0; i < len(labels); i += 2 {
		series, separator = series+separator+labels[i]+"="+quoted(labels[i+1]), ","
	}
	series += when(len(labels) > 0, "}")
	if e.written[series]++; e.written[series] == 1 {
		e.text = fmt.Appendf(e.text, "%s %d\n", series, value)
	}
}

func (e *exposition) each(label string, counts map[string]uint64) {
	for _, key := range sortedKeys(counts) {
		e.sample(counts[key], label, key)
	}
}

func bit(set bool) int {
	if set {
		return 1
	}
	return 0
}

// Metrics writes Prometheus's text format.
func Metrics(s *control.Status, interfaces []control.Interface, neighbors []core.NeighborStatus) []byte {
	e := exposition{written: map[string]int{}}
	e.family("info", "What is running.").sample(1, "router_id", s.RouterID.String(), "protocol", s.Protocol, "version", s.Version)
	e.family("uptime_seconds", "Time since the start.").sample(s.UptimeSeconds)
	e.family("neighbors", "Neighbors.").sample(s.Neighbors)
	e.family("adjacencies", "Neighbors with a synchronized database.").sample(s.Adjacencies)
	e.family("lsas", "Entries in the link state database.").sample(s.LSAs)
	e.family("database_bytes", "Size of the link state database.").sample(s.DatabaseBytes)
	e.family("routes", "Routes that the protocol has found.").sample(s.Routes)
	e.family("drained", "Whether the operator has taken the router out of transit.").sample(bit(s.Drained))
	e.family("overloaded", "Whether a full database keeps the router out of transit.").sample(bit(s.Overloaded))
	e.family("warnings", "Conditions that need an operator.").sample(len(s.Warnings))
	e.family("heap_allocations_total", "Objects allocated.").sample(s.HeapAllocations)
	e.family("drops_total", "Packets dropped.").each("reason", s.Drops)
	e.family("events_total", "The counters of show status.").each("name", s.Counters)

	e.family("interface_up", "Whether an interface is in use without a problem.")
	for i := range interfaces {
		e.sample(bit(interfaces[i].Problem == ""), "interface", interfaces[i].Name)
	}
	e.family("interface_neighbors", "Neighbors on an interface.")
	for i := range interfaces {
		e.sample(interfaces[i].Neighbors, "interface", interfaces[i].Name)
	}
	e.family("neighbor_cost", "Cost of the link to a neighbor.")
	for i := range neighbors {
		if n := &neighbors[i]; n.Cost != 0 {
			e.sample(n.Cost, "interface", n.Interface, "router_id", n.RouterID.String())
		}
	}
	e.family("neighbor_signal_dbm", "Signal strength of a neighbor.")
	for i := range neighbors {
		if n := &neighbors[i]; n.SignalDBm != nil {
			e.sample(*n.SignalDBm, "interface", n.Interface, "router_id", n.RouterID.String())
		}
	}
	return e.text
}
