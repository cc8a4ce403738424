package sim

import (
	"slices"
	"time"

	"manetd/core"
)

// Modem is what the radios of a channel tell their routers. Like a DLEP modem,
// each reports a neighbor by its MAC address: as present while they have a link
// in both directions, and as departed the moment that it ends.
type Modem struct {
	Source core.Source
	// Rate, in bits a second, is reported for a link that has none of its own.
	Rate uint64
	// Interval is the time between reports of figures. At zero they come only
	// with a new neighbor.
	Interval core.Duration
	// NoiseDB is the most by which a reported signal is off, either way.
	NoiseDB int32
}

// DefaultModem speaks for DLEP, once a second, of links at 54 Mbit/s.
func DefaultModem() Modem {
	return Modem{Source: core.SourceDLEP, Rate: 54_000_000, Interval: time.Second}
}

// StartModems gives each port a modem. Once stop is called they fall silent,
// and the routers learn that they have.
func (c *Channel) StartModems(modem Modem) (stop func()) {
	c.modem = &modem
	for _, port := range c.ports {
		port.linksChanged()
	}
	stopReports := func() {}
	if modem.Interval > 0 {
		stopReports = c.net.Every(modem.Interval, c.reportFigures)
	}
	return func() {
		stopReports()
		c.modem = nil
		for _, port := range c.ports {
			port.stations = nil
			port.Report(core.Reading{Source: modem.Source, Presence: core.SourceLost})
		}
	}
}

func (p *Port) linksChanged() {
	if p.channel.modem != nil {
		p.heardOfChange = true
		p.Router.markChanged()
	}
}

func (p *Port) reportPresence() {
	if p.channel == nil || p.channel.modem == nil {
		return
	}
	neighbors := p.Neighbors()
	for _, station := range p.stations {
		if !slices.Contains(neighbors, station) {
			p.Router.engine.Report(p.Router.net.now, &core.Reading{
				Interface: p.Index, Source: p.channel.modem.Source, Presence: core.Departed, MAC: station.MAC,
			})
		}
	}
	for _, neighbor := range neighbors {
		if !slices.Contains(p.stations, neighbor) {
			p.reportFigures(neighbor)
		}
	}
	p.stations = neighbors
}

func (c *Channel) reportFigures() {
	for _, port := range c.ports {
		if port.Router.engine == nil {
			continue
		}
		for _, station := range port.stations {
			port.reportFigures(station)
		}
		port.Router.rearm()
	}
}

func (p *Port) reportFigures(station *Port) {
	n, modem := p.Router.net, p.channel.modem
	out, in := p.linkTo(station), station.linkTo(p)
	rate := func(link Link) core.Optional[uint64] {
		if link.Rate == 0 {
			link.Rate = modem.Rate
		}
		return core.Optional[uint64]{Value: link.Rate, Known: link.Rate != 0}
	}
	reading := core.Reading{
		Interface: p.Index, Source: modem.Source, MAC: station.MAC,
		TransmitRate: rate(out), ReceiveRate: rate(in),
		Loss: core.Known(uint32(1000.5 - 1000*(1-p.channel.Loss)*(1-out.Loss))),
	}
	if in.SignalDBm != 0 {
		noise := int32(n.random.Next()%uint64(2*modem.NoiseDB+1)) - modem.NoiseDB
		reading.SignalDBm = core.Known(in.SignalDBm + noise)
	}
	p.Router.engine.Report(n.now, &reading)
}

func (p *Port) linkTo(hearing *Port) Link {
	if place, found := p.find(hearing); found {
		return p.hearers[place].Link
	}
	return Link{}
}
