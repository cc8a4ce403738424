package core

// WirelessConfig is the settings of the OSPFv2 wireless interface.
type WirelessConfig struct{}

func defaultWireless() WirelessConfig { return WirelessConfig{} }
