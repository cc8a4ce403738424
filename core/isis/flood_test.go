package isis_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/isis/internal/pdu"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// quiet keeps periodic CSNPs from doing what a test expects of something else.
func quiet() sim.Options {
	o := options()
	o.Config.ISIS.CSNPInterval = 600 * time.Second
	return o
}

func TestLSPIsRetransmittedUntilItIsAcknowledged(t *testing.T) {
	net, r, _ := chain(t, quiet(), 2)
	settle(t, net)
	var sent []core.Duration
	start := net.Now()
	net.Filter(func(_, _ *sim.Port, packet *core.Packet) bool {
		if packet.Kind == core.Update {
			sent = append(sent, net.Now().Sub(start).Truncate(time.Second))
		}
		return packet.Kind != core.Update || len(sent) > 2
	})
	net.Run(10 * time.Second)
	start = net.Now()
	r[0].Announce(external(1))
	net.Run(time.Minute)
	if wanted := []core.Duration{0, 5 * time.Second, 10 * time.Second}; !slices.Equal(sent, wanted) {
		t.Errorf("sent at %v, want %v", sent, wanted)
	}
	want(t, "route", hasRoute(r[1], external(1).Prefix), true)
}

func TestFragmentsComeAndGoAndOnlyTheChangedOneIsFlooded(t *testing.T) {
	o := options()
	o.Config.ISIS.LSPSize = 512
	net, r, _ := chain(t, o, 3)
	net.Tap(func(_ *sim.Port, packet *core.Packet) {
		if packet.Kind != core.Hello && len(packet.Data) > 512 {
			t.Errorf("a %v of %d bytes", packet.Kind, len(packet.Data))
		}
	})
	for number := range 200 {
		r[0].Announce(external(number))
	}
	settle(t, net)
	want(t, "routes", len(r[2].Routes()), 4+200)
	// 200 items of 22 bytes take ten fragments.
	want(t, "LSPs", status(r[2]).LSAs, 2+10)

	originated := record(net, core.LSAOriginated)
	dearer := external(100)
	dearer.Metric = 50
	r[0].Announce(dearer)
	net.Run(time.Second)
	route, _ := r[2].Route(dearer.Prefix)
	want(t, "cost", route.Cost, 70)
	want(t, "new instances", len(*originated), 1)

	for number := range 200 {
		r[0].Withdraw(external(number).Prefix)
	}
	net.Run(time.Second)
	want(t, "routes after the withdrawal", len(r[2].Routes()), 4)
	net.Run(62 * time.Second)
	want(t, "LSPs once the purges are forgotten", status(r[2]).LSAs, 3)
}

func TestLargeDatabaseSynchronizesThroughSeveralCSNPs(t *testing.T) {
	net, r, links := chain(t, quiet(), 2)
	settle(t, net)
	for system := range pdu.SystemID(400) {
		tell(links[0], r[1], makeLSP(pdu.Entry{ID: lspID(100+system, 0), Sequence: 1, Lifetime: 1000}, nil))
	}
	var next pdu.LSPID
	sets := 0
	net.Tap(func(from *sim.Port, packet *core.Packet) {
		if from.Router == r[1] && packet.Kind == core.Description {
			first, last := pdu.PDU(packet.Data).Range()
			want(t, "the start of a CSNP", first, next)
			if next = last + 1; last == pdu.LastLSPID {
				sets++
			}
		}
	})
	newcomer := net.AddRouter()
	net.PointToPoint(r[1], newcomer)
	net.Run(time.Second)
	want(t, "sets of CSNPs", sets, 1)
	want(t, "LSPs", status(newcomer).LSAs, 403)
	if copies := newcomer.Traffic().Copies; copies > 405 {
		t.Errorf("%d copies of 402 LSPs", copies)
	}
}

func TestLSPsAreRefreshedAndThoseOfADeadRouterExpire(t *testing.T) {
	net, r, _ := chain(t, options(), 3)
	settle(t, net)
	trees := status(r[0]).Counters["route_calculations"]
	net.Run(time.Hour)
	simtest.Converge(t, net, time.Second)
	want(t, "purges", status(r[0]).Counters["lsps_purged"], 0)
	want(t, "calculations in an hour of refreshes", status(r[0]).Counters["route_calculations"], trees)

	r[2].PowerOff()
	left := 1200*time.Second - core.Duration(stored(r[0], lspID(3, 0)).Age)*time.Second
	net.Run(left - 5*time.Second)
	want(t, "just before its lifetime ends", stored(r[0], lspID(3, 0)).Type, "lsp")
	net.Run(10 * time.Second)
	want(t, "just after", stored(r[0], lspID(3, 0)).Type, "purge")
	net.Run(time.Minute)
	want(t, "a minute later", stored(r[0], lspID(3, 0)).Type, "")
}

func TestEachHopTakesASecondOffTheLifetime(t *testing.T) {
	net, r, _ := chain(t, options(), 4)
	settle(t, net)
	var lifetimes []uint16
	net.Tap(func(_ *sim.Port, packet *core.Packet) {
		if packet.Kind == core.Update {
			lifetimes = append(lifetimes, pdu.PDU(packet.Data).Entry().Lifetime)
		}
	})
	r[0].Announce(external(1))
	net.Run(time.Second)
	if wanted := []uint16{1199, 1198, 1197}; !slices.Equal(lifetimes, wanted) {
		t.Errorf("got %v, want %v", lifetimes, wanted)
	}
}

func TestPurgeOfAnUnknownLSPIsAcknowledgedAndNotKept(t *testing.T) {
	net, r, links := chain(t, quiet(), 2)
	settle(t, net)
	purge := makeLSP(pdu.Entry{ID: lspID(9, 0), Sequence: 4}, nil)
	var acknowledged pdu.Entry
	net.Tap(func(_ *sim.Port, packet *core.Packet) {
		if reader := pdu.PDU(packet.Data).Read(); packet.Kind == core.Ack {
			reader.Entry(&acknowledged)
		}
	})
	tell(links[0], r[0], purge)
	net.Run(2 * time.Second)
	want(t, "acknowledged", acknowledged, purge.Entry())
	want(t, "LSPs", status(r[0]).LSAs, 2)
}

func TestLSPsOfAnEarlierLifeAreOutbidOrPurged(t *testing.T) {
	net, r, links := chain(t, quiet(), 3)
	settle(t, net)
	lan := lspID(1, 0) | 0x0300
	for _, id := range []pdu.LSPID{lspID(1, 0), lspID(1, 5), lan} {
		tell(links[1], r[1], makeLSP(pdu.Entry{ID: id, Sequence: 500, Lifetime: 1000}, nil))
	}
	net.Run(2 * time.Second)
	want(t, "sequence number", stored(r[2], lspID(1, 0)).Sequence, 501)
	want(t, "the fragment", stored(r[1], lspID(1, 5)).Type, "purge")
	want(t, "the LAN's LSP", stored(r[1], lan).Type, "purge")

	tell(links[1], r[1], makeLSP(pdu.Entry{ID: lspID(1, 0), Sequence: 501}, nil))
	net.Run(2 * time.Second)
	want(t, "sequence number after a purge", stored(r[2], lspID(1, 0)).Sequence, 502)
	simtest.Converge(t, net, 62*time.Second)
}

func TestTwoInstancesWithOneSequenceNumberEndAsOne(t *testing.T) {
	for _, name := range []string{"a", "b", "c", "d"} {
		net, r, links := chain(t, options(), 3)
		settle(t, net)
		entry := pdu.Entry{ID: lspID(1, 0), Sequence: stored(r[0], lspID(1, 0)).Sequence, Lifetime: 1000}
		tell(links[1], r[2], makeLSP(entry, func(w *pdu.Writer) { w.Hostname(name) }))
		net.Run(time.Second)
		simtest.Converge(t, net, 15*time.Second, net.CheckShortest)
	}
}

// The router comes back to just the LSP that it had, with the same sequence number.
// The neighbor's copy would expire before the router's first refresh.
func TestIdenticalLSPFromBeforeARebootIsReissuedOnce(t *testing.T) {
	net, r, links := chain(t, options(), 2)
	// In each life it makes one LSP alone, and one with the neighbor before it hears any CSNP.
	live := func() {
		links[0].Cut(r[0], r[1])
		r[0].Boot()
		net.Run(time.Minute)
		links[0].Link(r[0], r[1])
		net.Filter(func(_, _ *sim.Port, packet *core.Packet) bool { return packet.Kind == core.Hello })
		net.Run(15 * time.Second)
		want(t, "its own sequence number", stored(r[0], lspID(1, 0)).Sequence, 2)
		net.Filter(nil)
		net.Run(9 * time.Minute)
	}
	live()
	want(t, "sequence number in the first life", stored(r[1], lspID(1, 0)).Sequence, 2)
	r[0].Config.ISIS.LSPRefresh = 1100 * time.Second
	live()
	want(t, "sequence number in the second", stored(r[1], lspID(1, 0)).Sequence, 3)
	want(t, "purges", status(r[1]).Counters["lsps_purged"], 0)
}

func TestLastSequenceNumberMakesTheRouterRestAndStartAgain(t *testing.T) {
	net, r, links := chain(t, options(), 3)
	settle(t, net)
	notices := record(net, core.Notice)
	tell(links[1], r[1], makeLSP(pdu.Entry{ID: lspID(1, 0), Sequence: math.MaxUint32, Lifetime: 1000}, nil))
	net.Run(5 * time.Second)
	want(t, "at first", stored(r[1], lspID(1, 0)).Type, "purge")
	want(t, "notices", len(*notices), 1)
	net.Run(2 * time.Minute)
	simtest.Converge(t, net, 0, net.CheckShortest)
	want(t, "sequence number", stored(r[2], lspID(1, 0)).Sequence, 1)
}

func TestDuplicateSystemIDIsNamedAndItsFightIsSlow(t *testing.T) {
	for _, length := range []int{2, 4} {
		net, r, _ := chain(t, options(), length)
		twin := r[length-1]
		twin.Config.RouterID = r[0].ID()
		net.Run(time.Minute)
		before := net.Traffic().Originated
		net.Run(10 * time.Minute)
		// Each may bid once a minute at once, and else after at least 22 s.
		if bids := net.Traffic().Originated - before; bids > 50 {
			t.Errorf("chain of %d: %d new instances in ten minutes", length, bids)
		}
		want(t, "warning", warns(r[0], "another router has our system ID 0000.0000.0001"), true)
		want(t, "the twin's warning", warns(twin, "another router has our system ID"), true)
		twin.Config.RouterID = core.ID(length)
		twin.Boot()
		net.Run(4 * time.Minute)
		simtest.Converge(t, net, 0, net.CheckShortest)
		want(t, "warnings once mended", len(status(r[0]).Warnings), 0)
	}
}

func TestFlappingPrefixIsFloodedAtMostOnceAnInterval(t *testing.T) {
	net, r, _ := chain(t, options(), 2)
	settle(t, net)
	before := net.Traffic().Originated
	for step := range 600 {
		route := external(1)
		route.Metric = uint32(step)
		r[0].Announce(route)
		net.Run(100 * time.Millisecond)
	}
	// The wait doubles from 50 ms, and reaches 2 s after six instances.
	if count := net.Traffic().Originated - before; count < 30 || count > 36 {
		t.Errorf("%d instances in a minute", count)
	}
	net.Run(3 * time.Second)
	route, _ := r[1].Route(external(1).Prefix)
	want(t, "the last cost", route.Cost, 10+599)
}

func TestLSPFromAStrangerOrWithAFaultChangesNothing(t *testing.T) {
	net, r, links := chain(t, options(), 2)
	settle(t, net)
	lsp := makeLSP(pdu.Entry{ID: lspID(9, 0), Sequence: 1, Lifetime: 100}, func(w *pdu.Writer) { w.Hostname("nine") })
	links[0].Port(r[0]).Inject(core.Packet{MAC: core.MAC{2, 9, 9, 9, 9, 9}, Data: slices.Clone(lsp)})
	tell(links[0], r[0], lsp[:len(lsp)-1])
	lsp[len(lsp)-1]++
	tell(links[0], r[0], lsp)
	for _, reason := range []string{"no adjacency", "truncated", "LSP checksum"} {
		want(t, reason, status(r[0]).Drops[reason], 1)
	}
	want(t, "LSPs", status(r[0]).LSAs, 2)
}
