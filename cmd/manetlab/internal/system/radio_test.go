package system

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/cmd/internal/control"
	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

// costedBy checks where a router takes a neighbor's cost from.
func costedBy(r, neighbor *labtest.Router, source string) func() error {
	return func() error {
		if entries := r.Neighbors(neighbor); len(entries) == 0 || entries[0].CostSource != source {
			return fmt.Errorf("%v should have a cost from %s: %+v", r, source, entries)
		}
		return nil
	}
}

// routesBy checks the kernel's next hop toward a router, in both families.
func routesBy(r, to, via *labtest.Router) func() error {
	return func() error {
		if err := r.HasRoute(to.Prefix(core.IPv6), via)(); err != nil {
			return err
		}
		return r.HasRoute(to.Prefix(core.IPv4), via)()
	}
}

func TestNetworkRoutesOverTunnelsWithoutMulticast(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(4)
	configs := slices.Repeat([]string{labtest.Passive}, len(r))
	// Only one end of a tunnel names the other, which learns from the Hellos that come.
	for i, flooding := range []string{"or", "mdr", "plain"} {
		near, far := lab.Tunnel(r[i], r[i+1])
		const rule = "[[interface]]\nname = %q\ntype = 'manet'\nflooding = %q\n"
		configs[i] += fmt.Sprintf(rule+"[[interface.neighbor]]\naddress = '%v'\n", near, flooding, r[i+1].LinkLocal(far))
		configs[i+1] += fmt.Sprintf(rule, far, flooding)
	}
	for i, config := range configs {
		r[i].Start(config)
	}
	lab.Eventually(2*time.Minute, r[0].ReachesIn(3, r[3], core.IPv6|core.IPv4))
	for _, iface := range labtest.Show[[]control.Interface](r[1], "interfaces") {
		if strings.HasPrefix(iface.Name, "tun") && (iface.Class != "non-broadcast" || iface.Evidence == "") {
			t.Errorf("got %+v", iface)
		}
	}
}

func TestAScriptsReportsSteerRoutes(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(3)
	a, b, c := r[0], r[1], r[2]
	air := lab.Radio(r...)
	air.Mesh(r...)
	lab.Start(labtest.MANET+"dead_interval = 600\nlink.detour = false\nlink.max_age = 600\n", r...)
	lab.Eventually(2*time.Minute, routesBy(a, c, c), routesBy(b, c, c), costedBy(a, c, "hello"))
	mac := c.MAC(air.Name(c)).String()

	lab.Must(a.Command("report", "wlan0", mac, "rate=500k", "loss=5", "signal=-71").Err())
	lab.Eventually(time.Minute, costedBy(a, c, "driver"), routesBy(a, c, b))
	// docs/radios.md: (2 + 8 × 54 ÷ 0.5) ÷ 0.95.
	if entry := a.Neighbors(c)[0]; entry.Cost != 911 || entry.SignalDBm == nil || *entry.SignalDBm != -71 {
		t.Errorf("got %+v", entry)
	}
	if links := a.Command("show", "links").Stdout; !strings.Contains(links, "driver") || !strings.Contains(links, "-71") {
		t.Errorf("show links has:\n%s", links)
	}

	lab.Must(a.Command("report", "wlan0", "reset").Err())
	lab.Eventually(time.Minute, costedBy(a, c, "hello"), routesBy(a, c, c))

	// A feed goes on after a line that is refused. An IP address names a neighbor too.
	air.Cut(a, c)
	daemon := a.Manetd()
	feed := exec.Command(daemon.Program, "report", "-", "--socket", daemon.Socket())
	feed.Stdin = strings.NewReader(fmt.Sprintf("wlan0 %s rate=fast\nwlan0 %v gone\n", mac, c.LinkLocal(air.Name(c))))
	if output, err := feed.CombinedOutput(); err == nil || !strings.Contains(string(output), `line 1: "rate=fast"`) {
		t.Errorf("the feed said %q, %v", output, err)
	}
	lab.Eventually(time.Minute, routesBy(a, c, b))
}
