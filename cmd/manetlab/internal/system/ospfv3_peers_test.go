package system

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

// v3Link is how manetd and a peer meet on eth0. A priority of zero keeps one of
// them from being the designated router, whichever starts first.
type v3Link struct {
	kind                       core.InterfaceType
	ourPriority, theirPriority int
	families                   core.Families
	// key and password are the two ends' settings for authentication.
	key, password string
}

var v3Links = map[string]v3Link{
	"as DR":          {kind: core.Broadcast, ourPriority: 1},
	"not as DR":      {kind: core.Broadcast, theirPriority: 1},
	"point-to-point": {kind: core.PointToPoint, ourPriority: 1, theirPriority: 1},
}

func (l v3Link) manetd() string {
	return labtest.Wired + fmt.Sprintf("type = %q\npriority = %d\n", l.kind, l.ourPriority) +
		"[[interface]]\nname = \"wlan0\"\ntype = \"manet\"\n" + l.key
}

func (l v3Link) bird(peer *labtest.Router) string {
	kind := "broadcast"
	if l.kind == core.PointToPoint {
		kind = "ptp"
	}
	config := labtest.BirdKernel
	for _, family := range []core.Families{core.IPv6, core.IPv4} {
		config += fmt.Sprintf(`protocol ospf v3 { %v; area 0 {
			interface "eth0" { type %s; priority %d; hello 1; dead 8; wait 2; retransmit 2; %s };
			stubnet %v;
		}; }
		`, family, kind, l.theirPriority, l.password, peer.Prefix(family))
	}
	return config
}

func (l v3Link) frr(peer *labtest.Router) string {
	return fmt.Sprintf(`interface eth0
 ipv6 ospf6 area 0
 ipv6 ospf6 network %v
 ipv6 ospf6 priority %d
 ipv6 ospf6 hello-interval 1
 ipv6 ospf6 dead-interval 8
interface lo
 ipv6 ospf6 area 0
router ospf6
 ospf6 router-id %v`, l.kind, l.theirPriority, peer.ID)
}

// meet puts a peer on a wire with manetd, which has a radio neighbor behind it.
// The peer must reach Full, route to that neighbor, and learn when it leaves.
func (l v3Link) meet(t *testing.T, start func(peer *labtest.Router), neighbors func(peer *labtest.Router) string) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(3)
	peer, ours, radio := r[0], r[1], r[2]
	lab.Wire(peer, ours)
	lab.Radio(ours, radio).Chain(ours, radio)
	start(peer)
	ours.Start(l.manetd())
	radio.Start(labtest.MANET + l.key)

	lab.Eventually(3*time.Minute, ours.Sees(peer, "full"), peer.ReachesIn(2, radio, l.families), func() error {
		if text := neighbors(peer); strings.Count(text, "Full") != len(strings.Split(l.families.String(), "+")) {
			return fmt.Errorf("the peer is not Full in %v:\n%s", l.families, text)
		}
		return nil
	})
	var want core.ID
	if l.kind == core.Broadcast && l.ourPriority > 0 {
		want = ours.ID
	} else if l.kind == core.Broadcast {
		want = peer.ID
	}
	for _, iface := range labtest.Show[[]core.InterfaceStatus](ours, "interfaces") {
		if iface.Name == "eth0" && iface.DesignatedRouter != want {
			t.Errorf("the designated router is %v, want %v", iface.DesignatedRouter, want)
		}
	}
	radio.Stop()
	lab.Eventually(time.Minute, peer.LacksRoute(radio.Prefix(core.IPv6)), peer.Reaches(ours, l.families))
}

func (l v3Link) meetBird(t *testing.T) {
	l.families = core.IPv6 | core.IPv4
	l.meet(t, func(peer *labtest.Router) { peer.StartBird(l.bird(peer)) },
		func(peer *labtest.Router) string {
			return peer.Birdc("show ospf neighbors ospf1").Stdout + peer.Birdc("show ospf neighbors ospf2").Stdout
		})
}

func TestOSPFv3WithBirdInBothFamilies(t *testing.T) {
	t.Parallel()
	for name, link := range v3Links {
		t.Run(name, link.meetBird)
	}
}

func TestOSPFv3WithFRR(t *testing.T) {
	t.Parallel()
	for name, link := range v3Links {
		link.families = core.IPv6
		t.Run(name, func(t *testing.T) {
			link.meet(t, func(peer *labtest.Router) { peer.StartFRR("ospf6d", link.frr(peer)) },
				func(peer *labtest.Router) string { return peer.Vtysh("show ipv6 ospf6 neighbor").Stdout })
		})
	}
}

func authenticatedV3Link(hash, ourSecret, theirSecret string) v3Link {
	link := v3Links["point-to-point"]
	link.key = fmt.Sprintf("[[key]]\nid = 7\nalgorithm = \"hmac-sha-%s\"\nsecret = %q\n", hash, ourSecret)
	link.password = fmt.Sprintf("authentication cryptographic; password %q { id 7; algorithm hmac sha%s; };", theirSecret, hash)
	return link
}

func TestOSPFv3AuthenticatesWithBird(t *testing.T) {
	t.Parallel()
	for _, hash := range []string{"1", "256", "384", "512"} {
		t.Run("SHA-"+hash, authenticatedV3Link(hash, "example-key", "example-key").meetBird)
	}
}

func TestOSPFv3RefusesBirdWithAWrongKey(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	peer, ours := lab.Router(), lab.Router()
	lab.Wire(peer, ours)
	link := authenticatedV3Link("256", "example-key", "another-key")
	peer.StartBird(link.bird(peer))
	ours.Start(link.manetd())
	lab.Eventually(time.Minute, func() error {
		drops := ours.Status().Drops
		for reason, count := range drops {
			if strings.Contains(reason, "digest") && count >= 6 {
				return nil
			}
		}
		return fmt.Errorf("too few bad digests among the drops: %v", drops)
	})
	lab.Must(ours.LacksRoute(peer.Prefix(core.IPv6))())
}
