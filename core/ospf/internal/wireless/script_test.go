package wireless_test

import (
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

const (
	second   = time.Second
	interval = 10 * second
	dBit     = 1
)

var v2 = wire.V2()

func options() sim.Options { return sim.Defaults(core.OSPFv2, ospf.New) }

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return data
}

// script is one real router, 0.0.0.1, among neighbors that the test plays.
type script struct {
	testing.TB
	net    *sim.Network
	router *sim.Router
	port   *sim.Port
	// hellos are the bodies that the neighbors repeat every two seconds.
	hellos [256][]byte
	sent   []core.Packet
}

func newScript(t testing.TB) *script {
	s := &script{TB: t, net: simtest.New(t, options())}
	s.router = s.net.AddRouter()
	s.port = s.net.Radio(s.router).Port(s.router)
	s.port.Config.Cost = 10
	s.net.Tap(func(_ *sim.Port, packet *core.Packet) {
		s.sent = append(s.sent, *packet)
		s.sent[len(s.sent)-1].Data = slices.Clone(packet.Data)
	})
	s.net.Every(2*second, func() {
		for id, body := range s.hellos {
			if body != nil {
				s.inject(core.WirelessHello, core.ID(id), core.ID(id), body)
			}
		}
	})
	s.net.Run(0)
	return s
}

func (s *script) address(id core.ID) netip.Addr {
	return (core.IDFromAddr(s.port.IPv4()) - 1 + id).Addr()
}

func (s *script) inject(kind core.PacketKind, sender, named core.ID, body []byte) {
	packet := v2.Finish(append(v2.Begin(nil, wire.Header{Kind: kind, Router: named}), body...), wire.Envelope{})
	s.port.Inject(core.Packet{Source: s.address(sender), Destination: v2.Traits().AllRouters, Data: packet})
}

type ids = []core.ID

func helloBody(asymmetric, symmetric, relays ids) []byte {
	body := append(unhex("ffff0000 0002 02 01 00000006"), byte(len(asymmetric)), byte(len(symmetric)), byte(len(relays)), 0)
	for _, id := range slices.Concat(asymmetric, symmetric, relays) {
		body = wire.AppendID(body, id)
	}
	return body
}

// greet makes a neighbor list these routers from now on, and lets our router answer.
func (s *script) greet(id core.ID, asymmetric, symmetric, relays ids) {
	s.hellos[id] = helloBody(asymmetric, symmetric, relays)
	s.net.Run(5 * second)
}

func floodBody(flags, number uint16, lsas ...[]byte) []byte {
	order := binary.BigEndian
	body := order.AppendUint32(order.AppendUint16(order.AppendUint16(nil, flags), number), uint32(len(lsas)))
	return append(body, slices.Concat(lsas...)...)
}

// flood has a neighbor send a flood, and returns the floods in that originator's
// name which our router sends in the next 100 ms.
func (s *script) flood(sender, originator core.ID, flags, number uint16, lsas ...[]byte) (answers []core.Packet) {
	before := len(s.sent)
	s.inject(core.Flood, sender, originator, floodBody(flags, number, lsas...))
	s.net.Run(100 * time.Millisecond)
	for _, packet := range s.sent[before:] {
		if packet.Kind == core.Flood && wire.IDAt(packet.Data, 1) == originator {
			answers = append(answers, packet)
		}
	}
	return answers
}

func (s *script) last(kind core.PacketKind) []byte {
	for _, packet := range slices.Backward(s.sent) {
		if packet.Kind == kind {
			return packet.Data
		}
	}
	s.Fatalf("no %v was sent", kind)
	return nil
}

func (s *script) relays() core.RelayStatus { return s.router.Inspect(core.WantRelays).Relays[0] }

// held returns the sequence numbers of a router's LSAs of one type in a database.
func held(holder *sim.Router, lsType string, router core.ID) (sequences []uint32) {
	for _, lsa := range holder.Inspect(core.WantDatabase).Database {
		if lsa.Type == lsType && lsa.Router == router && lsa.Age < wire.MaxAge {
			sequences = append(sequences, lsa.Sequence)
		}
	}
	return sequences
}

func routerLSA(router core.ID, sequence int32, links ...wire.Link) []byte {
	lsa := v2.BeginLSA(nil, wire.Key{Type: 1, ID: uint32(router), Router: router}, wire.OptionE)
	lsa = v2.AppendRouter(lsa, 0, 0, links, nil)
	wire.Seal(lsa, sequence)
	return lsa
}

func want[T comparable](t testing.TB, what string, got []T, wanted ...T) {
	t.Helper()
	if !slices.Equal(got, wanted) {
		t.Errorf("%s: got %v, want %v", what, got, wanted)
	}
}
