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

const (
	// The wait before connecting again doubles from minBackoff to maxBackoff. A
	// session that lasts for stableSession starts it afresh.
	minBackoff    = 500 * time.Millisecond
	maxBackoff    = 8 * time.Second
	stableSession = 10 * time.Second
	connectLimit  = 5 * time.Second
	// maxPoints bounds the connection points that are tried from one Peer Offer.
	maxPoints = 8
)

// Router keeps a session with one modem, for as long as it is open.
type Router struct {
	endpoint
	session *session.Router
	random  core.Random
	backoff core.Duration

	// points is the addresses that are still to be tried, in room.
	points []netip.AddrPort
	room   [maxPoints]netip.AddrPort
	// dialing is the socket that is connecting, or -1.
	dialing int
	// sessions is the count of sessions before this connection.
	sessions uint64
	// offerer sent the offer in use. If that leads nowhere, its offers are passed
	// over until shunned, so that another modem or family gets a turn (14).
	offerer netip.Addr
	shunned core.Time
}

// OpenRouter makes a router for Settings.Modem or Settings.Discover. It starts
// at the first call to Advance, and waits for whatever is not there yet.
func OpenRouter(poller *rawio.Poller, config Config) (*Router, error) {
	if config.Discover == config.Modem.IsValid() {
		return nil, errors.New("a DLEP router needs either a modem's address or discovery")
	}
	link := config.Settings.Interface
	if addr := config.Modem.Addr(); config.Discover || addr.Is6() && addr.IsLinkLocalUnicast() {
		if link == "" {
			link = config.Link
		}
		if link == "" {
			return nil, errors.New("DLEP discovery or a link-local modem needs an interface")
		}
	}
	r := &Router{random: core.Random(config.Seed), backoff: minBackoff, dialing: -1}
	if err := r.open(poller, config, link); err != nil {
		return nil, err
	}
	var request wire.Metrics
	if config.RequestRate > 0 {
		request.Set(wire.ReceiveRate, config.RequestRate)
		request.Set(wire.TransmitRate, config.RequestRate)
	}
	if config.RequestLatency > 0 {
		request.Set(wire.Latency, uint64(config.RequestLatency.Microseconds()))
	}
	r.session = session.NewRouter(r.config.session(), request)
	r.session.SetAnnounce(config.Announce)
	r.shared = &r.session.Session
	r.stream = transport.NewStream(poller, r.shared, r.disconnected)
	r.discovery = transport.NewDiscovery(poller, wire.Modem, config.TTLCheck, r.offered)
	return r, nil
}

// Deadline returns when Advance is next needed.
func (r *Router) Deadline() core.Time { return r.deadline() }

// Advance runs the timers.
func (r *Router) Advance(now core.Time) {
	switch {
	case !r.advance(now):
	case r.dialing >= 0:
		r.dialFailed(now, unix.ETIMEDOUT)
	case !r.locate():
		r.retry(now)
	case r.config.Discover:
		r.discover(now)
	default:
		r.points = append(r.room[:0], r.config.Modem)
		r.dial(now)
	}
}

// SetAddresses tells the modem the router's addresses on the data link, now and
// in later sessions.
func (r *Router) SetAddresses(now core.Time, addresses []netip.Addr) {
	r.session.SetAddresses(addresses)
	r.stream.Flush(now)
}

// SetAnnounce replaces Settings.Announce, and keeps the session.
func (r *Router) SetAnnounce(now core.Time, destinations []core.MAC) {
	r.session.SetAnnounce(destinations)
	r.stream.Flush(now)
}

// Close ends the session, which reports SourceLost, and releases the sockets.
func (r *Router) Close(now core.Time) {
	transport.Close(r.poller, &r.dialing)
	r.close(now)
}

// discover sends a Peer Discovery in each family that works (7.1).
func (r *Router) discover(now core.Time) {
	interval := r.config.DiscoveryInterval
	r.next = now.Add(interval + r.random.Below(interval/4))
	signal, sent := r.beginSignal(wire.PeerDiscovery, false).Bytes, false
	var err error
	for family, group := range transport.Groups {
		if err = r.discovery.Open(family, r.link); err == nil {
			err = r.discovery.Send(signal, netip.AddrPortFrom(group, Port))
		}
		sent = sent || err == nil
	}
	if !sent {
		r.fail(cannotDiscover, err)
	} else if r.problem.what == cannotDiscover || r.problem.what == noLink {
		r.problem = problem{}
	}
}

// offered takes a Peer Offer (7.1).
func (r *Router) offered(now core.Time, offer *wire.Message, source netip.AddrPort) {
	if source.Addr() == r.offerer && now < r.shunned {
		return
	}
	r.points = r.room[:0]
	listed := false
	for _, family := range [...]wire.ItemType{wire.IPv6ConnectionPoint, wire.IPv4ConnectionPoint} {
		items := offer.Items
		for item, ok := items.Next(); ok; item, ok = items.Next() {
			if point, needsTLS := item.ConnectionPoint(); item.Type == family {
				listed = true
				if !needsTLS && len(r.points) < maxPoints {
					r.points = append(r.points, point)
				}
			}
		}
	}
	if !listed {
		r.points = append(r.points, netip.AddrPortFrom(source.Addr(), Port))
	}
	if len(r.points) == 0 {
		r.fail("the modem demands TLS", nil)
		return
	}
	r.offerer = source.Addr()
	r.discovery.Close()
	r.dial(now)
}

// dial connects to the next of the points, or gives up for now.
func (r *Router) dial(now core.Time) {
	if len(r.points) == 0 {
		r.shun(now)
		return
	}
	r.peer, r.points = r.points[0], r.points[1:]
	var err error
	if r.dialing, err = transport.Dial(r.peer, r.link, r.config.TTLCheck); err == nil {
		err = r.poller.Watch(r.dialing, rawio.Writable, (*dialer)(r))
	}
	if err != nil {
		r.dialFailed(now, err)
		return
	}
	r.next = now.Add(connectLimit)
}

func (r *Router) dialFailed(now core.Time, err error) {
	transport.Close(r.poller, &r.dialing)
	r.fail("cannot connect to the modem", err)
	r.dial(now)
}

// dialer is the router as the handler of a socket that is connecting.
type dialer Router

func (d *dialer) Ready(now core.Time, fd int, _ rawio.Events) {
	r := (*Router)(d)
	if err := transport.Connected(fd); err != nil {
		r.dialFailed(now, err)
		return
	}
	r.dialing, r.next, r.problem, r.sessions = -1, core.Never, problem{}, r.session.Count
	r.session.Start(now)
	r.stream.Attach(now, fd)
}

func (r *Router) disconnected(now core.Time) {
	if r.session.Count == r.sessions {
		r.shun(now)
		return
	}
	if now.Sub(r.session.Began) >= stableSession {
		r.backoff = minBackoff
	}
	r.retry(now)
}

func (r *Router) shun(now core.Time) {
	r.retry(now)
	r.shunned = r.next.Add(r.config.DiscoveryInterval)
}

func (r *Router) retry(now core.Time) {
	wait := r.backoff
	if r.config.Discover {
		wait = max(wait, time.Second) // 7.1
	}
	r.next = now.Add(wait + r.random.Below(wait/4))
	r.backoff = min(2*r.backoff, maxBackoff)
}
