package dlep_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/dlep"
	"manetd/dlep/internal/wire"
)

func (l *loop) pair() (*dlep.Router, *dlep.Modem) {
	modem := l.modem(func(s *dlep.Settings) { s.Listen = loopback })
	router := l.router(func(s *dlep.Settings) { s.Modem = modem.Status(0).Listen })
	l.untilStatus(router, "in-session")
	return router, modem
}

func link(mac core.MAC, rate uint64) core.Reading {
	return core.Reading{MAC: mac, TransmitRate: core.Known(rate), Loss: core.Known[uint32](0)}
}

func TestConfiguredModemIsFollowedThroughARestart(t *testing.T) {
	t.Parallel()
	if !testenv.InNamespace(t) {
		return
	}
	l := newLoop(t)
	address := netip.MustParseAddrPort("127.0.0.1:854")
	router := l.router(func(s *dlep.Settings) { s.Modem = address })
	for range 2 {
		l.untilStatus(router, "cannot connect to the modem: connection refused")
		modem := l.modem(func(s *dlep.Settings) { s.Listen, s.PeerType = address, "radio\x1b" })
		modem.Report(l.Now(), link(alpha, 6e6))
		l.untilReading(link(alpha, 6e6))
		l.untilStatus(router, "PeerType:radio? ")
		l.untilStatus(router, "{Name:CDRT Value:6000000}")
		modem.Report(l.Now(), core.Reading{MAC: alpha, Presence: core.Departed})
		l.untilReading(core.Reading{MAC: alpha, Presence: core.Departed})
		l.untilStatus(modem, "Destinations:[]")
		modem.Close(l.Now())
		l.untilReading(core.Reading{Presence: core.SourceLost})
		l.untilStatus(router, "the peer ended the session (Shutting Down)")
	}
}

func TestReconnectionBacksOff(t *testing.T) {
	t.Parallel()
	l := newLoop(t)
	router := l.router(func(s *dlep.Settings) { s.Discover, s.Interface = true, "no-such-link" })
	var now core.Time
	for _, seconds := range []int{1, 1, 2, 4, 8, 8} {
		router.Advance(now)
		want := time.Duration(seconds) * time.Second
		if wait := router.Deadline().Sub(now); wait < want || wait > want*5/4 {
			t.Errorf("waits %v, want %v and up to a quarter more", wait, want)
		}
		now = router.Deadline()
	}
	l.untilStatus(router, "cannot find the control interface: no such device")
}

// The control link is not the data link here, starts late, and is made again.
func TestDiscoveryOnAControlLink(t *testing.T) {
	t.Parallel()
	bothVersions(t, func(t *testing.T, version int) {
		l, c := newLoop(t), newCable(t)
		listen := map[int]string{4: "192.0.2.1:4854", 6: "[::]:854"}[version]
		var modem *dlep.Modem
		c.atFarEnd(func() {
			modem = l.modem(func(s *dlep.Settings) {
				s.Listen, s.Interface, s.HeartbeatInterval = netip.MustParseAddrPort(listen), "far", time.Second
			})
		})
		l.ends[0] = farEnd{modem, c}
		modem.Report(l.Now(), link(alpha, 6e6))
		router := l.router(func(s *dlep.Settings) { s.Discover, s.Interface, s.HeartbeatInterval = true, "near", time.Second })
		l.untilStatus(router, "no such device")
		c.plug(version)
		l.untilReading(link(alpha, 6e6))
		l.untilStatus(router, map[int]string{4: "Peer:192.0.2.1:4854", 6: "Peer:[fe80::1]:854"}[version])
		c.ip("link delete near")
		c.plug(version)
		l.untilReading(core.Reading{Presence: core.SourceLost})
		l.untilReading(link(alpha, 6e6))
	})
}

func TestModemListensOnlyWhereTold(t *testing.T) {
	t.Parallel()
	if !testenv.InNamespace(t) {
		return
	}
	l := newLoop(t)
	_, modem := l.pair()
	for _, table := range []string{"udp", "udp6", "tcp6"} {
		if text, err := os.ReadFile("/proc/net/" + table); err != nil || len(text) > 200 {
			t.Errorf("%s: %v\n%s", table, err, text)
		}
	}
	_, err := net.Dial("tcp", fmt.Sprint("127.0.0.2:", modem.Status(0).Listen.Port()))
	if !errors.Is(err, unix.ECONNREFUSED) {
		t.Errorf("another address gave %v", err)
	}
}

func setTTL(t *testing.T, conn syscall.Conn, ttl int) {
	t.Helper()
	raw, err := conn.SyscallConn()
	must(t, err)
	must(t, raw.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, ttl) // Fails on IPv4.
		must(t, unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_TTL, ttl))
	}))
}

// A handshake with TTL 64 passes. A message does not, until TCP sends it again
// with TTL 255.
func TestMessagesNeedTheFullTTL(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		listen string
		check  bool
	}{{"127.0.0.1:0", true}, {"[::1]:0", true}, {"127.0.0.1:0", false}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			t.Parallel()
			if !testenv.InNamespace(t) {
				return
			}
			l := newLoop(t)
			modem := l.modem(func(s *dlep.Settings) { s.Listen, s.TTLCheck = netip.MustParseAddrPort(c.listen), c.check })
			conn, err := net.DialTCP("tcp", nil, net.TCPAddrFromAddrPort(modem.Status(0).Listen))
			must(t, err)
			defer func() { _ = conn.Close() }()
			_, err = conn.Write(new(wire.Writer).Begin(wire.SessionInitialization).HeartbeatInterval(time.Minute).PeerType("", false).Bytes)
			must(t, err)
			if c.check {
				for range 5 {
					l.turn()
				}
				if status := modem.Status(l.Now()); status.Sessions != 0 {
					t.Fatalf("%+v", status)
				}
				setTTL(t, conn, 255)
			}
			l.untilStatus(modem, "in-session")
		})
	}
}

func TestAModemsMessagesNeedTheFullTTL(t *testing.T) {
	t.Parallel()
	bothVersions(t, func(t *testing.T, version int) {
		address := netip.MustParseAddrPort(map[int]string{4: "127.0.0.1:854", 6: "[::1]:854"}[version])
		listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address))
		must(t, err)
		l := newLoop(t)
		router := l.router(func(s *dlep.Settings) { s.Modem = address })
		l.untilStatus(router, "initializing")
		conn, err := listener.AcceptTCP()
		must(t, err)
		defer func() { _, _ = conn.Close(), listener.Close() }()
		zeros := wire.Metrics{Present: wire.MandatoryMetrics}
		response := new(wire.Writer).Begin(wire.SessionInitializationResponse).Status(wire.Success, nil)
		_, err = conn.Write(response.HeartbeatInterval(time.Minute).PeerType("", false).Metrics(&zeros, zeros.Present).Bytes)
		must(t, err)
		for range 5 {
			l.turn()
		}
		if status := router.Status(l.Now()); status.Sessions != 0 {
			t.Fatalf("%+v", status)
		}
		setTTL(t, conn, 255)
		l.untilStatus(router, "in-session")
	})
}

func TestOffersAreCheckedAndTriedInOrder(t *testing.T) {
	t.Parallel()
	if !testenv.InNamespace(t) {
		return
	}
	l := newLoop(t)
	wellKnown := netip.MustParseAddrPort("127.0.0.1:854")
	l.modem(func(s *dlep.Settings) { s.Listen = wellKnown })
	second := l.modem(func(s *dlep.Settings) { s.Listen = netip.MustParseAddrPort("[::1]:2") })
	router := l.router(func(s *dlep.Settings) { s.Discover, s.Interface = true, "lo" })
	conn, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(loopback))
	must(t, err)
	offerUntil := func(offer []byte, text string) {
		t.Helper()
		l.ends = append(l.ends, offerer{router, func() { _, _ = conn.WriteToUDPAddrPort(offer, wellKnown) }})
		l.untilStatus(router, text)
		l.ends = l.ends[:len(l.ends)-1]
	}
	offer := func(points ...string) []byte {
		w := new(wire.Writer).Begin(wire.PeerOffer)
		for _, point := range points {
			w.ConnectionPoint(netip.MustParseAddrPort(point))
		}
		return w.Bytes
	}
	offerUntil(offer(), "SignalFault:TTL is not 255")
	setTTL(t, conn, 255)
	secure := offer("127.0.0.1:854")
	secure[12] = 1
	offerUntil(secure, "the modem demands TLS")
	offerUntil(offer("127.0.0.1:854", "[::1]:1", "[::1]:2"), "in-session")
	l.untilStatus(router, "Peer:[::1]:2 ")
	second.Close(l.Now())
	offerUntil(offer(), "Sessions:2")
	l.untilStatus(router, "Peer:127.0.0.1:854 ")
}

// offerer sends an offer on every turn of the loop.
type offerer struct {
	end
	send func()
}

func (o offerer) Advance(core.Time) { o.send() }

func TestModemServesOneRouterAtATime(t *testing.T) {
	t.Parallel()
	l := newLoop(t)
	modem := l.modem(func(s *dlep.Settings) { s.Listen = loopback })
	address := modem.Status(0).Listen
	turnedAway := func(meanwhile func()) {
		t.Helper()
		conn, err := net.Dial("tcp", address.String())
		must(t, err)
		defer func() { _ = conn.Close() }()
		meanwhile()
		l.until("the connection close", func() bool {
			must(t, conn.SetReadDeadline(time.Now().Add(10*time.Millisecond)))
			_, err := conn.Read(make([]byte, 1))
			return errors.Is(err, io.EOF)
		})
	}
	turnedAway(func() { l.untilStatus(l.router(func(s *dlep.Settings) { s.Modem = address }), "in-session") })
	turnedAway(func() {})
	modem.Report(l.Now(), link(beta, 1e6))
	l.untilReading(link(beta, 1e6))
	l.untilStatus(modem, "Sessions:1 ")
}

func TestUpdatesAndHeartbeatsAllocateNothing(t *testing.T) {
	testenv.NoAllocations(t, func() func() {
		l := newLoop(t)
		router, modem := l.pair()
		modem.Report(l.Now(), link(alpha, 1))
		l.untilReading(link(alpha, 1))
		return func() {
			for i := range 20 {
				if i == 10 {
					router.Advance(router.Deadline())
					modem.Advance(modem.Deadline())
				}
				modem.Report(l.Now(), link(alpha, uint64(2+i)))
				l.until("an update", func() bool { return len(l.readings) > i })
			}
		}
	})
}

func TestBadSettingsAreNamed(t *testing.T) {
	l := newLoop(t)
	for want, change := range map[string]func(*dlep.Settings){
		"a DLEP router needs either a modem's address or discovery": func(*dlep.Settings) {},
		"DLEP discovery or a link-local modem needs an interface":   func(s *dlep.Settings) { s.Discover = true },
		"the DLEP heartbeat interval must be from 1 s to 24 h":      func(s *dlep.Settings) { s.Modem, s.HeartbeatInterval = loopback, 0 },
	} {
		if _, err := dlep.OpenRouter(l.Poller, l.config(change)); fmt.Sprint(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	_, err := dlep.OpenModem(l.Poller, l.config(func(s *dlep.Settings) { s.Listen = netip.MustParseAddrPort("[::]:854") }))
	if fmt.Sprint(err) != "a DLEP modem that listens on :: needs an interface" {
		t.Error(err)
	}
}
