package link_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/core/link"
)

func TestStationsMatchNeighbors(t *testing.T) {
	modem, v4 := core.MAC{0x0a, 1, 2, 3, 4, 5}, netip.MustParseAddr("192.0.2.1")
	for name, c := range map[string]struct {
		neighbor link.Neighbor
		reading  core.Reading
	}{
		"MAC":    {link.Neighbor{MAC: mac(1)}, core.Reading{MAC: mac(1)}},
		"IPv6":   {link.Neighbor{MAC: mac(1), Address: address(1)}, core.Reading{MAC: mac(7), IPv6: address(1)}},
		"IPv4":   {link.Neighbor{MAC: mac(1), Address: v4}, core.Reading{MAC: mac(7), IPv4: v4}},
		"alias":  {link.Neighbor{MAC: mac(1)}, core.Reading{MAC: modem}},
		"EUI-64": {link.Neighbor{Address: netip.MustParseAddr("fe80::ff:fe00:1")}, core.Reading{MAC: mac(1)}},
	} {
		for _, order := range []string{"station first", "neighbor first", "address last"} {
			t.Run(name+"/"+order, func(t *testing.T) {
				r := newRig(t)
				r.configure(func(c *core.InterfaceConfig) { c.Neighbors = []core.NeighborConfig{{MAC: mac(1), Alias: modem}} })
				c.neighbor.Interface, c.neighbor.RouterID, c.reading.TransmitRate = wlan, 1, core.Known[uint64](mbit)
				var h link.Handle
				switch order {
				case "station first":
					r.report(core.SourceDLEP, c.reading)
					h = r.Attach(r.now, c.neighbor)
				case "neighbor first":
					h = r.Attach(r.now, c.neighbor)
					r.report(core.SourceDLEP, c.reading)
				default:
					h = r.Attach(r.now, link.Neighbor{Interface: wlan, RouterID: 1})
					r.report(core.SourceDLEP, c.reading)
					r.Identify(r.now, h, c.neighbor.MAC, c.neighbor.Address)
				}
				r.expect(h, 434, core.SourceDLEP)
				if links := r.Status(r.now); len(links) != 1 {
					t.Errorf("got %+v, want one row", links)
				}
				r.report(core.SourceDLEP, core.Reading{MAC: c.reading.MAC, Presence: core.Departed})
				r.expectState(h, link.Down)
			})
		}
	}
}

func TestUnmatchedStationsAreListed(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.report(core.SourceDLEP, rate(mbit))
	r.Identify(r.now, h, mac(2), netip.Addr{})
	r.wait(time.Second)
	want := core.LinkStatus{
		Interface: "wlan0", MAC: mac(1), State: "unmatched", Cost: 434, CostSource: "dlep", Note: "no neighbor has this address",
		Values: []core.LinkValue{{Name: "transmit_bps", Value: mbit, Source: "dlep", AgeMillis: 1000}},
	}
	if diff := cmp.Diff(want, r.Status(r.now)[1], cmpopts.EquateComparable(netip.Addr{})); diff != "" {
		t.Error(diff)
	}
	r.report(core.SourceDLEP, core.Reading{Presence: core.Departed})
	if r.expectState(h, link.Up); len(r.Status(r.now)) != 1 {
		t.Errorf("the station stays: %+v", r.Status(r.now))
	}
}

func TestTwoInstancesShareARow(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	if again := r.meet(1); again != h {
		t.Fatalf("rows %d and %d", h, again)
	}
	r.Detach(r.now, h)
	r.report(core.SourceDriver, core.Reading{TransmitRate: core.Known[uint64](mbit), SignalDBm: dBm(-60)})
	r.wait(time.Second)
	var got core.NeighborStatus
	r.Describe(r.now, h, &got)
	want := core.NeighborStatus{MAC: mac(1), Cost: 434, CostSource: "driver", SignalDBm: new(int32(-60)), Link: "up", HeardMillis: 1000}
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{})); diff != "" {
		t.Error(diff)
	}
	r.Detach(r.now, h)
	if r.Deadline() != core.Never {
		t.Error("a detached row keeps a timer")
	}
	r.expect(r.meet(1), 434, core.SourceDriver)

	r.RemoveInterface(wlan)
	if len(r.Status(r.now)) != 0 || r.Deadline() != core.Never || r.meet(1) != link.None {
		t.Error("the interface's rows stay")
	}
}

func TestNeighborsOutliveACrowdOfStations(t *testing.T) {
	r := newRigWithin(t, core.Limits{Neighbors: 4, Destinations: 4})
	first := r.meet(1)
	for n := 100; n < 1000; n++ {
		r.report(core.SourceDLEP, core.Reading{MAC: mac(n)})
	}
	if got := len(r.Status(r.now)); got != 5 {
		t.Fatalf("%d rows, want one neighbor and four stations", got)
	}
	for n := 2; n <= 4+4; n++ {
		if r.meet(n) == link.None {
			t.Fatalf("no room for neighbor %d", n)
		}
	}
	if r.meet(99) != link.None {
		t.Error("a full table took a neighbor")
	}
	r.report(core.SourceDLEP, rate(mbit))
	r.expect(first, 434, core.SourceDLEP)
}

func TestPeers(t *testing.T) {
	r := newRig(t)
	v4 := netip.MustParseAddr("192.0.2.4")
	r.configure(func(c *core.InterfaceConfig) {
		c.Neighbors = []core.NeighborConfig{{Address: address(1)}, {RouterID: 8, Cost: 5}}
	})
	r.report(core.SourceDLEP, core.Reading{MAC: mac(1), IPv6: address(1)})
	// The example of RFC 2464 4.
	r.report(core.SourceNL80211, core.Reading{MAC: core.MAC{0x34, 0x56, 0x78, 0x9a, 0xbc, 0xde}})
	r.report(core.SourceDriver, core.Reading{IPv4: v4})
	r.report(core.SourceDLEP, core.Reading{MAC: mac(5)})
	r.report(core.SourceDLEP, core.Reading{MAC: mac(5), Presence: core.Departed})
	var got []netip.Addr
	for _, peer := range r.Peers(wlan, make([]link.Neighbor, 0, 8)) {
		got = append(got, peer.Address)
	}
	want := []netip.Addr{address(1), netip.MustParseAddr("fe80::3656:78ff:fe9a:bcde"), v4}
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{})); diff != "" {
		t.Error(diff)
	}
	if few := r.Peers(wlan, make([]link.Neighbor, 0, 2)); len(few) != 2 {
		t.Errorf("got %d peers in room for 2", len(few))
	}
}

// play feeds a table from bytes, four to a step.
func play(r *rig, script []byte, handles *[4]link.Handle, check func()) {
	var peers [4]link.Neighbor
	for ; len(script) >= 4; script = script[4:] {
		who, a, b := int(script[1]%4), script[2], script[3]
		h := &handles[who]
		switch script[0] % 8 {
		case 0:
			if *h == link.None {
				*h = r.meet(who)
			}
		case 1:
			r.Detach(r.now, *h)
			*h = link.None
		case 2:
			r.Identify(r.now, *h, mac(int(a%6)), address(int(b%6)))
		case 3:
			r.Heard(r.now, *h, a%2 == 0)
		case 4:
			r.now = r.now.Add(time.Duration(a) * time.Duration(b) * time.Millisecond / 4)
			r.Advance(r.now)
			r.Peers(wlan, peers[:])
		default:
			wide := uint64(a) << (b % 60)
			r.Report(r.now, &core.Reading{
				Interface: wlan, Source: core.Source(1 + a%3), Presence: core.Presence(max(b%16, 13) - 13), MAC: mac(int(script[1] % 6)),
				TransmitRate: core.Known(wide), Loss: count(uint32(a) * 5), SignalDBm: dBm(int32(int8(b))),
				Transmitted: count(uint32(wide)), Failed: count(uint32(b)), Retries: count(uint32(wide >> 3)),
				InactiveMillis: core.Optional[uint32]{Value: uint32(wide), Known: a%2 == 0},
			})
		}
		check()
	}
}

func randomScript(seed core.Random) []byte {
	script := make([]byte, 8000)
	for i := range script {
		script[i] = byte(seed.Next())
	}
	return script
}

func TestNothingAllocates(t *testing.T) {
	script := randomScript(1)
	testenv.NoAllocations(t, func() func() {
		r, handles := newRig(t), [4]link.Handle{link.None, link.None, link.None, link.None}
		return func() { play(r, script, &handles, func() { r.NextChange() }) }
	})
}

// FuzzTable checks that an engine which follows NextChange always has the table's verdicts.
func FuzzTable(f *testing.F) {
	for seed := range core.Random(8) {
		f.Add(randomScript(seed))
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		r := newRigWithin(t, core.Limits{Neighbors: 4, Destinations: 2})
		handles := [4]link.Handle{link.None, link.None, link.None, link.None}
		told := map[link.Handle]link.Verdict{}
		play(r, script, &handles, func() {
			for h, ok := r.NextChange(); ok; h, ok = r.NextChange() {
				delete(told, h)
			}
			next := map[link.Handle]link.Verdict{}
			for _, h := range handles {
				got := r.Verdict(h)
				if old, known := told[h]; known && (old.Cost != got.Cost || old.State != got.State) {
					t.Fatalf("row %d went from %+v to %+v unannounced", h, old, got)
				}
				if next[h] = got; got.Cost < 1 || got.Cost > 65534 {
					t.Fatalf("cost %d", got.Cost)
				}
			}
			if told = next; r.Deadline() < r.now {
				t.Fatal("the deadline is in the past")
			}
		})
	})
}
