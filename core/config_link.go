package core

// LinkConfig is the settings of link cost.
type LinkConfig struct{}

func defaultLink() LinkConfig { return LinkConfig{} }
