package mdr

import (
	"encoding/binary"
	"slices"

	"manetd/core"
	"manetd/core/ospf/internal/plug"
)

// mention is one link that a neighbor reports.
type mention struct {
	id     core.ID
	metric uint16
	list   list
}

// report is a neighbor's BNS, DNS, SANS and link metrics (RFC 5614 3.3): its
// mentions, packed, in the order of their router IDs. It has routers that are not
// our neighbors too, since a differential Hello does not repeat them when they become so.
type report []byte

const mentionSize = 7

func (r report) len() int { return len(r) / mentionSize }

func (r report) id(i int) core.ID { return core.ID(binary.BigEndian.Uint32(r[i*mentionSize:])) }

func (r report) at(i int) mention {
	packed := r[i*mentionSize : (i+1)*mentionSize]
	return mention{r.id(i), binary.BigEndian.Uint16(packed[4:]), list(packed[6])}
}

func (r report) set(i int, m mention) {
	packed := r[i*mentionSize : (i+1)*mentionSize]
	binary.BigEndian.PutUint32(packed, uint32(m.id))
	binary.BigEndian.PutUint16(packed[4:], m.metric)
	packed[6] = byte(m.list)
}

func (r report) setMetric(i int, metric uint16) {
	binary.BigEndian.PutUint16(r[i*mentionSize+4:], metric)
}

// find returns where a router is, or belongs.
func (r report) find(id core.ID) (position int, found bool) {
	for end := r.len(); position < end; {
		if middle := (position + end) / 2; r.id(middle) < id {
			position = middle + 1
		} else {
			end = middle
		}
	}
	return position, position < r.len() && r.id(position) == id
}

// apply adds, changes or removes a router, as its list says. A full report takes
// no more: fewer known links only make this router relay and advertise more.
func (r report) apply(m mention) report {
	position, found := r.find(m.id)
	at := position * mentionSize
	switch {
	case found && !m.list.bidirectional():
		return slices.Delete(r, at, at+mentionSize)
	case found:
	case !m.list.bidirectional() || len(r)+mentionSize > cap(r):
		return r
	default:
		r = r[:len(r)+mentionSize]
		copy(r[at+mentionSize:], r[at:])
	}
	r.set(position, m)
	return r
}

// among visits the mentions of some neighbors, which are in the order of their IDs.
func (r report) among(neighbors []*plug.Neighbor, visit func(position int, m mention)) {
	for i, position := 0, 0; i < r.len() && position < len(neighbors); {
		id, other := r.id(i), neighbors[position].ID
		if id == other {
			visit(position, r.at(i))
		}
		if id <= other {
			i++
		}
		if id >= other {
			position++
		}
	}
}
