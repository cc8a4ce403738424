// Package sim runs many engines on simulated channels, in virtual time. A seed
// replays a run exactly.
//
//	net := sim.New(options)
//	r := net.AddRouters(4)
//	air := net.Radio(r...)
//	air.Ring(r...)
//	net.Run(20 * time.Second)
//	air.Cut(r[0], r[1])
//	err := net.RunUntil(12*time.Second, net.CheckDelivery)
//
// Routers boot, and changes to them take effect, when time next runs, so their
// settings can be edited after they are added.
package sim

import (
	"fmt"
	"net/netip"
	"time"

	"manetd/core"
	"manetd/core/fixed"
)

// Factory makes an engine.
type Factory func(config *core.Config, start core.Start) (core.Engine, error)

// Options are the settings of a network, and those that its routers start with.
type Options struct {
	Seed   uint64
	Engine Factory
	// Config is copied to each router, which gets its own RouterID.
	Config core.Config
	// Interface is copied to each port. A type of auto becomes the channel's.
	Interface core.InterfaceConfig
	// Numbered gives each port an IPv4 address. With OSPFv2 they always have one.
	Numbered bool
	// Framed says that the engines send whole Ethernet frames, so that no
	// headers are to be added to the count of bytes.
	Framed bool
	// Fail is told when an engine refuses its settings or never comes to rest,
	// after which time stands still. Without it, that is a panic.
	Fail func(error)
}

// Defaults returns the options of an empty configuration file.
func Defaults(protocol core.Protocol, engine Factory) Options {
	return Options{Seed: 1, Engine: engine, Config: core.DefaultConfig(protocol), Interface: core.DefaultInterface()}
}

// Network is routers, the channels between them, and their clock.
type Network struct {
	options Options
	now     core.Time
	random  core.Random
	failure error

	routers  []*Router
	channels []*Channel
	// changed holds the routers that have yet to be told of something.
	changed   []*Router
	deadlines *fixed.Timers[core.Time]
	calls     queue[func()]
	flights   queue[*flight]
	spare     []*flight
	// received is the copy of a packet that an engine may overwrite.
	received core.Packet
	buffer   []byte

	prefixes prefixNumbers
	traffic  Traffic

	taps      []func(from *Port, packet *core.Packet)
	observers []func(router *Router, event *core.Event)
	filter    func(from, to *Port, packet *core.Packet) bool
}

// New returns an empty network at time zero.
func New(options Options) *Network {
	return &Network{
		options:   options,
		random:    stream(options.Seed, 0),
		deadlines: fixed.NewTimers[core.Time](0),
		prefixes:  prefixNumbers{numbers: map[netip.Prefix]int{}},
	}
}

// stream derives independent generators from one seed, so that motion does not
// depend on how many packets were sent.
func stream(seed, purpose uint64) core.Random {
	mixer := core.Random(seed)
	mixer = core.Random(mixer.Next() ^ purpose)
	return core.Random(mixer.Next())
}

// fraction returns a number from 0 up to 1.
func fraction(random *core.Random) float64 { return float64(random.Next()>>11) / (1 << 53) }

func (n *Network) chance(probability float64) bool {
	return probability != 0 && fraction(&n.random) < probability
}

// Now returns the virtual time.
func (n *Network) Now() core.Time { return n.now }

// Routers returns the routers in the order of their numbers.
func (n *Network) Routers() []*Router { return n.routers }

// Channels returns the channels in the order in which they were made.
func (n *Network) Channels() []*Channel { return n.channels }

// Tap shows a function each packet as it is sent, once, whoever hears it. Like
// observers and filters, it runs inside an engine's call: it must not keep the
// packet, and should use After to act on a router.
func (n *Network) Tap(tap func(from *Port, packet *core.Packet)) { n.taps = append(n.taps, tap) }

// Observe shows a function each event of each engine.
func (n *Network) Observe(observer func(router *Router, event *core.Event)) {
	n.observers = append(n.observers, observer)
}

// Filter lets a function decide whether a packet that would reach a port does.
// It replaces the last filter, and nil lets everything through.
func (n *Network) Filter(pass func(from, to *Port, packet *core.Packet) bool) { n.filter = pass }

// After calls a function once, after a delay. Calls that are due together come
// in the order in which they were asked for, and before packets and timers.
func (n *Network) After(delay core.Duration, call func()) { n.calls.push(n.now.Add(delay), call) }

// Every calls a function after each period, until stop is called.
func (n *Network) Every(period core.Duration, call func()) (stop func()) {
	stopped := false
	var tick func()
	tick = func() {
		if !stopped {
			n.After(period, tick)
			call()
		}
	}
	n.After(period, tick)
	return func() { stopped = true }
}

// Next returns when something next happens.
func (n *Network) Next() core.Time {
	n.applyChanges()
	return min(n.calls.next(), n.flights.next(), n.deadlines.Next())
}

// Run lets time pass. What is due at the last instant happens too.
func (n *Network) Run(span core.Duration) {
	end := n.now.Add(span)
	for next := n.Next(); next <= end && n.failure == nil; next = n.Next() {
		n.now = max(n.now, next)
		switch {
		case n.calls.next() <= n.now:
			n.calls.pop()()
		case n.flights.next() <= n.now:
			n.land(n.flights.pop())
		default:
			index, _ := n.deadlines.Pop(n.now)
			n.routers[index].advance()
		}
	}
	n.now = end
}

// RunUntil lets time pass until all checks hold, trying them four times a
// second. Once the limit has passed, it returns what still fails.
func (n *Network) RunUntil(limit core.Duration, checks ...func() error) error {
	end := n.now.Add(limit)
	for n.Run(0); ; n.Run(min(checkInterval, end.Sub(n.now))) {
		err := n.check(checks)
		if err == nil {
			return nil
		}
		if n.now >= end || n.failure != nil {
			return fmt.Errorf("at %v, after waiting %v: %w", core.Duration(n.now), limit, err)
		}
	}
}

// RunWhile lets a span of time pass, and returns early if a check fails.
func (n *Network) RunWhile(span core.Duration, checks ...func() error) error {
	end := n.now.Add(span)
	for n.Run(0); ; n.Run(min(checkInterval, end.Sub(n.now))) {
		if err := n.check(checks); err != nil {
			return fmt.Errorf("at %v: %w", core.Duration(n.now), err)
		}
		if n.now >= end {
			return nil
		}
	}
}

const checkInterval = 250 * time.Millisecond

func (n *Network) check(checks []func() error) error {
	for _, check := range checks {
		if n.failure != nil {
			break
		}
		if err := check(); err != nil {
			return err
		}
	}
	return n.failure
}

func (n *Network) applyChanges() {
	for i := 0; i < len(n.changed); i++ { //nolint:intrange // The list may grow meanwhile.
		n.changed[i].applyChanges()
	}
	n.changed = n.changed[:0]
}

func (n *Network) fail(err error) {
	if n.failure != nil {
		return
	}
	n.failure = err
	if n.options.Fail == nil {
		panic(err)
	}
	n.options.Fail(err)
}
