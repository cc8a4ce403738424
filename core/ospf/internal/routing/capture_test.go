package routing

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

// The parts of what NRL's daemon reported, in a capture's text file.
var (
	nodeTitle    = regexp.MustCompile(`(?m)^----- (\w+): node \d \((\S+)\) -----$`)
	nodeCost     = regexp.MustCompile(`Area ID \S+, Cost (\d+)`)
	nodeNeighbor = regexp.MustCompile(`(?s)Neighbor (\S+)%eth0.*?Routable: (\d)`)
	nodeRoute    = regexp.MustCompile(`(?m)^.N IA (\S+) +(\S+) +\S+ \S+\n((?: +\S+ +eth0\n)*)`)
)

func TestRoutesEqualNRLsInEachCapture(t *testing.T) {
	for capture, family := range map[string]core.Families{
		"mdr-default": core.IPv6, "mdr-differential": core.IPv6, "mdr-full-adjacency": core.IPv6, "mdr-ipv4": core.IPv4,
	} {
		frames, text := testenv.Capture(t, capture), string(testenv.ReadShared(t, "captures/"+capture+".txt"))
		titles, reports := nodeTitle.FindAllStringSubmatch(text, -1), nodeTitle.Split(text, -1)[1:]
		if len(titles) != 12 {
			t.Fatalf("%s has %d reports, want two for each of six nodes", capture, len(titles))
		}
		for i, title := range titles {
			t.Run(capture+"/"+title[1]+"/"+title[2], func(t *testing.T) {
				last, _ := strconv.Atoi(regexp.MustCompile(`"` + title[1] + `" state .* frame (\d+)`).FindStringSubmatch(text)[1])
				s := newSystem(t, wire.V3(family))
				s.overhear(frames[:last])
				s.checkReport(core.IDFromAddr(netip.MustParseAddr(title[2])), reports[i])
			})
		}
	}
}

// overhear decodes every packet, and keeps the newest instance of each LSA.
func (s *system) overhear(frames []testenv.Frame) {
	for _, in := range testenv.Packets(frames) {
		var p wire.Packet
		if fault := s.format.Decode(&in, &p); fault.Failed() {
			s.t.Fatalf("%+v", fault)
		}
		for rest := p.Items; p.Kind == core.Update && len(rest) > 0; {
			header := s.format.LSAHeader(rest)
			kind, scope := s.format.Classify(header.Type)
			slot := s.db.Find(lsdb.Area(0), header.Key)
			if scope == wire.AreaScope && (slot == lsdb.None || header.Compare(s.db.Entry(slot).LSAHeader) > 0) {
				s.db.Install(lsdb.Entry{LSAHeader: header, Domain: lsdb.Area(0), Kind: kind}, rest[:header.Length])
			}
			rest = rest[header.Length:]
		}
	}
}

func (s *system) checkReport(id core.ID, report string) {
	r := s.attach(int(id&0xff), 0)
	r.config.RouterID = id
	cost, _ := strconv.Atoi(nodeCost.FindStringSubmatch(report)[1])
	for _, match := range nodeNeighbor.FindAllStringSubmatch(report, -1) {
		address, routable := netip.MustParseAddr(match[1]), match[2] == "1"
		to := wire.Vertex{Router: core.IDFromAddr(address)}
		if s.format.Traits().Family == core.IPv6 {
			address, _ = s.Gateway(0, to.Router)
		}
		if routable || regexp.MustCompile(match[1]+` .* Full/`).MatchString(report) {
			r.in.Links = append(r.in.Links, Link{Cost: uint32(cost), To: to, Gateway: address, Unlisted: routable})
		}
	}
	r.Run(&r.in)

	var got, want []string
	for _, match := range nodeRoute.FindAllStringSubmatch(report, -1) {
		hops := strings.Fields(match[2] + strings.ReplaceAll(match[3], "eth0", ""))
		if slices.Sort(hops); !netip.MustParseAddr(hops[0]).IsUnspecified() {
			want = append(want, fmt.Sprint(match[1], " ", hops))
		}
	}
	for prefix, route := range r.kernel {
		var hops []string
		for _, hop := range route.Hops() {
			hops = append(hops, hop.Gateway.String())
		}
		got = append(got, fmt.Sprint(prefix, hops))
		// NRL's daemon gives the kernel a route's cost as its metric.
		metric := regexp.MustCompile(`(?m)^` + prefix.Addr().String() + ` (?:via .* )?metric (\d+)`).FindStringSubmatch(report)
		if metric != nil && metric[1] != fmt.Sprint(route.Cost) {
			s.t.Errorf("%v costs %d, want %s", prefix, route.Cost, metric[1])
		}
	}
	if len(want) < 5 {
		s.t.Fatalf("the report has only the routes %q", want)
	}
	s.compare("routes", got, want)
}
