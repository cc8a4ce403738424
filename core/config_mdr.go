package core

// MDRConfig is the settings of RFC 5614 3.2.
type MDRConfig struct{}

func defaultMDR() MDRConfig { return MDRConfig{} }
