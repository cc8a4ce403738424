package testenv

import (
	"net"
	"net/netip"
	"testing"
)

// outcome records how a helper would have ended a test.
type outcome struct {
	testing.TB
	failed, skipped bool
}

func (o *outcome) Errorf(string, ...any) { o.failed = true }
func (o *outcome) Fatalf(string, ...any) { o.failed = true }
func (o *outcome) Skip(...any)           { o.skipped = true }

func TestMissingFailsOnlyInCI(t *testing.T) {
	for _, ci := range []string{"", "true"} {
		t.Setenv("CI", ci)
		got := outcome{TB: t}
		Missing(&got, "no radio")
		if got.failed != (ci == "true") || !got.failed && !got.skipped {
			t.Errorf("CI=%q: failed %v, skipped %v", ci, got.failed, got.skipped)
		}
	}
}

var escaped []byte

func TestNoAllocationsTellsOneAllocationFromNoise(t *testing.T) {
	for noisyTries, wantFailure := range map[int]bool{0: false, 2: false, allocationTries: true} {
		got, try := outcome{TB: t}, 0
		NoAllocations(&got, func() func() {
			try++
			return func() {
				if try <= noisyTries {
					escaped = make([]byte, 1)
				}
			}
		})
		if got.failed != wantFailure {
			t.Errorf("allocating in %d tries: failed %v", noisyTries, got.failed)
		}
	}
}

func TestCaptureYieldsWholeOSPFPackets(t *testing.T) {
	packets := Packets(Capture(t, "ospf3-bird-frr-noauth"))
	if len(packets) == 0 {
		t.Fatal("no packets")
	}
	for i, packet := range packets {
		node := packet.MAC[5]
		if want := netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 15: node}); packet.Source != want {
			t.Errorf("packet %d is from %v, want %v", i, packet.Source, want)
		}
		if packet.Data[0] != 3 || number(packet.Data[2:]) != len(packet.Data) {
			t.Errorf("packet %d: % x", i, packet.Data)
		}
	}
}

func TestCaptureStripsLLCAndTransportHeaders(t *testing.T) {
	pdus := Packets(Capture(t, "isis-p2p"))
	if len(pdus) == 0 || pdus[0].Data[0] != 0x83 {
		t.Errorf("IS-IS PDUs: %v", pdus)
	}
	for _, frame := range Capture(t, "dlep-ipv4") {
		if frame.Protocol == UDP && frame.DestinationPort == 854 && string(frame.Payload[:4]) == "DLEP" {
			return
		}
	}
	t.Error("no DLEP signal found")
}

func TestNamespaceHasOnlyLoopback(t *testing.T) {
	if !InNamespace(t) {
		return
	}
	interfaces, err := net.Interfaces()
	if err != nil {
		t.Fatal(err)
	}
	for _, iface := range interfaces {
		if up := iface.Flags&net.FlagUp != 0; up != (iface.Name == "lo") {
			t.Errorf("%s: up is %v", iface.Name, up)
		}
	}
}

func FuzzPcap(f *testing.F) {
	header := "\xd4\xc3\xb2\xa1\x02\x00\x04\x00" + "\x00\x00\x00\x00\x00\x00\x00\x00" + "\x00\x00\x04\x00\x01\x00\x00\x00"
	record := "\x00\x00\x00\x00\x00\x00\x00\x00" + "\x0e\x00\x00\x00\x0e\x00\x00\x00" + "destsrsource\x86\xdd"
	f.Add([]byte(header + record))
	f.Fuzz(func(t *testing.T, data []byte) {
		frames, _ := parsePcap(data)
		for _, frame := range frames {
			if len(frame.Payload) > len(frame.Data) {
				t.Errorf("frame %d has more payload than data", frame.Number)
			}
		}
	})
}
