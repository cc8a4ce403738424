package system

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"manetd/cmd/manetlab/internal/labtest"
	"manetd/cmd/manetlab/internal/netns"
	"manetd/core"
)

func TestEverySubjectIsShown(t *testing.T) {
	t.Parallel()
	lab, _, r := routedChain(t, 3, briskMANET)
	for what, fields := range map[string]string{
		"status":     "router_id protocol heap_allocations drops",
		"interfaces": "name type state class",
		"neighbors":  "router_id interface state address mac cost cost_source",
		"routes":     "prefix next_hops installed",
		"database":   "router sequence",
		"relays":     "relays",
		"links":      "mac values",
		"topology":   "from to cost",
	} {
		text, encoded := r[0].Command("show", what), r[0].Command("show", what, "--json").Stdout
		if text.Status != 0 || strings.Count(text.Stdout, "\n") < 2 || !json.Valid([]byte(encoded)) || (encoded[0] == '{') != (what == "status") {
			t.Errorf("%s: %+v\n%s", what, text, encoded)
		}
		for field := range strings.FieldsSeq(fields) {
			if !strings.Contains(encoded, `"`+field+`": `) {
				t.Errorf("%s lacks %s: %s", what, field, encoded)
			}
		}
	}
	lab.Must(commandSays(r[0], "show topology --format dot", 0, `"0.0.0.2" -> "0.0.0.3"`)())
	lab.Must(commandSays(r[0], "show topology --format netjson", 0, `"NetworkGraph"`, `"source": "0.0.0.3"`)())
	lab.Must(commandSays(r[0], "metrics", 0, "\nmanetd_routes 4\n", `manetd_neighbor_cost{interface="wlan0",router_id="0.0.0.2"}`)())
	// No neighbor discovery was needed for the pings.
	if table := iproute(t, r[0], "neighbor show dev wlan0"); !strings.Contains(table, "lladdr 02:00:00:00:00:02 extern_learn") {
		t.Errorf("the neighbor table is %q", table)
	}
}

func TestEventsAndTraceAreLive(t *testing.T) {
	t.Parallel()
	lab, air, r := routedChain(t, 2, briskMANET)
	follow := func(words ...string) *netns.Process {
		process, err := r[0].Namespace.Start(r[0].Manetd().Program, append(words, "--socket", r[0].Manetd().Socket())...)
		lab.Must(err)
		return process
	}
	prints := func(process *netns.Process, text string) func() error {
		return func() error {
			if !strings.Contains(process.Log(), text) {
				return fmt.Errorf("%q is not in %q", text, process.Tail(10))
			}
			return nil
		}
	}
	events, trace := follow("events", "--json"), follow("trace")
	lab.Eventually(ample, prints(trace, " sent wlan0 hello "), prints(trace, " received wlan0 hello "), func() error {
		r[0].Command("undrain")
		return prints(events, "back in transit")()
	})
	air.Cut(r[0], r[1])
	lab.Eventually(ample, prints(events, `"kind":"neighbor","interface":"wlan0","family":"ipv6","router":"0.0.0.2","what":"down"`))
}

func TestMisbehavingClientsDoNotStopRouting(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(3)
	lab.Radio(r...).Chain(r...)
	r[1].Start(briskMANET)
	for range 6 {
		for _, text := range []string{"", "show sta", "trace json\n", strings.Repeat("show database json\n", 3000), strings.Repeat("\x00", 5000)} {
			client, err := net.Dial("unix", r[1].Manetd().Socket())
			lab.Must(err)
			defer client.Close()
			_ = client.SetWriteDeadline(time.Now().Add(time.Second))
			_, _ = client.Write([]byte(text))
			lab.Must(r[1].Command("show", "status").Err())
		}
	}
	lab.Start(briskMANET, r[0], r[2])
	lab.Eventually(ample, wholeNetwork(r), commandSays(r[1], "show status", 0, "control_clients_evicted"))
}

// neighborCostFrom checks where the cost of a link comes from.
func neighborCostFrom(r, other *labtest.Router, source string) func() error {
	return func() error {
		if entries := r.Neighbors(other); len(entries) == 0 || entries[0].CostSource != source {
			return fmt.Errorf("%v has %+v, not a cost from %s", r, entries, source)
		}
		return nil
	}
}

func TestDriverFeedSteersRoutes(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(3)
	lab.Radio(r...).Mesh(r...)
	lab.Start(briskMANET+"link.max_age = '1h'\n", r...)
	target := r[2].Prefix(core.IPv6)
	lab.Eventually(ample, r[0].HasRoute(target, r[2]), r[0].HasRoute(r[1].Prefix(core.IPv6), r[1]))

	feed := exec.Command(r[0].Manetd().Program, "report", "-", "--socket", r[0].Manetd().Socket())
	feed.Stdin = strings.NewReader("wlan0 02:00:00:00:00:02 rate=fast\n\nwlan0 02:00:00:00:00:03 rate=250k signal=-61\n")
	if output, err := feed.CombinedOutput(); err == nil || !strings.HasPrefix(string(output), `line 1: "rate=fast"`) {
		t.Errorf("the feed ended with %v: %s", err, output)
	}
	lab.Eventually(ample, r[0].HasRoute(target, r[1]), neighborCostFrom(r[0], r[2], "driver"),
		commandSays(r[0], "show neighbors --json", 0, `"signal_dbm": -61`))
	lab.Must(commandSays(r[0], "report wlan0 reset", 0)())
	lab.Eventually(ample, r[0].HasRoute(target, r[2]), neighborCostFrom(r[0], r[2], "hello"))
}

func TestRadioOffersItsReadingsToARouterBehindIt(t *testing.T) {
	t.Parallel()
	lab, _, r := routedChain(t, 2, briskMANET)
	modem := lab.Router()
	lab.Cable(r[0], modem)
	modem.AddLAN("192.0.2.1/24")
	modem.Start("[[interface]]\nname = 'lan0'\ntype = 'passive'\ndlep.listen = '172.16.2.3'\n")
	r[0].Reload(briskMANET + "dlep.modem = '172.16.2.3'\ndlep.interface = 'eth0'\n")
	lab.Eventually(ample, commandSays(modem, "report lan0 02:00:00:00:00:02 rate=6M", 0), neighborCostFrom(r[0], r[1], "dlep"),
		commandSays(r[0], "show interfaces", 0, "dlep router: in-session"), commandSays(modem, "show interfaces", 0, "dlep modem: in-session"))
	modem.Stop()
	lab.Eventually(ample, neighborCostFrom(r[0], r[1], "hello"), wholeNetwork(r))
}

func TestLEDAndWarningFollowTheRouter(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(2)
	air := lab.Radio(r...)
	for name, text := range map[string]string{"max_brightness": "255", "brightness": "", "trigger": ""} {
		r[0].WriteFile(name, text)
	}
	// Writes to a plain file add up, so its end is the present setting.
	triggerIs := func(want string) func() error {
		return func() error {
			if text, err := os.ReadFile(filepath.Join(r[0].Dir, "trigger")); !strings.HasSuffix(string(text), want) {
				return fmt.Errorf("the trigger got %q (%w)", text, err)
			}
			return nil
		}
	}
	r[0].Start(fmt.Sprintf("led = %q\n", r[0].Dir) + briskMANET)
	r[1].Start(briskMANET)
	lab.Must(triggerIs("timer")())
	air.Link(r[0], r[1])
	lab.Eventually(ample, triggerIs("none"))
	air.Cut(r[0], r[1])
	lab.Must(r[0].Sysctl("ipv6/conf/all/forwarding", "0"))
	const warning = "IPv6 forwarding is off"
	lab.Eventually(ample, triggerIs("timer"), r[0].Logged(warning), commandSays(r[0], "show status", 0, warning))
}
