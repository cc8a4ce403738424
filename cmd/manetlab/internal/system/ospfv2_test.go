package system

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

const (
	v2Protocol = "protocol = \"ospfv2\"\n"
	v2Limit    = 4 * time.Minute
)

// v2Ring starts seven routers in a ring, breaks it, and returns how long routes
// across three hops took to come, and to heal.
func v2Ring(t testing.TB) (cold, healing time.Duration) {
	lab := labtest.New(t)
	r := lab.Routers(7)
	air := lab.Radio(r...)
	air.NumberIPv4()
	air.Ring(r...)
	capture, start := air.Capture(), time.Now()
	lab.Start(v2Protocol+labtest.MANET, r...)
	var across []func() error
	for i := range r {
		across = append(across, r[i].ReachesIn(3, r[(i+3)%len(r)], core.IPv4))
	}
	lab.Eventually(v2Limit, across...)
	cold = time.Since(start)
	lab.Must(r[0].Sees(r[1], "2-way")())

	air.Cut(r[1], r[2])
	healing = lab.Eventually(v2Limit, r[0].ReachesIn(4, r[3], core.IPv4), r[1].ReachesIn(6, r[2], core.IPv4))

	kinds := map[core.PacketKind]int{}
	for _, packet := range testenv.Packets(capture.Frames()) {
		kinds[core.PacketKind(packet.Data[1])]++
	}
	if len(kinds) != 2 || kinds[core.WirelessHello] == 0 || kinds[core.Flood] == 0 {
		t.Errorf("want only types 6 and 7 on the air, got %v", kinds)
	}
	return cold, healing
}

func TestWirelessRingOfSeven(t *testing.T) {
	t.Parallel()
	v2Ring(t)
}

func BenchmarkWirelessRingOfSeven(b *testing.B) {
	for b.Loop() {
		cold, healing := v2Ring(b)
		b.ReportMetric(cold.Seconds(), "s/cold-start")
		b.ReportMetric(healing.Seconds(), "s/healing")
	}
}

// v2Bird announces the router's lo, and an external route to 198.51.100.0/24.
func v2Bird(r *labtest.Router, options string) { v2BirdInArea(r, 0, options) }

func v2BirdInArea(r *labtest.Router, area int, options string) {
	r.StartBird(labtest.BirdKernel + fmt.Sprintf(`
		protocol static { ipv4; route 198.51.100.0/24 blackhole; }
		protocol ospf v2 { ipv4 { export where source = RTS_STATIC; };
			area %d { interface "eth*" { hello 1; dead 8; wait 8; %s }; stubnet %v; }; }`, area, options, r.Prefix(core.IPv4)))
}

func v2FRR(r *labtest.Router, options string) {
	r.AddLAN("198.51.100.1/24")
	r.StartFRR("ospfd", fmt.Sprintf(`interface eth0
 ip ospf area 0
 ip ospf hello-interval 1
 ip ospf dead-interval 8
%s
interface lo
 ip ospf area 0
router ospf
 ospf router-id %v
 redistribute connected`, options, r.ID))
}

func v2Key(algorithm string) string {
	return "[[key]]\nid = 7\nalgorithm = \"" + algorithm + "\"\nsecret = \"example-key\"\n"
}

func v2BirdKey(algorithm string) string {
	return `authentication cryptographic; password "example-key" { id 7; algorithm ` + algorithm + `; };`
}

// BIRD finds its neighbors on such a link only from a list.
const v2BirdMultipoint = "type ptmp; poll 1; neighbors { 172.16.1.1; }; "

var v2External = netip.MustParsePrefix("198.51.100.0/24")

func TestOSPFv2OnAWire(t *testing.T) {
	t.Parallel()
	const pointToPoint = "type = \"point-to-point\"\n"
	cases := []struct {
		name         string
		start        func(r *labtest.Router, options string)
		theirs, ours string
	}{
		{"BIRD", v2Bird, "", ""},
		{"BIRD with SHA-256", v2Bird, v2BirdKey("hmac sha256"), v2Key("hmac-sha-256")},
		{"BIRD with SHA-512, point-to-point", v2Bird, "type ptp; " + v2BirdKey("hmac sha512"), pointToPoint + v2Key("hmac-sha-512")},
		{"BIRD with SHA-1, point-to-multipoint", v2Bird, v2BirdMultipoint + v2BirdKey("hmac sha1"), "type = \"point-to-multipoint\"\n" + v2Key("hmac-sha-1")},
		{"FRR", v2FRR, "", ""},
		{
			"FRR with MD5, point-to-point", v2FRR,
			" ip ospf network point-to-point\n ip ospf authentication message-digest\n ip ospf message-digest-key 7 md5 example-key",
			pointToPoint + v2Key("keyed-md5"),
		},
	}
	for _, test := range cases {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			lab := labtest.New(t)
			r := lab.Routers(2)
			lab.Wire(r...)
			ours := netip.MustParsePrefix("203.0.113.0/24")
			lab.Must(r[0].Netlink.RouteAdd(r[0].StaticRoute(ours, r[0].AddLAN("192.0.2.1/24"))))
			test.start(r[1], test.theirs)
			r[0].Start(v2Protocol + labtest.Wired + test.ours + "[[redistribute]]\nprefix = \"203.0.113.0/24\"\n")
			lab.Eventually(v2Limit,
				r[0].Sees(r[1], "full"), r[0].Reaches(r[1], core.IPv4), r[0].HasRoute(v2External, r[1]),
				r[1].HasRoute(ours), r[1].HasRoute(netip.MustParsePrefix("192.0.2.0/24")))
			for reason := range r[0].Status().Drops {
				if strings.HasPrefix(reason, "bad-") || strings.HasPrefix(reason, "auth-") {
					t.Errorf("dropped a packet for %s", reason)
				}
			}
		})
	}
}

func TestWirelessEdgeRouterJoinsBIRD(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(4)
	far, near, edge, bird := r[0], r[1], r[2], r[3]
	air := lab.Radio(far, near, edge)
	air.NumberIPv4()
	air.Chain(far, near, edge)
	lab.Wire(edge, bird)
	const radio = "[[interface]]\nname = \"wlan*\"\ntype = \"manet\"\nwireless.flood_interval = 2\n"
	v2Bird(bird, "")
	lab.Start(v2Protocol+labtest.Passive+radio, far, near)
	edge.Start(v2Protocol + labtest.Wired + radio)

	everything := netip.MustParsePrefix("0.0.0.0/0")
	bothWays := func() error {
		return errors.Join(far.ReachesIn(3, bird, core.IPv4)(), bird.HasRoute(far.Prefix(core.IPv4))())
	}
	lab.Eventually(v2Limit, bothWays,
		far.HasRoute(bird.Prefix(core.IPv4), near), far.HasRoute(v2External, near), far.LacksRoute(everything))

	edge.Reload(v2Protocol + labtest.Wired + radio + "wireless.stub = true\n")
	lab.Eventually(v2Limit, bothWays,
		far.LacksRoute(bird.Prefix(core.IPv4)), far.LacksRoute(v2External), far.HasRoute(everything, near),
		edge.LacksRoute(everything), bird.LacksRoute(everything))
}

// Each of the two daemons is a border router, and reads the other's summaries.
func TestOSPFv2AreasWithBIRD(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(4)
	radio, edge, bird, beyond := r[0], r[1], r[2], r[3]
	air := lab.Radio(radio, edge)
	air.NumberIPv4()
	air.Chain(radio, edge)
	lab.Wire(edge, bird)
	lab.Wire(bird, beyond)
	bird.StartBird(labtest.BirdKernel + `protocol ospf v2 {
		area 0 { interface "eth0" { type ptp; hello 1; dead 8; }; };
		area 2 { interface "eth1" { type ptp; hello 1; dead 8; }; }; }`)
	v2BirdInArea(beyond, 2, "type ptp;")

	const (
		inArea   = "area = \"0.0.0.1\"\n"
		wireless = "[[interface]]\nname = \"wlan0\"\ntype = \"manet\"\nwireless.flood_interval = 2\n" + inArea
	)
	ours, block := netip.MustParsePrefix("203.0.113.0/24"), netip.MustParsePrefix("10.1.0.0/16")
	lab.Must(radio.Netlink.RouteAdd(radio.StaticRoute(ours, radio.AddLAN("192.0.2.1/24"))))
	radio.Start(v2Protocol + wireless + "[[interface]]\nname = \"lo\"\ntype = \"passive\"\n" + inArea +
		"[[redistribute]]\nprefix = \"203.0.113.0/24\"\n")
	edge.Start(v2Protocol + labtest.Wired + "type = \"point-to-point\"\n" + wireless +
		"[[area]]\nid = \"0.0.0.1\"\n[[area.range]]\nprefix = \"10.1.0.0/16\"\n")
	lab.Eventually(v2Limit, radio.ReachesIn(3, beyond, core.IPv4), radio.HasRoute(v2External, edge),
		beyond.HasRoute(ours, bird), beyond.HasRoute(block, bird), beyond.LacksRoute(netip.MustParsePrefix("10.1.0.1/32")))
}

func TestWirelessRadiosNeedNoCommonSubnet(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(3)
	lab.Radio(r...).Chain(r...)
	// The last has the same address on its radio as on lo.
	for i, address := range []string{"192.0.2.1/32", "198.51.100.2/24", "10.0.0.3/32"} {
		lab.Must(r[i].AddAddress("wlan0", netip.MustParsePrefix(address)))
	}
	lab.Start(v2Protocol+labtest.MANET+"wireless.flood_interval = 2\n", r...)
	lab.Eventually(v2Limit, r[0].ReachesIn(2, r[2], core.IPv4), r[2].Pings(netip.MustParseAddr("192.0.2.1")))
}

// The externals fill several packets, and the router-LSA is too long for one.
func TestWirelessFloodsLargerThanTheMTUArriveWhole(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(3)
	air := lab.Radio(r...)
	air.NumberIPv4()
	air.Chain(r...)
	var arrived []func() error
	lan := r[0].AddLAN("192.0.2.1/24")
	for i := range byte(130) {
		host := netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 51, 100, i + 1}), 32)
		lab.Must(r[0].AddAddress("lo", host))
		arrived = append(arrived, r[2].HasRoute(host, r[1]))
	}
	config := v2Protocol + labtest.MANET + "wireless.flood_interval = 2\n" + v2Key("hmac-sha-512")
	externals := ""
	for i := range byte(100) {
		external := netip.PrefixFrom(netip.AddrFrom4([4]byte{203, 0, 113, i}), 32)
		lab.Must(r[0].Netlink.RouteAdd(r[0].StaticRoute(external, lan)))
		externals += fmt.Sprintf("[[redistribute]]\nprefix = %q\n", external)
		arrived = append(arrived, r[2].HasRoute(external, r[1]))
	}
	r[0].Start(config + externals)
	lab.Start(config, r[1], r[2])
	lab.Eventually(v2Limit, arrived...)
}

// v2Reboot returns how long a killed router takes to make a change known two hops away.
func v2Reboot(t testing.TB) time.Duration {
	lab := labtest.New(t)
	r := lab.Routers(3)
	air := lab.Radio(r...)
	air.NumberIPv4()
	air.Chain(r...)
	lab.Start(v2Protocol+labtest.MANET, r...)
	lab.Eventually(v2Limit, r[0].Reaches(r[2], core.IPv4))
	// Each new LSA raises the numbers that the router is about to forget.
	for _, address := range []string{"192.0.2.1/32", "192.0.2.2/32"} {
		r[0].AddLAN(address)
		lab.Eventually(v2Limit, r[2].HasRoute(netip.MustParsePrefix(address)))
	}
	r[0].Kill()
	r[0].AddLAN("198.51.100.1/24")
	began := time.Now()
	r[0].StartAgain()
	lab.Eventually(v2Limit, r[2].HasRoute(v2External, r[1]), r[0].Sees(r[1], "2-way"))
	took := time.Since(began)
	if r[1].Status().Counters["returned_floods"] == 0 {
		t.Error("the neighbor returned no flood")
	}
	return took
}

func TestWirelessRouterIsBelievedAfterAReboot(t *testing.T) {
	t.Parallel()
	v2Reboot(t)
}

func BenchmarkWirelessReboot(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(v2Reboot(b).Seconds(), "s/believed")
	}
}
