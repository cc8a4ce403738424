package show

import (
	"bytes"
	"encoding/json"
	"net/netip"
	"os/exec"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/google/go-cmp/cmp"

	"manetd/board/testenv"
	"manetd/cmd/internal/control"
	"manetd/core"
)

const hostile = "a\"];\n}\\\x1b[2J\u202e<b>&amp;\xff\u009b\u6f22"

// state has one of everything that is shown.
type state struct {
	Status     control.Status        `json:"status"`
	Interfaces []control.Interface   `json:"interfaces"`
	Neighbors  []core.NeighborStatus `json:"neighbors"`
	Routes     []control.Route       `json:"routes"`
	Database   []core.LSAStatus      `json:"database"`
	Relays     []core.RelayStatus    `json:"relays"`
	Links      []core.LinkStatus     `json:"links"`
	Topology   []core.Edge           `json:"topology"`
}

// filled has the text in every string, and the widest value in every other field.
func filled(text string) *state {
	s := new(state)
	fill(reflect.ValueOf(s).Elem(), text)
	return s
}

func fill(v reflect.Value, text string) {
	widest := netip.MustParseAddr("fe80:1111:2222:3333:4444:5555:6666:7777")
	for _, known := range []any{
		text, true, widest, netip.PrefixFrom(widest, 128), netip.AddrPortFrom(widest, 65535),
		core.MAC{2, 5: 0xff}, map[string]uint64{text: 1 << 40, "other": 1},
	} {
		if v.Type() == reflect.TypeOf(known) {
			v.Set(reflect.ValueOf(known))
			return
		}
	}
	switch {
	case v.CanInt():
		v.SetInt(-2e9)
	case v.CanUint():
		v.SetUint(1<<32 - 1)
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), text)
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fill(v.Index(0), text)
		fill(v.Index(1), text)
	default:
		for i := range v.NumField() {
			fill(v.Field(i), text)
		}
	}
}

func decode(t *testing.T, text []byte) (value any) {
	t.Helper()
	if err := json.Unmarshal(text, &value); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	return value
}

func FuzzFormats(f *testing.F) {
	for _, seed := range []string{"", "wlan0", hostile, strings.Repeat("\u00e4", 255), strings.Repeat("word ", 60)} {
		f.Add(seed)
	}
	sample := regexp.MustCompile(`^(# (HELP|TYPE) \w+ [\w .]+|\w+(\{(\w+="([^"\\]|\\["\\n])*",?)+\})? -?\d+)\n$`)
	f.Fuzz(func(t *testing.T, name string) {
		s := filled(name[:min(len(name), 600)])
		tables := slices.Concat(Status(&s.Status), Interfaces(s.Interfaces), Neighbors(s.Neighbors), Routes(s.Routes),
			Database(s.Database), Relays(s.Relays), Links(s.Links), Topology(s.Topology))
		for line := range strings.SplitSeq(string(tables), "\n") {
			if len([]rune(line)) > 80 || strings.ContainsFunc(line, func(r rune) bool { return r > 0x2ff || !unicode.IsPrint(r) }) {
				t.Errorf("not 80 columns of text: %q", line)
			}
		}
		if want, _ := json.Marshal(s); !cmp.Equal(decode(t, want), decode(t, JSON(s))) {
			t.Errorf("encoding/json differs: %s", cmp.Diff(decode(t, want), decode(t, JSON(s))))
		}
		lines := slices.Collect(strings.Lines(string(Metrics(&s.Status, s.Interfaces, s.Neighbors))))
		for i, line := range lines {
			if !sample.MatchString(line) || slices.Contains(lines[:i], line) {
				t.Errorf("not a new line of Prometheus text: %q", line)
			}
		}
	})
}

func TestJSONLeavesOutWhatIsUnknownAndNeverHasNull(t *testing.T) {
	s := state{Neighbors: make([]core.NeighborStatus, 1)}
	standard, _ := json.MarshalIndent(&s, "", "  ")
	want := regexp.MustCompile(`("drops"|"counters"): null`).ReplaceAllString(string(standard), "$1: {}")
	if diff := cmp.Diff(strings.ReplaceAll(want, "null", "[]")+"\n", string(JSON(&s))); diff != "" {
		t.Error(diff)
	}
}

func TestColumnsThatDoNotFitGoUnderTheirRow(t *testing.T) {
	n := core.NeighborStatus{
		RouterID: 7, Interface: "wlan0", State: "full", Cost: 12, CostSource: "nl80211", Link: "up",
		Address: netip.MustParseAddr("fe80::1111:22ff:fe33:4444"),
	}
	refused := core.NeighborStatus{RouterID: 8, Interface: "wlan0", State: "refused", Hostname: "a-very-long-host-name", Problem: "area"}
	const want = `ROUTER   INTERFACE  STATE    COST  SOURCE   ADDRESS
0.0.0.7  wlan0      full     12    nl80211  fe80::1111:22ff:fe33:4444
0.0.0.8  wlan0      refused  -     -        -
    name a-very-long-host-name
    problem: area
`
	if diff := cmp.Diff(want, string(Neighbors([]core.NeighborStatus{n, refused}))); diff != "" {
		t.Error(diff)
	}
}

func TestRelaysNameAHub(t *testing.T) {
	const want = `INTERFACE  FLOODING  TWO-HOP
wlan0      or        3
    hub: advertises all of its two-way links
    we relay for: 0.0.0.2
wlan1      or        0
`
	if diff := cmp.Diff(want, string(Relays([]core.RelayStatus{
		{Interface: "wlan0", Flooding: "or", TwoHop: 3, Hub: true, Selectors: []core.ID{2}},
		{Interface: "wlan1", Flooding: "or"},
	}))); diff != "" {
		t.Error(diff)
	}
}

var edges = []core.Edge{
	{From: "0.0.0.1", To: hostile, Cost: 20, Family: "ipv6"},
	{From: "0.0.0.1", To: hostile, Cost: 10, Family: "ipv4"},
	{From: hostile, To: `\N\`, Cost: 30, Unsynchronized: true},
}

func TestGraphvizDrawsHostileNamesAsText(t *testing.T) {
	dot := exec.Command(testenv.Program(t, "dot"), "-Tjson")
	dot.Stdin = bytes.NewReader(Graphviz(edges, &control.Status{}))
	output, err := dot.Output()
	var drawn struct {
		Objects, Edges []struct {
			Label []struct{ Text string } `json:"_ldraw_"`
		}
	}
	if err != nil || json.Unmarshal(output, &drawn) != nil {
		t.Fatalf("%v: %s", err, output)
	}
	var labels []string
	for _, object := range append(drawn.Objects, drawn.Edges...) {
		labels = append(labels, object.Label[len(object.Label)-1].Text)
	}
	want := []string{"0.0.0.1", `a"];\x0a}\\x1b[2J\u{202e}<b>&amp;\xff\u{9b}\u{6f22}`, `\N\`, "10", "30"}
	if diff := cmp.Diff(want, labels); diff != "" {
		t.Error(diff)
	}
}

func TestNetJSONIsANetworkGraph(t *testing.T) {
	status := control.Status{Status: core.Status{RouterID: 1, Protocol: "isis"}, Version: "1.0"}
	name, _ := json.Marshal(hostile)
	want := strings.ReplaceAll(`{"type": "NetworkGraph", "protocol": "isis", "version": "1.0", "metric": "cost", "router_id": "0.0.0.1",
		"nodes": [{"id": "0.0.0.1"}, {"id": NAME}, {"id": "\\N\\"}],
		"links": [{"source": "0.0.0.1", "target": NAME, "cost": 10, "properties": {"synchronized": true}},
			{"source": NAME, "target": "\\N\\", "cost": 30, "properties": {"synchronized": false}}]}`, "NAME", string(name))
	if diff := cmp.Diff(decode(t, []byte(want)), decode(t, NetJSON(edges, &status))); diff != "" {
		t.Error(diff)
	}
}

func TestLines(t *testing.T) {
	var line Line
	event := core.Event{Kind: core.PacketDropped, Family: core.IPv4, Router: 2, What: "hello interval", Value: 10, Expected: 2}
	write := func(json bool) []byte {
		line.Begin(json, core.Time(12034*time.Millisecond), event.Kind.String())
		line.Event(&event, "w\"\n")
		return line.End()
	}
	for json, want := range map[bool]string{
		false: `12.034 drop w"\x0a ipv4 0.0.0.2 hello interval value=10 expected=2`,
		true:  `{"time":12.034,"kind":"drop","interface":"w\"\u000a","family":"ipv4","router":"0.0.0.2","what":"hello interval","value":10,"expected":2}`,
	} {
		if got := string(write(json)); got != want+"\n" {
			t.Errorf("got  %swant %s", got, want)
		}
	}
	testenv.NoAllocations(t, func() func() { return func() { write(true); write(false) } })
}
