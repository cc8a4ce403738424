package dlep

import (
	"errors"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
	"manetd/dlep/internal/session"
	"manetd/dlep/internal/transport"
	"manetd/dlep/internal/wire"
)

// recheckInterval is how often a modem looks whether its control link has come,
// gone or been made again.
const recheckInterval = 2 * time.Second

// Modem offers a radio's readings to one router at a time.
type Modem struct {
	endpoint
	session *session.Modem

	listener int
	// bound and local are where the listener is.
	bound transport.Link
	local netip.AddrPort
}

// OpenModem makes a modem for Settings.Listen. It opens its sockets at once, in
// the network namespace of the calling thread. If it cannot, Status has the
// Problem and Advance tries again.
func OpenModem(poller *rawio.Poller, config Config) (*Modem, error) {
	switch addr := config.Listen.Addr(); {
	case !addr.IsValid():
		return nil, errors.New("a DLEP modem needs an address to listen on")
	case config.Settings.Interface == "" && (addr.IsUnspecified() || addr.Is6() && addr.IsLinkLocalUnicast()):
		return nil, errors.New("a DLEP modem that listens on " + addr.String() + " needs an interface")
	}
	m := &Modem{listener: -1}
	if err := m.open(poller, config, config.Settings.Interface); err != nil {
		return nil, err
	}
	m.session = session.NewModem(m.config.session())
	m.shared = &m.session.Session
	m.stream = transport.NewStream(poller, m.shared, func(core.Time) {})
	m.discovery = transport.NewDiscovery(poller, wire.Router, config.TTLCheck, m.discovered)
	m.listen(poller.Now())
	return m, nil
}

// Report takes a reading, which must name its neighbor by MAC address.
// SourceLost forgets every destination and ends the session.
func (m *Modem) Report(now core.Time, reading core.Reading) {
	m.session.Report(now, &reading)
	m.stream.Flush(now)
}

// Deadline returns when Advance is next needed.
func (m *Modem) Deadline() core.Time { return m.deadline() }

// Advance runs the timers.
func (m *Modem) Advance(now core.Time) {
	if m.advance(now) {
		m.listen(now)
	}
}

// Close ends the session, and releases the sockets.
func (m *Modem) Close(now core.Time) {
	transport.Close(m.poller, &m.listener)
	m.close(now)
}

// listen opens whichever sockets are missing.
func (m *Modem) listen(now core.Time) {
	m.next = now.Add(recheckInterval)
	found := m.locate()
	if m.link != m.bound {
		m.stream.Close(now, "the control interface is gone")
		m.discovery.Close()
		transport.Close(m.poller, &m.listener)
		m.bound = m.link
	}
	if !found {
		return
	}
	if err := m.openListener(); err != nil {
		m.fail("cannot listen", err)
		return
	}
	if m.link.Name == "" {
		m.next = core.Never
	} else if err := m.openDiscovery(); err != nil {
		m.fail("cannot listen for discovery", err)
		return
	}
	m.problem = problem{}
}

func (m *Modem) openListener() (err error) {
	if m.listener >= 0 {
		return nil
	}
	if m.listener, err = transport.Listen(m.config.Listen, m.link, m.config.TTLCheck); err != nil {
		return err
	}
	m.local = transport.Local(m.listener)
	if err = m.poller.Watch(m.listener, rawio.Readable, rawio.HandlerFunc(m.accept)); err != nil {
		transport.Close(m.poller, &m.listener)
	}
	return err
}

// openDiscovery joins the group of each family that the listener serves.
func (m *Modem) openDiscovery() error {
	addr := m.config.Listen.Addr()
	for family, group := range transport.Groups {
		if group.Is4() == addr.Is4() || addr == netip.IPv6Unspecified() {
			if err := m.discovery.Open(family, m.link); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *Modem) accept(now core.Time, _ int, _ rawio.Events) {
	fd, peer, err := transport.Accept(m.listener)
	switch {
	case errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.ECONNABORTED):
	case err != nil:
		// The listener would stay readable, and the loop would spin.
		transport.Close(m.poller, &m.listener)
		m.fail("cannot accept a connection", err)
		m.next = now.Add(recheckInterval)
	case m.session.State() == session.InSession:
		transport.Close(m.poller, &fd)
	default:
		// A connection that says nothing must not keep a router out.
		m.stream.Close(now, "another router connected")
		m.peer = peer
		m.session.Start(now)
		m.stream.Attach(now, fd)
	}
}

// discovered answers a Peer Discovery (12.4).
func (m *Modem) discovered(_ core.Time, _ *wire.Message, source netip.AddrPort) {
	if m.session.State() != session.Reset && source.Addr() == m.peer.Addr() {
		return // 7.1
	}
	offer, addr := m.beginSignal(wire.PeerOffer, m.config.SecuredMedium), m.local.Addr()
	// With no connection point, the router takes the offer's source and the well-known port.
	if addr.IsUnspecified() && m.local.Port() != Port {
		addr = transport.SourceFor(source, m.link)
	}
	if addr.IsValid() && !addr.IsUnspecified() {
		offer.ConnectionPoint(netip.AddrPortFrom(addr, m.local.Port()))
	}
	// The router asks again if an offer is lost. Erratum 6472 sends it to the
	// port that asked, but LL-DLEP expects it on the well-known one.
	_ = m.discovery.Send(offer.Bytes, source)
	if source.Port() != Port {
		_ = m.discovery.Send(offer.Bytes, netip.AddrPortFrom(source.Addr(), Port))
	}
}
