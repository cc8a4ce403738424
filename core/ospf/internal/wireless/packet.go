package wireless

import (
	"encoding/binary"
	"math"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
)

const (
	helloFixedLength = 16
	helloCounts      = 12
	// longestList is what the count of a Hello's list can say.
	longestList = math.MaxUint8

	floodFixedLength = 8
	// defaultRoute is the D bit.
	defaultRoute = 0x1
	// returned is the lowest of the reserved bits. It marks a flood that travels
	// back to its originator with what a router holds from before a reboot.
	returned = 0x2
)

// hello is the body of a Wireless Hello (A.1). Its lists hold router IDs.
type hello struct {
	wire.Hello
	asymmetric, symmetric, relays []byte
}

func readHello(body []byte) (hello, wire.Fault) {
	if len(body) < helloFixedLength {
		return hello{}, badLength(body, helloFixedLength)
	}
	counts := body[helloCounts:]
	symmetricAt := helloFixedLength + 4*int(counts[0])
	relaysAt := symmetricAt + 4*int(counts[1])
	if end := relaysAt + 4*int(counts[2]); end != len(body) {
		return hello{}, badLength(body, end)
	}
	return hello{
		Hello:      wire.ReadV2Hello(body),
		asymmetric: body[helloFixedLength:symmetricAt],
		symmetric:  body[symmetricAt:relaysAt],
		relays:     body[relaysAt:],
	}, wire.Fault{}
}

func (h *hello) appendTo(packet []byte) []byte {
	packet = wire.AppendV2Hello(packet, h.Hello)
	packet = append(packet, byte(len(h.asymmetric)/4), byte(len(h.symmetric)/4), byte(len(h.relays)/4), 0)
	return append(append(append(packet, h.asymmetric...), h.symmetric...), h.relays...)
}

// flood is a Link State Flood (A.2).
type flood struct {
	// originator is the Router ID of the OSPF header, whoever sends the packet.
	originator core.ID
	flags      uint16
	number     uint16
	lsas       lsaList
}

func readFlood(format wire.Format, originator core.ID, body []byte) (flood, wire.Fault) {
	if len(body) < floodFixedLength {
		return flood{}, badLength(body, floodFixedLength)
	}
	_, fault := wire.CheckLSAs(format, body[4:])
	return viewFlood(originator, body), fault
}

// viewFlood reads a body that is known to be good.
func viewFlood(originator core.ID, body []byte) flood {
	order := binary.BigEndian
	return flood{originator, order.Uint16(body), order.Uint16(body[2:]), body[floodFixedLength:]}
}

// appendFixed writes the fields before the LSAs, for countLSAs to complete.
func (f *flood) appendFixed(packet []byte) []byte {
	order := binary.BigEndian
	return order.AppendUint32(order.AppendUint16(order.AppendUint16(packet, f.flags), f.number), 0)
}

// floodOverhead is the length of a whole packet without LSAs.
const floodOverhead = wire.V2HeaderLength + floodFixedLength

// countLSAs completes a whole packet.
func countLSAs(packet []byte) []byte {
	count := uint32(0)
	for lsas := lsaList(packet[floodOverhead:]); len(lsas) > 0; lsas.next() {
		count++
	}
	binary.BigEndian.PutUint32(packet[floodOverhead-4:], count)
	return packet
}

// lsaList is whole LSAs that are known to be good.
type lsaList []byte

// next removes the first LSA of a list that is not empty.
func (l *lsaList) next() []byte {
	lsa := (*l)[:binary.BigEndian.Uint16((*l)[wire.HeaderLength-2:])]
	*l = (*l)[len(lsa):]
	return lsa
}

// ahead is how far one flood number is past another, and negative if it is behind.
func ahead(number, other uint16) int { return int(int16(number - other)) }

func badLength(body []byte, expected int) wire.Fault {
	return wire.Fault{Reason: "bad-body-length", Value: uint64(len(body)), Expected: uint64(expected)}
}
