package system

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

// steadily checks that a text has come, and stayed the same, for longer than a
// router may hold an LSA back. It reads the text once a second.
func steadily(read func() (string, error)) func() error {
	const span = 8 * time.Second
	var last string
	var since time.Time
	return func() error {
		time.Sleep(time.Second)
		text, err := read()
		if err != nil || text != last || since.IsZero() {
			last, since = text, time.Now()
		}
		if err == nil && time.Since(since) < span {
			return fmt.Errorf("this has not lasted for %v:\n%s", span, text)
		}
		return err
	}
}

// radioArea is docs/examples/radio-area: a chain of radios whose first is the border
// router, and a backbone wire to BIRD and FRR, each with a host behind it.
type radioArea struct {
	*labtest.Lab
	t                 *testing.T
	air               *labtest.Radio
	radios            []*labtest.Router
	border, bird, frr *labtest.Router
	// hosts are the addresses behind BIRD, and last the one behind FRR.
	hosts []netip.Addr
}

func newRadioArea(t *testing.T) *radioArea {
	t.Parallel()
	lab := labtest.New(t)
	s := &radioArea{Lab: lab, t: t, radios: lab.Routers(4), bird: lab.Router(), frr: lab.Router()}
	s.border = s.radios[0]
	s.frr.ID = 10<<24 | s.frr.ID // It takes lo's address for its ID.
	lab.Wire(s.border, s.bird, s.frr)
	for i, peer := range []*labtest.Router{s.bird, s.frr} {
		host, cable := lab.Router(), 2+i
		lab.Cable(peer, host)
		iproute(t, host, fmt.Sprintf("route add default via 172.16.%d.%d", cable, peer.Number),
			fmt.Sprintf("route add default via 2001:db8:%d::%d", cable, peer.Number))
	}
	for _, host := range []string{"172.16.2.7", "2001:db8:2::7", "2001:db8:3::8"} {
		s.hosts = append(s.hosts, netip.MustParseAddr(host))
	}
	s.air = lab.Radio(s.radios...)
	s.air.Chain(s.radios...)
	return s
}

func (s *radioArea) example(name string) string {
	text, err := os.ReadFile(filepath.Join(testenv.Root(s.t), "docs/examples/radio-area", name))
	s.Must(err)
	return string(text)
}

// pingsHosts checks that a radio so many hops behind the border router reaches each host.
func (s *radioArea) pingsHosts(radio *labtest.Router, behind int) func() error {
	return func() error {
		for _, host := range s.hosts {
			if hops, err := radio.Hops(host); err != nil {
				return err
			} else if hops != behind+2 {
				return fmt.Errorf("%v answers %v over %d hops, want %d", host, radio, hops, behind+2)
			}
		}
		return nil
	}
}

// backboneLSAs lists the instances that BIRD holds of every LSA that came from manetd.
func (s *radioArea) backboneLSAs() (string, error) {
	var lsas []string
	for _, protocol := range []string{"backbone6", "backbone4"} {
		for line := range strings.Lines(s.bird.Birdc("show ospf lsadb " + protocol).Stdout) {
			// The columns are type, ID, router, sequence number, age and checksum.
			if f := strings.Fields(line); len(f) == 6 && slices.ContainsFunc(s.radios, func(r *labtest.Router) bool { return r.ID.String() == f[2] }) {
				lsas = append(lsas, fmt.Sprint(protocol, f[:4]))
			}
		}
	}
	slices.Sort(lsas)
	return strings.Join(lsas, "\n"), nil
}

func TestExampleRadioAreaReachesBirdAndFRRAndKeepsItsMotionToItself(t *testing.T) {
	s := newRadioArea(t)
	r := s.radios
	s.bird.StartBird(s.example("bird.conf"))
	s.frr.StartFRR("ospf6d", s.example("ospf6d.conf"))
	s.border.Start(s.example("border.toml"))
	s.Start(s.example("radio.toml"), r[1:]...)
	s.Eventually(ample, s.pingsHosts(r[2], 2), s.pingsHosts(r[3], 3), r[3].HasRoute(netip.MustParsePrefix("::/0"), r[2]),
		s.border.Sees(s.bird, "full"), s.border.Sees(s.frr, "full"),
		s.bird.LacksRoute(r[2].Prefix(core.IPv4)), s.frr.LacksRoute(r[2].Prefix(core.IPv6)))

	s.Eventually(ample, steadily(s.backboneLSAs))
	before, _ := s.backboneLSAs()
	unchanged := func() error {
		if after, _ := s.backboneLSAs(); after != before {
			return fmt.Errorf("the backbone had\n%s\nand now has\n%s", before, after)
		}
		return nil
	}
	// The last radio comes up to the border router, and the one before it leaves.
	s.air.Link(r[0], r[3])
	s.air.Cut(r[2], r[3])
	s.air.Cut(r[1], r[2])
	s.Eventually(ample, s.pingsHosts(r[3], 1), s.border.LacksRoute(r[2].Prefix(core.IPv6)), s.border.LacksRoute(r[2].Prefix(core.IPv4)))
	s.air.Link(r[3], r[2])
	s.Eventually(ample, s.pingsHosts(r[2], 2))
	s.Must(unchanged())

	s.border.Reload(strings.ReplaceAll(s.example("border.toml"), "cost = 100", "cost = 200"))
	s.Eventually(ample, labtest.Not(unchanged, "a new cost for the ranges did not show in the backbone"))
}

// Neither BIRD nor FRR has the DC bit, so a normal area must do without DoNotAge.
func TestNormalRadioAreaTradesExternalRoutesWithBirdAndFRR(t *testing.T) {
	s := newRadioArea(t)
	far := s.radios[2]
	fromBird, fromFRR, fromRadio := netip.MustParsePrefix("2001:db8:b::/48"), netip.MustParsePrefix("2001:db8:f::/48"), netip.MustParsePrefix("2001:db8:a::/48")
	s.Must(s.frr.Netlink.RouteAdd(s.frr.StaticRoute(fromFRR, "eth1")))
	s.Must(far.Netlink.RouteAdd(far.StaticRoute(fromRadio, far.AddLAN())))
	normal := func(name string) string { return strings.Replace(s.example(name), `"stub"`, `"normal"`, 1) }
	s.border.Start(normal("border.toml"))
	s.Start(normal("radio.toml")+fmt.Sprintf("[[redistribute]]\nprefix = '%v'\n", fromRadio), s.radios[1:]...)
	frozen := func() error {
		if !slices.ContainsFunc(labtest.Show[[]core.LSAStatus](far, "database"), func(lsa core.LSAStatus) bool {
			return lsa.DoNotAge && lsa.Family == "ipv6"
		}) {
			return fmt.Errorf("%v has no LSA with DoNotAge", far)
		}
		return nil
	}
	s.Eventually(ample, frozen, far.Reaches(s.border, dualStack))

	s.bird.StartBird(strings.Replace(s.example("bird.conf"), "ipv6;", "ipv6 { export all; };", 1) +
		fmt.Sprintf("protocol static { ipv6; route %v blackhole; }", fromBird))
	s.frr.StartFRR("ospf6d", s.example("ospf6d.conf")+" redistribute kernel\n")
	s.Eventually(ample, s.pingsHosts(far, 2), far.HasRoute(fromBird, s.radios[1]), far.HasRoute(fromFRR, s.radios[1]),
		s.bird.HasRoute(fromRadio, s.border), s.frr.HasRoute(fromRadio, s.border), labtest.Not(frozen, "DoNotAge is still in use"))
}
