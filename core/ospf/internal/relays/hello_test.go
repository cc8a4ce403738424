package relays_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim/simtest"
)

// The TLVs here are written out from the figures of 3.2.2 to 3.2.5, 3.3.6 and 3.3.7.
const (
	iBit = "0001 0004 00000004 "
	// scs is followed by the number and the flags: R is 8000, FS 4000 and N 2000.
	scs = iBit + "0006 0004 "
)

func hellosOnly(c *core.InterfaceConfig) { c.Relays.SmartPeering, c.Relays.Relaying = false, false }

// stage is router 1, among neighbors that are scripts.
type stage struct{ *rig }

// newStage returns just after the first incremental Hello, which has the number 1.
func newStage(t testing.TB, edits ...edit) stage {
	s := stage{newRig(t, 1, edits...)}
	for s.Now() < core.Time(6*time.Second) {
		s.next()
	}
	s.next()
	return s
}

func (s stage) next() sent {
	for s.listen(); len(s.packets(core.Hello)) == 0; {
		s.Run(10 * time.Millisecond)
	}
	return s.packets(core.Hello)[0]
}

func (s stage) expect(tlvs string, neighbors ...core.ID) {
	s.t.Helper()
	hello := s.next()
	equalBytes(s.t, "TLVs", hello.LLS, tlvs)
	equalBytes(s.t, "neighbors", hello.Items, fmt.Sprintf("%x", idList(neighbors)))
}

func idList(ids []core.ID) (list []byte) {
	for _, id := range ids {
		list = wire.AppendID(list, id)
	}
	return list
}

func (s stage) hear(from core.ID, tlvs string, neighbors ...core.ID) {
	s.hearWith(0, from, unhex(tlvs), neighbors...)
}

func (s stage) hearWith(options wire.Options, from core.ID, tlvs []byte, neighbors ...core.ID) {
	traits := format.Traits()
	packet := core.Packet{
		Source: netip.AddrFrom16([16]byte{0xfe, 0x80, 15: byte(from)}), Destination: traits.AllRouters, MAC: core.MAC{2, 9, 5: byte(from)},
	}
	hello := wire.Hello{InterfaceID: 2, Options: traits.Options | wire.OptionE | options, HelloInterval: 2, DeadInterval: 6}
	data := format.AppendHello(format.Begin(nil, wire.Header{Kind: core.Hello, Router: from}), hello)
	packet.Data = format.Finish(append(data, idList(neighbors)...), wire.Envelope{Source: packet.Source, Destination: packet.Destination, LLS: tlvs})
	s.air.Port(s.r[1]).Inject(packet)
}

// meet makes routers neighbors, whose state has a number. It moves our own number on by one.
func (s stage) meet(number string, routers ...core.ID) {
	for _, id := range routers {
		s.hear(id, scs+number+"4000", 1)
	}
	s.next()
}

func (s stage) state(of core.ID) string {
	for _, n := range s.r[1].Inspect(core.WantNeighbors).Neighbors {
		if n.RouterID == of {
			return n.State
		}
	}
	return "gone"
}

func TestSection3_2_10HellosTurnIncrementalAfterOneHoldTime(t *testing.T) {
	s := stage{newRig(t, 1, hellosOnly)}
	first := s.next()
	equalBytes(t, "the first Hello", append(first.Items, first.LLS...), "")
	s.hear(2, scs+"0009 2000")
	hello := s.next()
	for ; hello.at.Sub(first.at) < 6*time.Second; hello = s.next() {
		equalBytes(t, "an early Hello", append(hello.Items, hello.LLS...), "00000002")
		s.hear(2, scs+"0009 4000", 1)
	}
	equalBytes(t, "the first incremental Hello", append(hello.Items, hello.LLS...), "00000002"+scs+"0001 4000")
	s.expect(scs + "0001 2000")
}

func TestSection3_2_6_1NewNeighborIsListedOnce(t *testing.T) {
	s := newStage(t, hellosOnly)
	s.meet("0005", 2, 3)
	s.hear(4, scs+"0007 4000", 1)
	s.expect(scs+"0003 4000  0009 0004 00000004", 4)
	s.expect(scs + "0003 2000")
}

func TestSection3_2_6_2LostNeighborIsDropped(t *testing.T) {
	s := newStage(t, hellosOnly)
	s.meet("0005", 2)
	hello := s.next()
	for s.state(2) != "gone" {
		hello = s.next()
	}
	equalBytes(t, "TLVs", hello.LLS, scs+"0003 0000  0007 0004 00000002")
	s.expect(scs + "0003 2000")
}

func TestSection3_2_6_2LostAdjacencyIsDroppedThreeTimes(t *testing.T) {
	g := newRig(t, 2, hellosOnly)
	g.link("1-2")
	g.settle()
	g.r[2].PowerOff()
	g.listen()
	g.Run(20 * time.Second)
	var flags []string
	for _, hello := range g.packets(core.Hello) {
		if dropped, found := hello.LLS.Find(7); found {
			state, _ := hello.LLS.Find(6)
			flags = append(flags, fmt.Sprintf("%x:%x", dropped, state[2:]))
		}
	}
	equal(t, "drops and flags", strings.Join(flags, " "), "00000002:0000 00000002:2000 00000002:2000")
}

func TestSection3_2_7NeighborInInitIsAsked(t *testing.T) {
	s := newStage(t, hellosOnly)
	s.hear(2, scs+"0007 2000")
	s.expect(scs+"0002 c000  0008 0004 00000002", 2)
	equal(t, "before the answer", s.state(2), "init")
	// The answer keeps its number.
	s.hear(2, scs+"0007 6000  0009 0004 00000001", 1)
	equal(t, "after the answer", s.state(2), "exstart")
	s.expect(scs + "0002 2000")
}

func TestSection3_2_8MissedStateIsRequested(t *testing.T) {
	for _, c := range []struct {
		name, known, heard string
		lists              []core.ID
		asks               bool
	}{
		{"same number", "0005", "0005 2000", nil, false},
		{"next number with a neighbor", "0005", "0006 0000", []core.ID{9}, false},
		{"next number with a drop", "0005", "0006 0000  0007 0004 00000009", nil, false},
		{"next number with relays", "0005", "0006 0000  000a 0008 01000000 00000009", nil, false},
		{"next number with no change", "0005", "0006 0000", nil, true},
		{"next number first seen with N", "0005", "0006 2000  0007 0004 00000009", nil, true},
		{"gap", "0005", "0007 0000", []core.ID{9}, true},
		{"lower number", "0005", "0004 0000", []core.ID{9}, true},
		{"wrap", "ffff", "0001 0000", []core.ID{9}, false},
		{"gap at the wrap", "fffe", "0001 0000", []core.ID{9}, true},
		{"gap with full state for all", "0005", "0009 4000", []core.ID{1}, false},
		{"gap with full state for us", "0005", "0009 4000  0009 0004 00000001", []core.ID{1}, false},
		{"gap with full state for another", "0005", "0009 4000  0009 0004 00000008", []core.ID{8}, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newStage(t, hellosOnly)
			s.meet(c.known, 2)
			s.hear(2, scs+c.heard, c.lists...)
			if c.asks {
				s.expect(scs + "0002 a000  0008 0004 00000002")
			} else {
				s.expect(scs + "0002 2000")
			}
			equal(t, "state", s.state(2), "exstart")
		})
	}
}

func TestSection3_2_8OurNumberWrapsToOne(t *testing.T) {
	if testing.Short() {
		t.Skip("sends 65,535 Hellos")
	}
	s := newStage(t, hellosOnly)
	for number := 2; number <= 0x10000; number++ {
		s.config(1).Relays.Willingness = uint8(1 + number%2)
		s.r[1].Reload()
		for s.listen(); len(s.sent) == 0; {
			s.Run(s.Next().Sub(s.Now()))
		}
		want := fmt.Sprintf("%04x 0000", number)
		if number == 0x10000 {
			want = "0001 4000"
		}
		state, _ := s.sent[0].LLS.Find(6)
		if equalBytes(t, "state", state, want); t.Failed() {
			return
		}
	}
}

func TestSection3_2_8HelloThatEndsTheRelationship(t *testing.T) {
	for tlvs, want := range map[string]string{
		scs + "0006 0000  0007 0004 00000001": "gone",
		scs + "0006 4000":                     "init",
		"":                                    "init", // A restart (3.2.10).
	} {
		s := newStage(t, hellosOnly)
		s.meet("0005", 2)
		s.hear(2, tlvs)
		equal(t, tlvs, s.state(2), want)
	}
}

func TestNeighborThatIgnoresRequestsDoesNotHearUs(t *testing.T) {
	s := newStage(t, hellosOnly)
	s.meet("0005", 2)
	for range 5 {
		s.hear(2, scs+"0009 2000")
		equal(t, "while we ask", s.state(2), "exstart")
		s.next()
	}
	s.hear(2, scs+"0009 2000")
	equal(t, "after five requests", s.state(2), "init")
}

func TestSection3_2_8_2RequestIsAnsweredUnderTheSameNumber(t *testing.T) {
	s := newStage(t, hellosOnly)
	s.meet("0005", 2, 3, 4)
	alive := func() { s.hear(2, scs+"0005 2000"); s.hear(3, scs+"0005 2000"); s.hear(4, scs+"0005 2000") }

	s.hear(3, scs+"0005 a000  0008 0008 00000007 00000001")
	s.hear(4, scs+"0005 a000  0008 0004 00000007")
	s.expect(scs+"0002 6000  0009 0004 00000003", 3)
	alive()
	s.hear(4, scs+"0005 a000")
	s.expect(scs+"0002 6000  0009 0004 00000004", 4)
	alive()
	s.hear(2, scs+"0005 a000")
	s.hear(3, scs+"0005 a000")
	s.expect(scs+"0002 4000", 2, 3, 4)
}

func TestSection3_2_9NeighborWithoutTheIBitStaysListed(t *testing.T) {
	s := newStage(t, hellosOnly)
	s.hear(2, "", 1)
	s.meet("0005", 3)
	s.hear(2, "", 1)
	s.expect(scs+"0002 2000", 2)
}

func TestSection3_3_6And3_3_7OurOwnStanding(t *testing.T) {
	const both = "0001 0004 0000000c  0006 0004 "
	s := newStage(t, allAdjacent)
	set := func(always, never bool, willingness uint8) {
		relays := &s.config(1).Relays
		relays.Always, relays.Never, relays.Willingness = always, never, willingness
		s.r[1].Reload()
	}
	s.expect(both + "0001 2000")
	set(true, false, 200)
	s.expect(both + "0002 0000  000a 0004 00800000  000b 0004 c8000000")
	set(false, true, 0)
	s.expect(both + "0003 0000  000a 0004 00400000  000b 0004 00000000")
	set(false, false, 128)
	s.expect(both + "0004 0000  000a 0004 00000000  000b 0004 80000000")
	s.expect(both + "0004 2000")
}

func TestSection3_3_6SelectorsFollowAdditionsAndRemovals(t *testing.T) {
	const both = "0001 0004 0000000c  0006 0004 "
	s := newStage(t, allAdjacent)
	for _, step := range []struct{ tlvs, selectors string }{
		{"0005 4000  000a 000c 02000000 00000007 00000001", "[0.0.0.2]"},
		{"0006 0000  000a 000c 01000000 00000008 00000007", "[0.0.0.2]"},
		{"0007 0000  000a 000c 01000000 00000007 00000001", "[]"},
		{"0008 0000  000a 0008 01000000 00000001", "[0.0.0.2]"},
		{"0008 6000", "[]"},
	} {
		s.hear(2, both+step.tlvs, 1)
		equal(t, step.tlvs, fmt.Sprint(s.r[1].Inspect(core.WantRelays).Relays[0].Selectors), step.selectors)
	}
}

func TestMalformedTLVDropsTheWholeHello(t *testing.T) {
	for tlvs, reason := range map[string]string{
		iBit:                                  "bad-scs-length",
		iBit + "0006 0008 0001 4000 00000000": "bad-scs-length",
		scs + "0001 4000  0007 0003 00000100": "bad-relay-tlv-length",
		scs + "0001 4000  000a 0008 02000000 00000001": "bad-relay-count",
		scs + "0001 4000  000a 0000":                   "bad-relay-count",
		scs + "0001 4000  000b 0000":                   "bad-willingness-length",
	} {
		s := newStage(t)
		s.hear(2, tlvs, 1)
		status := s.r[1].Inspect(0).Status
		equal(t, tlvs+": drops", fmt.Sprint(status.Drops), "map["+reason+":1]")
		equal(t, tlvs+": neighbors", status.Neighbors, 0)
	}
}

func inDialect(dialect core.Dialect) edit {
	return func(c *core.InterfaceConfig) { c.Dialect = dialect }
}

func TestDialectsOnTheWire(t *testing.T) {
	const bits = 0x400 | 0x800
	for dialect, types := range map[core.Dialect][]any{
		core.DialectOR02:      {3, 5, 6, 7, 8},
		core.DialectChandra03: {2, 4, 5, 4, 5},
	} {
		s := newStage(t, allAdjacent, inDialect(dialect), func(c *core.InterfaceConfig) { c.Relays.Always, c.Relays.Willingness = true, 7 })
		state := fmt.Sprintf("%04x 0004", types[0])
		s.hearWith(bits, 2, unhex(state+"0005 4000"), 1)
		s.next()
		s.hearWith(bits, 3, unhex(state+"0005 2000"))
		hello := s.next()
		equal(t, "options", hello.Hello.Options&bits, bits)
		equalBytes(t, dialect.String(), hello.LLS, fmt.Sprintf(
			"%04x 0004 0003 c000  %04x 0004 00000003  %04x 0004 00000003  %04x 0004 00800000  %04x 0004 07000000", types...))
	}
}

func TestChandra03TypesWithTwoMeanings(t *testing.T) {
	for _, c := range []struct {
		name, tlvs      string
		answers, chosen bool
	}{
		{"relays", "0006 0000  0004 0008 01000000 00000001", false, true},
		{"request from us", "0005 a000  0004 0004 00000001", true, false},
		{"request from another", "0005 a000  0004 0004 00000007", false, false},
		{"request from all, and relays", "0006 8000  0004 0008 01000000 00000001", true, true},
		{"request from another, and relays", "0006 8000  0004 0004 01000000  0004 0008 01000000 00000001", false, true},
	} {
		s := newStage(t, inDialect(core.DialectChandra03))
		s.hearWith(0xc00, 2, unhex("0002 0004 0005 4000"), 1)
		s.next()
		s.hearWith(0xc00, 2, unhex("0002 0004"+c.tlvs))
		equal(t, c.name+": answers", s.next().Count == 1, c.answers)
		equal(t, c.name+": chosen", len(s.r[1].Inspect(core.WantRelays).Relays[0].Selectors) == 1, c.chosen)
	}
}

func TestEachDialectRoutesAndNamesTheOthers(t *testing.T) {
	dialects := []core.Dialect{core.DialectRFC, core.DialectOR02, core.DialectChandra03}
	for _, ours := range dialects {
		for _, theirs := range dialects {
			g := newRig(t, 3, inDialect(ours))
			g.config(3).Dialect = theirs
			g.link("1-2-3")
			if ours == theirs {
				simtest.Converge(t, g.Network, 20*time.Second)
				g.Run(10 * time.Second)
				equal(t, ours.String()+" relays", g.relays(1), "[2]")
				continue
			}
			g.Run(20 * time.Second)
			problem := g.r[2].Neighbor(g.r[3]).Problem
			if !strings.Contains(problem, ours.String()) || !strings.Contains(problem, theirs.String()) {
				t.Errorf("%v says of %v: %q", ours, theirs, problem)
			}
		}
	}
}

// FuzzHelloTLVs has each dialect read two Hellos, after which ours must still decode.
func FuzzHelloTLVs(f *testing.F) {
	f.Add(uint8(0), unhex(scs+"0005 4000"), unhex(scs+"0006 c000 0007 0004 00000009 0008 0004 00000001 0009 0004 00000001"))
	f.Add(uint8(0), unhex("0001 0004 00000009 000a 0008 01800000 00000001"), unhex("000b 0004 ff000000"))
	f.Add(uint8(13), unhex("0003 0004 0005 4000"), unhex("0003 0004 0006 0000 0007 0008 01400000 00000001"))
	f.Add(uint8(14), unhex("0002 0004 0005 4000"), unhex("0002 0004 0006 c000 0004 0004 00000001 0005 0004 00000001 0005 0004 80000000"))
	f.Fuzz(func(t *testing.T, bits uint8, first, second []byte) {
		dialects := [...]core.Dialect{core.DialectRFC, core.DialectOR02, core.DialectChandra03, core.DialectRFC}
		s := stage{newRig(t, 1, inDialect(dialects[bits&3]))}
		s.Run(9 * time.Second)
		for _, tlvs := range [][]byte{first, second} {
			s.hearWith(wire.Options(bits&12)<<8, 2, tlvs[:min(len(tlvs), 1400)&^3], 1)
			s.next()
		}
		if s.Run(7 * time.Second); s.state(2) != "gone" && s.r[1].Inspect(0).Status.Neighbors != 0 {
			t.Errorf("a silent neighbor is still %s", s.state(2))
		}
	})
}

func TestTurningIncrementalHellosOffLosesNoNeighbor(t *testing.T) {
	s := newStage(t, hellosOnly)
	s.meet("0005", 2)
	s.config(1).Relays.IncrementalHellos = false
	s.r[1].Reload()
	s.expect("", 2)
	s.hear(2, scs+"0005 2000")
	equal(t, "after a Hello that crossed ours", s.state(2), "exstart")
}
