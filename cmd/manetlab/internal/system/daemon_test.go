package system

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"manetd/board/testenv"
	"manetd/cmd/internal/control"
	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

const (
	// briskMANET finds neighbors quickly, and keeps them on a busy machine.
	briskMANET = labtest.MANET + "hello_interval = 1\ndead_interval = 8\n"
	dualStack  = core.IPv6 | core.IPv4
	// ample is several times what any step of these tests needs.
	ample = 2 * time.Minute
)

// routedChain returns routers in a row, once each has a route to every other.
func routedChain(t testing.TB, count int, config string) (*labtest.Lab, *labtest.Radio, []*labtest.Router) {
	t.Helper()
	lab := labtest.New(t)
	r := lab.Routers(count)
	air := lab.Radio(r...)
	air.Chain(r...)
	lab.Start(config, r...)
	lab.Eventually(ample, wholeNetwork(r))
	return lab, air, r
}

// wholeNetwork checks that pings pass, by routes that the daemons have found
// themselves and not by those that an earlier run left.
func wholeNetwork(routers []*labtest.Router) func() error {
	return func() error {
		for _, r := range routers {
			if got, want := r.Status().Routes, 2*(len(routers)-1); got < want {
				return fmt.Errorf("%v has %d routes of %d", r, got, want)
			}
		}
		return labtest.AllReach(dualStack, routers...)()
	}
}

// iproute runs ip(8), as an operator would.
func iproute(t testing.TB, r *labtest.Router, commands ...string) string {
	t.Helper()
	result := r.Run(testenv.Program(t, "ip"), "-batch", r.WriteFile("ip.batch", strings.Join(commands, "\n")))
	if err := result.Err(); err != nil {
		t.Fatal(err)
	}
	return result.Stdout
}

// commandSays checks a command's exit status, and that it prints each of the texts.
func commandSays(r *labtest.Router, command string, status int, texts ...string) func() error {
	return func() error {
		result := r.Command(strings.Fields(command)...)
		for _, text := range append(texts, "") {
			if result.Status != status || !strings.Contains(result.Stdout+result.Stderr, text) {
				return fmt.Errorf("%s on %v: want status %d and %q, got %+v", command, r, status, text, result)
			}
		}
		return nil
	}
}

// routeCosts checks the cost of one router's IPv6 route to another.
func routeCosts(from, to *labtest.Router, want uint32) func() error {
	return func() error {
		routes := labtest.Show[[]control.Route](from, "routes")
		for _, route := range routes {
			if route.Prefix == to.Prefix(core.IPv6) && route.Cost == want && route.Installed {
				return nil
			}
		}
		return fmt.Errorf("%v has no route to %v of cost %d: %+v", from, to, want, routes)
	}
}

// losingNoPing runs steps while one router pings another in both families.
func losingNoPing(t *testing.T, from, to *labtest.Router, steps func()) {
	t.Helper()
	six := from.KeepPinging(to.Address(core.IPv6), 50*time.Millisecond)
	four := from.KeepPinging(to.Address(core.IPv4), 50*time.Millisecond)
	steps()
	if a, b := six.Stop(), four.Stop(); a.Lost+b.Lost > 0 || a.Sent == 0 || b.Sent == 0 {
		t.Errorf("pings were lost: IPv6 %+v, IPv4 %+v", a, b)
	}
}
