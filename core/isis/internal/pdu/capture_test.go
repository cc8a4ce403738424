package pdu_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/core/isis/internal/pdu"
)

// describe writes an LSP in the words of FRR's "show isis database detail".
func describe(lsp pdu.PDU) []string {
	var lines []string
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	name, _ := lsp.Find(pdu.CodeHostname)
	entry := lsp.Entry()
	add("%s.00-%02x %d 0x%08x 0x%04x", name, entry.ID.Fragment(), len(lsp), entry.Sequence, entry.Checksum)
	add("Hostname: %s", name)
	if protocols, _ := lsp.Find(pdu.CodeProtocols); bytes.Equal(protocols, []byte{pdu.ProtocolIPv4, pdu.ProtocolIPv6}) {
		add("Protocols Supported: IPv4, IPv6")
	}
	areas, _ := lsp.Find(pdu.CodeAreas)
	add("Area Address: %s", core.AreaAddress(areas[1:]))
	var capability pdu.Capability
	for reader := lsp.Read(); reader.Capability(&capability); {
		add("Router Capability: %s , D:0, S:0", core.ID(capability.RouterID))
	}
	var neighbor pdu.Neighbor
	for reader := lsp.Read(); reader.Neighbor(&neighbor); {
		add("Extended Reachability: %s (Metric: %d)", neighbor.Node, neighbor.Metric)
	}
	var address netip.Addr
	for reader := lsp.Read(); reader.Address(&address); {
		add("IPv4 Interface Address: %s", address)
	}
	var prefix pdu.Prefix
	for reader := lsp.Read(); reader.Prefix(&prefix); {
		kind := "IPv6"
		if prefix.Prefix.Addr().Is4() {
			kind = "Extended IP"
		}
		add("%s Reachability: %s (Metric: %d)", kind, prefix.Prefix, prefix.Metric)
	}
	if id, _ := lsp.Find(134); len(id) == 4 {
		add("TE Router ID: %s", netip.AddrFrom4([4]byte(id)))
	}
	slices.Sort(lines[1:])
	return lines
}

// shownLSPs reads each LSP of the text file, less its remaining lifetime and flags.
func shownLSPs(text string) (lsps [][]string) {
	for block := range strings.SplitSeq(strings.ReplaceAll(text, "ATT/P/OL\n", "\n\n"), "\n\n") {
		lines := strings.Split(strings.TrimSpace(block), "\n")
		if !strings.Contains(lines[0], ".00-") {
			continue
		}
		for i := range lines {
			lines[i] = strings.TrimSpace(lines[i])
		}
		lines[0] = strings.Join(strings.Fields(strings.ReplaceAll(lines[0], "*", ""))[:4], " ")
		slices.Sort(lines[1:])
		lsps = append(lsps, lines)
	}
	return lsps
}

func captured(t *testing.T, name string) (pdus []pdu.PDU) {
	t.Helper()
	for i, packet := range testenv.Packets(testenv.Capture(t, name)) {
		p, fault := pdu.Parse(packet.Data)
		if fault.Found() {
			t.Fatalf("packet %d: %+v", i+1, fault)
		}
		pdus = append(pdus, p)
	}
	return pdus
}

func TestCaptureDecodesToItsTextFile(t *testing.T) {
	counts, latest := map[pdu.Type]int{}, map[pdu.LSPID]pdu.PDU{}
	for _, p := range captured(t, "isis-p2p") {
		if counts[p.Type()]++; p.Type() == pdu.TypeLSP {
			latest[p.Entry().ID] = p
		}
	}
	// These are tshark's counts.
	if want := map[pdu.Type]int{pdu.TypeHello: 39, pdu.TypeLSP: 4, pdu.TypeCSNP: 12, pdu.TypePSNP: 5}; fmt.Sprint(counts) != fmt.Sprint(want) {
		t.Errorf("PDUs by type: got %v, want %v", counts, want)
	}
	shown := shownLSPs(string(testenv.ReadShared(t, "captures/isis-p2p.txt")))
	if len(shown) != 4 {
		t.Fatalf("the text shows %d LSPs, want two on each of two routers", len(shown))
	}
	for i, want := range shown {
		if got := describe(latest[pdu.SystemID(1+i%2).Node().Fragment(0)]); !slices.Equal(got, want) {
			t.Errorf("decoded:\n%s\nshown:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
	}
}

func TestCaptureEndsWithBothHandshakesUp(t *testing.T) {
	last := map[pdu.SystemID]pdu.PDU{}
	for _, p := range captured(t, "isis-p2p") {
		if p.Type() == pdu.TypeHello {
			last[p.Source()] = p
		}
	}
	for system := pdu.SystemID(1); system <= 2; system++ {
		ours, _ := last[system].ThreeWay()
		theirs, _ := last[3-system].ThreeWay()
		if ours.State != pdu.Up || ours.Neighbor != 3-system || ours.NeighborCircuit != theirs.Circuit || last[system].HoldSeconds() != 30 {
			t.Errorf("the last Hello of %s has %+v", system, ours)
		}
	}
}

func TestWriterReproducesCapturedSNPsAndChecksums(t *testing.T) {
	w := pdu.NewWriter(pdu.MaxSize)
	for i, p := range captured(t, "isis-p2p") {
		var made pdu.PDU
		switch p.Type() {
		case pdu.TypeHello:
			continue
		case pdu.TypeLSP:
			made = w.Copy(p)
			made.SetChecksum(1)
			made.Seal()
		default:
			if w.PSNP(pdu.MaxSize, p.Source()); p.Type() == pdu.TypeCSNP {
				w.CSNP(pdu.MaxSize, p.Source(), 0)
			}
			var entry pdu.Entry
			for reader := p.Read(); reader.Entry(&entry); {
				w.Entry(entry)
			}
			made = w.Finish()
			made[16] = p[16] // FRR puts its circuit ID where ISO 10589 has a zero.
		}
		if !bytes.Equal(made, p) {
			t.Errorf("packet %d:\n got % x\nwant % x", i+1, made, p)
		}
	}
}
