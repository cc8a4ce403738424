package system

import (
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

func TestReloadOfACostAndThenOfABrokenFileLosesNoRoute(t *testing.T) {
	t.Parallel()
	lab, _, r := routedChain(t, 3, briskMANET+"cost = 10\n")
	losingNoPing(t, r[0], r[2], func() {
		r[1].Reload(briskMANET + "cost = 50\n")
		lab.Eventually(ample, routeCosts(r[0], r[2], 60))

		r[1].WriteConfig(briskMANET + "cots = 70\n")
		lab.Must(commandSays(r[1], "reload", 2, "cots", "line ", "stays in force")())
		r[1].Daemon.Signal(unix.SIGHUP)
		lab.Eventually(ample, func() error {
			if strings.Count(r[1].Daemon.Log(), "not reloaded") < 2 {
				return r[1].Logged("a second refusal")()
			}
			return nil
		}, routeCosts(r[0], r[2], 60))

		r[1].WriteConfig("")
		lab.Must(commandSays(r[1], "reload", 2, "no [[interface]]", "stays in force")())

		r[1].WriteConfig("log_level = 'debug'\n" + briskMANET + "cost = 20\n[limits]\nneighbors = 99\n")
		lab.Must(commandSays(r[1], "reload", 0, "limits.neighbors needs a restart")())
		lab.Eventually(ample, routeCosts(r[0], r[2], 30), r[1].Logged("debug: "))
	})
	for _, router := range r {
		if removed := router.Status().Counters["kernel_routes_removed"]; removed > 0 {
			t.Errorf("%v removed %d routes", router, removed)
		}
	}
}

func TestReloadAddsAndRemovesAnInterface(t *testing.T) {
	t.Parallel()
	lab, _, r := routedChain(t, 2, briskMANET)
	wired := lab.Router()
	lab.Cable(r[1], wired)
	const wire = "[[interface]]\nname = 'eth0'\ntype = 'point-to-point'\nhello_interval = 1\ndead_interval = 8\n"
	wired.Start(labtest.Passive + wire)
	losingNoPing(t, r[0], r[1], func() {
		r[1].Reload(briskMANET + wire)
		lab.Eventually(ample, r[0].Reaches(wired, dualStack))
		r[1].Reload(briskMANET)
		lab.Eventually(ample, r[0].LacksRoute(wired.Prefix(core.IPv6)), r[0].LacksRoute(wired.Prefix(core.IPv4)))
	})
}

func TestTrialReloadRollsBackUnlessConfirmed(t *testing.T) {
	t.Parallel()
	lab, _, r := routedChain(t, 2, briskMANET+"cost = 10\n")
	r[0].WriteConfig(labtest.Passive)
	lab.Must(commandSays(r[0], "reload --trial 1h", 0, "on trial")())
	lab.Eventually(ample, r[0].LacksRoute(r[1].Prefix(core.IPv6)), commandSays(r[0], "show status", 0, "rolls back in"))
	// A second trial falls back on what came before the first.
	lab.Must(commandSays(r[0], "reload --trial 1", 0, "on trial")())
	lab.Eventually(ample, wholeNetwork(r), commandSays(r[0], "show status", 0, "was rolled back"))
	lab.Must(commandSays(r[0], "reload --confirm", 1, "no trial")())

	r[0].WriteConfig(briskMANET + "cost = 33\n")
	lab.Must(commandSays(r[0], "reload --trial 1h", 0)())
	lab.Must(commandSays(r[0], "reload --confirm", 0, "confirmed")())
	lab.Must(commandSays(r[0], "reload --rollback", 1, "no trial")())
	lab.Eventually(ample, routeCosts(r[0], r[1], 33))
}
