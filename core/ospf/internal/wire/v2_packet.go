package wire

import (
	"net/netip"

	"manetd/core"
)

// v2 is OSPF for IPv4 (RFC 2328). It sends no LLS block, and passes over any
// that others send.
type v2 struct{ requests }

// V2 returns OSPF version 2.
func V2() Format { return &v2{} }

const (
	// V2HeaderLength is the length of a version 2 packet header. Its
	// authentication type is at V2AuthTypeOffset, before eight bytes for that type.
	V2HeaderLength   = 24
	V2AuthTypeOffset = 15

	v2DescriptionLength = 8
	simplePassword      = 1

	// v2Options have the same bits in both versions. The DC bit is never written,
	// which keeps DoNotAge out of our areas (RFC 1793 2.5): the wireless interface
	// goes by an LSA's age.
	v2Options = OptionE | OptionN
)

// readV2Options adds the R bit, since every version 2 router forwards, and the DC
// bit, since our own LSAs already say all that an indication-LSA would.
func readV2Options(octet uint8) Options { return Options(octet)&v2Options | OptionR | OptionDC }

func (*v2) Traits() Traits {
	return Traits{
		Family:        core.IPv4,
		IPHeader:      20,
		AllRouters:    netip.AddrFrom4([4]byte{224, 0, 0, 5}),
		AllDesignated: netip.AddrFrom4([4]byte{224, 0, 0, 6}),
		Options:       OptionR,
	}
}

func (*v2) NameOnLink(_ core.ID, address netip.Addr) core.ID { return core.ID(addressBits(address)) }

func (*v2) Attach(iface *core.Interface) Attachment {
	primary := firstIPv4(iface)
	return Attachment{Source: primary.Addr(), InterfaceID: addressBits(primary.Addr()), Subnet: primary.Masked()}
}

func (*v2) NeighborInterfaceID(_ *Hello, source netip.Addr) uint32 { return addressBits(source) }

func (*v2) Claims([]byte) bool { return true }

func (f *v2) Decode(in *core.Packet, p *Packet) Fault {
	fault := decodeHeader(in.Data, p, 2, V2HeaderLength)
	if fault.Failed() {
		return fault
	}
	authType, body := in.Data[V2AuthTypeOffset], in.Data[V2HeaderLength:p.Length]
	p.Signed = authType != 0
	if authType <= simplePassword {
		if sum := v2Sum(in.Data[:p.Length]); checksum(sum) != 0 {
			return badChecksum(in.Data, sum)
		}
	}
	if p.Kind == core.WirelessHello || p.Kind == core.Flood {
		p.Items = body
		return Fault{}
	}
	if fault = decodeItems(body, p, v2DescriptionLength); fault.Failed() {
		return fault
	}
	switch p.Kind {
	case core.Hello:
		p.Hello = ReadV2Hello(body)
		p.Hello.Designated, p.Hello.Backup = IDAt(body, 3), IDAt(body, 4)
	case core.Description:
		p.Description = Description{
			MTU:      get16(body),
			Options:  readV2Options(body[2]),
			Flags:    DescriptionFlags(body[3]) & descriptionFlags,
			Sequence: get32(body[4:]),
		}
	case core.Update:
		p.Count, fault = CheckLSAs(f, body)
	default:
	}
	return fault
}

// v2Sum leaves out the authentication field (RFC 2328 D.4.1).
func v2Sum(packet []byte) uint64 {
	return sumOf(packet[:V2AuthTypeOffset+1]) + sumOf(packet[V2HeaderLength:])
}

// ReadV2Hello reads the twelve bytes with which a Hello and a Wireless Hello start.
func ReadV2Hello(body []byte) Hello {
	return Hello{
		Mask:          get32(body),
		HelloInterval: get16(body[4:]),
		Options:       readV2Options(body[6]),
		Priority:      body[7],
		DeadInterval:  get32(body[8:]),
	}
}

// AppendV2Hello writes what ReadV2Hello reads.
func AppendV2Hello(buf []byte, hello Hello) []byte {
	buf = append16(append32(buf, hello.Mask), hello.HelloInterval)
	return append32(append(buf, byte(hello.Options&v2Options), hello.Priority), hello.DeadInterval)
}

func (*v2) Begin(buf []byte, header Header) []byte {
	return beginPacket(buf, 2, header, V2HeaderLength)
}

func (*v2) AppendHello(buf []byte, hello Hello) []byte {
	return AppendID(AppendID(AppendV2Hello(buf, hello), hello.Designated), hello.Backup)
}

func (*v2) AppendDescription(buf []byte, description Description) []byte {
	buf = append(append16(buf, description.MTU), byte(description.Options&v2Options), byte(description.Flags))
	return append32(buf, description.Sequence)
}

func (*v2) Finish(buf []byte, envelope Envelope) []byte {
	setLengths(buf, V2HeaderLength, envelope.Count)
	clear(buf[V2AuthTypeOffset:V2HeaderLength])
	if !envelope.Signed {
		put16(buf[checksumOffset:], checksum(v2Sum(buf)))
	}
	return buf
}
