package mdr

import (
	"manetd/core/internal/backbone"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// wantsAdjacency is RFC 5614 7.2.
func (x *extension) wantsAdjacency(p *peer) bool {
	return x.config().AdjConnectivity == 0 || p.fullTopology || backbone.Joined(&x.self, &p.Router, p.dependent || p.selector)
}

// keepsAdjacency is RFC 5614 7.3.
func (x *extension) keepsAdjacency(p *peer) bool {
	return x.wantsAdjacency(p) || x.self.Level != backbone.Other || p.Level != backbone.Other
}

// Adjacent keeps only a finished adjacency by the looser rule. The neighbor may
// have lost interest in an unfinished one, which would then be retried for ever.
func (x *extension) Adjacent(n *plug.Neighbor) bool {
	if n.State == plug.Full {
		return x.keepsAdjacency(x.peer(n))
	}
	return x.wantsAdjacency(x.peer(n))
}

// WriteDescription is RFC 5614 7.4.
func (x *extension) WriteDescription(_ *plug.Neighbor, description *wire.Description, lls []byte) []byte {
	if description.Flags&wire.Initial == 0 {
		return lls
	}
	lls, start := wire.BeginTLV(lls, descriptionTLV)
	return wire.EndTLV(wire.AppendID(wire.AppendID(lls, x.self.Parent), x.self.BackupParent), start)
}

// ReadDescription is RFC 5614 7.5.
func (x *extension) ReadDescription(n *plug.Neighbor, packet *wire.Packet) bool {
	value, ok := packet.LLS.Find(descriptionTLV)
	if !ok {
		return true
	}
	if len(value) != descriptionLength {
		x.host.Count("bad_mdr_descriptions")
		return false
	}
	p := x.peer(n)
	before := *p
	p.setParents(wire.IDAt(value, 0), wire.IDAt(value, 1))
	p.selector = p.selector || p.Level != backbone.Other
	x.noteChanges(n, &before)
	return true
}
