package board

import (
	"encoding/binary"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/pelletier/go-toml/v2"

	"manetd/core"
)

const sample = `# Fahrzeug für die Straße
protocol = "ospfv3"
router_id = "0.0.0.7"
families = ["ipv6", "ipv4"]

[[interface]]
name = "wlan*"
type = "manet"
area = "0.0.0.1"
hello_interval = "2s"
dead_interval = "8s"
cost = 12
flooding = "mdr"
dialect = "nrl"
dlep.modem = "127.0.0.1"

[[interface]]
name = "lo"
type = "passive"

[[key]]
id = 1
algorithm = "hmac-sha-384"
secret = "Example Key "

[[redistribute]]
prefix = "::/0"

[limits]
neighbors = 40
`

func mustParse(t testing.TB, text string) *Config {
	t.Helper()
	config, err := Parse([]byte(text))
	if err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return config
}

func difference(want, got any) string {
	return cmp.Diff(want, got, cmp.AllowUnexported(Config{}, InterfaceRule{}, Kernel{}, key{}, redistribution{}, filter{}),
		cmpopts.EquateComparable(netip.Addr{}, netip.AddrPort{}, netip.Prefix{}))
}

func writeFile(t *testing.T, path, text string, mode os.FileMode) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), mode); err != nil {
		t.Fatal(err)
	}
	if err := os.Chmod(path, mode); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSampleIsRead(t *testing.T) {
	want := defaultConfig(core.OSPFv3)
	want.Engine.RouterID = 7
	want.Engine.Limits.Neighbors = 40
	want.keys = []key{{Key: core.Key{ID: 1, Algorithm: core.HMACSHA384, Secret: []byte("Example Key ")}}}
	radio, loopback := defaultRule(), defaultRule()
	radio.Name, radio.DLEP.Modem = "wlan*", netip.MustParseAddrPort("127.0.0.1:854")
	s := &radio.Settings
	s.Type, s.Area, s.Cost, s.Flooding, s.Dialect = core.MANET, 1, 12, core.MDR, core.DialectNRL
	s.HelloInterval, s.DeadInterval, s.Keys = 2*time.Second, 8*time.Second, []core.Key{want.keys[0].Key}
	loopback.Name, loopback.Settings.Type = "lo", core.Passive
	want.Interfaces = []InterfaceRule{radio, loopback}
	want.redistribute = []redistribution{{
		prefixRange: prefixRange{Prefix: netip.MustParsePrefix("::/0")}, Table: 254, Metric: 20, Kind: core.External2,
	}}
	if diff := difference(want, mustParse(t, sample)); diff != "" {
		t.Error(diff)
	}
}

func asUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sample) }
	want := mustParse(t, sample)
	for name, text := range map[string]string{
		"CRLF":                 with("\n", "\r\n"),
		"CR":                   with("\n", "\r"),
		"CRLF converted twice": with("\n", "\r\r\n"),
		"end-of-file mark":     sample + "\x1a",
		"no last line end":     strings.TrimSpace(sample),
		"byte-order mark":      "\ufeff" + sample,
		"UTF-16LE":             asUTF16(binary.LittleEndian, "\ufeff"+with("\n", "\r\n")),
		"UTF-16BE":             asUTF16(binary.BigEndian, "\ufeff"+sample),
		"UTF-16LE, no mark":    asUTF16(binary.LittleEndian, sample),
		"UTF-16BE, no mark":    asUTF16(binary.BigEndian, sample),
		"Windows-1252":         with("ü", "\xfc", "ß", "\xdf"),
		"letter case":          with("ospfv3", "OSPFv3", "ipv6", "IPv6", "manet", "MANET", "hmac-sha-384", "HMAC-SHA384", "2s", "2S"),
		"bare seconds":         with(`"2s"`, "2", `"8s"`, "8.0"),
		"quoted seconds":       with(`"2s"`, `"2"`, `"8s"`, `" 8 s"`),
		"milliseconds":         with(`"2s"`, `"2000ms"`),
		"quoted numbers":       with("= 12", `= "012"`, "= 40", `= '40'`),
		"TOML's numbers":       with("= 12", "= 0xc", "= 40", "= +4_0"),
		"IDs as numbers":       with(`"0.0.0.7"`, "7", `"0.0.0.1"`, `"1"`),
		"subtable header":      with("dlep.modem", "[interface.dlep]\nmodem"),
		"inline table":         with(`dlep.modem = "127.0.0.1"`, `dlep = { modem = "127.0.0.1:854" }`),
		"inline list":          "redistribute = [{prefix = '::/0'}]\n" + with("[[redistribute]]\nprefix = \"::/0\"", ""),
	} {
		t.Run(name, func(t *testing.T) {
			if diff := difference(want, mustParse(t, text)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestEffectiveTOML(t *testing.T) {
	text := mustParse(t, sample).TOML()
	if strings.Contains(text, "Example") {
		t.Errorf("a secret is shown:\n%s", text)
	}
	var got struct {
		RouterID  string `toml:"router_id"`
		Interface []map[string]any
		Limits    map[string]int
	}
	if err := toml.Unmarshal([]byte(text), &got); err != nil {
		t.Fatal(err)
	}
	radio := got.Interface[0]
	if got.RouterID != "0.0.0.7" || got.Limits["neighbors"] != 40 || radio["retransmit_interval"] != "7s" {
		t.Errorf("a value or a default is missing:\n%s", text)
	}
	if radio["mdr"] == nil || radio["or"] != nil || got.Interface[1]["hello_interval"] != nil {
		t.Errorf("want exactly the keys that apply:\n%s", text)
	}
}

func TestMatch(t *testing.T) {
	config := mustParse(t, `interface = [
		{name = "*", wifi_modes = ["ibss", "mesh"], cost = 1},
		{name = "wlan[0-3]", cost = 2},
		{name = "wlan1", cost = 3},
	]`)
	for _, c := range []struct {
		name string
		mode WiFiModes
		cost uint32
	}{
		{"phy0-mesh0", Mesh, 1}, {"wlan0", IBSS, 1}, {"wlan0", AccessPoint, 2}, {"wlan1", IBSS, 3},
		{"phy0-ap0", AccessPoint, 0}, {"eth0", 0, 0}, {"WLAN1", 0, 0},
	} {
		var cost uint32
		if rule := config.Match(c.name, c.mode); rule != nil {
			cost = rule.Settings.Cost
		}
		if cost != c.cost {
			t.Errorf("%s in mode %d matched rule %d, want %d", c.name, c.mode, cost, c.cost)
		}
	}
}

func TestInterfacesOnTheCommandLine(t *testing.T) {
	config, err := Load("", "wlan0", "eth1", "wlan0")
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]core.InterfaceType{"wlan0": core.MANET, "eth1": core.MANET, "lo": core.Passive} {
		if got := config.Match(name, 0).Settings.Type; got != want {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}

	path := writeFile(t, filepath.Join(t.TempDir(), "a.toml"),
		"interface = [{name = 'eth*', type = 'broadcast', cost = 5}]\nkey = [{id = 1, secret = 's'}]", 0o600)
	if config, err = Load(path, "eth1", "tun0"); err != nil {
		t.Fatal(err)
	}
	if s := config.Match("eth1", 0).Settings; s.Type != core.MANET || s.Cost != 5 {
		t.Errorf("eth1 is %v at cost %d, want manet at the file's cost", s.Type, s.Cost)
	}
	if config.Match("eth0", 0).Settings.Type != core.Broadcast || config.Match("lo", 0) != nil {
		t.Errorf("other interfaces changed:\n%s", config.TOML())
	}
	if len(config.Match("tun0", 0).Settings.Keys) != 1 {
		t.Error("the file's key does not protect tun0")
	}
	if _, err := Load("", "/etc/manetd.toml"); err == nil {
		t.Error("a path was taken for an interface")
	}
}

func TestKeysOfAnInterface(t *testing.T) {
	config := mustParse(t, `protocol = "isis"
		key = [{id = 1, secret = "a"}, {id = 2, secret = "b"}]
		interface = [{name = "all"}, {name = "named", keys = [2]}, {name = "none", keys = []},
			{name = "own", key = [{id = 3, secret = "c"}]}]`)
	secrets := func(keys []core.Key) (all string) {
		for _, k := range keys {
			all += string(k.Secret)
		}
		return all
	}
	for name, want := range map[string]string{"all": "ab", "named": "b", "none": "", "own": "c"} {
		if got := secrets(config.Match(name, 0).Settings.Keys); got != want {
			t.Errorf("%s has the secrets %q, want %q", name, got, want)
		}
	}
	if got := secrets(config.Engine.ISIS.Keys); got != "ab" {
		t.Errorf("LSPs have the secrets %q", got)
	}
}

func TestSecretFilesAndWhoCanReadThem(t *testing.T) {
	const radio = "[[interface]]\nname = 'wlan0'\n[[key]]\nid = 1\n"
	for _, c := range []struct {
		name, line           string
		fileMode, secretMode os.FileMode
		warnsOf              string
	}{
		{"private secret file", "secret_file = 'secret'", 0o644, 0o640, ""},
		{"open secret file", "secret_file = 'secret'", 0o600, 0o644, "secret"},
		{"private file", "secret = ' Sesame'", 0o640, 0o644, ""},
		{"open file", "secret = ' Sesame'", 0o644, 0o600, "a.toml"},
	} {
		dir := t.TempDir()
		writeFile(t, filepath.Join(dir, "secret"), "\ufeff Sesame\r\n", c.secretMode)
		config, err := Load(writeFile(t, filepath.Join(dir, "a.toml"), radio+c.line, c.fileMode))
		if err != nil {
			t.Fatal(err)
		}
		if got := string(config.Interfaces[0].Settings.Keys[0].Secret); got != " Sesame" {
			t.Errorf("%s: the secret is %q", c.name, got)
		}
		warnings := strings.Join(config.Warnings, "\n")
		if (warnings == "") != (c.warnsOf == "") || !strings.HasSuffix(warnings, c.warnsOf) {
			t.Errorf("%s: warnings %q, want one of %q", c.name, warnings, c.warnsOf)
		}
		if strings.Contains(warnings+config.TOML(), "Sesame") {
			t.Errorf("%s: the secret is shown", c.name)
		}
	}
}

func TestEndlessFileIsRefused(t *testing.T) {
	if _, err := Load("/dev/zero"); err == nil || !strings.Contains(err.Error(), "256 KiB") {
		t.Errorf("got %v, want the limit", err)
	}
}

func TestRedistributionRules(t *testing.T) {
	config := mustParse(t, `redistribute = [
		{prefix = "0.0.0.0/0", metric = 1},
		{prefix = "10.0.0.0/8", min_length = 16, max_length = 24, metric = 2, protocol = "static"},
		{prefix = "::/0", min_length = 0, table = 7, metric = 3, metric_type = 1, tag = 9},
	]`)
	for _, c := range []struct {
		prefix   string
		table    uint32
		protocol uint8
		metric   uint32
	}{
		{"0.0.0.0/0", 254, 16, 1}, {"0.0.0.0/0", 7, 16, 0}, {"0.0.0.0/1", 254, 16, 0}, {"0.0.0.0/0", 254, 109, 0},
		{"10.1.0.0/16", 254, 4, 2}, {"10.1.1.0/24", 254, 4, 2}, {"10.1.1.0/24", 254, 3, 0},
		{"10.0.0.0/8", 254, 4, 0}, {"10.1.1.0/25", 254, 4, 0}, {"11.1.0.0/16", 254, 4, 0},
		{"::/0", 7, 9, 3}, {"fd00::1/128", 7, 9, 3},
	} {
		got, matched := config.External(netip.MustParsePrefix(c.prefix), c.table, c.protocol)
		if got.Metric != c.metric || matched != (c.metric != 0) || c.metric == 3 && (got.Kind != core.External1 || got.Tag != 9) {
			t.Errorf("%+v: got %+v, %v", c, got, matched)
		}
	}
}

func TestKernelFilters(t *testing.T) {
	kernel := mustParse(t, `kernel.filter = [
		{prefix = "10.1.0.0/16", max_length = 24, action = "accept"},
		{prefix = "10.0.0.0/8", min_length = 8},
	]`).Kernel
	for prefix, want := range map[string]bool{
		"10.1.2.0/24": true, "10.1.2.3/32": false, "10.2.0.0/16": false, "10.0.0.0/7": true, "::/0": true,
	} {
		if got := kernel.Accepts(netip.MustParsePrefix(prefix)); got != want {
			t.Errorf("%s: accepted is %v", prefix, got)
		}
	}
}

func TestReloadNamesWhatNeedsARestart(t *testing.T) {
	running := mustParse(t, sample)
	next := mustParse(t, "log_level = 'debug'\nsocket = '/run/other'\n"+
		strings.NewReplacer("= 40", "= 50", "= 12", "= 13", `router_id = "0.0.0.7"`, "").Replace(sample))
	keys, err := next.Inherit(running)
	if want := []string{"socket", "limits.neighbors"}; err != nil || !slices.Equal(keys, want) {
		t.Errorf("got %q, %v; want %q", keys, err, want)
	}
	running.LogLevel, running.Interfaces[0].Settings.Cost = LogDebug, 13
	if diff := difference(running, next); diff != "" {
		t.Errorf("want only the cost and the log level changed:\n%s", diff)
	}
	if _, err := mustParse(t, "protocol = 'isis'").Inherit(running); err == nil || !strings.Contains(err.Error(), "restart") {
		t.Errorf("another protocol gave %v", err)
	}
}

// FuzzConfig checks that a file is either refused in one line, or printed as
// TOML that go-toml's decoder accepts and that means the same again.
func FuzzConfig(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(asUTF16(binary.LittleEndian, sample)))
	f.Add([]byte(mustParse(f, uncommentedReference(f)).TOML()))
	for _, c := range badFiles {
		f.Add([]byte(c.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if root, err := parseDocument(data); err == nil && namesASecretFile(root) {
			return
		}
		config, err := Parse(data)
		if err != nil {
			if strings.ContainsAny(err.Error(), "\n\x1b") {
				t.Fatalf("the error is no plain line: %q", err)
			}
			return
		}
		text := config.TOML()
		if err := toml.Unmarshal([]byte(text), new(map[string]any)); err != nil {
			t.Fatalf("%v in:\n%s", err, text)
		}
		if len(text) <= maxFileSize {
			if diff := cmp.Diff(text, mustParse(t, text).TOML()); diff != "" {
				t.Fatal(diff)
			}
		}
	})
}

// namesASecretFile keeps the fuzzer from opening files.
func namesASecretFile(n *node) bool {
	return n.name == "secret_file" && n.text != "" || slices.ContainsFunc(n.children, namesASecretFile)
}
