package wire

import (
	"encoding/binary"
	"net/netip"

	"manetd/core"
)

// MaxText bounds the text that is written in one item.
const MaxText = 255

// Writer appends signals and messages to Bytes. The latest is complete after
// every call. Give Bytes the capacity, and it allocates nothing.
type Writer struct {
	Bytes []byte
	// body is the length of the latest message's items.
	body int
}

// Begin starts a signal or message.
func (w *Writer) Begin(t Type) *Writer {
	if t&signalBit != 0 {
		w.Bytes = append(w.Bytes, signalPrefix...)
	}
	w.Bytes, w.body = append(w.Bytes, byte(t>>8), byte(t), 0, 0), 0
	return w
}

// item adds an item of zeros, and returns its value to be filled in.
func (w *Writer) item(t ItemType, size int) []byte {
	w.Bytes = append(w.Bytes, byte(t>>8), byte(t), byte(size>>8), byte(size))
	for range size {
		w.Bytes = append(w.Bytes, 0)
	}
	w.body += headerSize + size
	binary.BigEndian.PutUint16(w.Bytes[len(w.Bytes)-w.body-2:], uint16(w.body))
	return w.Bytes[len(w.Bytes)-size:]
}

// flagged is item for those that start with an octet of flags.
func (w *Writer) flagged(t ItemType, flag bool, size int) []byte {
	value := w.item(t, 1+size)
	if flag {
		value[0] = 1
	}
	return value[1:]
}

func (w *Writer) number(t ItemType, size int, n uint64) *Writer {
	value := w.item(t, size)
	for i := range value {
		value[size-1-i] = byte(n >> (8 * i))
	}
	return w
}

// Status adds the item of 13.1.
func (w *Writer) Status(code Code, text []byte) *Writer {
	value := w.item(Status, 1+min(len(text), MaxText))
	value[0] = byte(code)
	copy(value[1:], text)
	return w
}

// ConnectionPoint adds the item of 13.2 or 13.3, without TLS.
func (w *Writer) ConnectionPoint(point netip.AddrPort) *Writer {
	t, size, octets := IPv6ConnectionPoint, point.Addr().BitLen()/8, point.Addr().As16()
	if point.Addr().Is4() {
		t = IPv4ConnectionPoint
	}
	value := w.flagged(t, false, size+2)
	copy(value, octets[len(octets)-size:])
	binary.BigEndian.PutUint16(value[size:], point.Port())
	return w
}

// PeerType adds the item of 13.4.
func (w *Writer) PeerType(text string, secured bool) *Writer {
	copy(w.flagged(PeerType, secured, min(len(text), MaxText)), text)
	return w
}

// HeartbeatInterval adds the item of 13.5.
func (w *Writer) HeartbeatInterval(interval core.Duration) *Writer {
	return w.number(HeartbeatInterval, 4, uint64(interval.Milliseconds()))
}

// MAC adds the item of 13.7.
func (w *Writer) MAC(eui EUI) *Writer {
	copy(w.item(MACAddress, int(eui.Size)), eui.Octets[:])
	return w
}

// Address adds an item of 13.8 to 13.11, or nothing for the zero Address.
func (w *Writer) Address(address Address, add bool) *Writer {
	octets := address.octets[len(address.octets)-address.Addr().BitLen()/8:]
	switch {
	case address.IsHost():
		copy(w.flagged(address.Type, add, len(octets)), octets)
	case address.Type != 0:
		value := w.flagged(address.Type, add, len(octets)+1)
		value[copy(value, octets)] = address.bits
	}
	return w
}

// Metrics adds those of the chosen metrics that are present.
func (w *Writer) Metrics(m *Metrics, chosen ItemSet) *Writer {
	for t := MaxReceiveRate; t <= MTU; t++ {
		if (m.Present & chosen).Has(t) {
			w.number(t, int(widths[t]), m.Get(t))
		}
	}
	return w
}
