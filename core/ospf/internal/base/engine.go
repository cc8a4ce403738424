// Package base is OSPF itself: RFC 2328 and RFC 5340 as one set of handlers. What
// differs between the versions is behind wire.Format, and what a MANET interface
// does differently is behind plug.Extension.
package base

import (
	"fmt"
	"net/netip"

	"manetd/core"
	"manetd/core/internal/tally"
	"manetd/core/link"
	"manetd/core/ospf/internal/auth"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// Parts are what an engine is assembled from.
type Parts struct {
	// Formats has one entry for each protocol instance.
	Formats []wire.Format
	// MANET makes the extension for a MANET interface.
	MANET plug.Factory
}

// Engine is a router: one instance for each address family (RFC 5838), and what
// they share.
type Engine struct {
	config    core.Config
	out       core.Output
	manet     plug.Factory
	instances []*instance
	links     *link.Table
	guard     *auth.Guard

	now     core.Time
	random  core.Random
	drained bool
	stopped bool

	drops    tally.Counts
	counters tally.Counts
	refusals tally.Refusals
	twin     duplicate

	scratch
}

// scratch is the room that a step works in. Nothing in it outlives the step.
type scratch struct {
	incoming wire.Packet
	outgoing core.Packet
	event    core.Event
	hello    plug.Hello
	describe wire.Description
	receipt  plug.Receipt
	// begun is the kind of the packet that a speaker is writing.
	begun core.PacketKind

	packetBuffer []byte
	lsaBuffer    []byte
	directAcks   []byte
	peers        []link.Neighbor
	siblings     []plug.Extension
}

const (
	largestPacket = 65535
	// packetSlack is for the headers and trailers around the largest body.
	packetSlack = 512
)

// New makes an engine with no interfaces.
func New(config *core.Config, start core.Start, parts Parts) *Engine {
	limits := config.Limits
	e := &Engine{
		config: *config,
		out:    start.Output,
		manet:  parts.MANET,
		links:  link.NewTable(limits),
		guard:  auth.NewGuard(config.Protocol, limits, start.BootCount),
		now:    start.Now,
		random: core.Random(start.Seed),
	}
	e.packetBuffer = make([]byte, 0, largestPacket+packetSlack)
	e.lsaBuffer = make([]byte, 0, ownLSARoom(limits))
	e.directAcks = make([]byte, 0, largestPacket)
	e.peers = make([]link.Neighbor, 0, limits.Neighbors+limits.Destinations)
	e.siblings = make([]plug.Extension, 0, limits.Interfaces)
	e.hello.Neighbors = make([]byte, 0, 8*limits.Neighbors+packetSlack)
	e.hello.LLS = make([]byte, 0, 32*limits.Neighbors+packetSlack)
	for _, format := range parts.Formats {
		e.instances = append(e.instances, newInstance(e, format, start.Grace))
	}
	return e
}

// SetInterface implements core.Engine.
func (e *Engine) SetInterface(now core.Time, found *core.Interface) error {
	e.now = now
	keys, err := auth.NewKeyring(e.config.Protocol, &found.Config)
	if err != nil {
		return fmt.Errorf("interface %s: %w", found.Name, err)
	}
	first, limit := e.instances[0], e.config.Limits.Interfaces
	if first.findInterface(found.Index) == nil && len(first.interfaces) >= limit {
		e.counters.Add("limits_reached")
		e.emit(core.Event{Kind: core.LimitReached, What: "interfaces", Value: uint64(limit)})
		return fmt.Errorf("interface %s: limits.interfaces allows only %d", found.Name, limit)
	}
	e.links.SetInterface(now, found)
	for _, s := range e.instances {
		s.setInterface(found, keys)
	}
	e.followLinks()
	return nil
}

// RemoveInterface implements core.Engine.
func (e *Engine) RemoveInterface(now core.Time, index int) {
	e.now = now
	for _, s := range e.instances {
		if i := s.findInterface(index); i != nil {
			s.removeInterface(i)
		}
	}
	e.links.RemoveInterface(index)
}

// Configure implements core.Engine.
func (e *Engine) Configure(now core.Time, config *core.Config) error {
	e.now = now
	e.config.Areas = config.Areas
	e.config.GracePeriod = config.GracePeriod
	e.config.RestartHelper = config.RestartHelper
	for _, s := range e.instances {
		s.listAreas()
	}
	return nil
}

// Report implements core.Engine.
func (e *Engine) Report(now core.Time, reading *core.Reading) {
	e.now = now
	e.links.Report(now, reading)
	e.followLinks()
}

// SetExternal implements core.Engine.
func (e *Engine) SetExternal(now core.Time, external *core.External) {
	e.now = now
	if s := e.instanceOf(external.Prefix); s != nil {
		s.setExternal(external)
	}
}

// RemoveExternal implements core.Engine.
func (e *Engine) RemoveExternal(now core.Time, prefix netip.Prefix) {
	e.now = now
	if s := e.instanceOf(prefix); s != nil {
		s.removeExternal(prefix)
	}
}

func (e *Engine) instanceOf(prefix netip.Prefix) *instance {
	for _, s := range e.instances {
		if s.traits.Family == core.FamilyOf(prefix.Addr()) {
			return s
		}
	}
	return nil
}

// Drain implements core.Engine.
func (e *Engine) Drain(now core.Time, drained bool) {
	e.now, e.drained = now, drained
	for _, s := range e.instances {
		s.reconsiderAll()
	}
}

// Stop implements core.Engine.
func (e *Engine) Stop(now core.Time, how core.Departure) core.Time {
	e.now = now
	if how == core.Restart {
		for _, s := range e.instances {
			s.announceRestart()
		}
		return now.Add(graceRepeats * graceSpacing)
	}
	for _, s := range e.instances {
		s.sayFarewell()
	}
	e.stopped = true
	return now
}

// Advance implements core.Engine.
func (e *Engine) Advance(now core.Time) {
	e.now = now
	if e.stopped {
		return
	}
	if e.links.Deadline() <= now {
		e.links.Advance(now)
		e.followLinks()
	}
	for _, s := range e.instances {
		s.runTimers()
	}
}

// Deadline implements core.Engine.
func (e *Engine) Deadline() core.Time {
	if e.stopped {
		return core.Never
	}
	deadline := e.links.Deadline()
	for _, s := range e.instances {
		deadline = min(deadline, s.timers.Next())
	}
	return deadline
}

// followLinks passes the link table's changes on to the neighbors.
func (e *Engine) followLinks() {
	for {
		handle, changed := e.links.NextChange()
		if !changed {
			return
		}
		verdict, reported := e.links.Verdict(handle), false
		for _, s := range e.instances {
			n := s.neighborOn(handle)
			if n == nil || n.excuses(verdict) {
				continue
			}
			if !reported {
				reported = true
				e.emit(core.Event{
					Kind: core.LinkChanged, Interface: n.Interface, Router: n.ID, Address: n.Address,
					What: verdict.State.String(), Why: verdict.Source.String(), Value: uint64(verdict.Cost),
				})
			}
			n.setLink(verdict)
		}
	}
}

func (e *Engine) emit(event core.Event) {
	e.event = event
	e.out.Event(&e.event)
}
