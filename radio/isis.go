package radio

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
)

const (
	// llcHeader addresses the OSI network layer, as unnumbered information.
	llcHeader = "\xfe\xfe\x03"
	// An 802.3 length field ends at maxLLCFrame. Longer frames have an EtherType
	// of their own (IEEE 802.1AC).
	maxLLCFrame       = 1500
	etherTypeJumboLLC = 0x8870
)

// allISs is where a point-to-point circuit over Ethernet sends (RFC 5309 4.1).
func allISs() core.MAC { return core.MAC{0x09, 0x00, 0x2b, 0x00, 0x00, 0x05} }

// allL2ISs is where some routers send all the same.
func allL2ISs() core.MAC { return core.MAC{0x01, 0x80, 0xc2, 0x00, 0x00, 0x15} }

// llc carries IS-IS in 802.2 frames.
type llc struct {
	out     rawio.Sender
	message rawio.Message
	frame   []byte
}

func (l *llc) open(p *port, iface *core.Interface) error {
	if iface.MAC.IsZero() {
		return errors.New("IS-IS needs Ethernet framing, and this interface has no MAC address")
	}
	etherTypes := []int{unix.ETH_P_802_2}
	if iface.MTU > maxLLCFrame {
		etherTypes = append(etherTypes, etherTypeJumboLLC)
	}
	for _, etherType := range etherTypes {
		fd, err := openPacketSocket(iface.Index, etherType)
		if err != nil {
			return err
		}
		p.sockets = append(p.sockets, fd)
	}
	for _, group := range []core.MAC{allISs(), allL2ISs()} {
		request := unix.PacketMreq{Ifindex: int32(iface.Index), Type: unix.PACKET_MR_MULTICAST, Alen: uint16(len(group))}
		copy(request.Address[:], group[:])
		if err := unix.SetsockoptPacketMreq(p.sockets[0], unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &request); err != nil {
			return fmt.Errorf("join the IS-IS multicast groups: %w", err)
		}
	}
	if cap(l.frame) < iface.MTU {
		l.frame = make([]byte, 0, iface.MTU)
	}
	return nil
}

func (l *llc) send(p *port, packet *core.Packet) error {
	if len(llcHeader)+len(packet.Data) > p.setup.mtu {
		return unix.EMSGSIZE
	}
	frame := append(append(l.frame[:0], llcHeader...), packet.Data...)
	// For ETH_P_802_2 the kernel writes the length in place of an EtherType.
	l.message = rawio.Message{Data: frame, Interface: packet.Interface, MAC: packet.MAC, EtherType: unix.ETH_P_802_2}
	if len(frame) > maxLLCFrame {
		l.message.EtherType = etherTypeJumboLLC
	}
	if packet.MAC.IsZero() {
		l.message.MAC = allISs()
	}
	return l.out.Send(p.sockets[0], &l.message)
}

func (*llc) unwrap(message *rawio.Message, into *core.Packet) bool {
	data := message.Data
	if message.PacketType == unix.PACKET_OTHERHOST || len(data) < len(llcHeader) || string(data[:len(llcHeader)]) != llcHeader {
		return false
	}
	into.MAC, into.Data = message.MAC, data[len(llcHeader):]
	return true
}

func (*llc) arrived() {}

func (*llc) close() {}
