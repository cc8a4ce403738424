package scenario

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"manetd/board"
	"manetd/core"
)

func parse(t *testing.T, text string, overrides ...string) *Scenario {
	t.Helper()
	s, err := Parse([]byte(text), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestShippedScenariosLoad(t *testing.T) {
	paths, _ := filepath.Glob("../../scenarios/*.toml")
	if len(paths) == 0 {
		t.Fatal("no scenarios")
	}
	for _, path := range paths {
		s, err := Load(path)
		if err == nil {
			_, err = s.Network(nil)
		}
		if err != nil {
			t.Error(err)
		}
	}
}

func TestBaselineFileIsTheDefault(t *testing.T) {
	text, err := os.ReadFile("../../scenarios/baseline.toml")
	if err != nil {
		t.Fatal(err)
	}
	written, implied := parse(t, string(text)), parse(t, "")
	if diff := cmp.Diff(written, implied, cmpopts.IgnoreFields(Scenario{}, "Config", "settings")); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff(written.settings[0].document, implied.settings[0].document); diff != "" {
		t.Error(diff)
	}
}

func TestTopologies(t *testing.T) {
	for keys, want := range map[string]string{
		"topology=chain routers=3":             "1-2 2-3",
		"topology=ring routers=2":              "1-2",
		"topology=ring routers=4":              "1-2 2-3 3-4 1-4",
		"topology=mesh routers=3":              "1-2 1-3 2-3",
		"topology=grid routers=5 width=3":      "1-2 2-3 1-4 2-5 4-5",
		"topology=butterfly routers=6 width=2": "1-3 2-3 1-4 2-4 3-5 4-5 3-6 4-6",
		"topology=clos routers=12 width=2":     "1-5 2-5 3-6 4-6 5-7 6-7 5-8 6-8 1-9 2-9 3-10 4-10 9-11 10-11 9-12 10-12",
	} {
		var got []string
		for _, link := range parse(t, "", strings.Fields(keys)...).links() {
			got = append(got, fmt.Sprintf("%d-%d", link.From, link.To))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %v, want %s", keys, got, want)
		}
	}
}

func TestOverridesReachTheScenarioTheDaemonAndItsInterfaces(t *testing.T) {
	s := parse(t, "routers = 9\n[motion]\nside = 700\n[[group]]\nrouters = [2]\nconfig = 'families = [\"ipv4\"]'",
		"routers=3", "speed=0", "warmup=1.5", "modem=true", "limits.routes=77", "flooding=mdr", "link.fade_margin=3")
	if s.Routers != 3 || s.Motion != (Motion{Side: 700, Range: 250}) || s.Warmup.Duration != 1500*time.Millisecond {
		t.Errorf("%+v", s)
	}
	modem := netip.MustParseAddrPort("127.0.0.1:854")
	for router, families := range map[int]core.Families{1: core.IPv6, 2: core.IPv4} {
		text, err := s.File(router, modem)
		if err != nil {
			t.Fatal(err)
		}
		config, err := board.Parse([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		radio := config.Match("wlan0", 0)
		if config.Engine.Families != families || config.Engine.Limits.Routes != 77 ||
			radio.Settings.Flooding != core.MDR || radio.DLEP.Modem != modem {
			t.Errorf("router %d has\n%s", router, text)
		}
	}
}

func TestISISRoutersDoNotTakeTheWorkstationsName(t *testing.T) {
	s := parse(t, `routers = 2
topology = "chain"
group = [{ routers = [2], config = 'isis.hostname = "gateway"' }]`, "protocol=isis")
	net, err := s.Network(nil)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []string{"r1", "gateway"} {
		text, err := s.File(i+1, netip.AddrPort{})
		if err != nil {
			t.Fatal(err)
		}
		config, err := board.Parse([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		if filed, simulated := config.Engine.ISIS.Hostname, net.Routers()[i].Config.ISIS.Hostname; filed != want || simulated != want {
			t.Errorf("the file says %q and the simulator %q, want %q", filed, simulated, want)
		}
	}
}

func TestEventsChangeTheNetworkOnTime(t *testing.T) {
	s := parse(t, `routers = 3
config = 'protocol = "isis"'
link = [{ from = 1, to = 2 }]
event = [
  { at = 1, action = "link", from = 3, to = 2, one_way = true },
  { at = 2, action = "cut", from = 2, to = 1 },
  { at = 3, action = "off", router = 3 },
  { at = 4, action = "boot", router = 3 },
]`)
	net, err := s.Network(nil)
	if err != nil {
		t.Fatal(err)
	}
	r, first, second := net.Routers(), net.Channels()[0], net.Channels()[1]
	for _, want := range [][4]bool{
		{true, false, false, true}, {true, true, false, true}, {false, true, false, true},
		{false, true, false, false}, {false, true, false, true},
	} {
		net.Run(time.Millisecond)
		if got := [4]bool{first.Hears(r[0], r[1]), second.Hears(r[2], r[1]), second.Hears(r[1], r[2]), r[2].Running()}; got != want {
			t.Errorf("at %v: %v, want %v", time.Duration(net.Now()), got, want)
		}
		net.Run(time.Second)
	}
}

var faulty = map[string]string{
	"seed = 1\nrooters = 3":          "line 2: unknown key rooters",
	"routers = ":                     "line 1",
	"routers = 1":                    "routers is 1",
	"loss = 10":                      "from 0 to 1",
	"loss = nan":                     "from 0 to 1",
	"delay = \"soon\"":               `"soon" is not a duration`,
	"warmup = 0.3":                   "multiple of 500ms",
	"topology = \"star\"":            `topology is "star"`,
	"topology = \"clos\"\nwidth = 3": "9 spines and pods of 6",
	"link = [{from = 1, to = 41}]":   "link 1: to is 41",
	"event = [{at = 999, action = \"off\", router = 1}]":    "the run ends at 4m0s",
	"event = [{action = \"cut\", from = 1, to = 2}]":        "only distance",
	"event = [{action = \"jump\"}]":                         `action is "jump"`,
	"group = [{routers = [1, 1]}]":                          "named twice",
	"config = 'protocol = \"isis\"'":                        "point-to-point",
	"config = 'router_id = \"0.0.0.1\"'":                    "leave router_id out",
	"config = \"[[interface]]\\nname='a'\\nflodding='or'\"": "line 3",
}

func TestBadScenariosNameTheCause(t *testing.T) {
	for text, want := range faulty {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %q", text, err, want)
		}
	}
	for override, want := range map[string]string{
		"routers=many": "routers=many: expected a whole number", "seed=-1": "seed=-1: expected a whole number from 0",
		"motion.sped=1": "unknown key", "flodding=mdr": "flooding", "=1": "KEY=VALUE",
		"limits.lsas=1": "configuration: limits.lsas: expected",
	} {
		if _, err := Parse(nil, override); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", override, err, want)
		}
	}
}

func FuzzScenario(f *testing.F) {
	for text := range faulty {
		f.Add(text, "speed=3")
	}
	f.Add("routers = 4\ntopology = \"ring\"", "flooding=plain")
	f.Fuzz(func(t *testing.T, text, override string) {
		if s, err := Parse([]byte(text), override); err == nil && s.Routers < 50 {
			if net, err := s.Network(nil); err == nil && len(net.Routers()) != s.Routers {
				t.Errorf("%d routers, want %d", len(net.Routers()), s.Routers)
			}
		}
	})
}
