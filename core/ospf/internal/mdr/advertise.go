package mdr

import (
	"time"

	"manetd/core"
	"manetd/core/link"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// Calculated looks for neighbors that have become routable (RFC 5614 10).
func (x *extension) Calculated() {
	for _, n := range x.host.Neighbors() {
		if n.State >= plug.TwoWay {
			x.checkRoutable(n)
		}
	}
}

// checkRoutable is RFC 5614 9.1, for a bidirectional neighbor.
func (x *extension) checkRoutable(n *plug.Neighbor) {
	p := x.peer(n)
	if !p.routable && x.config().AdjConnectivity != 0 && p.us.list.bidirectional() && x.host.Reaches(n.ID) {
		p.routable = true
		x.host.Review()
	}
}

// isBackbone is RFC 5614 9.2.
func (x *extension) isBackbone(p *peer) bool {
	if x.config().AdjConnectivity == 0 {
		return !p.fullTopology
	}
	return x.wantsAdjacency(p)
}

func (x *extension) Role(n *plug.Neighbor) plug.Role { return x.role(x.peer(n), n.State) }

// role is RFC 5614 9.4 and 10.
func (x *extension) role(p *peer, state plug.State) plug.Role {
	config, full := x.config(), state == plug.Full
	chosen := p.selected || p.us.list == selectedList || x.isBackbone(p)
	if config.AdjConnectivity == 0 {
		return plug.Role{Advertised: full && chosen, Routable: full, Unlisted: config.LSAFullness != core.FullLSAs}
	}
	return plug.Role{Advertised: full || p.routable && chosen, Routable: full || p.routable, Unlisted: p.routable}
}

// Patience is RFC 5614 9.4: a link that is no longer needed, but still works as
// advertised, is worth no LSA of its own.
func (x *extension) Patience(before, after wire.Link) core.Duration {
	if after != (wire.Link{}) {
		return 0
	}
	n := x.host.Find(before.To.Router)
	if n == nil || n.State < plug.TwoWay || n.Link.State == link.Down || uint32(before.Metric) != n.Link.Cost {
		return 0
	}
	return wire.MaxAge * time.Second
}
