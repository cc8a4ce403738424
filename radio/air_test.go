package radio

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/testenv"
	"manetd/core"
)

const patience = 30 * time.Second

func sh(t testing.TB, format string, args ...any) {
	t.Helper()
	script := fmt.Sprintf(format, args...)
	if output, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
}

func newPoller(t testing.TB) *rawio.Poller {
	t.Helper()
	poller, err := rawio.NewPoller()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(poller.Close)
	return poller
}

func indexOf(t testing.TB, name string) int {
	t.Helper()
	found, err := net.InterfaceByName(name)
	if err != nil {
		t.Fatal(err)
	}
	return found.Index
}

// wire is the two ends of a veth pair, both on one Air.
type wire struct {
	t        *testing.T
	poller   *rawio.Poller
	air      *Air
	a, b     core.Interface
	received int
	last     core.Packet
	// sniffer sees whole frames as they reach b.
	sniffer int
}

func newWire(t *testing.T, protocol core.Protocol, kind core.InterfaceType, mtu int) *wire {
	testenv.Program(t, "ip")
	w := &wire{t: t, poller: newPoller(t), last: core.Packet{Data: make([]byte, 0, maxDatagram)}}
	sh(t, `ip link add name a address 02:00:00:00:00:0a mtu %[1]d type veth peer name b address 02:00:00:00:00:0b mtu %[1]d
		for end in a b; do
			echo 1 >/proc/sys/net/ipv4/conf/$end/accept_local
			echo 0 | tee /proc/sys/net/ipv4/conf/$end/rp_filter /proc/sys/net/ipv4/conf/all/rp_filter
			ip link set dev $end up
			ip address add fe80::$end/64 dev $end nodad
		done
		ip address add 192.0.2.10/32 dev a
		ip address add 192.0.2.11/32 dev b`, mtu)
	w.air = NewAir(w.poller, protocol, w)
	t.Cleanup(w.air.Close)
	for i, end := range []*core.Interface{&w.a, &w.b} {
		name := string(rune('a' + i))
		*end = core.Interface{
			Index: indexOf(t, name), Name: name, MTU: mtu, MAC: core.MAC{2, 0, 0, 0, 0, byte(10 + i)},
			LinkLocal: netip.MustParseAddr("fe80::" + name),
			Addresses: []netip.Prefix{netip.PrefixFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(10 + i)}), 32)},
			Config:    core.DefaultInterface().Resolve(kind),
		}
		if err := w.air.SetInterface(end); err != nil {
			t.Fatal(err)
		}
		// The kernel adds this route once it has seen the carrier.
		testenv.Eventually(t, patience, func() error {
			return exec.Command("sh", "-c", "ip -6 route show table local dev "+name+" | grep -q ff00").Run()
		})
	}
	var err error
	if w.sniffer, err = rawio.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0); err != nil {
		t.Fatal(err)
	}
	all := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	if err := unix.Bind(w.sniffer, &unix.SockaddrLinklayer{Protocol: all, Ifindex: w.b.Index}); err != nil {
		t.Fatal(err)
	}
	return w
}

func (w *wire) Receive(_ core.Time, packet *core.Packet) {
	room := w.last.Data[:0]
	w.last = *packet
	w.last.Data = append(room, packet.Data...)
	w.received++
}

// cross sends a packet from a, and waits for it.
func (w *wire) cross(packet *core.Packet) {
	packet.Interface = w.a.Index
	if err := w.air.Send(packet); err != nil {
		w.t.Fatal(err)
	}
	deadline := w.poller.Now().Add(patience)
	for before := w.received; w.received == before; {
		if now, err := w.poller.Wait(deadline); err != nil || now >= deadline && w.received == before {
			w.t.Fatalf("nothing arrived at %v: %v", packet.Destination, err)
		}
	}
	if w.last.Interface != w.b.Index || w.last.MAC != w.a.MAC || !bytes.Equal(w.last.Data, packet.Data) {
		w.t.Fatalf("%d bytes from %v came as %d from %v on interface %d", len(packet.Data), w.a.MAC, len(w.last.Data), w.last.MAC, w.last.Interface)
	}
}

func (w *wire) frames() (frames [][]byte) {
	for {
		frame := make([]byte, 10_000)
		n, err := rawio.Read(w.sniffer, frame)
		if err != nil {
			return frames
		}
		frames = append(frames, frame[:n])
	}
}

// expectFrame looks for a frame by its hexadecimal start, in which a dot stands for any digit.
func (w *wire) expectFrame(frames [][]byte, pattern string) {
	w.t.Helper()
	pattern = strings.ReplaceAll(pattern, " ", "")
	if !slices.ContainsFunc(frames, func(frame []byte) bool {
		digits := fmt.Sprintf("%x%0100d", frame, 0)
		for i := range pattern {
			if pattern[i] != '.' && pattern[i] != digits[i] {
				return false
			}
		}
		return true
	}) {
		w.t.Errorf("no frame starts with %s among %.60x", pattern, frames)
	}
}

func payload(size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(i%251 + 1)
	}
	return data
}

func TestOSPFCrossesAWire(t *testing.T) {
	for protocol, c := range map[core.Protocol]struct {
		source       string
		destinations []string
		hello        string
	}{
		core.OSPFv3: {"fe80::a", []string{"ff02::5", "ff02::6", "fe80::b"}, "333300000005 02000000000a 86dd 6c0..... 0028 59 01"},
		core.OSPFv2: {"192.0.2.10", []string{"224.0.0.5", "224.0.0.6", "192.0.2.11"}, "01005e000005 02000000000a 0800 45 c0 003c .... 0000 01 59"},
	} {
		t.Run(protocol.String(), func(t *testing.T) {
			t.Parallel()
			if !testenv.InNamespace(t) {
				return
			}
			w := newWire(t, protocol, core.Broadcast, 1500)
			source := netip.MustParseAddr(c.source)
			for _, text := range c.destinations {
				destination := netip.MustParseAddr(text)
				// The second size needs fragments. A kernel that summed either would change it.
				for _, size := range []int{40, 5000} {
					w.cross(&core.Packet{Source: source, Destination: destination, Data: payload(size)})
					if w.last.Source != source || w.last.Destination != destination {
						t.Errorf("a packet for %v came from %v to %v", destination, w.last.Source, w.last.Destination)
					}
				}
			}
			w.expectFrame(w.frames(), c.hello)
		})
	}
}

func TestISISCrossesAWire(t *testing.T) {
	t.Parallel()
	if !testenv.InNamespace(t) {
		return
	}
	w := newWire(t, core.ISIS, core.PointToPoint, 9000)
	w.cross(&core.Packet{Data: payload(1497)})
	w.cross(&core.Packet{Data: payload(8997), MAC: w.b.MAC})
	frames := w.frames()
	w.expectFrame(frames, "09002b000005 02000000000a 05dc fefe03 0102")
	w.expectFrame(frames, "02000000000b 02000000000a 8870 fefe03 0102")
	if err := w.air.Send(&core.Packet{Interface: w.a.Index, Data: payload(8998)}); !errors.Is(err, unix.EMSGSIZE) {
		t.Errorf("a packet over the MTU: %v", err)
	}
}

func TestInterfacesComeAndGo(t *testing.T) {
	t.Parallel()
	if !testenv.InNamespace(t) {
		return
	}
	w := newWire(t, core.OSPFv2, core.MANET, 1500)
	hello := core.Packet{Interface: w.a.Index, Destination: netip.MustParseAddr("224.0.0.5"), Data: payload(40)}
	passive := w.a
	passive.Config.Type = core.Passive
	if err := errors.Join(w.air.SetInterface(&passive), w.air.Send(&hello)); !errors.Is(err, unix.ENODEV) {
		t.Errorf("sending on a passive interface: %v", err)
	}
	if err := w.air.SetInterface(&w.a); err != nil {
		t.Fatal(err)
	}
	if w.cross(&hello); w.last.Source != w.a.Addresses[0].Addr() {
		t.Errorf("a packet without a source came from %v", w.last.Source)
	}
	gone := core.Interface{Index: 99, Name: "gone0", Config: w.a.Config}
	if err := w.air.SetInterface(&gone); err == nil || !strings.Contains(err.Error(), "gone0") {
		t.Errorf("a missing interface: %v", err)
	}
}

func TestPacketsAllocateNothing(t *testing.T) {
	for protocol, packets := range map[core.Protocol][]core.Packet{
		core.OSPFv3: {
			{Source: netip.MustParseAddr("fe80::a"), Destination: netip.MustParseAddr("ff02::5")},
			{Source: netip.MustParseAddr("fe80::a"), Destination: netip.MustParseAddr("fe80::b")},
		},
		core.OSPFv2: {{Destination: netip.MustParseAddr("224.0.0.5")}},
		core.ISIS:   {{}},
	} {
		t.Run(protocol.String(), func(t *testing.T) {
			if !testenv.InNamespace(t) {
				return
			}
			w, data := newWire(t, protocol, core.MANET, 1500), payload(100)
			testenv.NoAllocations(t, func() func() {
				return func() {
					for i := range 3 * ringSlots {
						packet := &packets[i%len(packets)]
						packet.Data = data
						w.cross(packet)
					}
				}
			})
		})
	}
}
