package core

// ISISConfig is the settings of IS-IS.
type ISISConfig struct{}

func defaultISIS() ISISConfig { return ISISConfig{} }
