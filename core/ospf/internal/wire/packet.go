package wire

import "manetd/core"

// What the packets of both versions have in common.
const (
	kindOffset     = 1
	lengthOffset   = 2
	checksumOffset = 12
	instanceOffset = 14
	helloLength    = 20
	requestLength  = 12
)

func mismatch(reason string, value, expected int) Fault {
	return Fault{Reason: reason, Value: uint64(value), Expected: uint64(expected)}
}

// decodeHeader starts p afresh, with the header and the packet's bounds.
func decodeHeader(data []byte, p *Packet, version uint8, headerLength int) Fault {
	*p = Packet{}
	if len(data) < headerLength {
		return mismatch("truncated", len(data), headerLength)
	}
	if data[0] != version {
		return mismatch("bad-version", int(data[0]), int(version))
	}
	p.Header = Header{
		Kind:     core.PacketKind(data[kindOffset]),
		Router:   IDAt(data, 1),
		Area:     IDAt(data, 2),
		Instance: data[instanceOffset],
	}
	length := int(get16(data[lengthOffset:]))
	if length < headerLength || length > len(data) {
		return mismatch("bad-length", length, len(data))
	}
	if p.Router == 0 {
		return Fault{Reason: "zero-router-id"}
	}
	p.Length, p.Trailer = length, data[length:]
	return Fault{}
}

// decodeItems finds the list that follows a body's fixed part.
func decodeItems(body []byte, p *Packet, descriptionLength int) Fault {
	fixed, item := 0, HeaderLength
	switch p.Kind {
	case core.Hello:
		fixed, item = helloLength, 4
	case core.Description:
		fixed = descriptionLength
	case core.Request:
		item = requestLength
	case core.Update:
		fixed, item = 4, 1
	case core.Ack:
	default:
		return mismatch("bad-packet-type", int(p.Kind), 0)
	}
	if len(body) < fixed || (len(body)-fixed)%item != 0 {
		return mismatch("bad-body-length", len(body), fixed+max(len(body)-fixed, 0)/item*item)
	}
	p.Items, p.Count = body[fixed:], (len(body)-fixed)/item
	return Fault{}
}

// CheckLSAs validates a count of LSAs and the LSAs after it, which is how an
// Update and a Link State Flood end. Data holds the count at least.
func CheckLSAs(format LSAFormat, data []byte) (count int, fault Fault) {
	for lsas := data[4:]; len(lsas) > 0; count++ {
		length, fault := format.CheckLSA(lsas)
		if fault.Failed() {
			return 0, fault
		}
		lsas = lsas[length:]
	}
	if stated := get32(data); stated != uint32(count) {
		return 0, Fault{Reason: "bad-lsa-count", Value: uint64(stated), Expected: uint64(count)}
	}
	return count, Fault{}
}

// badChecksum describes a packet whose words, with its checksum, add up to sum.
func badChecksum(data []byte, sum uint64) Fault {
	stated := get16(data[checksumOffset:])
	return mismatch("bad-checksum", int(stated), int(checksum(sum+uint64(^stated))))
}

func beginPacket(buf []byte, version uint8, header Header, headerLength int) []byte {
	buf = append(buf[:0], version, byte(header.Kind), 0, 0)
	buf = append(AppendID(AppendID(buf, header.Router), header.Area), 0, 0, header.Instance, 0)
	if header.Kind == core.Update {
		headerLength += 4
	}
	for len(buf) < headerLength {
		buf = append32(buf, 0)
	}
	return buf
}

// setLengths fills in what could not be known at the start, and clears the checksum.
func setLengths(buf []byte, headerLength, count int) {
	put16(buf[lengthOffset:], uint16(len(buf)))
	put16(buf[checksumOffset:], 0)
	if core.PacketKind(buf[kindOffset]) == core.Update {
		put32(buf[headerLength:], uint32(count))
	}
}

// requests holds the Link State Request, which is the same in both versions.
type requests struct{}

func (requests) AppendRequest(buf []byte, key Key) []byte {
	return AppendID(append32(append32(buf, uint32(key.Type)), key.ID), key.Router)
}

func (requests) Request(p *Packet, i int) Key {
	entry := p.Items[i*requestLength:]
	return Key{Type: get16(entry[2:]), ID: get32(entry[4:]), Router: IDAt(entry, 2)}
}

const descriptionFlags = Master | More | Initial | Resync
