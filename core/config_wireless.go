package core

import "time"

// WirelessConfig is the settings of the OSPFv2 wireless interface: appendix C of
// draft-spagnolo-manet-ospf-wireless-interface-00. Its Hello interval and
// neighbor hold time are the interface's HelloInterval and DeadInterval.
type WirelessConfig struct {
	// FloodInterval is LSF_INTERVAL, the time between periodic floods.
	FloodInterval Duration
	// MinFloodInterval is the least time from one flood to an early one, which a
	// changed LSA brings about. At FloodInterval, all floods are periodic.
	MinFloodInterval Duration
	// SelectorHold is MPR_SELECTOR_HOLD_TIME. Zero stands for three Hello intervals.
	SelectorHold Duration
	// DuplicateHold is LSF_DUPLICATE_HOLD_TIME. Zero stands for three flood intervals.
	DuplicateHold Duration
	// OutsideHold is OUTSIDE_LSA_HOLD_TIME. Zero stands for two flood intervals.
	OutsideHold Duration
	// MaxAgeFloods is how many floods carry a withdrawn LSA, the N of 13.3.
	MaxAgeFloods uint8
	// Stub makes an edge router offer a default route in place of outside LSAs (13.1).
	Stub bool
}

func defaultWireless() WirelessConfig {
	return WirelessConfig{FloodInterval: 10 * time.Second, MaxAgeFloods: 3}
}

// resolve fills in the times that follow from others.
func (c *WirelessConfig) resolve(hello Duration) {
	orDefault(&c.MinFloodInterval, c.FloodInterval/5)
	orDefault(&c.SelectorHold, 3*hello)
	orDefault(&c.DuplicateHold, 3*c.FloodInterval)
	orDefault(&c.OutsideHold, 2*c.FloodInterval)
}
