// Package ospf is the OSPF engine: versions 3 and 2, each with its MANET interfaces.
package ospf

import (
	"errors"
	"fmt"

	"manetd/core"
	"manetd/core/ospf/internal/base"
	"manetd/core/ospf/internal/mdr"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/relays"
	"manetd/core/ospf/internal/wire"
	"manetd/core/ospf/internal/wireless"
)

// New makes an engine with no interfaces.
func New(config *core.Config, start core.Start) (core.Engine, error) {
	var parts base.Parts
	switch config.Protocol {
	case core.OSPFv3:
		parts.MANET = manetV3
		for _, family := range []core.Families{core.IPv6, core.IPv4} {
			if config.Families&family != 0 {
				parts.Formats = append(parts.Formats, wire.V3(family))
			}
		}
	case core.OSPFv2:
		parts.MANET = wireless.New
		if config.Families == core.IPv4 {
			parts.Formats = []wire.Format{wire.V2()}
		}
	default:
		return nil, fmt.Errorf("%v is not a version of OSPF", config.Protocol)
	}
	switch {
	case len(parts.Formats) == 0:
		return nil, fmt.Errorf("%v cannot carry the families %v", config.Protocol, config.Families)
	case config.RouterID == 0:
		return nil, errors.New("the router ID must not be 0.0.0.0")
	}
	return base.New(config, start, parts), nil
}

func manetV3(host plug.Host) plug.Extension {
	if host.Interface().Config.Flooding == core.MDR {
		return mdr.New(host)
	}
	return relays.New(host)
}
