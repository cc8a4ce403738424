package show

import (
	"encoding/hex"
	"net/netip"
	"strconv"
	"time"

	"manetd/core"
)

// Line builds one line of a log or a stream, as text or as a JSON object. Once its
// buffer has grown, it allocates nothing.
type Line struct {
	text []byte
	json bool
}

// Begin starts a line with its kind. A time below zero is left out.
func (l *Line) Begin(json bool, now core.Time, kind string) {
	l.text, l.json = l.text[:0], json
	if json {
		l.text = append(l.text, `{"time":`...)
	}
	if now >= 0 {
		millis := int64(now) / int64(time.Millisecond)
		l.text = append(strconv.AppendInt(l.text, millis/1000, 10), '.',
			hexDigits[millis/100%10], hexDigits[millis/10%10], hexDigits[millis%10])
	}
	l.Kind(kind)
}

// Kind adds the kind to a line that began without one.
func (l *Line) Kind(kind string) { l.word("kind", kind) }

// End returns the line, which is valid until the next Begin.
func (l *Line) End() []byte {
	if l.json {
		l.text = append(l.text, '}')
	}
	l.text = append(l.text, '\n')
	return l.text
}

// key starts a field. Text shows the key only if it is labeled.
func (l *Line) key(key string, labeled bool) {
	if l.json {
		l.text = append(append(append(l.text, `,"`...), key...), `":`...)
		return
	}
	if len(l.text) > 0 {
		l.text = append(l.text, ' ')
	}
	if labeled {
		l.text = append(append(l.text, key...), '=')
	}
}

func (l *Line) quote() {
	if l.json {
		l.text = append(l.text, '"')
	}
}

func (l *Line) word(key, value string) {
	if value == "" {
		return
	}
	if l.key(key, false); l.json {
		l.text = AppendJSONString(l.text, value)
	} else {
		l.text = AppendText(l.text, value)
	}
}

func (l *Line) number(key string, value uint64) {
	l.key(key, true)
	l.text = strconv.AppendUint(l.text, value, 10)
}

func (l *Line) addr(key string, labeled bool, addr netip.Addr) {
	if addr.IsValid() {
		l.key(key, labeled)
		l.quote()
		l.text = addr.AppendTo(l.text)
		l.quote()
	}
}

func (l *Line) hex(key string, value uint32) {
	if l.json {
		l.number(key, uint64(value))
		return
	}
	l.key(key, true)
	l.text = strconv.AppendUint(append(l.text, "0x"...), uint64(value), 16)
}

// Message adds a sentence, with the interface and the prefix that it is about, if any.
func (l *Line) Message(name, message string, prefix netip.Prefix, cause string) {
	if l.word("interface", name); name != "" && !l.json {
		l.text = append(l.text, ':')
	}
	l.word("what", message)
	if prefix.IsValid() {
		l.key("prefix", false)
		l.quote()
		l.text = prefix.AppendTo(l.text)
		l.quote()
	}
	l.cause(cause)
}

func (l *Line) cause(why string) {
	if why != "" && !l.json {
		l.text = append(l.text, ':')
	}
	l.word("why", why)
}

// Event adds an event's fields, for the interface with the given name.
func (l *Line) Event(event *core.Event, name string) {
	l.word("interface", name)
	if event.Family != 0 {
		l.word("family", event.Family.String())
	}
	if event.Router != 0 {
		l.addr("router", false, event.Router.Addr())
	}
	l.Message("", event.What, netip.Prefix{}, event.Why)
	l.addr("address", true, event.Address)
	if event.Value != 0 || event.Expected != 0 {
		l.number("value", event.Value)
	}
	if event.Expected != 0 {
		l.number("expected", event.Expected)
	}
	if lsa := &event.LSA; *lsa != (core.LSARef{}) {
		l.hex("lsa_type", uint32(lsa.Type))
		l.addr("lsa_id", true, core.ID(lsa.ID).Addr())
		l.addr("lsa_router", true, lsa.Router.Addr())
		l.hex("lsa_sequence", lsa.Sequence)
	}
	if event.Kind == core.LSASent {
		l.word("cause", event.Cause.String())
	}
}

// Packet adds a packet's fields. JSON has its bytes too.
func (l *Line) Packet(packet *core.Packet, name string, sent bool) {
	l.word("interface", name)
	l.word("type", packet.Kind.String())
	if sent {
		l.word("cause", packet.Cause.String())
	}
	l.number("bytes", uint64(len(packet.Data)))
	if l.json || !sent {
		l.addr("from", true, packet.Source)
	}
	if l.json || sent {
		l.addr("to", true, packet.Destination)
	}
	if l.json {
		l.text = append(hex.AppendEncode(append(l.text, `,"data":"`...), packet.Data), '"')
	}
}
