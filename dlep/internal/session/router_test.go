package session

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/dlep/internal/wire"
)

// replay plays one side of a capture's first connection to our end of the other role.
func (r *rig) replay(name string, to *Session, node byte, lastFrame int) {
	for _, frame := range testenv.Capture(r.t, name) {
		if frame.Protocol == testenv.TCP && frame.SourceMAC[5] == node && frame.Number <= lastFrame {
			r.feed(to, frame.Payload)
		}
	}
}

// The values are those given to the modem, at the top of dlep-ipv4.txt.
func TestRouterFollowsACapturedModem(t *testing.T) {
	r := newRig(t, 8, wire.Metrics{})
	r.router.Start(0)
	r.replay("dlep-ipv4", &r.router.Session, 1, 36)
	ip := netip.MustParseAddr
	r.expectReadings(
		core.Reading{
			MAC: alpha, IPv4: ip("192.0.2.110"), IPv6: ip("fe80::a"),
			TransmitRate: rate(6e6), ReceiveRate: rate(12e6), Loss: count(150), LatencyMicros: count(2500),
		},
		core.Reading{MAC: beta, TransmitRate: rate(18e6), ReceiveRate: rate(24e6), Loss: count(20), LatencyMicros: count(1000)},
		core.Reading{
			MAC: alpha, IPv4: ip("192.0.2.110"), IPv6: ip("fe80::a"),
			TransmitRate: rate(1e6), ReceiveRate: rate(2e6), Loss: count(650), LatencyMicros: count(40000),
		},
		core.Reading{MAC: alpha, IPv4: ip("192.0.2.111"), IPv6: ip("fe80::a")},
	)
	r.expect(&r.router.Session, "Session Initialization, Destination Up Response=0, Destination Up Response=0")
	if r.router.Peer.Ignored != 65411 || string(r.router.Peer.Type) != "example-modem" {
		t.Errorf("peer %+v", r.router.Peer)
	}
}

func TestDefaultsOfZeroAreUnknown(t *testing.T) {
	r := newRig(t, 8, wire.Metrics{})
	r.router.Start(0)
	r.replay("dlep-timeout", &r.router.Session, 1, 34)
	r.expectReadings(core.Reading{MAC: alpha, LatencyMicros: count(5)}, sourceLost)
	if r.router.Ending.String() != "the peer ended the session (Timed Out)" {
		t.Error(r.router.Ending)
	}
}

func TestZeroCountsOnceAMetricWasMeasured(t *testing.T) {
	r := joined(t)
	s := &r.router.Session
	r.say(s, with(about(wire.DestinationUp, alpha), mdrt, 9))
	r.say(s, with(about(wire.DestinationUpdate, alpha), cdrt, 7))
	r.say(s, with(about(wire.DestinationUpdate, alpha), cdrt, 0, rlqt, 0))
	r.expectReadings(
		core.Reading{MAC: alpha, TransmitRate: rate(9), Loss: count(0)},
		core.Reading{MAC: alpha, TransmitRate: rate(7)},
		core.Reading{MAC: alpha, TransmitRate: rate(0), Loss: count(1000)},
	)
}

func TestSessionUpdateAppliesToEveryDestination(t *testing.T) {
	r := joined(t)
	s, host := &r.router.Session, wire.Host(netip.MustParseAddr("192.0.2.1"))
	r.radio(core.Reading{MAC: alpha, LatencyMicros: count(9)})
	r.readings = nil
	r.say(s, with(begin(wire.SessionUpdate).Address(host, true), latency, 1500))
	r.say(s, about(wire.DestinationUp, beta))
	r.expectReadings(
		core.Reading{MAC: alpha, LatencyMicros: count(1500)},
		core.Reading{MAC: beta, LatencyMicros: count(1500), Loss: count(0)},
	)
	r.say(s, begin(wire.SessionUpdate).Address(host, true))
	r.expect(s, "Session Update Response=0, Destination Up Response=0, Session Termination=130")
}

func TestFrozenFiguresAreNotRefreshed(t *testing.T) {
	r := joined(t)
	r.radio(core.Reading{MAC: alpha, TransmitRate: rate(6e6)})
	r.readings = nil
	for range 60 {
		r.run(time.Second)
		r.radio(core.Reading{MAC: alpha, TransmitRate: rate(6e6)})
	}
	r.expectReadings()
	if updated := r.router.find(wire.EUI48(alpha)).Updated; updated != 0 {
		t.Errorf("the figures date from %v", updated)
	}
}

func TestUnknownItemIsNamedAndEndsOnlyTheSession(t *testing.T) {
	r := joined(t)
	r.radio(core.Reading{MAC: alpha})
	r.readings = nil
	update := append(about(wire.DestinationUpdate, alpha).Bytes, 0xff, 0x83, 0, 0)
	update[3] += 4
	r.feed(&r.router.Session, update)
	r.expect(&r.router.Session, "Session Termination=130")
	r.expectReadings(sourceLost)
	if got := r.router.Ending.String(); got != "unknown item: item 65411 in Destination Update (Invalid Data)" {
		t.Error(got)
	}
	if event := r.events[len(r.events)-1]; event.Why != "unknown item" || event.Value != 65411 {
		t.Errorf("event %+v", event)
	}
}

func TestInconsistentDestinationAddressesArePassedOver(t *testing.T) {
	r := joined(t)
	host := func(text string) wire.Address { return wire.Host(netip.MustParseAddr(text)) }
	r.say(&r.router.Session, about(wire.DestinationUp, alpha).
		Address(host("127.0.0.1"), true).Address(host("192.0.2.9"), false).Address(host("192.0.2.7"), true))
	r.expect(&r.router.Session, "Destination Up Response=0")
	r.expectReadings(core.Reading{MAC: alpha, IPv4: netip.MustParseAddr("192.0.2.7"), Loss: count(0)})
}

func TestEUI64Destinations(t *testing.T) {
	r := joined(t)
	for _, octets := range [][8]byte{{2, 0, 0, 0xff, 0xfe, 0, 1, 0xa}, {2, 1, 2, 3, 4, 5, 6, 7}} {
		r.say(&r.router.Session, begin(wire.DestinationUp).MAC(wire.EUI{Size: 8, Octets: octets}))
	}
	r.expect(&r.router.Session, "Destination Up Response=0, Destination Up Response=0")
	r.expectReadings(core.Reading{MAC: alpha, Loss: count(0)})
}

func TestDestinationLimit(t *testing.T) {
	r := newRig(t, 1, wire.Metrics{})
	r.connect()
	s := &r.router.Session
	r.say(s, about(wire.DestinationUp, alpha))
	r.say(s, about(wire.DestinationUp, beta))
	r.say(s, about(wire.DestinationUpdate, beta))
	r.say(s, about(wire.DestinationDown, alpha))
	r.say(s, about(wire.DestinationUp, beta))
	r.expect(s, "Destination Up Response=0, Destination Up Response=1, Destination Down Response=0, Destination Up Response=0")
	r.expectReadings(core.Reading{MAC: alpha, Loss: count(0)}, core.Reading{MAC: alpha, Presence: core.Departed}, core.Reading{MAC: beta, Loss: count(0)})
	if !slices.Contains(r.events, core.Event{Kind: core.LimitReached, What: "destinations", Value: 1}) || r.router.Refused != 1 {
		t.Errorf("events %+v, refused %d", r.events, r.router.Refused)
	}
}

func TestRouterAnnouncesRequestsAndGivesUp(t *testing.T) {
	var request wire.Metrics
	request.Set(wire.Latency, 100)
	r := newRig(t, 8, request)
	r.connect()
	s := &r.router.Session
	r.router.SetAnnounce([]core.MAC{group, alpha})
	r.expect(s, "Destination Announce, Destination Announce")
	r.say(s, about(wire.DestinationAnnounceResponse, alpha).Status(wire.RequestDenied, nil))
	r.say(s, about(wire.DestinationAnnounceResponse, group).Status(wire.Success, nil))
	r.expect(s, "Link Characteristics Request")
	r.router.SetAnnounce(nil)
	r.expect(s, "") // One request at a time for a destination (8).
	r.say(s, about(wire.LinkCharacteristicsResponse, group).Status(100, nil))
	r.expect(s, "Destination Down")
	r.say(s, about(wire.DestinationDownResponse, group).Status(wire.Success, nil))
	r.expectReadings()
	if r.router.slots.Len() != 0 || s.State() != InSession {
		t.Errorf("%d destinations remain, state %d", r.router.slots.Len(), s.State())
	}
}

func TestRouterTellsItsAddresses(t *testing.T) {
	r := newRig(t, 8, wire.Metrics{})
	s := &r.router.Session
	set := func(texts ...string) {
		var addrs []netip.Addr
		for _, text := range texts {
			addrs = append(addrs, netip.MustParseAddr(text))
		}
		r.router.SetAddresses(addrs)
	}
	expectItems := func(want string) {
		t.Helper()
		var got []string
		items := wire.Items(s.Output()[4:])
		for item, ok := items.Next(); ok; item, ok = items.Next() {
			if address, add := item.Address(); address.Type != 0 {
				got = append(got, map[bool]string{true: "+", false: "-"}[add]+address.String())
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("sent %v, want %s", got, want)
		}
	}
	set("fe80::2", "192.0.2.2")
	r.router.Start(0)
	r.modem.Start(0)
	r.pass(s, &r.modem.Session)
	r.pass(&r.modem.Session, s)
	expectItems("+fe80::2 +192.0.2.2")
	r.settle()
	set("192.0.2.2", "fe80::2")
	r.expect(s, "")
	set("192.0.2.3", "fe80::2")
	expectItems("+192.0.2.3 -192.0.2.2")
	r.router.SetAnnounce([]core.MAC{group})
	r.expect(s, "Session Update") // Nothing else during a session transaction (8).
	r.say(s, begin(wire.SessionUpdateResponse).Status(wire.Success, nil))
	r.expect(s, "Destination Announce")
}
