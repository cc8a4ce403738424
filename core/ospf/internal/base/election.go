package base

import (
	"manetd/core"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// candidate is a router's standing in the election of RFC 2328 9.4.
type candidate struct {
	id       core.ID
	name     core.ID
	priority uint8
	// claimsDesignated and claimsBackup are what it declares itself to be.
	claimsDesignated, claimsBackup bool
}

func (c candidate) beats(other candidate) bool {
	return c.priority > other.priority || c.priority == other.priority && c.id > other.id
}

func (n *neighbor) candidate() candidate {
	name := n.name()
	return candidate{n.ID, name, n.Priority, n.Designated == name, n.Backup == name}
}

// noteClaims records the election fields of a Hello. While a neighbor restarts,
// those from before stand (RFC 3623 3).
func (n *neighbor) noteClaims(hello *wire.Hello) {
	if n.Helping && n.i.Config.Type == core.Broadcast {
		return
	}
	before := n.candidate()
	n.Priority, n.Designated, n.Backup = hello.Priority, hello.Designated, hello.Backup
	if n.State >= plug.TwoWay && n.candidate() != before {
		n.i.electAgain()
	}
}

// electAfterHello is the event BackupSeen.
func (i *iface) electAfterHello(n *neighbor) {
	if i.state != waiting || n.State < plug.TwoWay {
		return
	}
	claims := n.candidate()
	if i.s.restart.active && n.Designated == i.name() {
		i.designated = i.name() // RFC 3623 2, item 3
		i.elect()
	} else if claims.claimsBackup || claims.claimsDesignated && n.Backup == 0 {
		i.elect()
	} else if i.s.restart.active && n.Backup == i.name() {
		i.backup = i.name()
		i.elect()
	}
}

// electAgain is the event NeighborChange.
func (i *iface) electAgain() {
	if i.state >= designatedOther {
		i.s.timers.soon(waitTimer, i.slot, i.s.now)
	}
}

func (i *iface) elect() {
	s, self := i.s, i.name()
	s.timers.stop(i.slot, waitTimer)
	oldDesignated, oldBackup := i.designated, i.backup
	i.countVotes()
	if (i.designated == self) != (oldDesignated == self) || (i.backup == self) != (oldBackup == self) {
		i.countVotes() // step 4
	}

	state := designatedOther
	switch self {
	case i.designated:
		state = designated
	case i.backup:
		state = backup
	}
	if state != i.state {
		i.setState(state)
	}
	if i.designated != oldDesignated || i.backup != oldBackup {
		i.helloBy(s.now)
		i.review()
		s.recalculate()
	}
}

// countVotes is steps 2 and 3.
func (i *iface) countVotes() {
	var chief, deputy candidate
	consider := func(c candidate) {
		switch {
		case c.priority == 0:
		case c.claimsDesignated:
			if c.beats(chief) {
				chief = c
			}
		case c.claimsBackup == deputy.claimsBackup && c.beats(deputy), c.claimsBackup && !deputy.claimsBackup:
			deputy = c
		}
	}
	self := i.name()
	consider(candidate{i.s.self(), self, i.Config.Priority, i.designated == self, i.backup == self})
	for k := range i.neighbors {
		if n := i.neighbor(k); n.State >= plug.TwoWay {
			consider(n.candidate())
		}
	}
	if chief.name == 0 {
		chief = deputy
	}
	i.designated, i.backup = chief.name, deputy.name
}

// transit returns the link's network if our router-LSA has a link to it (RFC 2328 12.4.1.2).
func (i *iface) transit() (network wire.Vertex, ok bool) {
	if i.state < designatedOther {
		return network, false
	}
	for k := range i.neighbors {
		switch n := i.neighbor(k); {
		case !n.full():
		case i.state == designated:
			return i.s.format.NetworkVertex(i.s.self(), i.local.InterfaceID), true
		case n.name() == i.designated:
			return i.s.format.NetworkVertex(n.ID, n.InterfaceID), true
		}
	}
	return network, false
}
