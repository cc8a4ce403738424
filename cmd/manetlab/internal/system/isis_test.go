package system

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

const (
	isisFamilies = core.IPv6 | core.IPv4
	isisConfig   = "protocol = \"isis\"\n" + labtest.Wired
	isisPatience = 2 * time.Minute
)

// startISISD runs FRR on one link. Its lines are added to the link's and the router's.
func startISISD(r *labtest.Router, link, linkLines, routerLines string) {
	r.StartFRR("isisd", fmt.Sprintf(`hostname frr%[1]d
router isis lab
 lsp-gen-interval 1
 spf-interval 1
 is-type level-2-only
 metric-style wide
 %[4]s
 net 49.0002.0000.0000.%04[1]x.00
interface lo
 ip router isis lab
 ipv6 router isis lab
 isis passive
interface %[2]s
 ip router isis lab
 ipv6 router isis lab
 isis hello-interval 1
 %[3]s
`, r.Number, link, linkLines, routerLines))
}

func isisdShows(r *labtest.Router, command, text string) func() error {
	return func() error {
		if result := r.Vtysh(command); !strings.Contains(result.Stdout, text) {
			return fmt.Errorf("%s on %v lacks %q:\n%s", command, r, text, result.Stdout)
		}
		return nil
	}
}

func TestISISCarriesTwoFRRRoutersInBothFamilies(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ key, link, router string }{
		"open": {},
		"hmac-md5": {
			key:    "[[key]]\nid = 1\nalgorithm = \"hmac-md5\"\nsecret = \"example-key\"\n",
			link:   "\n isis password md5 example-key",
			router: "domain-password md5 example-key authenticate snp validate",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			lab := labtest.New(t)
			r := lab.Routers(3)
			left, ours, right := r[0], r[1], r[2]
			for _, peer := range []*labtest.Router{left, right} {
				link, _ := lab.Cable(peer, ours)
				startISISD(peer, link, "isis network point-to-point"+c.link, c.router)
			}
			// So many prefixes take a second fragment, which is purged when they go.
			var many []string
			for i := range 40 {
				many = append(many, fmt.Sprintf("2001:db8:aa%02x::1/120", i))
			}
			last := netip.MustParsePrefix(many[len(many)-1]).Masked()
			ours.AddLAN(many...)
			config := isisConfig + c.key + "[isis]\nhostname = \"ours\"\nlsp_size = 600\n"
			ours.Start(config)
			lab.Eventually(isisPatience,
				left.ReachesIn(2, right, isisFamilies), right.ReachesIn(2, left, isisFamilies),
				left.Reaches(ours, isisFamilies), left.HasRoute(last), isisdShows(left, "show isis database", "ours.00-01"))
			if got := ours.Neighbors(left); len(got) != 1 || got[0].Hostname != "frr1" || got[0].Problem != "" {
				t.Errorf("the neighbor is shown as %+v", got)
			}

			ours.Reload(strings.Replace(config, "lan*", "none*", 1))
			lab.Eventually(isisPatience, left.LacksRoute(last), isisPurged(left, "ours.00-01"))
			ours.Reload(config + "overload = true\n")
			lab.Eventually(isisPatience, left.LacksRoute(right.Prefix(core.IPv6)), left.HasRoute(last))

			// The new process must outbid what FRR remembers of the old one.
			ours.Kill()
			ours.Start(config)
			lab.Eventually(isisPatience, left.ReachesIn(2, right, isisFamilies), right.ReachesIn(2, left, isisFamilies))
			for reason, count := range ours.Status().Drops {
				// Until the handshake is done, FRR speaks to the process before.
				if reason != "no adjacency" && reason != "interface not active" {
					t.Errorf("dropped %d of FRR's packets for: %s", count, reason)
				}
			}
		})
	}
}

// isisPurged checks that FRR shows an LSP's lifetime in brackets, as it does for a purge.
func isisPurged(r *labtest.Router, id string) func() error {
	return func() error {
		text := r.Vtysh("show isis database").Stdout
		for line := range strings.Lines(text) {
			if strings.HasPrefix(line, id) && strings.Contains(line, "(") {
				return nil
			}
		}
		return fmt.Errorf("%v has no purge of %s:\n%s", r, id, text)
	}
}

func TestISISNamesWhyItRefusesFRR(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(3)
	ours := r[0]
	var checks []func() error
	for i, c := range []struct{ link, problem string }{
		{"", "LAN circuits are not supported: theirs broadcast, ours point-to-point"},
		{"isis network point-to-point\n isis password md5 example-key", "authentication type: theirs hmac-md5, ours none"},
	} {
		peer := r[1+i]
		link, _ := lab.Cable(peer, ours)
		startISISD(peer, link, c.link, "")
		checks = append(checks, func() error {
			if got := ours.Neighbors(peer); len(got) != 1 || got[0].Problem != c.problem {
				return fmt.Errorf("got %+v, want the problem %q", got, c.problem)
			}
			return nil
		})
	}
	ours.Start(isisConfig)
	lab.Eventually(isisPatience, checks...)
}

func TestISISRoutesOverUnnumberedRadiosAtTheModemsCost(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(2)
	air := lab.Radio(r...)
	air.Link(r[0], r[1])
	lab.Start("protocol = \"isis\"\n"+labtest.Passive+"[[interface]]\nname = \"wlan*\"\nhello_interval = 1\ndead_interval = 3600\n"+
		air.StartModems()+"[[key]]\nid = 7\nsecret = \"example-key\"\n", r...)
	lab.Eventually(isisPatience, labtest.AllReach(isisFamilies, r...), func() error {
		if got := r[0].Neighbors(r[1]); len(got) != 1 || got[0].CostSource != "dlep" {
			return fmt.Errorf("the neighbor is shown as %+v", got)
		}
		return nil
	})
	// The holding time is an hour, so only the modem can end the link.
	air.Cut(r[0], r[1])
	lab.Eventually(isisPatience, r[0].LacksRoute(r[1].Prefix(core.IPv6)))
}
