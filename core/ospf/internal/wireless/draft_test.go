package wireless_test

import (
	"bytes"
	"net/netip"
	"testing"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
)

// sameBytes compares a packet with one whose checksum is left at zero, and checks
// that its own makes all words add up to ones.
func sameBytes(t *testing.T, got, wanted []byte) {
	t.Helper()
	sum := 0
	for i := 0; i+1 < len(got); i += 2 {
		sum += int(got[i])<<8 | int(got[i+1])
	}
	if copy(wanted[12:14], got[12:]); !bytes.Equal(got, wanted) || sum%0xffff != 0 {
		t.Errorf("\n got %x\nwant %x", got, wanted)
	}
}

func TestA1WirelessHelloMatchesTheFigure(t *testing.T) {
	s := newScript(t)
	s.greet(2, nil, nil, nil)
	s.greet(3, ids{1}, nil, nil)
	s.greet(4, nil, ids{1, 9}, nil)
	sameBytes(t, s.last(core.WirelessHello), unhex(`
		02 06 0038  00000001  00000000  0000 0000  00000000 00000000
		ffff0000  0002 02 01  00000006  01 02 01 00
		00000002  00000003 00000004  00000004`))
}

func TestA2LinkStateFloodMatchesTheFigure(t *testing.T) {
	s := newScript(t)
	s.port.Config.Wireless.Stub = true
	s.port.Update()
	s.router.Announce(core.External{Prefix: netip.MustParsePrefix("198.51.100.0/24"), Kind: core.External2})
	s.greet(2, ids{1}, nil, nil)
	s.net.Run(2 * interval)
	floods := uint8(s.router.Traffic().Kind(core.Flood).Packets)
	own := s.port.IPv4().As4()

	// The router-LSA has the link from 2-Way on, and our address as a host (2.1, 12).
	lsa := unhex("0000 02 01 00000001 00000001 00000000 00000000  02 00 0003  00000002")
	lsa = append(append(lsa, own[:]...), unhex("01 00 000a  0a000001 ffffffff 03 00 0000")...)
	lsa = append(append(lsa, own[:]...), unhex("ffffffff 03 00 0000")...)
	wire.Seal(lsa, int32(held(s.router, "router", 1)[0]))
	got := s.last(core.Flood)
	copy(lsa[:2], got[32:])
	fixed := append(unhex("02 07 005c  00000001  00000000  0000 0000  00000000 00000000  0001 00"), floods, 0, 0, 0, 1)
	sameBytes(t, got, append(fixed, lsa...))
}

func TestSection8OnlyTheTwoTypesAreTaken(t *testing.T) {
	s := newScript(t)
	s.inject(core.Hello, 2, 2, unhex("ffff0000 0002 02 01 00000006 00000000 00000000 00000001"))
	s.inject(core.WirelessHello, 2, 2, helloBody(nil, ids{1}, nil)[:16])
	s.inject(core.Flood, 2, 2, floodBody(0, 1)[:4])
	status := s.router.Inspect(0).Status
	if status.Neighbors != 0 || status.Drops["not-wireless"] != 1 || status.Drops["bad-body-length"] != 2 {
		t.Errorf("got %+v", status)
	}
}

func TestSection951RelaysCoverTheTwoHopNeighbors(t *testing.T) {
	s := newScript(t)
	s.greet(2, nil, ids{1, 3, 10}, nil)
	s.greet(3, nil, ids{1, 2, 10, 11}, nil)
	s.greet(4, ids{12}, ids{1, 11}, nil)
	s.greet(5, nil, ids{13}, nil)
	want(t, "relays", s.relays().Relays, 3)

	s.greet(4, nil, ids{1, 11, 12}, nil)
	want(t, "relays with a poorly covered router", s.relays().Relays, 3, 4)
	s.greet(3, nil, ids{1, 2}, nil)
	want(t, "relays once 3 has lost its neighbors", s.relays().Relays, 2, 4)
	s.greet(2, nil, ids{1, 5}, nil)
	want(t, "relays for a router that we hear one way", s.relays().Relays, 2, 4)
	if got := s.relays().TwoHop; got != 3 {
		t.Errorf("%d two-hop neighbors, want 5, 11 and 12", got)
	}
}

func TestSection103LeavingTwoWayClearsTheTables(t *testing.T) {
	s := newScript(t)
	check := func(state string, relays ...core.ID) {
		t.Helper()
		got := ""
		for _, n := range s.router.Inspect(core.WantNeighbors).Neighbors {
			got = n.State
		}
		want(t, "state", []string{got}, state)
		want(t, "relays in state "+state, s.relays().Relays, relays...)
		want(t, "selectors in state "+state, s.relays().Selectors, relays...)
	}
	s.greet(2, nil, ids{1, 9}, ids{1})
	s.net.Run(3 * interval)
	check("2-way", 2)
	s.greet(2, nil, ids{9}, ids{1})
	check("init")
	s.greet(2, nil, ids{1, 9}, ids{1})
	check("2-way", 2)
	s.hellos[2] = nil
	s.net.Run(9 * second)
	check("")
}

func TestSection105ASelectorRunsOut(t *testing.T) {
	s := newScript(t)
	s.port.Config.Wireless.SelectorHold = 9 * second
	s.port.Update()
	s.greet(2, nil, ids{1}, ids{1})
	s.greet(2, nil, ids{1}, nil)
	want(t, "selectors", s.relays().Selectors, 2)
	s.net.Run(4 * second)
	want(t, "selectors after their hold time", s.relays().Selectors)
}

func TestSection131FloodsRepeatWithJitter(t *testing.T) {
	s := newScript(t)
	s.greet(2, ids{1}, nil, nil)
	s.net.Run(interval)
	gaps, last := map[core.Duration]bool{}, core.Time(0)
	for range 12 {
		for before := s.router.Traffic().Kind(core.Flood); s.router.Traffic().Kind(core.Flood) == before; {
			s.net.Run(s.net.Next().Sub(s.net.Now()))
		}
		if gap := s.net.Now().Sub(last); last != 0 {
			if gaps[gap] = true; gap > interval || gap < interval*3/4 {
				t.Errorf("a gap of %v", gap)
			}
		}
		last = s.net.Now()
	}
	if len(gaps) < 10 {
		t.Errorf("only the gaps %v", gaps)
	}
}

func TestSection132OnlyNewFloodsOfSelectorsAreRelayed(t *testing.T) {
	s := newScript(t)
	s.greet(2, nil, ids{1}, ids{1})
	s.greet(3, nil, ids{1}, nil)
	s.greet(4, nil, nil, ids{1})
	relayed := s.flood(2, 9, dBit, 65535, routerLSA(9, 1))
	if len(relayed) != 1 {
		t.Fatalf("%d floods were relayed", len(relayed))
	}
	aged := routerLSA(9, 1)
	wire.SetAge(aged, 1, false)
	sameBytes(t, relayed[0].Data, append(unhex("02 07 0038 00000009 00000000 0000 0000 00000000 00000000"), floodBody(dBit, 65535, aged)...))

	for _, step := range []struct {
		name    string
		sender  core.ID
		number  uint16
		relayed int
		taken   bool
	}{
		{"a duplicate", 2, 65535, 0, false},
		{"a newer one across the wrap", 2, 1, 1, true},
		{"an overtaken one", 2, 0, 1, true},
		{"an old one", 2, 65000, 0, false},
		{"from no selector", 3, 2, 0, true},
		{"from a one-way neighbor", 4, 3, 0, false},
		{"from a stranger", 5, 3, 0, false},
	} {
		before := held(s.router, "router", 9)[0]
		relayed := len(s.flood(step.sender, 9, 0, step.number, routerLSA(9, int32(before)+1)))
		if taken := held(s.router, "router", 9)[0] != before; relayed != step.relayed || taken != step.taken {
			t.Errorf("%s: relayed %d times, taken: %v", step.name, relayed, taken)
		}
	}
	s.net.Run(3 * interval)
	s.flood(2, 9, 0, 65000, routerLSA(9, 100))
	want(t, "an old number after the hold time", held(s.router, "router", 9), 100)
}

func TestSection133AnOutsideLSAIsReplacedAfterMaxPacketLife(t *testing.T) {
	s := newScript(t)
	s.greet(2, nil, ids{1}, nil)
	s.flood(2, 2, 0, 1, routerLSA(9, 50))
	s.net.Run(115 * second)
	answers := s.flood(2, 2, 0, 2, routerLSA(9, 1))
	want(t, "before", held(s.router, "router", 9), 50)
	if len(answers) != 1 || answers[0].Destination != s.address(2) || v2.LSAHeader(answers[0].Data[32:]).Sequence != 50 {
		t.Errorf("want the newer LSA returned to the sender, got %v", answers)
	}

	s.net.Run(10 * second)
	older := routerLSA(9, 1)
	wire.SetAge(older, 200, false)
	s.flood(2, 2, 0, 3, older)
	want(t, "after one that is older in age too", held(s.router, "router", 9), 50)
	s.flood(2, 2, 0, 4, routerLSA(9, 1))
	want(t, "after", held(s.router, "router", 9), 1)
}

func TestSection133TheNetworkLSAOfAFormerDRGoes(t *testing.T) {
	const base = 0xc0000200
	network := func(router core.ID) []byte {
		lsa := v2.BeginLSA(nil, wire.Key{Type: 2, ID: base + uint32(router), Router: router}, wire.OptionE)
		lsa = wire.AppendID(v2.AppendNetwork(lsa, 0, netip.MustParsePrefix("192.0.2.0/24")), router)
		wire.Seal(lsa, 1)
		return lsa
	}
	naming := func(router core.ID, designated uint32) []byte {
		return routerLSA(router, 1, wire.Link{To: wire.Vertex{InterfaceID: base + designated, Network: true}})
	}
	for _, test := range []struct {
		name    string
		routers [][]byte
		stays   bool
	}{
		{"its router names another", [][]byte{naming(8, 9)}, false},
		{"its router still names itself", [][]byte{naming(8, 8), naming(9, 9)}, true},
		{"its router names none", [][]byte{routerLSA(8, 1), naming(9, 9)}, false},
		{"its router is unknown", [][]byte{naming(9, 9)}, false},
		{"nobody knows", nil, true},
	} {
		s := newScript(t)
		s.greet(2, nil, ids{1}, nil)
		s.flood(2, 2, 0, 1, network(8))
		s.flood(2, 2, 0, 2, append([][]byte{network(9)}, test.routers...)...)
		if stays := len(held(s.router, "network", 8)) == 1; stays != test.stays || len(held(s.router, "network", 9)) != 1 {
			t.Errorf("%s: the old LSA stays: %v", test.name, stays)
		}
	}
}

func TestAnOutsideLSAThatItsCarrierDropsGoes(t *testing.T) {
	s := newScript(t)
	s.greet(2, nil, ids{1}, nil)
	s.flood(2, 2, 0, 0, routerLSA(2, 1), routerLSA(9, 1))
	s.net.Run(20 * interval)
	want(t, "while all floods are lost", held(s.router, "router", 9), 1)
	for number := range uint16(2) {
		s.flood(2, 2, 0, 1+number, routerLSA(2, 1))
		s.net.Run(interval)
	}
	want(t, "once floods come without it", held(s.router, "router", 9))
}

func TestMoreNeighborsThanAListHoldsStayTwoWay(t *testing.T) {
	s := newScript(t)
	for range 2 {
		for id := range core.ID(256) {
			s.inject(core.WirelessHello, 2+id, 2+id, helloBody(ids{1}, ids{1000 + id*5, 1001 + id*5, 1002 + id*5, 1003 + id*5, 1004 + id*5}, nil))
		}
		s.net.Run(2 * second)
	}
	want(t, "counts", s.last(core.WirelessHello)[36:39], 1, 255, 255)
	if got := len(s.relays().Relays); got != 256 {
		t.Errorf("%d relays, but each neighbor is the only way to five routers", got)
	}
}

// FuzzReceive feeds a running engine floods from a selector, and Hellos.
func FuzzReceive(f *testing.F) {
	f.Add(uint8(9), uint16(dBit), uint16(1), routerLSA(9, 1), helloBody(ids{1}, ids{4}, ids{1}))
	f.Add(uint8(1), uint16(2), uint16(500), routerLSA(1, wire.MaxSequence), helloBody(nil, nil, nil))
	f.Fuzz(func(t *testing.T, originator uint8, flags, number uint16, lsa, hello []byte) {
		if len(lsa) < wire.HeaderLength || len(lsa)+len(hello) > 30000 {
			return
		}
		lsa = bytes.Clone(lsa)
		wire.Seal(lsa, v2.LSAHeader(lsa).Sequence)
		s := newScript(t)
		s.greet(2, nil, ids{1}, ids{1})
		s.flood(2, 9, 0, 7, routerLSA(9, 5))
		s.inject(core.WirelessHello, 3, 3, hello)
		s.flood(2, core.ID(originator), flags, number, lsa)
		s.net.Run(interval)
		for _, packet := range s.sent {
			var p wire.Packet
			fault := v2.Decode(&packet, &p)
			if !fault.Failed() && p.Kind == core.Flood {
				_, fault = wire.CheckLSAs(v2, p.Items[4:])
			}
			if fault.Failed() {
				t.Fatalf("sent %x: %+v", packet.Data, fault)
			}
		}
	})
}
