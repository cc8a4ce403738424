package isis

import (
	"container/heap"
	"net/netip"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/internal/spf"
	"manetd/core/isis/internal/pdu"
)

// A fabric's routers handle one packet at a time, in or out, and so work off a
// queue of copies as a real one does. Package sim takes no time for a packet, and
// starts each network cold, which thousands of routers cannot afford.
const (
	packetTime = 50 * time.Microsecond
	linkDelay  = 100 * time.Microsecond
)

// wiring lists the links between routers that are numbered from zero.
type wiring struct {
	routers int
	links   [][2]int
}

func (w *wiring) join(a, aCount, b, bCount int) {
	for i := range aCount {
		for j := range bCount {
			w.links = append(w.links, [2]int{a + i, b + j})
		}
	}
}

// butterfly is the draft's example: each router is linked to all of the next tier.
func butterfly(tiers, width int) wiring {
	w := wiring{routers: tiers * width}
	for tier := 1; tier < tiers; tier++ {
		w.join((tier-1)*width, width, tier*width, width)
	}
	return w
}

// clos has five stages: leaves and spines in pods, and a plane of cores for each spine of a pod.
func clos(pods, leaves, spines, cores int) wiring {
	firstCore := pods * (leaves + spines)
	w := wiring{routers: firstCore + spines*cores}
	for pod := range pods {
		first := pod * (leaves + spines)
		w.join(first, leaves, first+leaves, spines)
		for plane := range spines {
			w.join(first+leaves+plane, 1, firstCore+plane*cores, cores)
		}
	}
	return w
}

type fabric struct {
	tb      testing.TB
	routers []*fabricRouter
	now     core.Time
	agenda  agenda
	posted  uint64
	spare   [][]byte
	// muted lets only Hellos through.
	muted bool

	copies, fresh int
	lastFresh     core.Time
	carried       []int
}

type fabricRouter struct {
	*engine
	fabric *fabric
	config core.Config
	ports  []fabricPort
	// busy is when it has finished with all that has reached it, and wake its next timer.
	busy, wake core.Time
}

type fabricPort struct {
	peer        *fabricRouter
	index, link int
}

// arrival is a packet for a router or, with no data, a timer of its own.
type arrival struct {
	at     core.Time
	order  uint64
	router *fabricRouter
	index  int
	data   []byte
}

type agenda []arrival

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].order < a[j].order
}

// Push and Pop carry no value, which would be an allocation for each packet.
func (a *agenda) Push(any) {}
func (a *agenda) Pop() any { *a = (*a)[:len(*a)-1]; return nil }

func (f *fabric) post(a arrival) {
	f.posted++
	a.order = f.posted
	f.agenda = append(f.agenda, a)
	heap.Push(&f.agenda, nil)
}

// newFabric starts the routers, and lets them form their adjacencies.
func newFabric(tb testing.TB, w wiring) *fabric {
	f := &fabric{tb: tb, carried: make([]int, len(w.links))}
	for range w.routers {
		f.routers = append(f.routers, &fabricRouter{fabric: f, wake: core.Never})
	}
	for number, ends := range w.links {
		a, b := f.routers[ends[0]], f.routers[ends[1]]
		a.ports = append(a.ports, fabricPort{b, len(b.ports) + 1, number})
		b.ports = append(b.ports, fabricPort{a, len(a.ports), number})
	}
	var scratch *spf.Graph
	for number, r := range f.routers {
		r.config = core.DefaultConfig(core.ISIS)
		r.config.RouterID = core.ID(number + 1)
		// No CSNP may help a flood along.
		r.config.ISIS.CSNPInterval = 600 * time.Second
		r.config.Limits = core.Limits{
			Interfaces: len(r.ports), Neighbors: len(r.ports), LSAs: w.routers + 1, Prefixes: 8, Routes: 256,
			DatabaseBytes: 100*w.routers + 23*len(w.links), PacketsPerSecond: 2000,
		}
		started, err := New(&r.config, core.Start{Output: r, Seed: uint64(number)})
		f.check(err)
		r.engine = started.(*engine)
		// Each calculation fills this array anew, so one can serve all the routers.
		if scratch == nil {
			scratch = r.routing.vertices
		}
		r.routing.vertices, r.routing.tree = scratch, spf.NewTree(scratch, len(r.ports))
		for i := range r.ports {
			f.check(r.SetInterface(0, &core.Interface{
				Index: i + 1, MTU: 1500, LinkLocal: netip.MustParseAddr("fe80::1"),
				Config: core.DefaultInterface().Resolve(core.PointToPoint),
			}))
		}
	}
	return f
}

func (f *fabric) check(err error) {
	if err != nil {
		f.tb.Fatal(err)
	}
}

// converge turns the reduction on or off everywhere, and gives each router the
// LSPs that all the others then make.
func (f *fabric) converge(reduction bool) {
	f.muted = true
	for _, r := range f.routers {
		r.config.ISIS.Reduction = reduction
		f.check(r.Configure(f.now, &r.config))
		r.step()
	}
	f.run(4 * time.Second)
	var lsps []pdu.PDU
	for _, r := range f.routers {
		for _, slot := range r.db.Fragments(r.system.Node()) {
			lsps = append(lsps, r.db.LSP(int(slot)))
			lsps[len(lsps)-1] = append(pdu.PDU(nil), lsps[len(lsps)-1]...)
		}
		if up := r.status(f.now).Adjacencies; up != len(r.ports) {
			f.tb.Fatalf("router %s has %d adjacencies on %d links", r.routerID, up, len(r.ports))
		}
	}
	for _, r := range f.routers {
		for _, lsp := range lsps {
			if _, ok := r.store(f.now, lsp.Entry(), lsp); !ok {
				f.tb.Fatal("the database is too small")
			}
		}
		for i := range r.circuits {
			clear(r.circuits[i].duties)
		}
		r.step()
	}
	f.muted = false
	f.run(time.Second)
}

func (f *fabric) run(span core.Duration) {
	end := f.now.Add(span)
	packet := new(core.Packet)
	for len(f.agenda) > 0 && f.agenda[0].at <= end {
		a := f.agenda[0]
		heap.Pop(&f.agenda)
		f.now = a.at
		if r := a.router; a.data != nil {
			r.busy = max(r.busy, f.now).Add(packetTime)
			*packet = core.Packet{Interface: a.index, Data: a.data}
			r.Receive(r.busy, packet)
			f.spare = append(f.spare, a.data)
			r.step()
		} else if a.at == r.wake {
			r.wake = core.Never
			r.step()
		}
	}
	f.now = end
}

func (r *fabricRouter) step() {
	if r.busy = max(r.busy, r.fabric.now); r.Deadline() <= r.busy {
		r.Advance(r.busy)
	}
	if deadline := r.Deadline(); deadline < r.wake {
		r.wake = deadline
		r.fabric.post(arrival{at: deadline, router: r})
	}
}

func (r *fabricRouter) Send(packet *core.Packet) {
	f, port := r.fabric, r.ports[packet.Interface-1]
	if f.muted && packet.Kind != core.Hello {
		return
	}
	if packet.Kind == core.Update {
		f.carried[port.link]++
	}
	var data []byte
	if last := len(f.spare) - 1; last >= 0 {
		data, f.spare = f.spare[last], f.spare[:last]
	} else {
		data = make([]byte, pdu.MaxSize)
	}
	r.busy = r.busy.Add(packetTime)
	f.post(arrival{at: r.busy.Add(linkDelay), router: port.peer, index: port.index, data: append(data[:0], packet.Data...)})
}

func (r *fabricRouter) Event(event *core.Event) {
	f := r.fabric
	switch event.Kind {
	case core.LSAReceived:
		if f.copies++; event.Value == 1 {
			f.fresh, f.lastFresh = f.fresh+1, max(f.lastFresh, r.busy)
		}
	case core.PacketDropped, core.LimitReached:
		f.tb.Fatalf("router %s: %+v", r.routerID, *event)
	default:
	}
}

func (*fabricRouter) SetRoute(*core.Route)     {}
func (*fabricRouter) RemoveRoute(netip.Prefix) {}

// outcome is what some floods cost.
type outcome struct {
	// copies is the mean of what a router received of each LSP.
	copies float64
	// took is the time from their origination until the last router had the last of them.
	took core.Duration
	// used is the share of links that carried any, and peak the busiest one's load over the mean.
	used, peak float64
}

// flood has some routers change their LSPs at one instant, and waits out the
// quick repair and the acknowledgments.
func (f *fabric) flood(origins ...int) outcome {
	f.copies, f.fresh = 0, 0
	clear(f.carried)
	start := f.now.Add(originationDelay)
	for _, origin := range origins {
		r := f.routers[origin]
		address := [4]byte{10, byte(origin >> 8), byte(origin), byte(len(r.own.externals))}
		r.SetExternal(f.now, &core.External{Prefix: netip.PrefixFrom(netip.AddrFrom4(address), 32)})
		r.step()
	}
	wanted := len(origins) * (len(f.routers) - 1)
	for limit := f.now.Add(time.Minute); f.fresh < wanted; f.run(time.Second) {
		if f.now > limit {
			f.tb.Fatalf("only %d of %d LSPs arrived", f.fresh, wanted)
		}
	}
	f.run(2 * time.Second)
	used, busiest := 0, 0
	for _, load := range f.carried {
		used, busiest = used+min(load, 1), max(busiest, load)
	}
	links := float64(len(f.carried))
	return outcome{
		copies: float64(f.copies) / float64(wanted), took: f.lastFresh.Sub(start),
		used: float64(used) / links, peak: float64(busiest) * links / float64(f.copies),
	}
}
