package ospf_test

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
)

// script is a fuzzer's input, which reads as zeros once it has run out.
type script []byte

func (s *script) next() int {
	if len(*s) == 0 {
		return 0
	}
	value := (*s)[0]
	*s = (*s)[1:]
	return int(value)
}

// heard is a packet that reached a port.
type heard struct {
	port   *sim.Port
	packet core.Packet
}

// tamper edits a packet and makes its checksums right again, so that the damage
// gets past them.
func tamper(format wire.Format, packet core.Packet, s *script) core.Packet {
	var p wire.Packet
	format.Decode(&packet, &p)
	data := slices.Concat(packet.Data[:p.Length], p.LLS)
	for range s.next() % 5 {
		data[(s.next()<<8|s.next())%len(data)] = byte(s.next())
	}
	body, lls := data[:p.Length:p.Length], data[p.Length:]
	if p.Kind == core.Update {
		for rest := body[p.Length-len(p.Items):]; len(rest) >= wire.HeaderLength; {
			length := int(binary.BigEndian.Uint16(rest[18:]))
			if length < wire.HeaderLength || length > len(rest) {
				break
			}
			wire.Seal(rest[:length], format.LSAHeader(rest).Sequence+int32(s.next()%4))
			rest = rest[length:]
		}
	}
	body[1] = byte(p.Kind)
	packet.Data = format.Finish(body, wire.Envelope{Source: packet.Source, Destination: packet.Destination, LLS: lls, Count: p.Count})
	return packet
}

// FuzzRunningEngine feeds a border router, in each mode, altered copies of what
// its neighbors have sent, between faults and the passing of time. No engine may
// panic or spin, and none may send a packet that is malformed.
func FuzzRunningEngine(f *testing.F) {
	random, seeds := core.Random(1), 8*len(modes())
	if testing.Short() {
		seeds = len(modes())
	}
	for seed := range seeds {
		input := []byte{byte(seed)}
		for range 400 {
			input = append(input, byte(random.Next()))
		}
		f.Add(input)
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		const longest = 1000
		s := script(input[:min(len(input), longest)])
		o := modes()[s.next()%len(modes())].options
		o.Config.Limits.LSAs, o.Config.Limits.Neighbors = 40, 8
		g, air := border(t, o, 3)
		air.Chain(g.r[1], g.r[5], g.r[6], g.r[7], g.r[1])
		g.announce(2, 20, 22)

		var past []heard
		g.Filter(func(_, to *sim.Port, packet *core.Packet) bool {
			kept := *packet
			if fault := g.format().Decode(&kept, new(wire.Packet)); fault.Failed() {
				t.Fatalf("%+v in %x", fault, packet.Data)
			}
			if kept.Data = slices.Clone(packet.Data); to.Router == g.r[1] {
				past = append(past, heard{to, kept})
			}
			return true
		})
		g.Run(10 * time.Second)
		for len(s) > 0 {
			switch action, r := s.next(), g.r[1+s.next()%len(g.Routers())]; action {
			case 0:
				r.Restart(time.Second)
			case 1:
				r.Boot()
			case 2:
				r.Drain(s.next()%2 == 0)
			case 3:
				length := min(s.next(), len(s))
				raw := past[r.Number%len(past)]
				raw.packet.Data, s = s[:length], s[length:]
				raw.port.Inject(raw.packet)
			default:
				h := past[(s.next()<<8|s.next())%len(past)]
				h.port.Inject(tamper(g.format(), h.packet, &s))
				g.Run(time.Duration(action%8) * 100 * time.Millisecond)
			}
		}
		g.Run(10 * time.Second)
		for _, r := range g.Routers() {
			r.Inspect(^core.Sections(0))
		}
	})
}
