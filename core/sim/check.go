package sim

import (
	"fmt"
	"slices"
	"strings"

	"manetd/core"
)

// CheckDelivery returns an error unless each router's packets reach each router
// that it is connected with, in every family and over every equal-cost branch.
func (n *Network) CheckDelivery() error { return n.checkFates(Delivered) }

// CheckNoLoops returns an error if a packet between connected routers can loop.
func (n *Network) CheckNoLoops() error { return n.checkFates(Broken) }

func (n *Network) checkFates(worstAllowed Fate) error {
	tracer := n.newTracer()
	for _, members := range n.partitions() {
		for _, target := range members {
			for _, family := range target.announcedFamilies() {
				tracer.toward(target.Address(family))
				for _, source := range members {
					if source.Config.Families&family != 0 && tracer.from(source).fate > worstAllowed {
						return fmt.Errorf("%v to %v (%v) is %v", source, target, tracer.address, tracer.walk(source))
					}
				}
			}
		}
	}
	return nil
}

// announcedFamilies returns those in which the loopback still has its address.
func (r *Router) announcedFamilies() []core.Families {
	return slices.DeleteFunc(r.families(), func(family core.Families) bool {
		return r.Loopback.down || !r.Loopback.owns(r.Address(family))
	})
}

// CheckWithdrawn returns an error if a router has a route to the loopback of one
// that it is not connected with.
func (n *Network) CheckWithdrawn() error {
	for _, members := range n.partitions() {
		for _, target := range n.routers {
			if slices.Contains(members, target) {
				continue
			}
			for _, source := range members {
				for _, family := range target.families() {
					if route, found := source.RouteTo(target, family); found {
						return fmt.Errorf("%v cannot reach %v, but has a route to %v", source, target, route.Prefix)
					}
				}
			}
		}
	}
	return nil
}

// CheckDatabases returns an error unless connected routers hold the same
// instances of the LSAs of each area that they share, and of the AS. It leaves
// out link-scope LSAs, flushed ones, and those of routers out of reach, which
// may linger in some databases only.
func (n *Network) CheckDatabases() error {
	for _, members := range n.partitions() {
		absent := map[core.ID]bool{}
		for _, r := range n.routers {
			absent[r.ID()] = true
		}
		for _, r := range members {
			delete(absent, r.ID())
		}
		references := map[scope]database{}
		for _, r := range members {
			for _, own := range r.databases(absent) {
				reference, found := references[own.scope]
				if !found {
					references[own.scope] = own
				} else if err := own.compare(reference); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

type scope struct{ family, name string }

// database is what one router holds in one flooding scope.
type database struct {
	scope
	holder *Router
	lsas   []instance
}

type instance struct {
	kind, id string
	router   core.ID
	sequence uint32
	checksum uint16
}

func (r *Router) databases(absent map[core.ID]bool) []database {
	const maxAge = 3600
	var databases []database
	find := func(s scope) *database {
		place := slices.IndexFunc(databases, func(d database) bool { return d.scope == s })
		if place < 0 {
			place, databases = len(databases), append(databases, database{scope: s, holder: r})
		}
		return &databases[place]
	}
	stub := slices.ContainsFunc(r.Config.Areas, func(area core.Area) bool { return area.Stub })
	for _, lsa := range r.Inspect(core.WantDatabase).Database {
		if !stub {
			find(scope{lsa.Family, "as"}) // Holding no external at all must be a difference too.
		}
		flushed := lsa.Type == "purge" || r.Config.Protocol != core.ISIS && lsa.Age >= maxAge
		if !strings.HasPrefix(lsa.Scope, "link") && !flushed && !absent[lsa.Router] {
			d := find(scope{lsa.Family, lsa.Scope})
			d.lsas = append(d.lsas, instance{lsa.Type, lsa.ID, lsa.Router, lsa.Sequence, lsa.Checksum})
		}
	}
	return databases
}

func (d database) compare(other database) error {
	if err := d.within(other); err != nil {
		return err
	}
	return other.within(d)
}

func (d database) within(other database) error {
	held := make(map[instance]bool, len(other.lsas))
	for _, lsa := range other.lsas {
		held[lsa] = true
	}
	for _, lsa := range d.lsas {
		if !held[lsa] {
			return fmt.Errorf("%s %s: %v has %s %s of %v with sequence %#x and checksum %#x, but %v has not",
				d.family, d.name, d.holder, lsa.kind, lsa.id, lsa.router, lsa.sequence, lsa.checksum, other.holder)
		}
	}
	return nil
}
