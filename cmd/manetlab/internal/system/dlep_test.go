package system

import (
	"fmt"
	"testing"
	"time"

	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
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

	costedBy := func(source string) func() error {
		return func() error {
			if entries := router.Neighbors(neighbor); len(entries) == 0 || entries[0].CostSource != source {
				return fmt.Errorf("want a cost from %s: %+v", source, entries)
			}
			return nil
		}
	}
	report := func(what string) {
		t.Helper()
		if result := modem.Command("report", radio, neighbor.MAC(air.Name(neighbor)).String(), what); result.Status != 0 {
			t.Fatalf("%+v", result)
		}
	}
	routed := router.HasRoute(neighbor.Prefix(core.IPv6), neighbor)
	report("rate=54M")
	lab.Eventually(2*time.Minute, costedBy("dlep"), routed)

	report("gone")
	lab.Eventually(time.Minute, router.LacksRoute(neighbor.Prefix(core.IPv6)))
	report("rate=54M")
	lab.Eventually(2*time.Minute, costedBy("dlep"), routed)

	modem.Kill()
	lab.Eventually(time.Minute, costedBy("hello"), routed, router.Logged("DLEP session ended"))
}
