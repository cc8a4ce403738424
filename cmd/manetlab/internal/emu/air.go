// Package emu runs real daemons on simulated channels.
//
// It is the simulator in real time. In place of an engine each router has a
// proxy, which stands for a network namespace: frames that leave the namespace
// are the proxy's packets, and its readings go to a DLEP modem. Motion, loss,
// delay and the figures are thus the same code in both shells.
package emu

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/cmd/manetlab/internal/netns"
	"manetd/core"
	"manetd/core/sim"
	"manetd/dlep"
)

// Air carries frames between namespaces as a simulated network says. Until Start,
// the caller may use the network freely, and from then on only inside Do.
type Air struct {
	Net *sim.Network

	// hub holds the far end of each interface, and socket hears them all.
	hub      *netns.Namespace
	socket   int
	receiver *rawio.Receiver
	sender   rawio.Sender
	// ports is indexed by the hub's interface numbers.
	ports   map[int]*sim.Port
	proxies []*proxy
	modems  []*dlep.Modem

	poller *rawio.Poller
	// origin is the poller's time when the network's was zero.
	origin  core.Time
	calls   chan func()
	wake    int
	started bool
	closing bool
	ended   chan struct{}
}

const (
	receiveBatch  = 64
	largestFrame  = 9216
	receiveBuffer = 16 << 20
)

// NewAir makes an empty network. Of the options, the engine is its own.
func NewAir(options sim.Options) (*Air, error) {
	a := &Air{
		socket: -1, wake: -1, receiver: rawio.NewReceiver(receiveBatch, largestFrame),
		ports: map[int]*sim.Port{}, calls: make(chan func(), 1), ended: make(chan struct{}),
	}
	options.Framed = true
	options.Engine = func(*core.Config, core.Start) (core.Engine, error) {
		return nil, errors.New("the router has no namespace")
	}
	a.Net = sim.New(options)
	if err := a.open(); err != nil {
		a.Close()
		return nil, err
	}
	return a, nil
}

func (a *Air) open() (err error) {
	if a.poller, err = rawio.NewPoller(); err != nil {
		return err
	}
	if a.hub, err = netns.NewHub(); err != nil {
		return err
	}
	if a.wake, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK); err != nil {
		return err
	}
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	if err := a.hub.Do(func() (err error) {
		a.socket, err = rawio.Socket(unix.AF_PACKET, unix.SOCK_RAW, int(everything))
		return err
	}); err != nil {
		return fmt.Errorf("open a packet socket: %w", err)
	}
	return errors.Join(
		rawio.GrowReceiveBuffer(a.socket, receiveBuffer),
		unix.SetsockoptInt(a.socket, unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 1),
		a.poller.Watch(a.socket, rawio.Readable, rawio.HandlerFunc(a.hear)),
		a.poller.Watch(a.wake, rawio.Readable, rawio.HandlerFunc(a.serve)))
}

// Bind makes a namespace the body of a router, before time next runs.
func (a *Air) Bind(router *sim.Router, namespace *netns.Namespace) {
	p := &proxy{air: a, router: router, namespace: namespace, ports: map[int]*attachment{}}
	a.proxies = append(a.proxies, p)
	router.Factory = func(_ *core.Config, start core.Start) (core.Engine, error) {
		p.output, p.routes = start.Output, nil
		return p, nil
	}
}

func (a *Air) proxy(router *sim.Router) *proxy {
	for _, p := range a.proxies {
		if p.router == router {
			return p
		}
	}
	panic(fmt.Sprintf("%v has no namespace", router))
}

// Attach makes a port's interface in its router's namespace, with the port's
// name, MAC address and addresses. The kernel picks the link-local one.
func (a *Air) Attach(port *sim.Port) error {
	p := a.proxy(port.Router)
	if !port.Loopback {
		if err := a.addVeth(p, port); err != nil {
			return err
		}
	}
	for _, address := range port.Addresses {
		if err := p.namespace.AddAddress(port.Name, address); err != nil {
			return err
		}
	}
	return nil
}

func (a *Air) addVeth(p *proxy, port *sim.Port) error {
	far := netns.End{Namespace: a.hub, Name: fmt.Sprintf("r%d.%d", port.Router.Number, port.Index)}
	if err := netns.Veth(netns.End{Namespace: p.namespace, Name: port.Name, MAC: port.MAC}, far); err != nil {
		return err
	}
	inHub, err := a.hub.Attributes(far.Name)
	if err != nil {
		return err
	}
	own, err := p.namespace.Attributes(port.Name)
	if err != nil {
		return err
	}
	port.LinkLocal = netns.LinkLocal(port.MAC)
	if p.ports[port.Index] == nil {
		p.ports[port.Index] = &attachment{}
	}
	p.ports[port.Index].own, p.ports[port.Index].inHub = own.Index, inHub.Index
	a.ports[inHub.Index] = port
	return nil
}

// Start lets the network's time run with the clock's.
func (a *Air) Start() {
	a.started, a.origin = true, a.poller.Now()-a.Net.Now()
	go func() {
		defer close(a.ended)
		for !a.closing {
			deadline := a.advanceModems(a.poller.Now())
			if next := a.Net.Next(); next != core.Never {
				deadline = min(deadline, a.origin+next)
			}
			if _, err := a.poller.Wait(deadline); err != nil {
				panic(err) // Only a closed descriptor makes it fail.
			}
			a.catchUp(a.poller.Now())
		}
	}()
}

func (a *Air) catchUp(now core.Time) { a.Net.Run(max(0, (now - a.origin).Sub(a.Net.Now()))) }

// Lag returns how far the network's time is behind the clock's.
func (a *Air) Lag() core.Duration { return (a.poller.Now() - a.origin).Sub(a.Net.Now()) }

// Do calls a function on the goroutine that owns the network, and waits for it.
func (a *Air) Do(call func()) {
	if !a.started {
		call()
		return
	}
	done := make(chan struct{})
	a.calls <- func() {
		defer close(done)
		call()
	}
	_, _ = unix.Write(a.wake, binary.NativeEndian.AppendUint64(nil, 1))
	<-done
}

func (a *Air) serve(now core.Time, _ int, _ rawio.Events) {
	var count [8]byte
	_, _ = rawio.Read(a.wake, count[:])
	a.catchUp(now)
	for len(a.calls) > 0 {
		(<-a.calls)()
	}
}

// Close stops the network. The routers' namespaces remain the caller's.
func (a *Air) Close() {
	if a.started {
		a.Do(func() { a.closing = true })
		<-a.ended
	}
	for _, modem := range a.modems {
		modem.Close(a.poller.Now())
	}
	_, _ = unix.Close(a.socket), unix.Close(a.wake)
	if a.hub != nil {
		a.hub.Close()
	}
	if a.poller != nil {
		a.poller.Close()
	}
}

// hear puts the frames that left the namespaces on their channels.
func (a *Air) hear(now core.Time, _ int, _ rawio.Events) {
	frames, _ := a.receiver.Receive(a.socket)
	a.catchUp(now)
	for i := range frames {
		frame, port := frames[i].Data, a.ports[frames[i].Interface]
		if port != nil && port.Router.Running() && len(frame) >= ethernetHeader {
			port.Send(&core.Packet{MAC: core.MAC(frame), Data: frame, Kind: kindOf(frame)})
		}
	}
}

// Overruns returns how many frames the air was too slow for since the last call.
func (a *Air) Overruns() int {
	statistics, err := unix.GetsockoptTpacketStats(a.socket, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0
	}
	return int(statistics.Drops)
}

// ReadRoutes copies each kernel's table to its simulated router.
func (a *Air) ReadRoutes() error {
	for _, p := range a.proxies {
		if err := p.readRoutes(); err != nil {
			return fmt.Errorf("read the routes of %v: %w", p.router, err)
		}
	}
	return nil
}

// ModemAddress is where, in its own namespace, a router finds the modem of its
// first radio. Those of further radios are at the next ports.
func ModemAddress(radio int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(dlep.Port+radio))
}
