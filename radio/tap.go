package radio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync/atomic"
	"unsafe"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"manetd/core"
)

const (
	// slotSize holds the kernel's header, the sender's link address and an IP header.
	slotSize  = 128
	ringSlots = 64
	// Offsets in a slot: of tp_snaplen and tp_net in struct tpacket2_hdr, and of
	// sll_ifindex, sll_halen and sll_addr in the struct sockaddr_ll that follows.
	capturedOffset = 8
	networkOffset  = 14
	indexOffset    = unix.SizeofTpacket2Hdr + 4
	lengthOffset   = unix.SizeofTpacket2Hdr + 11
	addressOffset  = unix.SizeofTpacket2Hdr + 12
	// loadPacketType is SKF_AD_OFF + SKF_AD_PKTTYPE.
	loadPacketType = 0xfffff004
)

// tap tells which MAC address an OSPF packet came from, which a raw socket does
// not. The kernel copies each packet's IP header into a shared ring. Nobody waits
// on the ring, and it is read from memory, so it adds no wake-up and no system call.
type tap struct {
	fd   int
	ipv4 bool
	ring []byte
	next int
	// recent holds the last senders, for packets that are still in their socket's queue.
	recent [ringSlots]sighting
	newest uint
}

type sighting struct {
	address [16]byte
	index   int32
	mac     core.MAC
}

func openTap(ipv4 bool) (*tap, error) {
	etherType, protocolOffset := unix.ETH_P_IPV6, uint32(6)
	if ipv4 {
		etherType, protocolOffset = unix.ETH_P_IP, 9
	}
	fd, err := openPacketSocket(0, etherType)
	if err != nil {
		return nil, err
	}
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: protocolOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ, K: protocolOSPF, Jf: 3},
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: loadPacketType},
		{Code: unix.BPF_JMP | unix.BPF_JEQ, K: unix.PACKET_OTHERHOST, Jt: 1},
		{Code: unix.BPF_RET, K: ipv6Header},
		{Code: unix.BPF_RET, K: 0},
	}
	size := max(ringSlots*slotSize, os.Getpagesize())
	layout := unix.TpacketReq{Block_size: uint32(size), Block_nr: 1, Frame_size: slotSize, Frame_nr: uint32(size / slotSize)}
	t := &tap{fd: fd, ipv4: ipv4}
	err = errors.Join(
		unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}),
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2),
		unix.SetsockoptTpacketReq(fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &layout),
	)
	if err == nil {
		t.ring, err = unix.Mmap(fd, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("map a packet ring: %w", err)
	}
	return t, nil
}

// drain notes the senders in the ring, and gives its slots back to the kernel.
func (t *tap) drain() {
	for range len(t.ring) / slotSize {
		slot := t.ring[t.next : t.next+slotSize]
		status := (*uint32)(unsafe.Pointer(&slot[0]))
		if atomic.LoadUint32(status)&unix.TP_STATUS_USER == 0 {
			return
		}
		t.note(slot)
		atomic.StoreUint32(status, unix.TP_STATUS_KERNEL)
		t.next = (t.next + slotSize) % len(t.ring)
	}
}

func (t *tap) note(slot []byte) {
	header := slot[min(int(binary.NativeEndian.Uint16(slot[networkOffset:])), len(slot)):]
	header = header[:min(binary.NativeEndian.Uint32(slot[capturedOffset:]), uint32(len(header)))]
	var source netip.Addr
	switch {
	case int(slot[lengthOffset]) != len(core.MAC{}):
		return
	case t.ipv4 && len(header) >= ipv4Header:
		source = netip.AddrFrom4([4]byte(header[12:]))
	case !t.ipv4 && len(header) >= ipv6Header:
		source = netip.AddrFrom16([16]byte(header[8:]))
	default:
		return
	}
	t.newest++
	t.recent[t.newest%ringSlots] = sighting{
		address: source.As16(),
		index:   int32(binary.NativeEndian.Uint32(slot[indexOffset:])),
		mac:     core.MAC(slot[addressOffset:]),
	}
}

// sender returns the MAC address that last used an IP address, or zero.
func (t *tap) sender(index int, address netip.Addr) core.MAC {
	octets := address.As16()
	for back := range uint(ringSlots) {
		if seen := &t.recent[(t.newest-back)%ringSlots]; seen.address == octets && int(seen.index) == index {
			return seen.mac
		}
	}
	return core.MAC{}
}

func (t *tap) close() {
	_ = unix.Munmap(t.ring)
	_ = unix.Close(t.fd)
}

// openPacketSocket returns a non-blocking packet socket for one EtherType, on
// one interface or, for index zero, on all. It is a copy of the library's
// descriptor: the original is in the runtime's poller, and would wake a thread
// for every frame.
func openPacketSocket(index, etherType int) (int, error) {
	conn, err := packet.Listen(&net.Interface{Index: index}, packet.Datagram, etherType, nil)
	if err != nil {
		return -1, fmt.Errorf("open a packet socket: %w", err)
	}
	defer func() { _ = conn.Close() }()
	fd := -1
	var copyErr error
	raw, err := conn.SyscallConn()
	if err == nil {
		err = raw.Control(func(original uintptr) { fd, copyErr = unix.FcntlInt(original, unix.F_DUPFD_CLOEXEC, 0) })
	}
	if err = errors.Join(err, copyErr); err != nil {
		return -1, fmt.Errorf("take over a packet socket: %w", err)
	}
	return fd, nil
}
