package assemble_test

import (
	"testing"

	"manetd/cmd/internal/assemble"
	"manetd/core"
)

func TestSettings(t *testing.T) {
	radio, wire := assemble.Device{Type: core.MANET, Radio: true}, assemble.Device{Type: core.Broadcast}
	for _, c := range []struct {
		protocol    core.Protocol
		given, want core.InterfaceType
		device      assemble.Device
		cost        uint32
	}{
		{core.OSPFv3, core.TypeAuto, core.MANET, radio, 0},
		{core.OSPFv3, core.TypeAuto, core.Broadcast, wire, 10},
		{core.OSPFv2, core.PointToPoint, core.PointToPoint, radio, 10},
		{core.ISIS, core.TypeAuto, core.PointToPoint, wire, 10},
		{core.ISIS, core.TypeAuto, core.PointToPoint, radio, 0},
		{core.ISIS, core.PointToPoint, core.PointToPoint, radio, 0},
		{core.ISIS, core.TypeAuto, core.Passive, assemble.Device{Type: core.Passive}, 10},
	} {
		got := assemble.Settings(c.protocol, core.InterfaceConfig{Type: c.given}, c.device)
		if got.Type != c.want || got.Cost != c.cost {
			t.Errorf("%+v: got type %v and cost %d", c, got.Type, got.Cost)
		}
	}
}
