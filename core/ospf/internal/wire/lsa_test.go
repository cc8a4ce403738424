package wire

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"manetd/core"
)

var (
	six, four, two = V3(core.IPv6), V3(core.IPv4), V2()

	prefix  = netip.MustParsePrefix
	address = netip.MustParseAddr
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return data
}

// sealed makes an LSA of router 0.0.0.7 from its type field, its ID and its body.
func sealed(typeAndID, body string) []byte {
	lsa := unhex("0000" + typeAndID + "00000007 00000000 00000000" + body)
	Seal(lsa, InitialSequence)
	return lsa[:len(lsa):len(lsa)]
}

func sameBytes(t *testing.T, got, want []byte) {
	t.Helper()
	if !bytes.Equal(got, want) {
		t.Errorf("\n got %x\nwant %x", got, want)
	}
}

// figure is an LSA written out from RFC 5340 A.4, RFC 2328 A.4, RFC 5838 or RFC 5187.
type figure struct {
	name     string
	format   Format
	lsa      []byte
	links    []Link
	prefixes []Prefix
	owner    Vertex
	summary  Summary
	gateway  netip.Addr
}

var figures = []figure{
	{
		name: "router, with the U bit", format: six,
		lsa: sealed("2001 00000000", "03 000113  01 01 000a 00000002 00000003 00000009  02 00 ffff 00000004 00000005 00000008"),
		links: []Link{
			{To: Vertex{Router: 9}, Metric: 10, InterfaceID: 2, NeighborInterfaceID: 3, Unsynchronized: true},
			{To: Vertex{8, 5, true}, Metric: 0xffff, InterfaceID: 4},
		},
	},
	{name: "network", format: six, lsa: sealed("2002 00000005", "00 000013 00000007 00000009")},
	{
		name: "prefixes of a network", format: six,
		lsa:      sealed("2009 00000001", "0002 2002 00000005 00000007  21 01 0003 20010db8 80000000  00 02 0000"),
		prefixes: []Prefix{{prefix("2001:db8:8000::/33"), 3, false, true}, {prefix("::/0"), 0, true, false}},
		owner:    Vertex{7, 5, true},
	},
	{
		name: "IPv4 link", format: four,
		lsa:      sealed("0008 00000002", "01 000112 c0000207 00000000 00000000 00000000 00000001 18 00 0000 c0000200"),
		prefixes: []Prefix{{Prefix: prefix("192.0.2.0/24")}}, owner: Vertex{Router: 7}, gateway: address("192.0.2.7"),
	},
	{
		name: "IPv4 link without an address", format: four,
		lsa: sealed("0008 00000002", "01 000112 00000000 00000000 00000000 00000000 00000000"),
	},
	{
		name: "inter-area prefix", format: six, lsa: sealed("2003 00000001", "00 000004 30 00 0000 20010db8 c0010000"),
		summary: Summary{Kind: InterPrefixLSA, Prefix: prefix("2001:db8:c001::/48"), Metric: 4},
	},
	{
		name: "inter-area router", format: six, lsa: sealed("2004 00000009", "00 000013 00 00000e 00000009"),
		summary: Summary{Kind: InterRouterLSA, Router: 9, Options: 0x13, Metric: 14},
	},
	{
		name: "IPv4 external", format: four,
		lsa: sealed("4005 0000007b", "07 000002 08 00 0000 0a000000 c0000201 00000000 00000000 00000000 0000002a"),
		summary: Summary{
			Kind: ExternalLSA, Prefix: prefix("10.0.0.0/8"), Metric: 2, Type2: true, Forward: address("192.0.2.1"), Tag: 42,
		},
	},
	{name: "grace", format: six, lsa: sealed("000b 00000002", "0001 0004 0000003c 0002 0001 01000000")},
	{
		name: "version 2 router", format: two,
		lsa: sealed("0201 00000007", `01 00 0003  00000009 c0010103 01 00 0008  c0010104 c0010103 02 00 0001
			c0010400 ffffff00 03 00 0002`),
		links: []Link{
			{To: Vertex{Router: 9}, Metric: 8, InterfaceID: 0xc0010103},
			{To: Vertex{0, 0xc0010104, true}, Metric: 1, InterfaceID: 0xc0010103},
		},
		prefixes: []Prefix{{Prefix: prefix("192.1.4.0/24"), Metric: 2}}, owner: Vertex{Router: 7},
	},
	{
		name: "version 2 network", format: two, lsa: sealed("0202 c0010104", "ffffff00 00000007 00000009"),
		prefixes: []Prefix{{Prefix: prefix("192.1.1.0/24")}}, owner: Vertex{0, 0xc0010104, true},
	},
	{
		name: "version 2 summary", format: two, lsa: sealed("0203 0a0000ff", "ffffff00 00 000004"),
		summary: Summary{Kind: InterPrefixLSA, Prefix: prefix("10.0.0.0/24"), Metric: 4},
	},
	{
		name: "version 2 boundary router", format: two, lsa: sealed("0204 00000009", "00000000 00 00000e"),
		summary: Summary{Kind: InterRouterLSA, Router: 9, Options: OptionE | OptionR | OptionDC, Metric: 14},
	},
	{
		name: "version 2 external", format: two, lsa: sealed("0205 00000000", "00000000 80 000002 c0000201 0000002a"),
		summary: Summary{
			Kind: ExternalLSA, Prefix: prefix("0.0.0.0/0"), Metric: 2, Type2: true, Forward: address("192.0.2.1"), Tag: 42,
		},
	},
}

func TestLSAsMatchTheFigures(t *testing.T) {
	for _, want := range figures {
		t.Run(want.name, func(t *testing.T) {
			f, lsa := want.format, want.lsa
			if length, fault := f.CheckLSA(append(lsa, 1, 2, 3)); fault.Failed() || length != len(lsa) {
				t.Fatalf("length %d, fault %+v", length, fault)
			}
			sameBytes(t, rewriteLSA(f, lsa), lsa)
			kind, _ := f.Classify(f.LSAHeader(lsa).Type)
			if f.TypeOf(kind) != f.LSAHeader(lsa).Type || f.TypeName(f.TypeOf(kind)) == "unknown" {
				t.Errorf("kind %d has type %#x", kind, f.TypeOf(kind))
			}
			if kind == RouterLSA && !slices.Equal(linksOf(f, lsa), want.links) {
				t.Errorf("links %+v", linksOf(f, lsa))
			}
			if got := prefixesOf(f, lsa); !slices.Equal(got, want.prefixes) || got != nil && f.PrefixOwner(lsa) != want.owner {
				t.Errorf("prefixes %+v of %+v", got, f.PrefixOwner(lsa))
			}
			if want.summary.Kind != UnknownLSA && f.Summary(lsa) != want.summary {
				t.Errorf("summary %+v", f.Summary(lsa))
			}
			if kind == LinkLSA && f.LinkGateway(lsa) != want.gateway {
				t.Errorf("gateway %v", f.LinkGateway(lsa))
			}
		})
	}
}

func TestMalformedBodiesAreRefused(t *testing.T) {
	cases := []struct {
		name   string
		format Format
		lsa    []byte
	}{
		{"no body", six, sealed("2001 00000000", "")},
		{"half a link", six, sealed("2001 00000000", "00000013 01000001 00000002")},
		{"prefix of 129 bits", six, sealed("2003 00000000", "00000001 81000000"+strings.Repeat("00", 20))},
		{"fewer prefixes than stated", six, sealed("2009 00000000", "0002 2001 00000000 00000007 00000000")},
		{"more prefixes than stated", six, sealed("2009 00000000", "0000 2001 00000000 00000007 00000000")},
		{"four billion prefixes", six, sealed("0008 00000000", strings.Repeat("00", 20)+"ffffffff")},
		{"no forwarding address", six, sealed("4005 00000000", "02000001 00000000")},
		{"no grace period", six, sealed("000b 00000000", "0002 0001 01000000")},
		{"fewer links than stated", two, sealed("0201 00000007", "00000002 00000009 00000001 01000001")},
		{"metrics past the end", two, sealed("0201 00000007", "00000001 00000009 00000001 01010001")},
		{"another router's ID", two, sealed("0201 00000008", "00000000")},
		{"no metric", two, sealed("0203 0a000000", "ff000000")},
		{"no tag", two, sealed("0205 0a000000", "ff000000 00000001 00000000")},
	}
	for _, test := range cases {
		if _, fault := test.format.CheckLSA(test.lsa); fault.Reason != "bad-lsa-body" {
			t.Errorf("%s: %+v", test.name, fault)
		}
	}
}

func TestWhatCannotBeUsedIsPassedOver(t *testing.T) {
	long := sealed("2009 00000000", "0002 2001 00000000 00000007 21000000 0a000000 00000000 08000001 0affffff")
	if got := prefixesOf(four, long); len(got) != 1 || got[0].Prefix != prefix("10.0.0.0/8") {
		t.Errorf("after a prefix of 33 bits: %+v", got)
	}
	router := sealed("0201 00000007", `00000004 00000008 00000001 09 00 0001  0a000000 ff00ff00 03 00 0001
		00000009 00000001 04 01 0005 08000063  0b000000 ff000000 03 00 0001`)
	if got := linksOf(two, router); !slices.Equal(got, []Link{{To: Vertex{Router: 9}, Metric: 5, InterfaceID: 1}}) {
		t.Errorf("after a link of type 9: %+v", got)
	}
	if got := prefixesOf(two, router); len(got) != 1 || got[0].Prefix != prefix("11.0.0.0/8") {
		t.Errorf("after a mask with holes and a second metric: %+v", got)
	}
	if got := two.Summary(sealed("0203 0a000000", "ff00ff00 00000001")); got.Metric != Infinity {
		t.Errorf("a mask with holes gives %+v", got)
	}
}

func TestUnknownTypesFloodAsTheirBitsSay(t *testing.T) {
	for lsType, want := range map[uint16]Scope{
		0x2007: LinkScope, 0x4020: LinkScope, 0x8020: LinkScope, 0xa00c: AreaScope, 0xc00c: ASScope, 0xe001: NoScope,
	} {
		if kind, scope := six.Classify(lsType); kind != UnknownLSA || scope != want {
			t.Errorf("%#x is kind %d with scope %d, want scope %d", lsType, kind, scope, want)
		}
	}
	if _, scope := two.Classify(10); scope != NoScope {
		t.Errorf("an opaque LSA has scope %d", scope)
	}
}

func TestSummaryIDsFollowAppendixE(t *testing.T) {
	for destination, want := range map[string][]uint32{
		"10.0.0.4/30": {0x0a000004, 0x0a000007, 0x0a000006, 0x0a000005},
		"10.0.0.4/32": {0x0a000004},
	} {
		var got []uint32
		for attempt := range uint32(9) {
			if id, ok := two.SummaryID(Summary{Kind: ExternalLSA, Prefix: prefix(destination)}, attempt); ok {
				got = append(got, id)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %x, want %x", destination, got, want)
		}
	}
}

func TestAgeIsOutsideTheChecksumAndBounded(t *testing.T) {
	lsa := sealed("2001 00000000", "00000013")
	SetAge(lsa, 5000, true)
	if _, fault := six.CheckLSA(lsa); fault.Failed() || get16(lsa) != 0x8e10 {
		t.Errorf("age %#x, fault %+v", get16(lsa), fault)
	}
	if put16(lsa, 0x7fff); six.LSAHeader(lsa).Age != MaxAge || six.LSAHeader(lsa).Frozen {
		t.Errorf("read %+v", six.LSAHeader(lsa))
	}
}

func TestTheMoreRecentInstance(t *testing.T) {
	type h = LSAHeader
	for _, pair := range [][2]h{
		{{Sequence: 1}, {Sequence: InitialSequence, Checksum: 9}},
		{{Checksum: 0x8000}, {Checksum: 1, Age: MaxAge}},
		{{Age: MaxAge}, {Age: MaxAge - 1}},
		{{Age: 0}, {Age: MaxAgeDiff + 1}},
	} {
		if pair[0].Compare(pair[1]) <= 0 || pair[1].Compare(pair[0]) >= 0 {
			t.Errorf("%+v does not beat %+v", pair[0], pair[1])
		}
	}
	if (h{Age: MaxAgeDiff}).Compare(h{}) != 0 || (h{Age: MaxAge}).Compare(h{Age: MaxAge}) != 0 {
		t.Error("equal instances differ")
	}
}

// FuzzLSA seals each input, so that the checksum does not hide the bodies.
func FuzzLSA(f *testing.F) {
	for _, figure := range figures {
		f.Add(figure.lsa)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		lsa := slices.Clip(slices.Clone(data[:min(len(data), 0xffff)]))
		if len(lsa) >= HeaderLength {
			Seal(lsa, 1)
		}
		for _, format := range []Format{six, four, two} {
			if _, fault := format.CheckLSA(lsa); fault.Failed() {
				continue
			}
			format.PrefixOwner(lsa)
			again := rewriteLSA(format, lsa)
			if _, fault := format.CheckLSA(again); fault.Failed() {
				t.Fatalf("%x was written back as %x: %+v", lsa, again, fault)
			}
		}
	})
}
