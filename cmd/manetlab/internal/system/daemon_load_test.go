package system

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

func TestDaemonMakesUnderTenAllocationsASecondWhileLinksChange(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(6)
	air := lab.Radio(r...)
	air.Ring(r...)
	lab.Start(labtest.MANET+"hello_interval = 1\ndead_interval = 3\n", r...)
	lab.Eventually(ample, labtest.AllReach(dualStack, r...))

	before, began := r[0].Status(), time.Now()
	for _, other := range []*labtest.Router{r[2], r[3], r[4]} {
		air.Link(r[0], other)
		lab.Eventually(ample, r[0].HasRoute(other.Prefix(core.IPv6), other))
		air.Cut(r[0], other)
		lab.Eventually(ample, labtest.Not(r[0].HasRoute(other.Prefix(core.IPv6), other), "the link is still used"))
	}
	time.Sleep(time.Until(began.Add(15 * time.Second)))
	elapsed, after := time.Since(began), r[0].Status()
	count := after.HeapAllocations - before.HeapAllocations
	if t.Logf("%d allocations in %v", count, elapsed); float64(count) >= 10*elapsed.Seconds() {
		t.Error("that is 10 a second or more")
	}
}

// spoiledPackets are a neighbor's own packets, cut short or with a byte changed.
func spoiledPackets(victim *labtest.Router) (packets [][]byte) {
	capture := victim.Capture("eth0")
	time.Sleep(5 * time.Second)
	random := rand.New(rand.NewPCG(1, 2))
	for _, frame := range capture.Frames() {
		if packet, ok := frame.Packet(); ok && frame.SourceMAC != victim.MAC("eth0") {
			for range 100 {
				changed := slices.Clone(packet.Data)
				changed[random.IntN(len(changed))] ^= byte(1 + random.IntN(255))
				packets = append(packets, changed, packet.Data[:1+random.IntN(len(packet.Data)-1)])
			}
		}
	}
	return packets
}

// BenchmarkBadPackets has a stranger send 10,000 bad packets a second for a minute
// to two routers that have a key.
func BenchmarkBadPackets(b *testing.B) {
	lab := labtest.New(b)
	r := lab.Routers(3)
	lab.Wire(r...)
	lab.Start(labtest.Passive+"[[interface]]\nname = 'eth0'\ntype = 'manet'\n[[key]]\nid = 1\nsecret = 'example-key'\n", r[:2]...)
	lab.Eventually(ample, wholeNetwork(r[:2]), r[0].Sees(r[1], "full"))
	packets, socket := spoiledPackets(r[0]), -1
	lab.Must(r[2].Do(func() (err error) {
		const ospf = 89
		socket, err = unix.Socket(unix.AF_INET6, unix.SOCK_RAW, ospf)
		return err
	}))
	defer unix.Close(socket)
	allRouters := &unix.SockaddrInet6{Addr: [16]byte{0: 0xff, 1: 2, 15: 5}, ZoneId: uint32(r[2].Index("eth0"))}

	send := func(count int) time.Duration {
		began := time.Now()
		for sent := range count {
			if sent%10 == 0 {
				time.Sleep(time.Until(began.Add(time.Duration(sent) * 100 * time.Microsecond)))
			}
			lab.Must(unix.Sendto(socket, packets[sent%len(packets)], 0, allRouters))
		}
		return time.Since(began)
	}

	// The first burst touches receive buffers that single packets never reach.
	send(20_000)
	for b.Loop() {
		status, logged := r[0].Status(), len(r[0].Daemon.Log())
		before, err := r[0].Daemon.Usage()
		lab.Must(err)
		seconds := send(600_000).Seconds()
		after, err := r[0].Daemon.Usage()
		lab.Must(err)
		b.ReportMetric(float64(r[0].Status().Counters["packets_received"]-status.Counters["packets_received"])/seconds, "packets/s")
		b.ReportMetric((float64(after.Anonymous)-float64(before.Anonymous))/1024, "KiB-growth")
		b.ReportMetric(float64(r[0].Status().HeapAllocations-status.HeapAllocations), "allocations")
		b.ReportMetric((after.CPU-before.CPU).Seconds()*1000/seconds, "CPU-ms/s")
		b.ReportMetric(float64(len(r[0].Daemon.Log())-logged), "log-bytes")
	}
	for _, router := range r[:2] {
		lab.Must(labtest.Not(router.Logged(" down"), "an adjacency was lost")())
	}
	lab.Must(wholeNetwork(r[:2])())
}
