package system

import (
	"testing"
	"time"

	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

// ringOfEight starts a ring, breaks it, and returns how long pings took to cross
// four hops after the start and five after the break, in both families.
func ringOfEight(t testing.TB) (start, healing time.Duration) {
	const both = core.IPv6 | core.IPv4
	lab := labtest.New(t)
	r := lab.Routers(8)
	air := lab.Radio(r...)
	air.Ring(r...)
	labtest.Program(t, "manetd")

	began := time.Now()
	lab.Start(labtest.MANET, r...)
	lab.Eventually(2*time.Minute, r[0].ReachesIn(4, r[4], both))
	start = time.Since(began)
	lab.Eventually(2*time.Minute, labtest.AllReach(both, r...), r[0].ReachesIn(3, r[3], both))

	air.Cut(r[1], r[2])
	healing = lab.Eventually(2*time.Minute, r[0].ReachesIn(5, r[3], both), r[0].ReachesIn(4, r[4], both))
	lab.Eventually(2*time.Minute, labtest.AllReach(both, r...))
	return start, healing
}

func TestRingOfEightRoutesAndHeals(t *testing.T) {
	t.Parallel()
	ringOfEight(t)
}

// The aims are 20 s from a cold start, and 12 s from a break.
func BenchmarkRingOfEight(b *testing.B) {
	var worstStart, worstHealing time.Duration
	for b.Loop() {
		start, healing := ringOfEight(b)
		worstStart, worstHealing = max(worstStart, start), max(worstHealing, healing)
	}
	b.ReportMetric(worstStart.Seconds(), "s-to-start")
	b.ReportMetric(worstHealing.Seconds(), "s-to-heal")
}
