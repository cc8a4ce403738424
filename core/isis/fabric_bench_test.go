package isis

import (
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"testing"
)

// In a butterfly, plain flooding crosses each link both ways, but for the one
// over which a router first heard: twice the links, less one, for each router.
func TestButterflyGetsTwoCopiesInPlaceOfOneForEachLink(t *testing.T) {
	w := butterfly(10, 6)
	f := newFabric(t, w)
	origins := []int{0, 17, 33, 59}
	f.converge(false)
	want := float64(2*len(w.links))/float64(w.routers-1) - 1
	if got := f.flood(origins...).copies; got < want-0.01 || got > want+0.01 {
		t.Errorf("plain flooding gave %.2f copies, want %.2f", got, want)
	}
	f.converge(true)
	if got := f.flood(origins...); got.copies > 2 || got.took >= f.routers[0].config.ISIS.RepairDelay/2 {
		t.Errorf("the reduction gave %.2f copies in %v, want at most 2 and no repair", got.copies, got.took)
	}
}

func TestClosFloodsWholeWithoutRepair(t *testing.T) {
	f := newFabric(t, clos(4, 6, 4, 3))
	f.converge(true)
	for origin, r := range f.routers {
		if got := f.flood(origin); got.took >= r.config.ISIS.RepairDelay/2 {
			t.Errorf("the LSP of router %d took %v", origin, got.took)
		}
	}
}

// BenchmarkButterfly is the draft's 2,500 routers, as 125 tiers of 20.
func BenchmarkButterfly(b *testing.B) { benchmarkFabric(b, butterfly(125, 20)) }

// BenchmarkClos is 2,500 routers too: 50 pods of 36 leaves and 10 spines, and 10 planes of 20.
func BenchmarkClos(b *testing.B) { benchmarkFabric(b, clos(50, 36, 10, 20)) }

// benchmarkFabric floods five LSPs one by one, and then a hundred at once, from
// routers picked at random. Its times are virtual. Run it with -benchtime 1x.
func benchmarkFabric(b *testing.B, w wiring) {
	// The routers make no garbage, and a collection would touch all their unused room.
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	f := newFabric(b, w)
	origins := rand.New(rand.NewPCG(1, 1)).Perm(w.routers)[:100]
	for _, name := range []string{"plain", "reduction"} {
		b.Run(name, func(b *testing.B) {
			f.tb = b
			f.converge(name == "reduction")
			var one outcome
			const singles = 5
			for _, origin := range origins[:singles] {
				got := f.flood(origin)
				one.copies, one.took = one.copies+got.copies/singles, one.took+got.took/singles
			}
			many := f.flood(origins...)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(one.copies, "copies(1)")
			b.ReportMetric(one.took.Seconds()*1000, "ms(1)")
			b.ReportMetric(many.copies, "copies(100)")
			b.ReportMetric(many.took.Seconds()*1000, "ms(100)")
			b.ReportMetric(many.used*100, "%links-used")
			b.ReportMetric(many.peak, "busiest/mean")
		})
	}
}
