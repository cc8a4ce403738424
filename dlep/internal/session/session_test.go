package session

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/dlep/internal/wire"
)

func TestHeartbeatsKeepASessionUp(t *testing.T) {
	r := joined(t)
	r.run(time.Hour)
	r.expectInSession()
	r.router.Advance(r.now.Add(2*time.Second - 1))
	r.expect(&r.router.Session, "")
	r.router.Advance(r.now.Add(2 * time.Second))
	r.expect(&r.router.Session, "Heartbeat")
}

func TestSilenceEndsASessionButNoLink(t *testing.T) {
	r := joined(t)
	r.radio(core.Reading{MAC: alpha})
	r.readings = nil
	s := &r.router.Session
	for s.State() == InSession {
		r.now = s.Deadline()
		s.Advance(r.now)
	}
	r.expect(s, "Heartbeat, Heartbeat, Session Termination=132")
	r.expectReadings(sourceLost)
	// 7.4: all else is ignored, for four intervals.
	r.say(s, about(wire.DestinationUp, beta))
	r.expect(s, "")
	if s.Deadline() != core.Time(14*time.Second) {
		t.Errorf("waits until %v", s.Deadline())
	}
	if s.Advance(s.Deadline()); s.State() != Reset || s.Ending.Code != wire.TimedOut {
		t.Errorf("state %d, ending %v", s.State(), s.Ending)
	}
}

func TestInitializationTimesOut(t *testing.T) {
	r := newRig(t, 8, wire.Metrics{})
	r.router.Start(0)
	r.expect(&r.router.Session, "Session Initialization")
	if r.router.Advance(r.router.Deadline()); r.router.State() != Reset {
		t.Error("still waiting")
	}
	r.expectReadings()
}

func TestEitherEndOrBothTerminate(t *testing.T) {
	for _, ends := range []wire.Role{wire.Router, wire.Modem, wire.Router | wire.Modem} {
		r := joined(t)
		if ends&wire.Router != 0 {
			r.router.Terminate(0, "test")
		}
		if ends&wire.Modem != 0 {
			r.modem.Terminate(0, "test")
		}
		r.settle()
		if r.router.State() != Reset || r.modem.State() != Reset || r.modem.Ending.Code != wire.ShuttingDown {
			t.Errorf("ends %d: states %d and %d, %v", ends, r.router.State(), r.modem.State(), r.modem.Ending)
		}
		r.expectReadings(sourceLost)
	}
}

func TestErrorsEndASessionWithTheirStatus(t *testing.T) {
	host := wire.Host(netip.MustParseAddr("192.0.2.1"))
	long := wire.EUI{Size: 8, Octets: [8]byte{2, 1}}
	for _, c := range []struct {
		name    string
		toModem bool
		message *wire.Writer
		want    string
	}{
		{"unknown message", false, begin(99), "128"},
		{"second initialization", true, begin(wire.SessionInitialization).HeartbeatInterval(time.Second).PeerType("", false), "129"},
		{"response to no update", false, begin(wire.SessionUpdateResponse).Status(0, nil), "129"},
		{"response to no request", false, about(wire.LinkCharacteristicsResponse, alpha).Status(0, nil), "129"},
		{"second up response", true, about(wire.DestinationUpResponse, alpha).Status(0, nil), "129"},
		{"undeclared metric", false, with(about(wire.DestinationUpdate, alpha), rlqr, 5), "130"},
		{"mixed formats at the router", false, begin(wire.DestinationUp).MAC(long), "130"},
		{"mixed formats at the modem", true, begin(wire.DestinationAnnounce).MAC(long), "130"},
		{"drop of an unknown address", false, begin(wire.SessionUpdate).Address(host, false), "130"},
		{"update before up", false, about(wire.DestinationUpdate, beta), "131"},
		{"down before up", false, about(wire.DestinationDown, beta), "131"},
		{"request before up", true, with(about(wire.LinkCharacteristicsRequest, beta), latency, 1), "131"},
		{"status is echoed", true, begin(wire.SessionUpdateResponse).Status(200, nil), "200"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := joined(t)
			r.radio(core.Reading{MAC: alpha})
			s := &r.router.Session
			if c.toModem {
				s = &r.modem.Session
			}
			r.say(s, c.message)
			r.expect(s, "Session Termination="+c.want)
		})
	}
}

func TestMessagesMayArriveInPieces(t *testing.T) {
	r := joined(t)
	for _, octet := range about(wire.DestinationUp, alpha).Begin(wire.DestinationDown).MAC(wire.EUI48(alpha)).Bytes {
		r.feed(&r.router.Session, []byte{octet})
	}
	r.expect(&r.router.Session, "Destination Up Response=0, Destination Down Response=0")

	longest := append([]byte{0, byte(wire.SessionTermination), 0xff, 0xff, 0, 1, 0xff, 0xfb}, make([]byte, 0xfffb)...)
	r.feed(&r.router.Session, longest)
	r.expect(&r.router.Session, "Session Termination Response")
}

func TestPeerThatDoesNotReadIsDropped(t *testing.T) {
	r := joined(t)
	for range 2000 {
		r.say(&r.router.Session, about(wire.DestinationUp, alpha))
	}
	if r.router.Ending.Why != "the peer does not read" || cap(r.router.Output()) != maxOutput+spare {
		t.Errorf("ending %q, with %d bytes of buffer", r.router.Ending, cap(r.router.Output()))
	}
}

// Requests that cross on the wire are nobody's fault, and must not cost a session.
func TestCrossingRequestsEndInAgreement(t *testing.T) {
	var request wire.Metrics
	request.Set(wire.TransmitRate, 5)
	macs := []core.MAC{alpha, beta, group}
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		r := newRig(t, 8, request)
		r.connect()
		want := map[core.MAC]uint64{}
		for range 100 {
			switch mac := macs[random.IntN(3)]; random.IntN(6) {
			case 0:
				want[mac] = 1 + random.Uint64N(9)
				r.modem.Report(0, &core.Reading{MAC: mac, TransmitRate: rate(want[mac])})
			case 1:
				delete(want, mac)
				r.modem.Report(0, &core.Reading{MAC: mac, Presence: core.Departed})
			case 2:
				r.router.SetAnnounce(macs[random.IntN(4):])
			case 3:
				r.router.SetAddresses([]netip.Addr{netip.AddrFrom4([4]byte{192, 0, 2, mac[5]})})
			case 4:
				r.pass(&r.router.Session, &r.modem.Session)
			default:
				r.pass(&r.modem.Session, &r.router.Session)
			}
		}
		r.settle()
		r.expectInSession()
		for _, mac := range macs[:2] {
			var got uint64
			if d := r.router.find(wire.EUI48(mac)); d != nil && d.Up {
				got = d.Metrics.Get(wire.TransmitRate)
			}
			if got != want[mac] {
				t.Fatalf("seed %d: the router has rate %d for %v, want %d", seed, got, mac, want[mac])
			}
		}
	}
}

func TestSessionAllocatesNothing(t *testing.T) {
	testenv.NoAllocations(t, func() func() {
		r := newRig(t, 8, wire.Metrics{})
		return func() {
			r.connect()
			for i := range uint64(10) {
				r.radio(core.Reading{MAC: alpha, TransmitRate: rate(i), IPv6: netip.IPv6LinkLocalAllNodes()})
				r.radio(core.Reading{MAC: beta, Presence: core.Presence(i % 2)})
				r.run(time.Second)
			}
			r.radio(sourceLost)
		}
	})
}

// FuzzSession feeds a stream to an end that is starting or in session. Whatever
// comes, what the end sends must be valid.
func FuzzSession(f *testing.F) {
	host := wire.Host(netip.MustParseAddr("fe80::1"))
	r := newRig(f, 2, wire.Metrics{})
	r.router.Start(0)
	r.modem.Start(0)
	f.Add(append([]byte(nil), r.router.Output()...), true, false)
	r.pass(&r.router.Session, &r.modem.Session)
	f.Add(r.modem.Output(), false, false)
	f.Add(with(about(wire.DestinationUp, beta).Address(host, true), cdrt, 9).Begin(wire.DestinationDown).MAC(wire.EUI48(beta)).Bytes, false, true)
	f.Add(with(begin(wire.SessionUpdate).Address(host, true), latency, 9).Bytes, false, true)
	f.Add(with(about(wire.LinkCharacteristicsRequest, alpha), cdrt, 9).Begin(wire.DestinationAnnounce).MAC(wire.EUI48(beta)).Bytes, true, true)
	f.Fuzz(func(t *testing.T, stream []byte, toModem, inSession bool) {
		r := newRig(t, 2, wire.Metrics{})
		r.router.SetAnnounce([]core.MAC{group})
		r.modem.Report(0, &core.Reading{MAC: alpha})
		r.router.Start(0)
		r.modem.Start(0)
		if inSession {
			r.settle()
		}
		s := &r.router.Session
		if toModem {
			s = &r.modem.Session
		}
		r.feed(s, stream)
		r.take(s)
	})
}
