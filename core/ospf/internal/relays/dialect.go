package relays

import (
	"manetd/core"
	"manetd/core/ospf/internal/wire"
)

// dialect is the numbers of the RFC, or of one of the drafts before it.
type dialect struct {
	name core.Dialect
	// These are the types of the TLVs.
	state, drop, requestFrom, fullStateFor, relays, willingness uint16
	// inOptions puts the I and F bits among the OSPF options, and not in the LLS block.
	inOptions    bool
	smartPeering bool
}

func dialectOf(name core.Dialect) *dialect {
	switch name {
	case core.DialectOR02:
		return &dialect{name, 3, 4, 5, 6, 7, 8, true, true}
	case core.DialectChandra03:
		return &dialect{name, 2, 3, 4, 5, 4, 5, true, false}
	default:
		return &dialect{core.DialectRFC, 6, 7, 8, 9, 10, 11, false, true}
	}
}

const (
	// These are extended options: LR of RFC 4811 2.1, and I and F of section 5.
	resyncBit      = 0x1
	incrementalBit = 0x4
	relayingBit    = 0x8

	// These are the drafts' I and F. The first is also the AT bit of RFC 7166.
	incrementalOption wire.Options = 0x400
	relayingOption    wire.Options = 0x800

	// mdrHelloTLV gives away a router that runs RFC 5614.
	mdrHelloTLV = 14
)

// spokenIn returns the dialect of a Hello. One with neither bit suits them all.
func (d *dialect) spokenIn(p *wire.Packet) core.Dialect {
	has := func(kind uint16) bool {
		_, found := p.LLS.Find(kind)
		return found
	}
	incremental := p.Hello.Options&incrementalOption != 0 && !p.Signed
	switch {
	case p.LLS.ExtendedOptions()&(incrementalBit|relayingBit) != 0:
		return core.DialectRFC
	case !incremental && p.Hello.Options&relayingOption == 0:
		return d.name
	case has(2), !incremental && (has(4) || has(5)):
		return core.DialectChandra03
	case incremental || has(7) || has(8) || !d.inOptions:
		return core.DialectOR02
	}
	return d.name
}
