package pdu_test

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"manetd/core/isis/internal/pdu"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func hello(limit int, pad bool) pdu.PDU {
	w := pdu.NewWriter(pdu.MaxSize)
	w.Hello(limit, 0x010203040506, 40, 7)
	w.Area("\x49\x00\x01")
	w.ThreeWay(pdu.ThreeWay{State: pdu.Initializing, Circuit: 7, Neighbor: 9, NeighborCircuit: 3, HasNeighbor: true, HasNeighborCircuit: true})
	w.Address(netip.MustParseAddr("192.0.2.1"))
	if pad {
		w.Pad()
	}
	return w.Finish()
}

// lsp makes a sealed LSP around TLVs that need not be well formed.
func lsp(tlvs []byte) pdu.PDU {
	w := pdu.NewWriter(4000)
	w.LSP(4000, pdu.Entry{ID: 0x10000, Sequence: 1, Lifetime: 1200}, false)
	w.Copy(append(w.Finish(), tlvs...))
	p := w.Finish()
	p.Seal()
	return p
}

func TestHelloHasTheLayoutOfISO10589AndRFC5303(t *testing.T) {
	want := unhex(t, `83 14 01 00 11 01 00 00  02 010203040506 0028 0031 07
		01 04 03 490001  f0 0f 01 00000007 000000000009 00000003  84 04 c0000201`)
	if got := hello(100, false); !bytes.Equal(got, want) {
		t.Errorf("\n got % x\nwant % x", got, want)
	}
}

func TestReachabilityHasTheLayoutOfRFC5305And5308(t *testing.T) {
	w := pdu.NewWriter(pdu.MaxSize)
	w.LSP(pdu.MaxSize, pdu.Entry{ID: 0x0102030405060007, Sequence: 9, Lifetime: 1200}, true)
	w.Neighbor(pdu.Neighbor{Node: 0x0a0b0c0d0e0f01, Metric: 0x123456})
	w.Prefix(pdu.Prefix{Prefix: netip.MustParsePrefix("10.1.255.3/17"), Metric: 10})
	w.Prefix(pdu.Prefix{Prefix: netip.MustParsePrefix("0.0.0.0/0"), Metric: 1})
	w.Prefix(pdu.Prefix{Prefix: netip.MustParsePrefix("2001:db8::/33"), Metric: 20, External: true})
	w.Capability(pdu.Capability{RouterID: 0xc0000201, SubTLVs: []byte{240, 1, 1}})
	want := unhex(t, `83 1b 01 00 14 01 00 00  004e 04b0 0102030405060007 00000009 0000 07
		16 0b 0a0b0c0d0e0f01 123456 00  87 0d 0000000a 11 0a0180 00000001 00
		ec 0b 00000014 40 21 20010db800  f2 08 c0000201 00 f00101`)
	if got := w.Finish(); !bytes.Equal(got, want) {
		t.Errorf("\n got % x\nwant % x", got, want)
	}
}

func TestReaderSkipsSubTLVsAndClearsHostBits(t *testing.T) {
	p, fault := pdu.Parse(lsp(unhex(t, `16 19 00000000000200 00000a 03 0301ff  00000000000300 000014 00
		63 01 00  87 10 00000001 49 0aff 02 0100  00000002 88 0b  ec 09 00000003 20 04 ff 01 00`)))
	if fault.Found() {
		t.Fatal(fault)
	}
	var got []string
	var neighbor pdu.Neighbor
	for reader := p.Read(); reader.Neighbor(&neighbor); {
		got = append(got, neighbor.Node.String())
	}
	var prefix pdu.Prefix
	for reader := p.Read(); reader.Prefix(&prefix); {
		got = append(got, prefix.Prefix.String())
	}
	if want := []string{"0000.0000.0002.00", "0000.0000.0003.00", "10.128.0.0/9", "11.0.0.0/8", "f000::/4"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPaddingFillsEveryLength(t *testing.T) {
	for limit := len(hello(100, false)) + 2; limit <= pdu.MaxSize; limit++ {
		if p, fault := pdu.Parse(hello(limit, true)); fault.Found() || len(p) != limit {
			t.Fatalf("padding to %d gave %d bytes, %+v", limit, len(p), fault)
		}
	}
}

func TestWriterStartsNewTLVsAndStopsAtItsLimit(t *testing.T) {
	w := pdu.NewWriter(pdu.MaxSize)
	w.CSNP(1492, 1, 0)
	written := 0
	for w.Entry(pdu.Entry{ID: pdu.LSPID(written)}) {
		written++
	}
	// After 33 bytes of header there is room for six TLVs of 15 entries, 242 bytes each.
	if p, fault := pdu.Parse(w.Finish()); written != 90 || len(p) != 33+6*242 {
		t.Errorf("%d entries in %d bytes, %+v", written, len(p), fault)
	}
}

func TestParseNamesEachFault(t *testing.T) {
	edit := func(p pdu.PDU, at int, values ...byte) []byte {
		copy(p[at:], values)
		return p
	}
	w := pdu.NewWriter(100)
	w.CSNP(100, 1, 5)
	w.EndRange(4)
	for _, c := range []struct {
		data   []byte
		reason string
		value  uint64
	}{
		{edit(hello(100, false), 0, 0x82), pdu.NotISIS, 0x82},
		{edit(hello(100, false), 1, 21), pdu.BadLength, 21},
		{edit(hello(100, false), 2, 2), pdu.BadVersion, 2},
		{edit(hello(100, false), 3, 8), pdu.BadIDLength, 8},
		{edit(hello(100, false), 4, 16), pdu.LANCircuit, 16},
		{edit(hello(100, false), 4, 18), pdu.Level1Router, 1},
		{edit(hello(100, false), 4, 9), pdu.BadType, 9},
		{edit(hello(100, false), 5, 3), pdu.BadVersion, 3},
		{edit(hello(100, false), 7, 4), pdu.BadMaxAreas, 4},
		{edit(hello(100, false), 8, 1), pdu.Level1Router, 1},
		{edit(hello(100, false), 15, 0, 0), pdu.BadHoldTime, 0},
		{edit(hello(100, false), 17, 0, 19), pdu.BadLength, 19},
		{edit(hello(100, false), 28, 3), pdu.BadTLV, 240},
		{edit(lsp(nil), 20, 0, 0, 0, 0), pdu.BadSequence, 0},
		{edit(lsp(nil), 24, 0x12, 0x34), pdu.BadChecksum, 0x1234},
		{lsp(make([]byte, 1500)), pdu.BadLength, 1527},
		{w.Finish(), pdu.BadRange, 5},
		{lsp(unhex(t, "63")), pdu.BadTLV, 0x63},
		{lsp(unhex(t, "01 02 05 49")), pdu.BadTLV, 1},
		{lsp(unhex(t, "09 01 00")), pdu.BadTLV, 9},
		{lsp(unhex(t, "0a 00")), pdu.BadTLV, 10},
		{lsp(unhex(t, "16 0b 00000000000200 00000a 01")), pdu.BadTLV, 22},
		{lsp(unhex(t, "84 03 000000")), pdu.BadTLV, 132},
		{lsp(unhex(t, "87 0a 00000001 21 0000000000")), pdu.BadTLV, 135},
		{lsp(unhex(t, "87 06 00000001 48 0a")), pdu.BadTLV, 135},
		{lsp(unhex(t, "e8 04 00000000")), pdu.BadTLV, 232},
		{lsp(unhex(t, "ec 07 00000001 00 09 20")), pdu.BadTLV, 236},
		{lsp(unhex(t, "f2 07 00000001 00 f001")), pdu.BadTLV, 242},
	} {
		if _, fault := pdu.Parse(c.data); fault.Reason != c.reason || fault.Value != c.value {
			t.Errorf("% x: got %+v, want %q with %d", c.data[:min(len(c.data), 60)], fault, c.reason, c.value)
		}
	}
	whole := hello(100, false)
	for length := range whole {
		if _, fault := pdu.Parse(whole[:length]); fault.Reason != pdu.Truncated {
			t.Errorf("%d of %d bytes: got %+v", length, len(whole), fault)
		}
	}
	if p, _ := pdu.Parse(append(whole, 1, 2, 3)); len(p) != len(whole) {
		t.Errorf("the link's padding gave %d bytes, want %d", len(p), len(whole))
	}
}

func TestCompareOrdersInstances(t *testing.T) {
	ascending := []pdu.Entry{
		{Sequence: 0, Lifetime: 9, Checksum: 9},
		{Sequence: 1, Lifetime: 9, Checksum: 1},
		{Sequence: 1, Lifetime: 1, Checksum: 0xffff},
		{Sequence: 1},
		{Sequence: 2, Lifetime: 9, Checksum: 1},
		{Sequence: 0xffffffff, Lifetime: 9, Checksum: 1},
	}
	for i, older := range ascending[:len(ascending)-1] {
		aged := older
		aged.Lifetime = min(aged.Lifetime, 5)
		if newer := ascending[i+1]; newer.Compare(older) <= 0 || older.Compare(newer) >= 0 || older.Compare(aged) != 0 {
			t.Errorf("%+v should be newer than %+v", newer, older)
		}
	}
	if (pdu.Entry{Sequence: 1, Checksum: 1}).Compare(pdu.Entry{Sequence: 1, Checksum: 2}) != 0 {
		t.Error("purges that differ in checksum should be the same")
	}
}

func TestSameContentLooksPastTheSignatureOnly(t *testing.T) {
	base := lsp(unhex(t, "0a 02 3601  89 01 61"))
	for tlvs, want := range map[string]bool{
		"0a 02 3602  89 01 61": true, "0a 02 3601  89 01 62": false, "0a 02 3601  88 01 61": false,
		"0a 05 3601000000": false, "0a 02 3601": false,
	} {
		if other := lsp(unhex(t, tlvs)); pdu.SameContent(base, other) != want || pdu.SameContent(other, base) != want {
			t.Errorf("%s: want %v", tlvs, want)
		}
	}
}

// FuzzParse reads everything that Parse accepts, and checks that its prefixes and
// neighbors come back the same when they are written again.
func FuzzParse(f *testing.F) {
	f.Add([]byte(hello(80, true)))
	f.Add([]byte(lsp(unhex(f, "16 0e 00000000000200 00000a 03 0301ff  87 0a 00000001 49 0aff 02 0100"))))
	f.Add([]byte(lsp(unhex(f, "ec 09 00000003 20 04 ff 01 00  f2 08 c0000201 00 f00101  09 10 0001 0000000000010000 00000001 0001"))))
	f.Fuzz(func(t *testing.T, data []byte) {
		pdu.HelloSender(data)
		// As the body of a sealed LSP, the same bytes get past the checksum.
		for _, input := range [][]byte{data, lsp(data[:min(len(data), 1400)])} {
			p, fault := pdu.Parse(input)
			if fault.Found() {
				continue
			}
			p.ThreeWay()
			for reader := p.Read(); reader.Entry(new(pdu.Entry)); {
			}
			for reader := p.Read(); reader.Address(new(netip.Addr)); {
			}
			for reader := p.Read(); reader.Capability(new(pdu.Capability)); {
			}
			w := pdu.NewWriter(2*len(p) + 27)
			w.LSP(2*len(p)+27, pdu.Entry{}, false)
			neighbors, prefixes := reachability(p)
			for _, neighbor := range neighbors {
				w.Neighbor(neighbor)
			}
			for _, prefix := range prefixes {
				w.Prefix(prefix)
			}
			if n, x := reachability(w.Finish()); !slices.Equal(n, neighbors) || !slices.Equal(x, prefixes) {
				t.Fatalf("wrote %v %v, and read %v %v", neighbors, prefixes, n, x)
			}
		}
	})
}

func reachability(p pdu.PDU) (neighbors []pdu.Neighbor, prefixes []pdu.Prefix) {
	var neighbor pdu.Neighbor
	for reader := p.Read(); reader.Neighbor(&neighbor); {
		neighbors = append(neighbors, neighbor)
	}
	var prefix pdu.Prefix
	for reader := p.Read(); reader.Prefix(&prefix); {
		prefixes = append(prefixes, prefix)
	}
	return neighbors, prefixes
}
