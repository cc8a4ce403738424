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

func TestSIGTERMRemovesOurRoutesAndNoOthers(t *testing.T) {
	t.Parallel()
	lab, _, r := routedChain(t, 3, briskMANET)
	static := netip.MustParsePrefix("2001:db8:f::/48")
	lab.Must(r[1].Netlink.RouteAdd(r[1].StaticRoute(static, "wlan0")))
	second := r[1].Run(r[1].Manetd().Program, "run", "-c", r[1].Manetd().File())
	if second.Status != 1 || !strings.Contains(second.Stderr, "another daemon") {
		t.Errorf("a second daemon: %+v", second)
	}
	r[1].Stop()
	if left := iproute(t, r[1], "route show table all proto 109"); left != "" {
		t.Errorf("routes are left:\n%s", left)
	}
	lab.Must(r[1].HasRoute(static)())
	lab.Must(commandSays(r[1], "show status", 1, "no daemon is running")())
}

func TestKilledDaemonsRoutesAreAdoptedOrRemoved(t *testing.T) {
	t.Parallel()
	lab, air, r := routedChain(t, 3, briskMANET)
	r[1].Kill()
	air.Cut(r[1], r[2])
	lab.Must(r[1].HasRoute(r[2].Prefix(core.IPv4))())
	r[1].StartAgain()
	lab.Eventually(ample, wholeNetwork(r[:2]), r[1].LacksRoute(r[2].Prefix(core.IPv4)), r[1].LacksRoute(r[2].Prefix(core.IPv6)))
}

// restartEnded checks that a router has come through so many graceful restarts.
func restartEnded(r *labtest.Router, count int) func() error {
	return func() error {
		if strings.Count(r.Daemon.Log(), core.NoticeRestartEnded) < count {
			return fmt.Errorf("%v is still restarting", r)
		}
		return nil
	}
}

func TestGracefulRestartLosesNoPing(t *testing.T) {
	t.Parallel()
	for name, restart := range map[string]func(*labtest.Lab, *labtest.Router){
		"InPlace": func(lab *labtest.Lab, r *labtest.Router) { lab.Must(r.Command("restart").Err()) },
		"AfterThePauseOfAnUpgrade": func(lab *labtest.Lab, r *labtest.Router) {
			r.Reload(briskMANET + "[kernel]\nkeep_routes = true\n")
			r.Stop()
			time.Sleep(10 * time.Second) // Longer than the hold time.
			r.StartAgain()
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			lab, _, r := routedChain(t, 5, briskMANET)
			lab.Eventually(ample, r[2].Sees(r[1], "full"), r[2].Sees(r[3], "full"))
			losingNoPing(t, r[0], r[4], func() {
				restart(lab, r[2])
				lab.Eventually(ample, restartEnded(r[2], 1), wholeNetwork(r))
				lab.Consistently(6*time.Second, r[0].HasRoute(r[4].Prefix(core.IPv6)))
			})
		})
	}
}

func TestDrainLosesNoPing(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(4)
	air := lab.Radio(r...)
	air.Ring(r...)
	lab.Start(briskMANET+"cost = 10\n", r[:3]...)
	r[3].Start(briskMANET + "cost = 100\n")
	through := func(transit *labtest.Router) (checks []func() error) {
		for _, family := range []core.Families{core.IPv6, core.IPv4} {
			checks = append(checks, r[0].HasRoute(r[2].Prefix(family), transit), r[2].HasRoute(r[0].Prefix(family), transit))
		}
		return append(checks, wholeNetwork(r))
	}
	lab.Eventually(ample, through(r[1])...)
	losingNoPing(t, r[0], r[2], func() {
		lab.Must(r[1].Command("drain").Err())
		lab.Eventually(ample, append(through(r[3]), commandSays(r[1], "show status", 0, "drained"))...)
		lab.Must(r[1].Command("undrain").Err())
		lab.Eventually(ample, through(r[1])...)
		lab.Must(r[1].Command("drain").Err())
		lab.Eventually(ample, through(r[3])...)
		r[1].Kill()
		air.Unplug(r[1])
		lab.Eventually(ample, r[0].LacksRoute(r[1].Prefix(core.IPv6)))
	})
}
