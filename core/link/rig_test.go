package link_test

import (
	"net/netip"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/link"
)

const (
	wlan  = 3
	hello = 2 * time.Second
	poll  = 250 * time.Millisecond
	mbit  = 1_000_000
)

// rig is a table with one MANET interface, and a clock that honors its deadlines.
type rig struct {
	*link.Table
	t       testing.TB
	now     core.Time
	iface   core.Interface
	random  core.Random
	changes []change
}

type change struct {
	at core.Time
	link.Verdict
}

func newRig(t testing.TB) *rig { return newRigWithin(t, core.DefaultLimits()) }

func newRigWithin(t testing.TB, limits core.Limits) *rig {
	r := &rig{Table: link.NewTable(limits), t: t, now: core.Time(time.Hour), random: 1}
	r.iface = core.Interface{Index: wlan, Name: "wlan0", Config: core.DefaultInterface().Resolve(core.MANET)}
	r.SetInterface(r.now, &r.iface)
	return r
}

func (r *rig) configure(edit func(*core.InterfaceConfig)) {
	edit(&r.iface.Config)
	r.SetInterface(r.now, &r.iface)
}

func mac(n int) core.MAC { return core.MAC{2, 0, 0, 0, byte(n >> 8), byte(n)} }

func address(n int) netip.Addr {
	return netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 14: byte(n >> 8), 15: byte(n)})
}

func (r *rig) meet(n int) link.Handle {
	h := r.Attach(r.now, link.Neighbor{Interface: wlan, RouterID: core.ID(n), MAC: mac(n), Address: address(n)})
	r.Heard(r.now, h, true)
	return h
}

func (r *rig) collect() {
	for h, ok := r.NextChange(); ok; h, ok = r.NextChange() {
		r.changes = append(r.changes, change{r.now, r.Verdict(h)})
	}
}

func (r *rig) wait(span time.Duration) {
	end := r.now.Add(span)
	for r.collect(); r.Deadline() <= end; r.collect() {
		r.now = r.Deadline()
		r.Advance(r.now)
	}
	r.now = end
}

// beats lets a neighbor send Hellos with jitter, of which a share in thousandths is lost.
func (r *rig) beats(h link.Handle, count int, loss uint64) {
	for range count {
		r.wait(hello - r.random.Below(hello/10))
		if r.random.Next()%1000 >= loss {
			r.Heard(r.now, h, true)
		}
	}
	r.collect()
}

// report sends a reading about neighbor 1, unless it names another.
func (r *rig) report(source core.Source, reading core.Reading) {
	reading.Interface, reading.Source = wlan, source
	if reading.MAC.IsZero() && !reading.IPv4.IsValid() && !reading.IPv6.IsValid() {
		reading.MAC = mac(1)
	}
	r.Report(r.now, &reading)
	r.collect()
}

// polls plays nl80211 for a station that is heard all the time.
func (r *rig) polls(span time.Duration, next func() core.Reading) {
	for range span / poll {
		r.wait(poll)
		reading := next()
		reading.InactiveMillis = count(20)
		r.report(core.SourceNL80211, reading)
	}
}

func rate(bits uint64) core.Reading { return core.Reading{TransmitRate: core.Known(bits)} }

func count(n uint32) core.Optional[uint32] { return core.Known(n) }

func dBm(n int32) core.Optional[int32] { return core.Known(n) }

func (r *rig) expect(h link.Handle, cost uint32, source core.Source) {
	r.t.Helper()
	if got := r.Verdict(h); got.Cost != cost || got.Source != source {
		r.t.Fatalf("cost %d from %v, want %d from %v", got.Cost, got.Source, cost, source)
	}
}

func (r *rig) expectState(h link.Handle, state link.State) {
	r.t.Helper()
	if got := r.Verdict(h).State; got != state {
		r.t.Fatalf("the link is %v, want %v", got, state)
	}
}

// costChanges lists the changes that moved the cost away from its value before.
func (r *rig) costChanges(from uint32) (moved []change) {
	for _, c := range r.changes {
		if c.Cost != from {
			moved, from = append(moved, c), c.Cost
		}
	}
	return moved
}
