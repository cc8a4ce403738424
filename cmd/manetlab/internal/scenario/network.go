package scenario

import (
	"fmt"
	"net/netip"

	"manetd/cmd/internal/assemble"
	"manetd/core"
	"manetd/core/sim"
)

// Options returns those of a simulation with the engines that manetd ships.
func (s *Scenario) Options() sim.Options {
	return sim.Options{Seed: s.Seed, Engine: assemble.Engine, Config: s.settings[0].config.Engine}
}

// Network returns the scenario's simulation at time zero. An engine's failure
// goes to fail. Any number of goroutines may each make their own.
func (s *Scenario) Network(fail func(error)) (*sim.Network, error) {
	options := s.Options()
	options.Fail = fail
	net := sim.New(options)
	return net, s.Populate(net, func(*Event) {})
}

// Populate adds the routers and links to an empty network, and schedules the
// motion and the events. After each event has happened there, also is told.
func (s *Scenario) Populate(net *sim.Network, also func(*Event)) error {
	l := layout{Scenario: s, net: net, routers: net.AddRouters(s.Routers), channels: map[[2]int]*sim.Channel{}}
	if s.Medium == Radio {
		l.radio = net.Radio(l.routers...)
	}
	for _, link := range s.links() {
		l.connect(&link)
	}
	for i := range s.Events {
		event := &s.Events[i]
		if event.Action == Connect || event.Action == Cut {
			l.channel(&event.Link) // Its interfaces are there from the start.
		}
		net.After(event.At.Duration, func() {
			l.act(event)
			also(event)
		})
	}
	for _, c := range net.Channels() {
		c.Loss, c.Duplication, c.Delay, c.Jitter = s.Loss, s.Duplication, s.Delay.Duration, s.Jitter.Duration
	}
	if m := &s.Motion; s.Topology == Waypoint {
		l.radio.Move(sim.Motion{
			Side: m.Side, Range: m.Range, MinSpeed: m.MinSpeed, MaxSpeed: m.MaxSpeed,
			Pause: m.Pause.Duration, Step: sim.SampleInterval, Fading: m.Fading,
		})
	}
	if s.Modem {
		l.radio.StartModems(sim.DefaultModem())
	}
	for _, router := range l.routers {
		if err := s.configureRouter(router); err != nil {
			return err
		}
	}
	return nil
}

func (s *Scenario) configureRouter(router *sim.Router) error {
	config := s.settings[router.Number-1].config
	id := router.ID()
	router.Config = config.Engine
	router.Config.RouterID, router.Config.ISIS.Hostname = id, s.settings[router.Number-1].hostname(router.Number)
	router.Loopback.Addresses = nil
	for _, family := range []core.Families{core.IPv6, core.IPv4} {
		if address := router.Address(family); config.Engine.Families&family != 0 {
			router.Loopback.AddAddress(netip.PrefixFrom(address, address.BitLen()))
		}
	}
	for _, port := range router.Ports() {
		rule := config.Match(port.Name, 0)
		if rule == nil {
			return fmt.Errorf("no [[interface]] of router %d matches its %s", router.Number, port.Name)
		}
		port.Config = assemble.Settings(config.Engine.Protocol, rule.Settings, assemble.Device{Type: port.Config.Type})
	}
	return nil
}

// layout is a scenario's parts in one network.
type layout struct {
	*Scenario
	net     *sim.Network
	routers []*sim.Router
	// radio is nil where each pair of routers has its own of the channels.
	radio    *sim.Channel
	channels map[[2]int]*sim.Channel
}

func (l *layout) ends(link *Link) (from, to *sim.Router) {
	return l.routers[link.From-1], l.routers[link.To-1]
}

func (l *layout) channel(link *Link) *sim.Channel {
	if l.radio != nil {
		return l.radio
	}
	pair := [2]int{min(link.From, link.To), max(link.From, link.To)}
	if l.channels[pair] == nil {
		l.channels[pair] = l.net.PointToPoint(l.ends(link))
		l.channels[pair].Cut(l.ends(link))
	}
	return l.channels[pair]
}

func (l *layout) connect(link *Link) {
	from, to := l.ends(link)
	channel := l.channel(link)
	channel.SetBoth(from, to, sim.Link{Loss: link.Loss, Delay: link.Delay.Duration, Rate: link.Rate})
	if link.OneWay {
		channel.Unset(to, from)
	}
}

func (l *layout) act(event *Event) {
	switch event.Action {
	case Connect:
		l.connect(&event.Link)
	case Cut:
		l.channel(&event.Link).Cut(l.ends(&event.Link))
	case PowerOff:
		l.routers[event.Router-1].PowerOff()
	case Boot:
		l.routers[event.Router-1].Boot()
	case Announce:
		l.routers[event.Router-1].Loopback.AddAddress(event.Address)
	}
}
