package relays

import (
	"encoding/binary"

	"manetd/core/ospf/internal/wire"
)

const (
	// These follow the number in the State Check Sequence TLV (3.2.2).
	requestFlag    = 0x8000
	fullStateFlag  = 0x4000
	incompleteFlag = 0x2000

	// These follow the count in the relay TLV (3.3.6).
	alwaysFlag = 0x800000
	neverFlag  = 0x400000
	mostAdded  = 255

	defaultWillingness = 128
)

// greeting is what a Hello says beyond its list of neighbors. Lists hold router
// IDs, and are nil where their TLV is absent.
type greeting struct {
	// These are the I, F and LR bits.
	incremental, relaying, resyncs bool

	number uint16
	// These are the R, FS and N bits.
	request, fullState, incomplete   bool
	drops, requestFrom, fullStateFor []byte

	hasRelays      bool
	added, removed []byte
	always, never  bool

	hasWillingness bool
	willingness    uint8
}

func bit(set bool, value uint32) uint32 {
	if set {
		return value
	}
	return 0
}

// write appends the TLVs, and returns the OSPF options that go with them.
func (d *dialect) write(lls []byte, g *greeting) ([]byte, wire.Options) {
	options := bit(g.incremental, uint32(incrementalOption)) | bit(g.relaying, uint32(relayingOption))
	extended := bit(g.resyncs, resyncBit)
	if !d.inOptions {
		options, extended = 0, extended|bit(g.incremental, incrementalBit)|bit(g.relaying, relayingBit)
	}
	if extended != 0 {
		lls = wire.AppendTLV(lls, wire.ExtendedOptionsTLV, extended)
	}
	if g.incremental {
		flags := bit(g.request, requestFlag) | bit(g.fullState, fullStateFlag) | bit(g.incomplete, incompleteFlag)
		lls = wire.AppendTLV(lls, d.state, uint32(g.number)<<16|flags)
		lls = appendList(lls, d.drop, g.drops)
		lls = appendList(lls, d.requestFrom, g.requestFrom)
		lls = appendList(lls, d.fullStateFor, g.fullStateFor)
	}
	if g.hasRelays {
		var start int
		lls, start = wire.BeginTLV(lls, d.relays)
		lls = binary.BigEndian.AppendUint32(lls, uint32(len(g.added)/4)<<24|bit(g.always, alwaysFlag)|bit(g.never, neverFlag))
		lls = wire.EndTLV(append(append(lls, g.added...), g.removed...), start)
	}
	if g.hasWillingness {
		lls = wire.AppendTLV(lls, d.willingness, uint32(g.willingness)<<24)
	}
	return lls, wire.Options(options)
}

func appendList(lls []byte, kind uint16, ids []byte) []byte {
	if len(ids) == 0 {
		return lls
	}
	lls, start := wire.BeginTLV(lls, kind)
	return wire.EndTLV(append(lls, ids...), start)
}

// read validates the TLVs of a Hello in this dialect, and fills in g with views of them.
func (d *dialect) read(p *wire.Packet, g *greeting) wire.Fault {
	extended := p.LLS.ExtendedOptions()
	*g = greeting{
		incremental: extended&incrementalBit != 0, relaying: extended&relayingBit != 0,
		resyncs: extended&resyncBit != 0, willingness: defaultWillingness,
	}
	if d.inOptions {
		g.incremental = p.Hello.Options&incrementalOption != 0 && !p.Signed
		g.relaying = p.Hello.Options&relayingOption != 0
	}
	if g.incremental {
		value, _ := p.LLS.Find(d.state)
		if len(value) != 4 {
			return wire.Fault{Reason: "bad-scs-length", Value: uint64(len(value)), Expected: 4}
		}
		flags := binary.BigEndian.Uint16(value[2:])
		g.number = binary.BigEndian.Uint16(value)
		g.request, g.fullState, g.incomplete = flags&requestFlag != 0, flags&fullStateFlag != 0, flags&incompleteFlag != 0
	}
	for rest := p.LLS; len(rest) > 0; {
		var kind uint16
		var value []byte
		kind, value, rest = rest.Next()
		if fault := d.readTLV(kind, value, rest, g); fault.Failed() {
			return fault
		}
	}
	return wire.Fault{}
}

// readTLV also settles the two types that draft-chandra-03 uses twice. Such a TLV
// is a list if the Hello's flag asks for one, and it is the first of two or lacks
// the other meaning's shape.
func (d *dialect) readTLV(kind uint16, value []byte, rest wire.LLS, g *greeting) wire.Fault {
	if kind < d.state || kind > max(d.willingness, d.fullStateFor) {
		return wire.Fault{}
	}
	if len(value)%4 != 0 {
		return wire.Fault{Reason: "bad-relay-tlv-length", Value: uint64(len(value)), Expected: uint64(len(value) &^ 3)}
	}
	var first uint32
	if len(value) > 0 {
		first = binary.BigEndian.Uint32(value)
	}
	added := 4 * int(first>>24)
	_, again := rest.Find(kind)
	switch {
	case kind == d.drop:
		g.drops = value
	case kind == d.requestFrom && (kind != d.relays ||
		g.request && g.requestFrom == nil && (again || first&(neverFlag-1) != 0 || 4+added > len(value))):
		g.requestFrom = value
	case kind == d.fullStateFor && (kind != d.willingness ||
		g.fullState && g.fullStateFor == nil && (again || first<<8 != 0 || len(value) != 4)):
		g.fullStateFor = value
	case kind == d.relays:
		if 4+added > len(value) {
			return wire.Fault{Reason: "bad-relay-count", Value: uint64(4 + added), Expected: uint64(len(value))}
		}
		g.hasRelays, g.added, g.removed = true, value[4:4+added], value[4+added:]
		g.always, g.never = first&alwaysFlag != 0, first&neverFlag != 0
	case kind == d.willingness:
		if len(value) != 4 {
			return wire.Fault{Reason: "bad-willingness-length", Value: uint64(len(value)), Expected: 4}
		}
		g.hasWillingness, g.willingness = true, value[0]
	}
	return wire.Fault{}
}
