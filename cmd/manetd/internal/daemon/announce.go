package daemon

import (
	"net/netip"

	"manetd/board"
	"manetd/cmd/internal/control"
	"manetd/core"
)

// The streams that a client can listen to. Each JSON one follows its text one.
const (
	eventsText control.Topics = 1 << iota
	eventsJSON
	traceText
	traceJSON
)

// announce logs an event, and publishes it.
func (d *daemon) announce(event *core.Event) {
	level, logged := d.log.levelOf(d.now, event)
	// That an interface cannot take packets yet has been said already.
	if p := d.port(event.Interface); event.Kind == core.PacketDropped && p != nil && p.problem != "" {
		level = board.LogDebug
	}
	line := &d.log.line
	if logged && d.log.begin(d.now, level) {
		line.Kind(event.Kind.String())
		line.Event(event, d.portName(event.Interface))
		d.log.end()
	}
	topic := eventsText
	if !logged {
		topic = traceText
	} else if event.Kind == core.PacketDropped {
		topic |= traceText
	}
	d.publish(topic, event.Kind.String(), func() { line.Event(event, d.portName(event.Interface)) })
}

// record is announce for what the shell has to say itself.
func (d *daemon) record(level board.LogLevel, name, message string, prefix netip.Prefix, cause string) {
	write := func() { d.log.line.Message(name, message, prefix, cause) }
	if d.log.begin(d.now, level) {
		write()
		d.log.end()
	}
	d.publish(eventsText, "daemon", write)
}

func (d *daemon) say(level board.LogLevel, message string) { d.sayOf(level, "", message) }

func (d *daemon) sayOf(level board.LogLevel, name, message string) {
	d.record(level, name, message, netip.Prefix{}, "")
}

func (d *daemon) warnAll(warnings []string) {
	for _, warning := range warnings {
		d.say(board.LogWarning, warning)
	}
}

// publish builds a line in each form that has a listener.
func (d *daemon) publish(text control.Topics, kind string, write func()) {
	for _, topics := range [...]control.Topics{text, text << 1} {
		if d.server.Wanted(topics) {
			d.log.line.Begin(topics != text, d.now, kind)
			write()
			d.server.Publish(d.now, topics, d.log.line.End())
		}
	}
}

func (d *daemon) tracePacket(packet *core.Packet, sent bool) {
	if !d.server.Wanted(traceText | traceJSON) {
		return
	}
	shown, kind := *packet, "sent"
	if !sent {
		shown.Kind, kind = claimedKind(d.config.Engine.Protocol, packet.Data), "received"
	}
	d.publish(traceText, kind, func() { d.log.line.Packet(&shown, d.portName(packet.Interface), sent) })
}

// claimedKind reads the type of a packet that has not been checked yet.
func claimedKind(protocol core.Protocol, data []byte) core.PacketKind {
	const ospfType, isisType = 1, 4
	if len(data) <= isisType {
		return 0
	}
	if protocol != core.ISIS {
		return core.PacketKind(data[ospfType])
	}
	switch data[isisType] & 0x1f { // RFC 1142 9
	case 15, 16, 17:
		return core.Hello
	case 18, 20:
		return core.Update
	case 24, 25:
		return core.Description
	case 26, 27:
		return core.Ack
	}
	return 0
}
