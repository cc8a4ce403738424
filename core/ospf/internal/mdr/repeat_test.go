package mdr_test

import (
	"errors"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// restlessMesh has three routers that all hear each other, of which 3 is the MDR.
// Router 1 has changed its cost so often that its router-LSA is non-ackable.
func restlessMesh(t *testing.T) (net *sim.Network, r []*sim.Router, air *sim.Channel, stop func()) {
	net, r, air = radio(t, options(func(c *core.InterfaceConfig) { c.Cost, c.MDR.NonAckable = 1, true }), 3)
	air.Mesh(r...)
	stop = net.Every(3*time.Second, func() {
		air.Port(r[0]).Config.Cost++
		r[0].Reload()
	})
	net.Run(3 * time.Minute)
	return net, r, air, stop
}

func TestNonAckableLSAsAreNotAcknowledgedOrRetransmitted(t *testing.T) {
	net, r, _, _ := restlessMesh(t)
	// An ackable LSA would be acknowledged or retransmitted once its successors are lost.
	net.Filter(func(from, _ *sim.Port, p *core.Packet) bool { return p.Kind != core.Update || from.Router != r[0] })
	sent := net.Measure(20 * time.Second).Traffic
	if sent.Originated < 3 || sent.Kind(core.Ack).Packets != 0 || sent.Cause(core.Retransmitted).Packets != 0 {
		t.Errorf("%d LSAs have %+v acknowledgments and %+v retransmissions", sent.Originated, sent.Kind(core.Ack), sent.Cause(core.Retransmitted))
	}
}

func TestMDRRepeatsANonAckableLSAForACoveredNeighbor(t *testing.T) {
	net, r, _, stop := restlessMesh(t)
	net.Filter(func(from, to *sim.Port, p *core.Packet) bool {
		return p.Kind != core.Update || from.Router != r[0] || to.Router != r[1]
	})
	simtest.Until(t, net, 5*time.Second, func() error {
		if net.CheckDatabases() == nil {
			return errors.New("router 2 has missed nothing")
		}
		return nil
	})
	stop()
	// One more instance may be waiting for MinLSInterval, and RxmtInterval follows it.
	net.Run(5*time.Second + 7*time.Second + time.Second)
	if err := net.CheckDatabases(); err != nil {
		t.Error(err)
	}
}

func TestNonAckableLSAsAreNotDescribed(t *testing.T) {
	net, r, air, _ := restlessMesh(t)
	// The newcomer would have router 1's LSA only by asking the MDR for it.
	newcomer := net.AddRouter()
	air.Join(newcomer).Config.Priority = 0
	air.Link(newcomer, r[2])
	net.Filter(func(_, to *sim.Port, p *core.Packet) bool {
		return p.Kind != core.Update || to.Router != newcomer || p.Cause == core.Answering || p.Cause == core.Synchronizing
	})
	net.Run(30 * time.Second)
	kinds := map[string]bool{}
	for _, lsa := range newcomer.Inspect(core.WantDatabase).Database {
		kinds[lsa.Type] = kinds[lsa.Type] || lsa.Router == r[0].ID()
	}
	if kinds["router"] || !kinds["intra-area-prefix"] {
		t.Errorf("of router 1's LSAs it has %v", kinds)
	}
}

func TestCalmRouterStopsRepeating(t *testing.T) {
	net, _, _, stop := restlessMesh(t)
	stop()
	net.Run(time.Minute)
	if sent := net.Measure(time.Minute).Traffic; sent.Volume != sent.Kind(core.Hello) {
		t.Errorf("a calm network sends %+v, of which Hellos are %+v", sent.Volume, sent.Kind(core.Hello))
	}
}
