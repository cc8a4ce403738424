package rawio_test

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/testenv"
	"manetd/core"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newPoller(t *testing.T) *rawio.Poller {
	poller := must(rawio.NewPoller())
	t.Cleanup(poller.Close)
	return poller
}

// udp returns a socket on a loopback address that reports all it can.
func udp(t *testing.T, addr netip.Addr) (int, netip.AddrPort) {
	conn := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, 0))))
	t.Cleanup(func() { _ = conn.Close() })
	level, options, socket := unix.IPPROTO_IPV6, []int{unix.IPV6_RECVPKTINFO, unix.IPV6_RECVHOPLIMIT}, 0
	if addr.Is4() {
		level, options = unix.IPPROTO_IP, []int{unix.IP_PKTINFO, unix.IP_RECVTTL}
	}
	err := must(conn.SyscallConn()).Control(func(fd uintptr) { socket = int(fd) })
	for _, option := range options {
		err = errors.Join(err, unix.SetsockoptInt(socket, level, option, 1))
	}
	if err != nil {
		t.Fatal(err)
	}
	return socket, netip.MustParseAddrPort(conn.LocalAddr().String())
}

// collect waits for count datagrams.
func collect(t *testing.T, fd, count, size int) (messages []rawio.Message) {
	testenv.Eventually(t, time.Minute, func() error {
		batch, _ := rawio.NewReceiver(count, size).Receive(fd)
		if messages = append(messages, batch...); len(messages) < count {
			return errors.New("datagrams are missing")
		}
		return nil
	})
	return messages
}

func TestDatagramsCarryTheirAddressesAndHopLimit(t *testing.T) {
	if !testenv.InNamespace(t) {
		return
	}
	for _, pair := range [][2]string{{"127.0.0.2", "127.0.0.3"}, {"::1", "::1"}} {
		from, source := udp(t, netip.MustParseAddr(pair[0]))
		to, destination := udp(t, netip.MustParseAddr(pair[1]))
		var sender rawio.Sender
		for _, text := range []string{"hello", "longer than eight"} {
			message := rawio.Message{Data: []byte(text), Peer: destination, Local: source.Addr(), Interface: 1, HopLimit: 77}
			if err := sender.Send(from, &message); err != nil {
				t.Fatal(err)
			}
		}
		messages := collect(t, to, 2, 8)
		// On a busy machine, even the loopback can reorder.
		slices.SortFunc(messages, func(a, b rawio.Message) int { return len(a.Data) - len(b.Data) })
		for i, got := range messages {
			text := []string{"hello", "longer t"}[i]
			if string(got.Data) != text || got.Peer != source || got.Local != destination.Addr() || got.Interface != 1 || got.HopLimit != 77 {
				t.Errorf("from %v to %v came %+v", source, destination, got)
			}
		}
		if _, err := rawio.NewReceiver(1, 8).Receive(to); !errors.Is(err, unix.EAGAIN) {
			t.Errorf("an empty socket gives %v", err)
		}
	}
}

func TestFramesCarryTheirLinkAddresses(t *testing.T) {
	if !testenv.InNamespace(t) {
		return
	}
	// Its two bytes are the same, so byte order plays no part in opening the socket.
	const etherType = 0x8888
	fd := must(rawio.Socket(unix.AF_PACKET, unix.SOCK_DGRAM, etherType))
	message := rawio.Message{Data: []byte("frame"), Interface: 1, EtherType: etherType, MAC: core.MAC{9, 0, 0x2b, 0, 0, 5}}
	if err := new(rawio.Sender).Send(fd, &message); err != nil {
		t.Fatal(err)
	}
	got := collect(t, fd, 1, 64)[0]
	if string(got.Data) != "frame" || got.Interface != 1 || got.EtherType != etherType || got.PacketType != unix.PACKET_MULTICAST {
		t.Errorf("got %+v", got)
	}
}

func TestPollerWakesAtEachDeadlineWithoutSpinning(t *testing.T) {
	poller := newPoller(t)
	for range 5 {
		deadline, wakes := poller.Now().Add(5*time.Millisecond), 1
		for must(poller.Wait(deadline)) < deadline {
			wakes++
		}
		if wakes > 2 {
			t.Errorf("%d wake-ups for one deadline", wakes)
		}
	}
}

func TestForgottenDescriptorGetsNoFurtherReport(t *testing.T) {
	poller, calls := newPoller(t), 0
	pair := must(unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK, 0))
	for _, fd := range pair {
		defer unix.Close(fd)
		if err := poller.Watch(fd, rawio.Writable, rawio.HandlerFunc(func(core.Time, int, rawio.Events) {
			calls++
			poller.Forget(pair[0])
			poller.Forget(pair[1])
		})); err != nil {
			t.Fatal(err)
		}
	}
	must(poller.Wait(core.Never))
	if must(poller.Wait(0)); calls != 1 {
		t.Errorf("%d reports, want 1", calls)
	}
}

func TestCanWriteSeesAFullPipe(t *testing.T) {
	var pipe [2]int
	must(0, unix.Pipe2(pipe[:], unix.O_NONBLOCK))
	defer unix.Close(pipe[0])
	defer unix.Close(pipe[1])
	empty := rawio.CanWrite(pipe[1])
	for err := error(nil); err == nil; {
		_, err = rawio.Write(pipe[1], make([]byte, 4096))
	}
	if !empty || rawio.CanWrite(pipe[1]) {
		t.Errorf("empty: %v, full: %v", empty, rawio.CanWrite(pipe[1]))
	}
}

func TestSendingWaitingAndReceivingAllocateNothing(t *testing.T) {
	fd, address := udp(t, netip.MustParseAddr("127.0.0.1"))
	poller, receiver, sender, received := newPoller(t), rawio.NewReceiver(4, 64), new(rawio.Sender), 0
	must(0, poller.Watch(fd, rawio.Readable, rawio.HandlerFunc(func(core.Time, int, rawio.Events) {
		received += len(must(receiver.Receive(fd)))
	})))
	message := &rawio.Message{Data: []byte("hello"), Peer: address}
	testenv.NoAllocations(t, func() func() {
		return func() {
			for range 20 {
				must(0, sender.Send(fd, message))
				for want := received + 1; received < want; {
					must(poller.Wait(core.Never))
				}
				must(poller.Wait(poller.Now().Add(100 * time.Microsecond)))
			}
		}
	})
}
