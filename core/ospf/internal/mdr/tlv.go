package mdr

import (
	"encoding/binary"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
)

// The LLS types of RFC 5614 A.2.
const (
	helloTLV       = 14
	descriptionTLV = 15
	metricTLV      = 16
)

// list is one of the five lists of a Hello (RFC 5614 4.1).
type list uint8

const (
	lostList list = iota
	initList
	dependentList
	selectedList
	plainList
	// unlisted stands for a router that is in none.
	unlisted
)

func (l list) bidirectional() bool { return l >= dependentList && l <= plainList }

// The flags of an MDR-Hello TLV. NRL's daemon has them in the other octet.
const (
	differentialFlag  = 0x1
	fullTopologyFlag  = 0x2
	knownFlags        = differentialFlag | fullTopologyFlag
	nrlFlagShift      = 8
	helloLength       = 8
	descriptionLength = 8
	// maxListed is the most routers in one of the lists that have a count.
	maxListed = 255
)

// greeting is an MDR-Hello TLV (A.2.3).
type greeting struct {
	sequence uint16
	// flags are as on the wire.
	flags  uint16
	counts [plainList]uint8
}

func flagShift(dialect core.Dialect) int {
	if dialect == core.DialectNRL {
		return nrlFlagShift
	}
	return 0
}

func (g *greeting) has(flag uint16, dialect core.Dialect) bool {
	return g.flags>>flagShift(dialect)&flag != 0
}

// start returns the position of a list's first router in the Hello.
func (g *greeting) start(l list) (position int) {
	for _, count := range g.counts[:l] {
		position += int(count)
	}
	return position
}

func parseGreeting(value []byte) greeting {
	return greeting{binary.BigEndian.Uint16(value), binary.BigEndian.Uint16(value[2:]), [plainList]uint8(value[4:])}
}

func (g *greeting) appendTo(lls []byte) []byte {
	lls, start := wire.BeginTLV(lls, helloTLV)
	lls = binary.BigEndian.AppendUint16(lls, g.sequence)
	lls = binary.BigEndian.AppendUint16(lls, g.flags)
	return wire.EndTLV(append(lls, g.counts[:]...), start)
}

// metrics is the value of an MDR-Metric TLV (A.2.5). Nil makes every metric 1.
type metrics []byte

const (
	metricsHeader = 4
	// namedFlag is the I bit: the TLV names the neighbors that lack the default metric.
	namedFlag = 0x1
)

func (m metrics) named() bool { return m[3]&namedFlag != 0 }

// fits reports whether the TLV suits a Hello with so many bidirectional neighbors.
func (m metrics) fits(neighbors int) bool {
	if len(m) < metricsHeader {
		return false
	}
	if m.named() {
		return (len(m)-metricsHeader)%6 == 0
	}
	return len(m) == metricsHeader+2*neighbors
}

// of returns the metric that a neighbor has by its position among the Hello's
// bidirectional ones. Exceptions may overrule it.
func (m metrics) of(position int) uint16 {
	switch {
	case m == nil:
		return 1
	case m.named():
		return binary.BigEndian.Uint16(m)
	}
	return binary.BigEndian.Uint16(m[metricsHeader+2*position:])
}

// exceptions is how many neighbors the TLV names.
func (m metrics) exceptions() int {
	if m == nil || !m.named() {
		return 0
	}
	return (len(m) - metricsHeader) / 6
}

func (m metrics) exception(i int) (core.ID, uint16) {
	return wire.IDAt(m[metricsHeader:], i), binary.BigEndian.Uint16(m[metricsHeader+4*m.exceptions()+2*i:])
}

// appendMetrics writes the shorter form of the TLV for a Hello's bidirectional
// neighbors, whose IDs are as in the Hello.
func appendMetrics(lls, ids []byte, costs []uint16) []byte {
	// Naming pays only if one cost is in the majority, which a single pass finds.
	usual, lead := uint16(1), 0
	for _, cost := range costs {
		if lead == 0 {
			usual = cost
		}
		if lead--; cost == usual {
			lead += 2
		}
	}
	unusual := 0
	for _, cost := range costs {
		if cost != usual {
			unusual++
		}
	}
	named := 3*unusual < len(costs)
	lls, start := wire.BeginTLV(lls, metricTLV)
	lls = append(binary.BigEndian.AppendUint16(lls, usual), 0, 0)
	if named {
		lls[len(lls)-1] = namedFlag
		for i, cost := range costs {
			if cost != usual {
				lls = wire.AppendID(lls, wire.IDAt(ids, i))
			}
		}
	}
	for _, cost := range costs {
		if !named || cost != usual {
			lls = binary.BigEndian.AppendUint16(lls, cost)
		}
	}
	return wire.EndTLV(lls, start)
}
