package sim

import (
	"fmt"
	"net/netip"
	"slices"

	"manetd/core"
	"manetd/core/fixed"
)

// Router is a device: an engine, its ports and its routing table.
type Router struct {
	// Number counts from 1. It is the router ID, and ends each address.
	Number int
	// Config is read at each boot and by Reload.
	Config core.Config
	// Factory makes the engine at each boot.
	Factory Factory
	// BootCount is that of the last boot. Setting it to zero wipes the flash.
	BootCount uint32
	// Loopback is the passive interface "lo". It starts with the addresses of
	// Address for the families that the network's options name.
	Loopback *Port
	// Position is where motion has taken the router.
	Position Point

	net       *Network
	engine    core.Engine
	ports     []*Port
	externals []core.External
	table     table
	traffic   Traffic
	recording *Recording

	power power
	// boots tells a delayed action that the router has been switched since.
	boots   uint64
	changed bool
	// spins counts the calls of Advance at the instant spunAt.
	spins  int
	spunAt core.Time
}

type power uint8

const (
	booting power = iota
	running
	// restarting has no engine, but still forwards.
	restarting
	off
)

// maxSpins is far more calls of Advance than one instant can need.
const maxSpins = 100_000

// AddRouters adds routers that have only their loopback.
func (n *Network) AddRouters(count int) []*Router {
	first := len(n.routers)
	for range count {
		r := &Router{Number: len(n.routers) + 1, Config: n.options.Config, Factory: n.options.Engine, net: n}
		r.Config.RouterID = core.ID(r.Number)
		r.Loopback = r.addPort("lo", core.Passive)
		r.Loopback.Loopback, r.Loopback.MAC, r.Loopback.LinkLocal = true, core.MAC{}, netip.Addr{}
		for _, family := range r.families() {
			address := r.Address(family)
			r.Loopback.AddAddress(netip.PrefixFrom(address, address.BitLen()))
		}
		n.routers = append(n.routers, r)
	}
	n.deadlines = fixed.NewTimers[core.Time](len(n.routers))
	for _, r := range n.routers[:first] {
		r.rearm()
	}
	return slices.Clone(n.routers[first:])
}

// AddRouter adds one router.
func (n *Network) AddRouter() *Router { return n.AddRouters(1)[0] }

func (r *Router) String() string { return fmt.Sprintf("r%d", r.Number) }

// ID returns the router ID.
func (r *Router) ID() core.ID { return r.Config.RouterID }

// Address returns the loopback's address in one family: 2001:db8::N or 10.0.0.N.
func (r *Router) Address(family core.Families) netip.Addr {
	high, low := byte(r.Number>>8), byte(r.Number)
	if family == core.IPv4 {
		return netip.AddrFrom4([4]byte{10, 0, high, low})
	}
	return netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 14: high, low})
}

func (r *Router) families() []core.Families {
	return slices.DeleteFunc([]core.Families{core.IPv6, core.IPv4}, func(family core.Families) bool {
		return r.Config.Families&family == 0
	})
}

// Ports returns the loopback, and then the other ports as they were added. A
// port's index is one more than its place here.
func (r *Router) Ports() []*Port { return r.ports }

// Running reports whether the router has an engine.
func (r *Router) Running() bool { return r.engine != nil }

func (r *Router) forwards() bool { return r.power != off }

// Do calls a function with the running engine, and takes note of its new
// deadline. It does nothing while the router has no engine.
func (r *Router) Do(call func(engine core.Engine, now core.Time)) {
	r.net.applyChanges()
	if r.engine != nil {
		call(r.engine, r.net.now)
		r.rearm()
	}
}

// Inspect returns the engine's state, which is empty while there is no engine.
func (r *Router) Inspect(want core.Sections) *core.Snapshot {
	r.net.applyChanges()
	if r.engine == nil {
		return &core.Snapshot{}
	}
	return r.engine.Inspect(r.net.now, want)
}

// Neighbor returns the first entry that the router has for another, whose State
// is empty if there is none.
func (r *Router) Neighbor(other *Router) core.NeighborStatus {
	for _, neighbor := range r.Inspect(core.WantNeighbors).Neighbors {
		if neighbor.RouterID == other.ID() {
			return neighbor
		}
	}
	return core.NeighborStatus{}
}

// Reload hands Config and the settings of every port to the engine again.
func (r *Router) Reload() {
	r.Do(func(engine core.Engine, now core.Time) {
		config := r.Config
		r.check("Configure", engine.Configure(now, &config))
		for _, port := range r.ports {
			port.Update()
		}
	})
	r.net.applyChanges()
}

// Drain takes the router out of transit, or puts it back, until it next boots.
func (r *Router) Drain(drained bool) {
	r.Do(func(engine core.Engine, now core.Time) { engine.Drain(now, drained) })
}

// Announce redistributes a route, now and after each boot.
func (r *Router) Announce(external core.External) {
	r.Do(func(engine core.Engine, now core.Time) { engine.SetExternal(now, &external) })
	r.forgetExternal(external.Prefix)
	r.externals = append(r.externals, external)
}

// Withdraw undoes Announce.
func (r *Router) Withdraw(prefix netip.Prefix) {
	r.Do(func(engine core.Engine, now core.Time) { engine.RemoveExternal(now, prefix) })
	r.forgetExternal(prefix)
}

func (r *Router) forgetExternal(prefix netip.Prefix) {
	r.externals = slices.DeleteFunc(r.externals, func(e core.External) bool { return e.Prefix == prefix })
}

// PowerOff stops the router without a word. It forwards nothing until Boot.
func (r *Router) PowerOff() {
	r.halt(off)
	r.table.clear()
}

// Boot starts the router afresh, with the next boot count, whether it is on or off.
func (r *Router) Boot() {
	r.PowerOff()
	r.power = booting
	r.markChanged()
}

// Shutdown lets the engine say goodbye, and powers off once it is done.
func (r *Router) Shutdown() { r.stop(core.Shutdown, r.PowerOff) }

// Restart is a graceful restart: the engine announces it and ends, the router
// forwards by its old table, and a new engine starts after the downtime. Routes
// that it does not give again go when the restart or the grace period ends.
func (r *Router) Restart(downtime core.Duration) {
	graceEnds := r.net.now.Add(r.Config.GracePeriod)
	r.stop(core.Restart, func() {
		r.halt(restarting)
		r.table.markStale()
		r.later(downtime, func() {
			grace := max(0, graceEnds.Sub(r.net.now))
			r.start(grace)
			r.later(grace, r.table.removeStale)
		})
	})
}

func (r *Router) stop(how core.Departure, then func()) {
	r.Do(func(engine core.Engine, now core.Time) {
		// One tick later, so that the timers of the engine's last instant still run.
		r.later(max(0, engine.Stop(now, how).Sub(now))+1, then)
	})
}

// later acts after a delay, unless the router has been switched by then.
func (r *Router) later(delay core.Duration, call func()) {
	boots := r.boots
	r.net.After(delay, func() {
		if r.boots == boots {
			call()
		}
	})
}

func (r *Router) halt(state power) {
	r.engine, r.power = nil, state
	r.boots++
	r.rearm()
}

func (r *Router) start(grace core.Duration) {
	r.power = running
	r.boots++
	r.BootCount++
	seed := stream(r.net.options.Seed, uint64(r.Number)<<32|r.boots)
	config := r.Config
	start := core.Start{Now: r.net.now, Output: output{r}, Seed: uint64(seed), BootCount: r.BootCount, Grace: grace}
	engine, err := r.Factory(&config, start)
	if err != nil {
		r.check("start", err)
		return
	}
	r.engine = engine
	if r.recording != nil {
		r.engine = r.recording.begin(engine, r.Factory, r.Config, start)
	}
	for _, port := range r.ports {
		port.changed, port.attached, port.stations = true, false, nil
		port.applyChanges()
	}
	for _, external := range r.externals {
		r.engine.SetExternal(r.net.now, &external)
	}
	r.rearm()
}

func (r *Router) markChanged() {
	if !r.changed {
		r.changed = true
		r.net.changed = append(r.net.changed, r)
	}
}

func (r *Router) applyChanges() {
	if !r.changed {
		return
	}
	r.changed = false
	if r.power == booting {
		r.start(0)
	} else if r.engine != nil {
		for _, port := range r.ports {
			port.applyChanges()
		}
		r.rearm()
	}
}

func (r *Router) advance() {
	if r.spunAt != r.net.now {
		r.spunAt, r.spins = r.net.now, 0
	}
	if r.spins++; r.spins > maxSpins {
		r.check("Advance", fmt.Errorf("the deadline stays at %v", core.Duration(r.engine.Deadline())))
		return
	}
	r.engine.Advance(r.net.now)
	r.rearm()
}

func (r *Router) rearm() {
	deadline := core.Never
	if r.engine != nil {
		deadline = r.engine.Deadline()
	}
	if deadline == core.Never {
		r.net.deadlines.Stop(r.Number - 1)
	} else if deadline != r.net.deadlines.At(r.Number-1) {
		r.net.deadlines.Set(r.Number-1, deadline)
	}
}

func (r *Router) check(call string, err error) {
	if err != nil {
		r.net.fail(fmt.Errorf("%v at %v: %s: %w", r, core.Duration(r.net.now), call, err))
	}
}

// output is what a router's engine talks to.
type output struct{ *Router }

func (o output) Send(packet *core.Packet) {
	if port := o.port(packet.Interface); port != nil && port.channel != nil && !port.down {
		port.Send(packet)
	}
}

func (o output) SetRoute(route *core.Route) {
	o.table.set(o.net.prefixes.add(route.Prefix), route)
}

func (o output) RemoveRoute(prefix netip.Prefix) { o.table.remove(o.net.prefixes.add(prefix)) }

func (o output) Event(event *core.Event) {
	if event.Kind == core.Notice && event.What == core.NoticeRestartEnded {
		o.table.removeStale()
	}
	o.traffic.countEvent(event)
	o.net.traffic.countEvent(event)
	for _, observe := range o.net.observers {
		observe(o.Router, event)
	}
}

func (r *Router) port(index int) *Port {
	if index < 1 || index > len(r.ports) {
		return nil
	}
	return r.ports[index-1]
}
