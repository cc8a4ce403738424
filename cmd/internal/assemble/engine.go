package assemble

import (
	"manetd/core"
	"manetd/core/isis"
	"manetd/core/ospf"
)

// Engine makes the engine of a configuration's protocol.
func Engine(config *core.Config, start core.Start) (core.Engine, error) {
	if config.Protocol == core.ISIS {
		return isis.New(config, start)
	}
	return ospf.New(config, start)
}
