package wire

import (
	"net/netip"

	"manetd/core"
)

// v3 is OSPF for IPv6 (RFC 5340), carrying either family (RFC 5838).
type v3 struct {
	requests
	family core.Families
}

// V3 returns OSPF version 3 for one address family.
func V3(family core.Families) Format { return &v3{family: family} }

const (
	v3HeaderLength      = 16
	v3DescriptionLength = 12
	ipProtocol          = 89
	ipv4InstanceBase    = 64

	// TrailerHeaderLength is the fixed part of RFC 7166's authentication trailer,
	// and TrailerHMAC is the one type that it has.
	TrailerHeaderLength = 16
	TrailerHMAC         = 1
)

func (f *v3) Traits() Traits {
	traits := Traits{
		Family:        f.family,
		IPHeader:      40,
		AllRouters:    netip.AddrFrom16([16]byte{0xff, 2, 15: 5}),
		AllDesignated: netip.AddrFrom16([16]byte{0xff, 2, 15: 6}),
		Options:       OptionV6 | OptionR | OptionAF,
	}
	if f.family == core.IPv4 {
		traits.Options, traits.InstanceBase = OptionR|OptionAF, ipv4InstanceBase
	}
	return traits
}

func (*v3) NameOnLink(router core.ID, _ netip.Addr) core.ID { return router }

func (f *v3) Attach(iface *core.Interface) Attachment {
	attachment := Attachment{Source: iface.LinkLocal, InterfaceID: uint32(iface.Index), Gateway: iface.LinkLocal}
	if f.family == core.IPv4 {
		attachment.Gateway = firstIPv4(iface).Addr()
	}
	return attachment
}

func (*v3) NeighborInterfaceID(hello *Hello, _ netip.Addr) uint32 { return hello.InterfaceID }

// Claims goes by the ranges of RFC 5838 2.1.
func (f *v3) Claims(data []byte) bool {
	ipv4 := len(data) > instanceOffset && data[instanceOffset]/ipv4InstanceBase == 1
	return ipv4 == (f.family == core.IPv4)
}

func (f *v3) Decode(in *core.Packet, p *Packet) Fault {
	if fault := decodeHeader(in.Data, p, 3, v3HeaderLength); fault.Failed() {
		return fault
	}
	body := in.Data[v3HeaderLength:p.Length]
	if fault := decodeItems(body, p, v3DescriptionLength); fault.Failed() {
		return fault
	}
	var block []byte
	var fault Fault
	if decodeV3Fixed(body, p)&OptionL != 0 && len(p.Trailer) > 0 {
		if block, p.Trailer, fault = splitLLS(p.Trailer); fault.Failed() {
			return fault
		}
	}
	// The AT bit does not decide, because two dialects of RFC 5820 use it otherwise.
	p.Signed = len(p.Trailer) > TrailerHeaderLength && get16(p.Trailer) == TrailerHMAC
	if !p.Signed {
		if fault = checkV3Sum(in, p, block); fault.Failed() {
			return fault
		}
	}
	switch {
	case p.Kind == core.Update:
		p.Count, fault = CheckLSAs(f, body)
	case block == nil:
	case !p.Signed && checksum(sumOf(block)) != 0:
		p.LLSDiscarded = true
	default:
		p.LLS = block[LLSHeaderLength:]
		fault = checkTLVs(p.LLS)
	}
	return fault
}

// decodeV3Fixed reads the fixed part of a body, and returns any options in it.
func decodeV3Fixed(body []byte, p *Packet) Options {
	switch p.Kind {
	case core.Hello:
		p.Hello = Hello{
			InterfaceID:   get32(body),
			Priority:      body[4],
			Options:       Options(get24(body[4:])),
			HelloInterval: get16(body[8:]),
			DeadInterval:  uint32(get16(body[10:])),
			Designated:    IDAt(body, 3),
			Backup:        IDAt(body, 4),
		}
		return p.Hello.Options
	case core.Description:
		p.Description = Description{
			Options:  Options(get24(body)),
			MTU:      get16(body[4:]),
			Flags:    DescriptionFlags(body[7]) & descriptionFlags,
			Sequence: get32(body[8:]),
		}
		return p.Description.Options
	default:
		return 0
	}
}

// checkV3Sum accepts the checksum of RFC 5340 A.3.1, and the one that a kernel
// computes, which takes in the LLS block.
func checkV3Sum(in *core.Packet, p *Packet, block []byte) Fault {
	sum := v3Sum(in.Source, in.Destination, in.Data[:p.Length])
	if checksum(sum) == 0 {
		return Fault{}
	}
	if p.SumCoversLLS = checksum(sum+sumOf(block)+uint64(len(block))) == 0; p.SumCoversLLS {
		return Fault{}
	}
	return badChecksum(in.Data, sum)
}

// v3Sum adds up a packet and its pseudo-header.
func v3Sum(source, destination netip.Addr, packet []byte) uint64 {
	from, to := source.As16(), destination.As16()
	return sumOf(from[:]) + sumOf(to[:]) + uint64(len(packet)) + ipProtocol + sumOf(packet)
}

func (*v3) Begin(buf []byte, header Header) []byte {
	return beginPacket(buf, 3, header, v3HeaderLength)
}

func (*v3) AppendHello(buf []byte, hello Hello) []byte {
	buf = append24(append32(buf, hello.InterfaceID), hello.Priority, uint32(hello.Options))
	buf = append16(append16(buf, hello.HelloInterval), uint16(min(hello.DeadInterval, 0xffff)))
	return AppendID(AppendID(buf, hello.Designated), hello.Backup)
}

func (*v3) AppendDescription(buf []byte, description Description) []byte {
	buf = append16(append24(buf, 0, uint32(description.Options)), description.MTU)
	return append32(append(buf, 0, byte(description.Flags)), description.Sequence)
}

func (*v3) Finish(buf []byte, envelope Envelope) []byte {
	setLengths(buf, v3HeaderLength, envelope.Count)
	summed := len(buf)
	if markLLS(buf, len(envelope.LLS) > 0) {
		buf = appendLLS(buf, envelope.LLS, envelope.Signed)
	}
	if envelope.SumCoversLLS {
		summed = len(buf)
	}
	if !envelope.Signed {
		put16(buf[checksumOffset:], checksum(v3Sum(envelope.Source, envelope.Destination, buf[:summed])))
	}
	return buf
}

// markLLS makes the L bit say whether a block follows, and reports whether one
// may: only Hellos and Database Descriptions have any (RFC 5613 2).
func markLLS(packet []byte, wanted bool) bool {
	word := packet[v3HeaderLength:]
	switch core.PacketKind(packet[kindOffset]) {
	case core.Hello:
		word = word[4:]
	case core.Description:
	default:
		return false
	}
	options := Options(get32(word)) &^ OptionL
	if wanted {
		options |= OptionL
	}
	put32(word, uint32(options))
	return wanted
}
