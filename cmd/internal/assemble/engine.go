package assemble

import (
	"errors"

	"manetd/core"
	"manetd/core/isis"
)

// Engine makes the engine of a configuration's protocol.
func Engine(config *core.Config, start core.Start) (core.Engine, error) {
	if config.Protocol == core.ISIS {
		return isis.New(config, start)
	}
	return nil, errors.New("this build has no OSPF")
}
