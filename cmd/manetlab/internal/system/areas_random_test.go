package system

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"

	"manetd/cmd/internal/control"
	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
	"manetd/core/sim/simtest"
)

// topology is a wired autonomous system, which either manetd or BIRD can be told
// about. Each area hangs together, and touches the backbone.
type topology struct {
	random  *rand.Rand
	areas   []plannedArea
	routers []*plannedRouter
	wires   [][]int
}

type plannedArea struct {
	stub, noSummaries bool
	defaultCost       int
	// A range covers the area's LANs.
	ranged, hidden bool
}

type plannedRouter struct {
	ours      bool
	ports     []plannedPort
	externals []plannedExternal
}

type plannedPort struct {
	name       string
	kind       core.InterfaceType
	area, cost int
	subnets    [2]netip.Prefix
}

type plannedExternal struct {
	prefixes                [2]netip.Prefix
	metric, metricType, tag int
	// port leads to it. With forwarded, others are told of the gateway there.
	port      plannedPort
	forwarded bool
}

var familyNames = [2]string{"ipv6", "ipv4"}

// block is the addresses of an area's LANs or, past the areas, of the externals.
func block(number int) [2]netip.Prefix {
	subnets := subnetsOf(number, 0)
	return [2]netip.Prefix{netip.PrefixFrom(subnets[0].Addr(), 48), netip.PrefixFrom(subnets[1].Addr(), 16)}
}

func subnetsOf(block, number int) [2]netip.Prefix {
	return parsePair(fmt.Sprintf("2001:db8:a%d:%d::/64", block, number), fmt.Sprintf("10.%d.%d.0/24", 100+block, number))
}

func parsePair(six, four string) [2]netip.Prefix {
	return [2]netip.Prefix{netip.MustParsePrefix(six), netip.MustParsePrefix(four)}
}

func hostIn(subnet netip.Prefix, number byte) netip.Addr {
	octets := subnet.Addr().AsSlice()
	octets[len(octets)-1] = number
	address, _ := netip.AddrFromSlice(octets)
	return address
}

func randomTopology(seed uint64) *topology {
	p := &topology{random: rand.New(rand.NewPCG(seed, 0))}
	backbone := p.addArea(nil, 3+p.random.IntN(2))
	for range 2 {
		p.random.Shuffle(len(backbone), func(i, j int) { backbone[i], backbone[j] = backbone[j], backbone[i] })
		p.addArea(slices.Clone(backbone[:1+p.random.IntN(2)]), 2)
	}
	for _, r := range p.routers {
		ports := slices.DeleteFunc(slices.Clone(r.ports), func(port plannedPort) bool { return p.areas[port.area].stub })
		for number := range 4 { // So few, that routers compete for them.
			if len(ports) > 0 && p.random.IntN(4) == 0 {
				r.externals = append(r.externals, plannedExternal{
					prefixes: subnetsOf(len(p.areas), number), metric: 1 + p.random.IntN(3), metricType: 1 + min(p.random.IntN(3), 1), tag: 1 + number,
					port: ports[p.random.IntN(len(ports))], forwarded: p.random.IntN(3) == 0,
				})
			}
		}
	}
	for _, n := range p.random.Perm(len(p.routers))[:len(p.routers)/2] {
		p.routers[n].ours = true
	}
	return p
}

// addArea makes an area of some border routers and so many new ones, and returns them all.
func (p *topology) addArea(members []int, added int) []int {
	area, oneIn := len(p.areas), func(n int) bool { return p.random.IntN(n) == 0 }
	stub, ranged := area > 0 && oneIn(3), oneIn(2)
	p.areas = append(p.areas, plannedArea{stub, stub && oneIn(2), 1 + p.random.IntN(5), ranged, ranged && oneIn(3)})
	for range added {
		r := &plannedRouter{}
		members, p.routers = append(members, len(p.routers)), append(p.routers, r)
		r.ports = append(r.ports, plannedPort{"lan0", core.Passive, area, 1 + p.random.IntN(4), subnetsOf(area, len(p.routers))})
	}
	for i := 1; i < len(members); i++ {
		p.addWire(area, members[i], members[p.random.IntN(i)])
	}
	order := p.random.Perm(len(members))
	p.addWire(area, members[order[0]], members[order[1]])
	if oneIn(2) {
		p.addWire(area, members[order[0]], members[order[1]], members[order[2]])
	}
	return members
}

func (p *topology) addWire(area int, members ...int) {
	p.wires = append(p.wires, members)
	kind := core.Broadcast
	if len(members) == 2 && p.random.IntN(2) == 0 {
		kind = core.PointToPoint
	}
	subnets := parsePair(fmt.Sprintf("2001:db8:%x::/64", len(p.wires)), fmt.Sprintf("172.16.%d.0/24", len(p.wires)))
	var cost int
	for _, n := range members {
		// Small costs, which differ by direction, make many paths tie. Three routers on
		// a wire share one, so that none has an equal path to it through another: BIRD
		// would pass over that path, which RFC 2328 16.1 keeps.
		if cost == 0 || len(members) == 2 {
			cost = 1 + p.random.IntN(4)
		}
		r := p.routers[n]
		r.ports = append(r.ports, plannedPort{fmt.Sprint("eth", len(r.ports)-1), kind, area, cost, subnets})
	}
}

func (r *plannedRouter) isIn(area int) bool {
	return slices.ContainsFunc(r.ports, func(port plannedPort) bool { return port.area == area })
}

func (e *plannedExternal) gateway(family int) netip.Addr { return hostIn(e.port.subnets[family], 200) }

func (p *topology) manetdConfig(r *plannedRouter) string {
	var text strings.Builder
	for _, port := range r.ports {
		fmt.Fprintf(&text, "[[interface]]\nname = %q\ntype = %q\narea = %d\ncost = %d\nhello_interval = 1\ndead_interval = 8\n",
			port.name, port.kind, port.area, port.cost)
	}
	for id, area := range p.areas {
		if !r.isIn(id) {
			continue
		}
		fmt.Fprintf(&text, "[[area]]\nid = %d\n", id)
		if area.stub {
			fmt.Fprintf(&text, "type = 'stub'\nno_summaries = %v\ndefault_cost = %d\n", area.noSummaries, area.defaultCost)
		}
		for _, prefix := range block(id) {
			if area.ranged {
				fmt.Fprintf(&text, "[[area.range]]\nprefix = '%v'\nhidden = %v\n", prefix, area.hidden)
			}
		}
	}
	for _, e := range r.externals {
		for family, prefix := range e.prefixes {
			fmt.Fprintf(&text, "[[redistribute]]\nprefix = '%v'\nmetric = %d\nmetric_type = %d\ntag = %d\n", prefix, e.metric, e.metricType, e.tag)
			if e.forwarded {
				fmt.Fprintf(&text, "forward = '%v'\n", e.gateway(family))
			}
		}
	}
	return text.String()
}

func (p *topology) birdConfig(r *plannedRouter) string {
	kinds := map[core.InterfaceType]string{core.Passive: "stub", core.Broadcast: "type broadcast", core.PointToPoint: "type ptp"}
	export := "none" // BIRD refuses to export into a stub area.
	if len(r.externals) > 0 {
		export = "all"
	}
	yes := map[bool]string{true: "yes", false: "no"}
	var text strings.Builder
	for family, name := range familyNames {
		fmt.Fprintf(&text, "protocol static { %s;\n", name)
		for _, e := range r.externals {
			via := fmt.Sprintf("%q", e.port.name)
			if e.forwarded { // BIRD announces a gateway that lies on one of its OSPF interfaces.
				via = e.gateway(family).String()
			}
			fmt.Fprintf(&text, "route %v via %s { ospf_metric%d = %d; ospf_tag = %d; };\n", e.prefixes[family], via, e.metricType, e.metric, e.tag)
		}
		fmt.Fprintf(&text, "}\nprotocol ospf v3 { %s { export %s; }; merge external yes;\n", name, export)
		for id, area := range p.areas {
			if !r.isIn(id) {
				continue
			}
			fmt.Fprintf(&text, "area %d {\n", id)
			if area.stub {
				fmt.Fprintf(&text, "stub yes; summary %s; default cost %d;\n", yes[!area.noSummaries], area.defaultCost)
			}
			if area.ranged {
				fmt.Fprintf(&text, "networks { %v %s; };\n", block(id)[family], map[bool]string{true: "hidden"}[area.hidden])
			}
			for _, port := range r.ports {
				if port.area == id {
					fmt.Fprintf(&text, "interface %q { %s; cost %d; hello 1; dead 8; wait 8; };\n", port.name, kinds[port.kind], port.cost)
				}
			}
			text.WriteString("};\n")
		}
		text.WriteString("}\n")
	}
	return text.String()
}

// build starts the network with BIRD everywhere or, if mixed, with manetd on half of the routers.
func (p *topology) build(t *testing.T, mixed bool) (*labtest.Lab, []*labtest.Router) {
	lab := labtest.New(t)
	routers := lab.Routers(len(p.routers))
	for _, wire := range p.wires {
		var members []*labtest.Router
		for _, n := range wire {
			members = append(members, routers[n])
		}
		lab.Wire(members...)
	}
	for n, r := range p.routers {
		lan := r.ports[0].subnets
		routers[n].AddLAN(netip.PrefixFrom(hostIn(lan[0], 1), 64).String(), netip.PrefixFrom(hostIn(lan[1], 1), 24).String())
		if !mixed || !r.ours {
			routers[n].StartBird(p.birdConfig(r))
			continue
		}
		for _, e := range r.externals {
			for _, prefix := range e.prefixes {
				lab.Must(routers[n].Netlink.RouteAdd(routers[n].StaticRoute(prefix, e.port.name)))
			}
		}
		routers[n].Start(p.manetdConfig(r))
	}
	return lab, routers
}

// routeTable has each route in BIRD's notation: its kind, costs and tag, and then its gateways.
type routeTable map[netip.Prefix][]string

var birdRoute = regexp.MustCompile(`^(\S*)\s+\w+ \[(ospf|static).*?\](?: \*)?(?: (\w+) \(150/([\d/]+)\)( \[\w+\])?)?`)

func birdTable(r *labtest.Router) routeTable {
	table := routeTable{}
	var prefix netip.Prefix
	var isOSPF bool
	for line := range strings.Lines(r.Birdc("show route").Stdout) {
		if m := birdRoute.FindStringSubmatch(line); m != nil {
			if m[1] != "" {
				prefix, _ = netip.ParsePrefix(m[1])
			}
			if isOSPF = m[2] == "ospf"; isOSPF {
				table[prefix] = []string{m[3] + " " + m[4] + m[5]}
			}
		} else if f := strings.Fields(line); isOSPF && len(f) >= 4 && f[0] == "via" {
			table[prefix] = append(table[prefix], f[1]+"%"+f[3])
		}
	}
	return table
}

func manetdTable(r *labtest.Router) routeTable {
	table := routeTable{}
	for _, route := range labtest.Show[[]control.Route](r, "routes") {
		if route.Kind == "discard" {
			continue // BIRD has no such routes for its ranges.
		}
		words := []string{map[string]string{
			"intra-area": fmt.Sprint("I ", route.Cost),
			"inter-area": fmt.Sprint("IA ", route.Cost),
			"external-1": fmt.Sprintf("E1 %d [%x]", route.Cost, route.Tag),
			"external-2": fmt.Sprintf("E2 %d/%d [%x]", route.Cost, route.ExternalCost, route.Tag),
		}[route.Kind]}
		for _, hop := range route.NextHops {
			words = append(words, fmt.Sprint(hop.Gateway, "%", hop.Interface))
		}
		if !route.Installed {
			words[0] += " (" + route.Problem + ")"
		}
		table[route.Prefix] = words
	}
	return table
}

// lines leaves out the router's own prefixes, for which manetd has no routes.
func (table routeTable) lines(r *plannedRouter) (lines []string) {
	for prefix, words := range table {
		if !slices.ContainsFunc(r.ports, func(port plannedPort) bool { return slices.Contains(port.subnets[:], prefix) }) &&
			!slices.ContainsFunc(r.externals, func(e plannedExternal) bool { return slices.Contains(e.prefixes[:], prefix) }) {
			slices.Sort(words[1:])
			lines = append(lines, fmt.Sprint(prefix, " ", words))
		}
	}
	slices.Sort(lines)
	return lines
}

// lacksLAN names a LAN in one of a router's areas that is missing from its table.
func (p *topology) lacksLAN(r *plannedRouter, table routeTable) error {
	for _, other := range p.routers {
		for _, prefix := range other.ports[0].subnets {
			if other != r && r.isIn(other.ports[0].area) && table[prefix] == nil {
				return fmt.Errorf("no route to %v", prefix)
			}
		}
	}
	return nil
}

func without(lines, others []string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) }), "\n")
}

// The same network runs twice. The tables of the BIRDs that stay are compared too,
// since they show what manetd announces.
func TestRoutesEqualBirdsOnRandomTopologies(t *testing.T) {
	t.Parallel()
	simtest.Seeds(t, 3, func(t *testing.T, seed uint64) {
		t.Parallel()
		p := randomTopology(seed)
		t.Cleanup(func() {
			for n := 0; t.Failed() && n < len(p.routers); n++ {
				t.Logf("as BIRD, r%d has\n%s", n+1, p.birdConfig(p.routers[n]))
			}
		})
		_, reference := p.build(t, false)
		lab, mixed := p.build(t, true)
		var routes []string
		lab.Eventually(ample, steadily(func() (string, error) {
			routes = nil
			var differences error
			for n, r := range p.routers {
				table, read := birdTable(reference[n]), birdTable
				if err := p.lacksLAN(r, table); err != nil {
					return "", fmt.Errorf("%v among BIRDs: %w", reference[n], err)
				}
				if r.ours {
					read = manetdTable
				}
				want, got := table.lines(r), read(mixed[n]).lines(r)
				if !slices.Equal(got, want) {
					differences = errors.Join(differences, fmt.Errorf("%v (manetd: %v) has\n%s\nin place of\n%s",
						mixed[n], r.ours, without(got, want), without(want, got)))
				}
				routes = append(routes, want...)
			}
			return strings.Join(routes, "\n"), differences
		}))
		text := strings.Join(routes, "\n")
		t.Logf("%d routes agree: %d inter-area, %d of type 1, %d of type 2",
			len(routes), strings.Count(text, "[IA "), strings.Count(text, "[E1 "), strings.Count(text, "[E2 "))
	})
}
