package system

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"manetd/cmd/internal/control"
	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
	"manetd/core/sim"
)

// One daemon is the modem of another, over a control link of their own.
func TestDaemonServesAsAnothersModem(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(3)
	router, neighbor, modem := r[0], r[1], r[2]
	air := lab.Radio(router, neighbor)
	air.Link(router, neighbor)
	onModem, onRouter := lab.Cable(modem, router)
	radio := modem.AddLAN("192.0.2.1/24")
	modem.Start(fmt.Sprintf("[[interface]]\nname = %q\ntype = 'passive'\ndlep.listen = '[::]:854'\ndlep.interface = %q\n", radio, onModem))
	router.Start(labtest.MANET + fmt.Sprintf("dlep.modem = 'discover'\ndlep.interface = %q\n", onRouter))
	neighbor.Start(labtest.MANET)

	report := func(what string) {
		t.Helper()
		lab.Must(modem.Command("report", radio, neighbor.MAC(air.Name(neighbor)).String(), what).Err())
	}
	routed := router.HasRoute(neighbor.Prefix(core.IPv6), neighbor)
	report("rate=54M")
	lab.Eventually(2*time.Minute, costedBy(router, neighbor, "dlep"), routed)

	// Hellos still arrive and soon bring the link back, so only the log is sure to show it.
	report("gone")
	lab.Eventually(time.Minute, router.Logged("down: dlep"))
	report("rate=54M")
	lab.Eventually(2*time.Minute, costedBy(router, neighbor, "dlep"), routed)

	modem.Kill()
	lab.Eventually(time.Minute, costedBy(router, neighbor, "hello"), routed, router.Logged("DLEP session ended"))
}

// modemTriangle is three daemons that all hear each other, each with a modem.
func modemTriangle(t testing.TB, config string) (lab *labtest.Lab, air *labtest.Radio, a, b, c *labtest.Router) {
	lab = labtest.New(t)
	r := lab.Routers(3)
	a, b, c = r[0], r[1], r[2]
	air = lab.Radio(r...)
	air.Mesh(r...)
	lab.Start(labtest.MANET+air.StartModems()+config, r...)
	lab.Eventually(2*time.Minute, costedBy(a, b, "dlep"), costedBy(a, c, "dlep"), costedBy(c, a, "dlep"), routesBy(a, c, c))
	return lab, air, a, b, c
}

// The hold time is too long to explain the new route.
func TestDestinationDownMovesTheKernelsRoute(t *testing.T) {
	t.Parallel()
	lab, air, a, b, c := modemTriangle(t, "dead_interval = 600\nlink.detour = false\n")
	air.Cut(a, c)
	lab.Eventually(time.Minute, routesBy(a, c, b), a.ReachesIn(2, c, core.IPv6|core.IPv4))
	air.Link(a, c)
	lab.Eventually(time.Minute, routesBy(a, c, c), costedBy(a, c, "dlep"))
}

// BenchmarkDestinationDown times a break in the emulator until the kernel tells
// of the new route, which takes in the modem's own delay. The aim is 200 ms.
func BenchmarkDestinationDown(b *testing.B) {
	lab, air, from, relay, to := modemTriangle(b, "")
	updates, done := make(chan netlink.RouteUpdate, 1024), make(chan struct{})
	defer close(done)
	lab.Must(from.Do(func() error { return netlink.RouteSubscribe(updates, done) }))
	var worst, total time.Duration
	for b.Loop() {
		time.Sleep(12 * time.Second) // Both ends have advertised the link again.
		lab.Eventually(time.Minute, routesBy(from, to, to))
		for len(updates) > 0 {
			<-updates
		}
		began := time.Now()
		air.Cut(from, to)
		for limit := time.After(time.Minute); routesBy(from, to, relay)() != nil; {
			select {
			case <-updates:
			case <-limit:
				b.Fatal("the route did not move")
			}
		}
		took := time.Since(began)
		worst, total = max(worst, took), total+took
		air.Link(from, to)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(total.Seconds()*1000/float64(b.N), "ms-mean")
	b.ReportMetric(worst.Seconds()*1000, "ms-worst")
}

// slowAndBack returns how long the kernel's routes took to leave a link at a
// hundredth of the others' rate, and to return once it had recovered.
func slowAndBack(t testing.TB) (away, back time.Duration) {
	lab, air, a, b, c := modemTriangle(t, "")
	air.Set(a, c, sim.Link{Rate: sim.DefaultModem().Rate / 100})
	away = lab.Eventually(2*time.Minute, routesBy(a, c, b), routesBy(c, a, b), costedBy(a, c, "dlep"))
	air.Link(a, c)
	back = lab.Eventually(2*time.Minute, routesBy(a, c, c), routesBy(c, a, a))
	return away, back
}

func TestDaemonsPreferTwoFastHopsToASlowLink(t *testing.T) {
	t.Parallel()
	slowAndBack(t)
}

// The aims are 20 s to leave, and 30 s to return.
func BenchmarkSlowLink(b *testing.B) {
	var worstAway, worstBack time.Duration
	for b.Loop() {
		away, back := slowAndBack(b)
		worstAway, worstBack = max(worstAway, away), max(worstBack, back)
	}
	b.ReportMetric(worstAway.Seconds(), "s-to-leave")
	b.ReportMetric(worstBack.Seconds(), "s-to-return")
}

// sessionShows checks that `show interfaces` has a text in a session's status.
func sessionShows(r *labtest.Router, text string) func() error {
	return func() error {
		var all string
		for _, iface := range labtest.Show[[]control.Interface](r, "interfaces") {
			if iface.DLEP != nil {
				all += fmt.Sprintf("%+v", *iface.DLEP)
			}
		}
		if !strings.Contains(all, text) {
			return fmt.Errorf("%v lacks %q in %s", r, text, all)
		}
		return nil
	}
}

// dlepUnit frames a message or a data item (RFC 8175 11.2, 11.3).
func dlepUnit(kind uint16, parts ...[]byte) []byte {
	body := slices.Concat(parts...)
	return append([]byte{byte(kind >> 8), byte(kind), byte(len(body) >> 8), byte(len(body))}, body...)
}

func TestAModemsUnknownItemEndsOnlyItsSession(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(2)
	router, neighbor := r[0], r[1]
	air := lab.Radio(r...)
	air.Link(router, neighbor)
	var listener net.Listener
	lab.Must(router.Sysctl("ipv4/ip_default_ttl", "255"))
	lab.Must(router.Do(func() (err error) {
		listener, err = net.Listen("tcp4", "127.0.0.1:854")
		return err
	}))
	defer func() { _ = listener.Close() }()
	neighbor.Start(labtest.MANET + "dead_interval = 60\n")
	router.Start(labtest.MANET + "dead_interval = 60\ndlep.modem = '127.0.0.1'\n")
	routed := routesBy(router, neighbor, neighbor)
	lab.Eventually(2*time.Minute, routed)

	// A connection that has waited in the queue may have been given up since.
	rate, mac := []byte{0, 0, 0, 0, 0, 0x80, 0, 0}, neighbor.MAC(air.Name(neighbor))
	connections := make(chan net.Conn, 64)
	go func() {
		for modem, err := listener.Accept(); err == nil; modem, err = listener.Accept() {
			connections <- modem
			_, _ = modem.Write(slices.Concat(
				dlepUnit(2, dlepUnit(1, []byte{0}), dlepUnit(4, []byte{0}), dlepUnit(5, []byte{0, 1, 0, 0}),
					dlepUnit(12, rate), dlepUnit(13, rate), dlepUnit(14, rate), dlepUnit(15, rate), dlepUnit(16, make([]byte, 8))),
				dlepUnit(7, dlepUnit(7, mac[:]))))
		}
	}()
	lab.Eventually(2*time.Minute, costedBy(router, neighbor, "dlep"))
	lab.Must(listener.Close())
	for len(connections) > 0 {
		modem := <-connections
		_, _ = modem.Write(dlepUnit(13, dlepUnit(7, mac[:]), dlepUnit(65500, []byte{1})))
		defer func() { _ = modem.Close() }()
	}
	lab.Eventually(time.Minute, sessionShows(router, "unknown item: item 65500"), costedBy(router, neighbor, "hello"),
		router.Logged("unknown item value=65500"))
	lab.Consistently(time.Second, routed)
}
