package labtest

import (
	"fmt"
	"net"
	"testing"
	"time"

	"manetd/core"
)

func TestMain(m *testing.M) { Main(m) }

const limit = time.Minute

// routeStatically gives each of two routers a route to the other's lo.
func routeStatically(lab *Lab, a, b *Router, name string) {
	for from, to := range map[*Router]*Router{a: b, b: a} {
		route := from.StaticRoute(to.Prefix(core.IPv6), name)
		route.Gw = to.LinkLocal(name).AsSlice()
		lab.Must(from.Netlink.RouteAdd(route))
	}
}

func TestRadioCarriesFramesOnlyOverLinks(t *testing.T) {
	t.Parallel()
	lab := New(t)
	r := lab.Routers(2)
	air := lab.Radio(r...)
	capture := air.Capture()
	routeStatically(lab, r[0], r[1], "wlan0")
	reaches := r[0].ReachesIn(1, r[1], core.IPv6)
	lab.Must(Not(reaches, "a ping crossed no link")())
	air.Link(r[0], r[1])
	lab.Eventually(limit, reaches, r[0].HasRoute(r[1].Prefix(core.IPv6), r[1]))
	air.OneWay(r[0], r[1])
	if count := r[0].KeepPinging(r[1].Address(core.IPv6), time.Second).Stop(); count.Sent == 0 || count.Lost != count.Sent {
		t.Errorf("over a one-way link: %+v", count)
	}
	for _, frame := range capture.Frames() {
		if frame.Source == r[1].Address(core.IPv6) && frame.SourceMAC == r[1].MAC("wlan0") {
			return
		}
	}
	t.Error("the capture lacks the reply")
}

func TestRadioCarriesUDPAfterReplugging(t *testing.T) {
	t.Parallel()
	lab := New(t)
	r := lab.Routers(2)
	air := lab.Radio(r...)
	air.Chain(r...)
	air.Unplug(r[1])
	air.Plug(r[1])
	routeStatically(lab, r[0], r[1], "wlan0")
	var conns [2]net.PacketConn
	for i := range conns {
		lab.Must(r[i].Do(func() (err error) {
			conns[i], err = net.ListenPacket("udp6", fmt.Sprintf("[%v]:7", r[i].Address(core.IPv6)))
			return err
		}))
		defer func() { _ = conns[i].Close() }()
	}
	lab.Eventually(limit, func() error {
		_, _ = conns[0].WriteTo([]byte("summed"), conns[1].LocalAddr())
		_ = conns[1].SetReadDeadline(time.Now().Add(time.Second))
		_, _, err := conns[1].ReadFrom(make([]byte, 16))
		return err
	})
}

func TestTunnelCarriesUnicast(t *testing.T) {
	t.Parallel()
	lab := New(t)
	r := lab.Routers(2)
	lab.Tunnel(r[0], r[1])
	routeStatically(lab, r[0], r[1], "tun0")
	lab.Eventually(limit, r[0].Reaches(r[1], core.IPv6))
}

// Where manetd fails with a peer, this tells whether the harness is to blame.
func TestBirdAndFRRRouteWithEachOther(t *testing.T) {
	t.Parallel()
	lab := New(t)
	r := lab.Routers(2)
	lab.Wire(r...)
	r[0].StartBird(BirdKernel + `protocol ospf v3 { area 0 {
		interface "eth0" { type ptp; hello 1; dead 8; }; stubnet 2001:db8::1/128; }; }`)
	r[1].StartFRR("ospf6d", `interface eth0
 ipv6 ospf6 area 0
 ipv6 ospf6 network point-to-point
 ipv6 ospf6 hello-interval 1
 ipv6 ospf6 dead-interval 8
interface lo
 ipv6 ospf6 area 0
router ospf6
 ospf6 router-id 0.0.0.2`)
	lab.Eventually(2*limit, r[0].Reaches(r[1], core.IPv6))
	lab.Must(r[1].Vtysh("show ipv6 ospf6 neighbor").Err())
}
