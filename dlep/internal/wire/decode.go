package wire

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"time"

	"manetd/core"
)

// MaxSize is the length of the longest message.
const MaxSize = headerSize + 0xffff

const signalPrefix = "DLEP"

// llDLEPLatencyRange is a private metric that LL-DLEP, as shipped, declares to
// every router, without offering the extension that it belongs to.
const llDLEPLatencyRange ItemType = 65411

// Message is a signal or message that has been checked against section 12. Its
// slices point into the bytes that it was read from.
type Message struct {
	Type Type
	// Items is all of them, for those that may repeat.
	Items Items

	Code       Code
	StatusText []byte
	PeerType   []byte
	Secured    bool
	Heartbeat  core.Duration
	MAC        EUI
	Metrics    Metrics
	// Ignored is the last unknown item that 12.5 allowed us to pass over, or zero.
	Ignored ItemType
}

// DecodeSignal reads a whole datagram that the given role sent.
func (m *Message) DecodeSignal(datagram []byte, from Role) Fault {
	rest, ok := bytes.CutPrefix(datagram, []byte(signalPrefix))
	if !ok {
		return Fault{Why: "not a DLEP signal", Code: InvalidData}
	}
	return m.decode(rest, signalBit, from)
}

// Decode reads exactly one message that the given role sent.
func (m *Message) Decode(data []byte, from Role) Fault { return m.decode(data, 0, from) }

func (m *Message) decode(data []byte, kind Type, from Role) Fault {
	*m = Message{}
	if size := Size(data); size == 0 || size != len(data) {
		return Fault{Why: "wrong length", Code: InvalidData}
	}
	m.Type, m.Items = kind|Type(binary.BigEndian.Uint16(data)), data[headerSize:]
	rule := ruleFor(m.Type, from)
	switch {
	case rule.from == 0:
		return Fault{Why: "unknown message", Code: UnknownMessage, Message: m.Type}
	case rule.from&from == 0:
		return Fault{Why: "message of the other role", Code: UnexpectedMessage, Message: m.Type}
	}
	seen, fault := m.readItems(rule.required | rule.optional)
	if fault.Found() {
		return fault
	}
	if m.Type == SessionInitializationResponse && m.Code != Success {
		return Fault{} // A refusal's own code says more than "missing item" would.
	}
	if m.Type == LinkCharacteristicsRequest && seen&requestable == 0 {
		return m.Invalid("nothing requested", 0)
	}
	return m.Forbid("missing item", rule.required&^seen)
}

// Invalid makes the fault for a bad item in this message (12.1).
func (m *Message) Invalid(why string, item ItemType) Fault {
	return Fault{Why: why, Code: InvalidData, Message: m.Type, Item: item}
}

// Forbid makes a fault that names the first of the items, if there is any.
func (m *Message) Forbid(why string, items ItemSet) Fault {
	if items == 0 {
		return Fault{}
	}
	return m.Invalid(why, ItemType(bits.TrailingZeros32(uint32(items))))
}

func (m *Message) readItems(allowed ItemSet) (seen ItemSet, fault Fault) {
	rest, extended := m.Items, false
	var unknown ItemType
	for item, ok := rest.Next(); ok; item, ok = rest.Next() {
		switch earlier := m.Items[:len(m.Items)-len(rest)-len(item.Value)-headerSize]; {
		case item.Type == 0:
			return 0, m.Invalid("reserved item", 0)
		case item.Type > MTU:
			m.Ignored = item.Type
			if item.Type != llDLEPLatencyRange || m.Type != SessionInitializationResponse {
				unknown = item.Type
			}
			continue
		case !allowed.Has(item.Type):
			return 0, m.Invalid("item not allowed", item.Type)
		case !item.valid():
			return 0, m.Invalid("invalid item", item.Type)
		case seen.Has(item.Type) && (!repeatable.Has(item.Type) || earlier.contain(item)):
			return 0, m.Invalid("duplicate item", item.Type)
		}
		seen |= 1 << item.Type
		extended = extended || item.Type == ExtensionsSupported && len(item.Value) > 0
		m.store(item)
	}
	switch {
	case len(rest) > 0:
		return 0, m.Invalid("truncated item", 0)
	case unknown != 0 && !extended:
		// We know no extension, so any that is offered may own the item (12.5).
		return 0, m.Invalid("unknown item", unknown)
	}
	return seen, Fault{}
}

// contain looks for an item among the first few, which keeps the work on a
// huge message linear.
func (s Items) contain(wanted Item) bool {
	for range 64 {
		item, ok := s.Next()
		if !ok {
			break
		}
		if item.Type == wanted.Type && bytes.Equal(item.Value, wanted.Value) {
			return true
		}
	}
	return false
}

func (m *Message) store(item Item) {
	switch item.Type {
	case Status:
		m.Code, m.StatusText = Code(item.Value[0]), item.Value[1:]
	case PeerType:
		m.Secured, m.PeerType = item.flag(), item.Value[1:]
	case HeartbeatInterval:
		m.Heartbeat = core.Duration(item.number()) * time.Millisecond
	case MACAddress:
		m.MAC.Size = uint8(copy(m.MAC.Octets[:], item.Value))
	default:
		if metrics.Has(item.Type) {
			m.Metrics.Set(item.Type, item.number())
		}
	}
}
