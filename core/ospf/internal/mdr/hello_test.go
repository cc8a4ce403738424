package mdr

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// host stands in for base OSPF as far as Hellos go.
type host struct {
	plug.Host
	x         *extension
	now       core.Time
	config    core.Config
	iface     core.Interface
	neighbors []*plug.Neighbor
}

func newHost(id core.ID, edit func(*core.InterfaceConfig)) *host {
	h := &host{config: core.Config{RouterID: id, Limits: core.Limits{Neighbors: 8}}}
	config := core.DefaultInterface()
	if edit != nil {
		edit(&config)
	}
	h.iface.Config = config.Resolve(core.MANET)
	h.x = New(h).(*extension)
	return h
}

func (h *host) Now() core.Time                 { return h.now }
func (h *host) Router() *core.Config           { return &h.config }
func (h *host) Interface() *core.Interface     { return &h.iface }
func (h *host) Neighbors() []*plug.Neighbor    { return h.neighbors }
func (h *host) AllNeighbors() []*plug.Neighbor { return h.neighbors }
func (h *host) Reaches(core.ID) bool           { return false }
func (h *host) Drained() bool                  { return false }
func (h *host) WakeBy(core.Time)               {}
func (h *host) HelloBy(core.Time)              {}
func (h *host) Review()                        {}
func (h *host) Count(string)                   {}

func (h *host) Find(id core.ID) *plug.Neighbor {
	for _, n := range h.neighbors {
		if n.ID == id {
			return n
		}
	}
	return nil
}

func (h *host) set(n *plug.Neighbor, state plug.State) {
	old := n.State
	if n.State = state; state == plug.Down {
		h.neighbors = slices.DeleteFunc(h.neighbors, func(other *plug.Neighbor) bool { return other == n })
	}
	if state != old {
		h.x.NeighborChanged(n, old)
	}
}

// receive returns the sender's state afterward, or the reason for a drop.
func (h *host) receive(p *wire.Packet) string {
	n := h.Find(p.Router)
	if fault := h.x.Admit(n, p); fault.Failed() {
		return fault.Reason
	}
	if n == nil {
		n = &plug.Neighbor{ID: p.Router, Index: int(p.Router % 8)}
		n.Link.Cost = 1
		h.neighbors = append(h.neighbors, n)
		slices.SortFunc(h.neighbors, func(a, b *plug.Neighbor) int { return int(a.ID) - int(b.ID) })
		h.set(n, plug.Init)
	}
	if listing := h.x.ReadHello(n, p); listing == plug.Listed {
		h.set(n, plug.TwoWay)
	} else if listing == plug.Unlisted {
		h.set(n, plug.Init)
	}
	return n.State.String()
}

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

// hello makes a Hello from the value of its MDR-Hello TLV, which further TLVs may follow.
func hello(from core.ID, tlvs string, ids ...core.ID) *wire.Packet {
	p := &wire.Packet{Header: wire.Header{Router: from}, Hello: wire.Hello{Priority: 1}, Count: len(ids), LLS: unhex("000e0008" + tlvs)}
	for _, id := range ids {
		p.Items = wire.AppendID(p.Items, id)
	}
	return p
}

func (h *host) wantHello(t *testing.T, tlvs string, ids ...core.ID) {
	t.Helper()
	var got plug.Hello
	h.x.WriteHello(&got)
	if want := hello(0, tlvs, ids...); !slices.Equal(got.LLS, want.LLS) || !slices.Equal(got.Neighbors, want.Items) {
		t.Errorf("got %x listing %x\nwant %x listing %x", got.LLS, got.Neighbors, []byte(want.LLS), want.Items)
	}
}

// links writes what a neighbor has reported, as router:list:metric with the RFC's list numbers.
func (h *host) links(id core.ID) string {
	n, text := h.Find(id), ""
	for i, r := 0, report(h.x.reports.Get(n.Index)); i < r.len(); i++ {
		text += fmt.Sprintf("%d:%d:%d ", uint32(r.id(i)), r.at(i).list+1, r.at(i).metric)
	}
	return strings.TrimSpace(text)
}

// The bytes follow the figures of RFC 5614 A.2.3 to A.2.5.
func TestHellosOnTheWire(t *testing.T) {
	h := newHost(9, nil)
	h.now = core.Time(time.Minute)
	mdr := hello(4, "0000 0000 00000000", 9)
	mdr.Hello.Designated = 4
	for _, p := range []*wire.Packet{hello(1, "0000 0000 00000000"), hello(2, "0000 0000 00000000", 9), mdr, hello(5, "0000 0000 00000000", 9)} {
		h.receive(p)
	}
	// Router 9 is an MDR: it depends on MDR 4, and selects 2 and 5, which nobody else joins.
	h.wantHello(t, "0000 0000 00010102", 1, 4, 2, 5)
	h.wantHello(t, "0001 0001 00010102", 1, 4, 2, 5)
	h.wantHello(t, "0002 0001 00010102", 1, 4, 2, 5)
	h.wantHello(t, "0003 0000 00010102", 1, 4, 2, 5)
	h.wantHello(t, "0004 0001 00000000")

	h.set(h.Find(1), plug.Down)
	h.Find(5).Link.Cost = 7
	h.wantHello(t, "0005 0001 01000001  00100004 0007 0001", 1, 5)
	h.wantHello(t, "0006 0000 00000102  0010000a 0001 0000 0001 0001 0007 0000", 4, 2, 5)
	h.receive(hello(6, "0000 0000 00010000", 9))
	h.wantHello(t, "0007 0001 01000002  00100008 0007 0000 0007 0001", 1, 5, 6)
	// Router 6 is repeated until it lists us as bidirectional.
	h.wantHello(t, "0008 0001 00000001  00100004 0001 0001", 6)
	h.wantHello(t, "0009 0000 00000103  0010000a 0001 0001 00000005 0007 0000", 4, 2, 5, 6)
	h.wantHello(t, "000a 0001 00000001  00100004 0001 0001", 6)

	got := h.x.WriteDescription(nil, &wire.Description{Flags: wire.Initial}, nil)
	if want := unhex("000f0008 00000009 00000000"); !slices.Equal(got, want) {
		t.Errorf("MDR-DD TLV %x, want %x", got, want)
	}
}

func TestNRLDialectOnTheWire(t *testing.T) {
	h := newHost(9, func(c *core.InterfaceConfig) { c.Dialect, c.MDR.AdjConnectivity = core.DialectNRL, 0 })
	p := hello(2, "0000 0200 00010000", 9)
	p.SumCoversLLS = true
	h.receive(p)
	h.Find(2).Link.Cost = 50
	h.wantHello(t, "0000 0200 00000000", 2)
	h.wantHello(t, "0001 0300 00000000", 2)
}

// The rows walk through RFC 5614 4.2.1 and 4.2.2.
func TestReceivingHellos(t *testing.T) {
	h := newHost(9, nil)
	for i, step := range []struct {
		hello        *wire.Packet
		state, links string
	}{
		{hello(1, "fffd 0001 00000000", 20), "init", "20:5:1"},
		{hello(1, "fffe 0000 00010101", 9, 23, 22, 21), "2-way", "21:5:1 22:4:1 23:3:1"},
		{hello(1, "ffff 0001 01010100", 21, 22, 24, 23), "2-way", "23:5:1 24:3:1"},
		{hello(1, "0002 0001 00000000  00100008 0000 0000 0005 0006", 25, 23), "2-way", "23:5:6 24:3:1 25:5:5"},
		{hello(1, "0003 0001 00000000  0010000a 0008 0001 00000019 0002 0000", 24, 25), "2-way", "23:5:6 24:5:8 25:5:2"},
		{hello(1, "0004 0001 00000000"), "2-way", "23:5:1 24:5:1 25:5:1"},
		{hello(1, "0008 0001 00000000"), "init", "23:5:1 24:5:1 25:5:1"},
		{hello(1, "0009 0000 00000000", 9), "2-way", ""},
		{hello(1, "000a 0001 01000000", 9), "init", ""},
		{hello(1, "000b 0001 00000000", 9), "2-way", ""},
		{hello(1, "000c 0000 00000000", 1, 2, 3, 4, 5, 6, 7, 8, 10), "init", "1:5:1 2:5:1 3:5:1 4:5:1 5:5:1 6:5:1 7:5:1 8:5:1"},
	} {
		if state, links := h.receive(step.hello), h.links(1); state != step.state || links != step.links {
			t.Errorf("Hello %d leaves %s with %q, want %s with %q", i, state, links, step.state, step.links)
		}
	}
}

func TestBadHellosAreRefused(t *testing.T) {
	nrl := hello(1, "0000 0000 00000000")
	nrl.SumCoversLLS = true
	for reason, p := range map[string]*wire.Packet{
		plug.Flooding:             {},
		plug.Dialect:              nrl,
		"bad-mdr-hello-length":    {LLS: unhex("000e0004 00000000")},
		"bad-mdr-list-counts":     hello(1, "0000 0000 00010100", 9),
		"lost-list-in-full-hello": hello(1, "0000 0000 01000000", 9),
		"bad-mdr-metric-length":   hello(1, "0000 0000 00000000  00100004 0001 0000", 9),
	} {
		if got := newHost(9, nil).receive(p); got != reason {
			t.Errorf("got %s, want %s", got, reason)
		}
	}
}

// With keys there is no checksum to tell the dialects by.
func TestFlagsGiveAwayTheDialectOfASignedHello(t *testing.T) {
	for _, c := range []struct {
		ours        core.Dialect
		flags, want string
	}{
		{core.DialectRFC, "0000", "init"}, {core.DialectRFC, "0001", "init"}, {core.DialectRFC, "0100", plug.Dialect},
		{core.DialectNRL, "0000", "init"}, {core.DialectNRL, "0100", "init"}, {core.DialectNRL, "0001", plug.Dialect},
	} {
		h := newHost(9, func(i *core.InterfaceConfig) { i.Dialect, i.Keys = c.ours, []core.Key{{ID: 1}} })
		if got := h.receive(hello(1, "0000"+c.flags+"00000000")); got != c.want {
			t.Errorf("flags %s give %s in dialect %v, want %s", c.flags, got, c.ours, c.want)
		}
	}
}

func TestNeighborAcceptance(t *testing.T) {
	h := newHost(9, func(c *core.InterfaceConfig) { c.MDR.AcceptHellos = 3 })
	for i, sequence := range []int{1, 2, 4, 5, 5, 6} {
		if got := h.receive(hello(1, fmt.Sprintf("%04x 0000 00000000", sequence))); (got == plug.NotYet) != (i < 5) {
			t.Errorf("Hello %d gives %s", i, got)
		}
	}
}

func TestTwoHopSetsEqualNRLsInEachCapture(t *testing.T) {
	detail := regexp.MustCompile(`(?s)Neighbor (\S+)%eth0.*?A-bit: (\d).*?Level: (\d).*?\(BNS\):(.*?)Neighbor's.*?\(DNS\):(.*?)Neighbor's.*?\(SANS\):(.*?)Neighbor's`)
	for _, capture := range []string{"mdr-default", "mdr-differential", "mdr-full-adjacency", "mdr-ipv4"} {
		text, frames := string(testenv.ReadShared(t, "captures/"+capture+".txt")), testenv.Capture(t, capture)
		last, _ := strconv.Atoi(regexp.MustCompile(`"after" state .* frame (\d+)`).FindStringSubmatch(text)[1])
		// A router that is in nobody's lists hears every Hello.
		h := newHost(7, func(c *core.InterfaceConfig) { c.Dialect = core.DialectNRL })
		format := wire.V3(map[bool]core.Families{false: core.IPv6, true: core.IPv4}[capture == "mdr-ipv4"])
		for _, in := range testenv.Packets(frames[:last]) {
			var p wire.Packet
			if fault := format.Decode(&in, &p); fault.Failed() {
				t.Fatalf("%s: %+v", capture, fault)
			}
			if p.Kind == core.Hello && h.receive(&p) != "init" {
				t.Fatalf("%s: %s", capture, h.receive(&p))
			}
			if p.Kind == core.Description && !h.x.ReadDescription(h.Find(p.Router), &p) {
				t.Fatalf("%s: a Database Description is refused", capture)
			}
		}
		_, after, _ := strings.Cut(text, "----- after")
		reports := detail.FindAllStringSubmatch(after, -1)
		if len(reports) != 14 {
			t.Fatalf("%s: %d neighbors, want both ends of 7 links", capture, len(reports))
		}
		for _, want := range reports {
			if got := h.detail(want[1]); got != fmt.Sprint(want[2], want[3], sorted(want[4]), sorted(want[5]), sorted(want[6])) {
				t.Errorf("%s: router %s is %s, want %q", capture, want[1], got, want[2:])
			}
		}
	}
}

func sorted(text string) []string { return slices.Sorted(strings.FieldsSeq(text)) }

func (h *host) detail(router string) string {
	n := h.Find(core.IDFromAddr(netip.MustParseAddr(router)))
	var sets [unlisted][]core.ID
	for i, r := 0, report(h.x.reports.Get(n.Index)); i < r.len(); i++ {
		sets[initList], sets[r.at(i).list] = append(sets[initList], r.id(i)), append(sets[r.at(i).list], r.id(i))
	}
	aBit := map[bool]string{false: "0", true: "1"}[h.x.peer(n).fullTopology]
	return fmt.Sprint(aBit, strconv.Itoa(int(h.x.peer(n).Level)), sets[initList], sets[dependentList], sets[selectedList])
}

// FuzzHello feeds one Hello to two routers' worth of state, and checks that our
// answer is a Hello that we would take ourselves.
func FuzzHello(f *testing.F) {
	f.Add(unhex("0000 0000 00010101"), unhex("0001 0000 0001 0002 0003"), unhex("00000003 00000009 00000002 00000001"))
	f.Add(unhex("0001 0001 01000000"), unhex("0005 0001 00000009 0002"), unhex("00000002 00000009"))
	f.Fuzz(func(t *testing.T, greeting, costs, ids []byte) {
		if len(greeting) > 100 || len(costs) > 1000 {
			return
		}
		h := newHost(9, nil)
		h.now = core.Time(time.Minute)
		p := &wire.Packet{Items: ids, Count: len(ids) / 4}
		for i, value := range [][]byte{greeting, greeting, costs} {
			if lls, start := wire.BeginTLV(p.LLS, helloTLV+uint16(i)); len(value) > 0 {
				p.LLS = wire.EndTLV(append(lls, value...), start)
			}
		}
		for _, p.Router = range []core.ID{1, 2} {
			h.receive(hello(p.Router, "0000 0000 00000000", 1, 2, 9))
			h.receive(p)
			h.x.ReadDescription(h.Find(p.Router), p)
		}
		var ours plug.Hello
		h.x.WriteHello(&ours)
		answer := &wire.Packet{Header: wire.Header{Router: 9}, Items: ours.Neighbors, Count: len(ours.Neighbors) / 4, LLS: ours.LLS}
		if state := newHost(1, nil).receive(answer); state != "2-way" {
			t.Errorf("our Hello gives %s", state)
		}
	})
}
