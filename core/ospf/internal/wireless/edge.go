package wireless

import (
	"net/netip"
	"slices"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// maxGateways bounds the edge routers whose default routes are weighed.
const maxGateways = 16

// note is what this interface knows of the instance in one slot of the database.
type note struct {
	// carrier is the originator of the last flood that had it, at heardAt. It is
	// an outside LSA unless that is its own router.
	carrier core.ID
	// aired is set once it has been in any flood here, ours included.
	aired   bool
	heardAt core.Time
}

func (r *radio) noteHeard(slot lsdb.Slot, carrier core.ID) {
	r.notes[slot] = note{carrier: carrier, aired: true, heardAt: r.host.Now()}
}

// isEdge reports whether LSAs can reach us in another way than by this interface.
func (r *radio) isEdge() bool {
	for _, n := range r.host.AllNeighbors() {
		if n.Interface != r.host.Interface().Index && n.State >= plug.TwoWay {
			return true
		}
	}
	return false
}

// inScope reports whether an LSA may be flooded on this interface.
func (r *radio) inScope(entry *lsdb.Entry) bool {
	if entry.Domain.Scope != wire.ASScope {
		return entry.Domain == lsdb.Area(r.area())
	}
	for _, area := range r.host.Router().Areas {
		if area.ID == r.area() && area.Stub {
			return false
		}
	}
	return true
}

// carries reports whether an LSA belongs in our floods (13.1). It leaves out those
// of routers that have gone, which would else be repeated for an hour.
func (r *radio) carries(slot lsdb.Slot, edge bool) bool {
	entry, settings := r.db.Entry(slot), r.settings()
	switch heard := &r.notes[slot]; {
	case !entry.Usable() || !r.inScope(entry):
		return false
	case entry.Router == r.self():
		return entry.Kind == wire.RouterLSA || !settings.Stub
	case !edge || settings.Stub || r.origin(entry.Router) != nil:
		return false
	case heard.carrier != 0 && r.host.Now().Sub(heard.heardAt) < settings.OutsideHold:
		return false
	}
	beyondArea := entry.Kind == wire.ExternalLSA && r.routerLSA(entry.Router) == nil
	return beyondArea || r.host.Reaches(entry.Router)
}

// routerLSA returns a router's LSA in this area, or nil.
func (r *radio) routerLSA(router core.ID) []byte {
	slot := r.find(wire.Key{Type: r.format.TypeOf(wire.RouterLSA), ID: r.format.OwnID(router), Router: router})
	if slot == lsdb.None || !r.db.Entry(slot).Usable() {
		return nil
	}
	return r.db.Bytes(slot)
}

// offers reports whether our floods are to have the D bit: on a stub, while there
// is a neighbor beyond it, or an LSA of ours that it holds back.
func (r *radio) offers() bool {
	if !r.settings().Stub {
		return false
	}
	for slot := range r.db.End() {
		if entry := r.db.Entry(slot); entry.Usable() && entry.Router == r.self() && entry.Kind != wire.RouterLSA {
			return true
		}
	}
	return r.isEdge()
}

// noteGateway follows the D bit of an originator's newest flood (section 11).
func (r *radio) noteGateway(f *flood) {
	switch at := slices.Index(r.gateways, f.originator); {
	case f.flags&defaultRoute == 0 && at >= 0:
		r.gateways = slices.Delete(r.gateways, at, at+1)
	case f.flags&defaultRoute != 0 && at < 0 && len(r.gateways) < maxGateways:
		r.gateways = append(r.gateways, f.originator)
	default:
		return
	}
	r.host.Review()
}

// expireGateways keeps an offer for as long as its router is reachable, so that a
// few lost floods do not cost the default route.
func (r *radio) expireGateways() {
	before := len(r.gateways)
	r.gateways = slices.DeleteFunc(r.gateways, func(router core.ID) bool {
		return r.origin(router) == nil && !r.host.Reaches(router)
	})
	if len(r.gateways) != before {
		r.host.Review()
	}
}

// DefaultRouters is section 11. A router that offers the way out takes no other's.
func (r *radio) DefaultRouters() []core.ID {
	if r.offering {
		return nil
	}
	return r.gateways
}

// expire runs once in each flood interval. Beside the tables it cleans the
// database, though not on an edge router, whose wired neighbors count on it.
func (r *radio) expire() {
	r.origins.expire(r.cutoff())
	r.expireGateways()
	r.returnForgotten()
	if r.isEdge() {
		return
	}
	for slot := range r.db.End() {
		if entry := r.db.Entry(slot); entry.Usable() && entry.Router != r.self() && r.abandoned(slot) {
			r.host.Discard(slot)
		}
	}
}

// abandoned reports whether an LSA has gone out of the floods for good. In a stub
// network that is any which nobody repeats, but for its members' router-LSAs
// (13.2). Elsewhere it is one whose withdrawal we must have missed.
func (r *radio) abandoned(slot lsdb.Slot) bool {
	entry, heard := r.db.Entry(slot), &r.notes[slot]
	if !r.inScope(entry) || entry.Kind == wire.RouterLSA && heard.carrier == entry.Router {
		return false
	}
	if len(r.gateways) > 0 {
		return max(heard.heardAt, entry.Installed) <= r.cutoff()
	}
	carrier := r.origin(heard.carrier)
	return carrier != nil && carrier.heardAt.Sub(heard.heardAt) > max(maxPacketLife, r.settings().DuplicateHold)
}

// outlived is the rule of 13.3 for an outside LSA whose router has started again
// from a lower sequence number.
func (r *radio) outlived(slot lsdb.Slot, received wire.LSAHeader) bool {
	held := r.db.Entry(slot).Header(r.host.Now())
	return held.Router != r.self() && received.Sequence < held.Sequence && received.Age < held.Age &&
		held.Age > uint16(maxPacketLife/time.Second) && !r.isEdge()
}

// dropOldNetworks is the rule of 13.3 for the network-LSA of a former Designated Router.
func (r *radio) dropOldNetworks(f *flood) {
	for lsas := f.lsas; len(lsas) > 0; {
		lsa := lsas.next()
		header := r.format.LSAHeader(lsa)
		if kind, _ := r.format.Classify(header.Type); kind != wire.NetworkLSA || header.Age == wire.MaxAge {
			continue
		}
		subnet, _ := r.format.NextPrefix(lsa, 0)
		for slot := range r.db.End() {
			old := r.db.Entry(slot)
			if old.Kind != wire.NetworkLSA || !r.inScope(old) || old.Router == header.Router || old.Router == r.self() {
				continue
			}
			if other, _ := r.format.NextPrefix(r.db.Bytes(slot), 0); other != subnet {
				continue
			}
			designated := r.designated(old.Router, subnet.Prefix)
			if designated == 0 {
				designated = r.designated(header.Router, subnet.Prefix)
			}
			if designated != 0 && designated != old.ID {
				r.host.Discard(slot)
			}
		}
	}
}

// designated returns the address that a router's LSA gives for a network's DR, or zero.
func (r *radio) designated(router core.ID, subnet netip.Prefix) uint32 {
	if lsa := r.routerLSA(router); lsa != nil {
		for link, next := r.format.NextLink(lsa, 0); next >= 0; link, next = r.format.NextLink(lsa, next) {
			if link.To.Network && subnet.Contains(core.ID(link.To.InterfaceID).Addr()) {
				return link.To.InterfaceID
			}
		}
	}
	return 0
}
