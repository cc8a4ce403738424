package daemon

import (
	"math/rand/v2"
	"net/netip"
	"reflect"

	"manetd/board"
	"manetd/core"
	"manetd/dlep"
)

// session is either role of DLEP.
type session interface {
	Advance(now core.Time)
	Deadline() core.Time
	Status(now core.Time) dlep.Status
	Close(now core.Time)
}

// attachSources starts or updates whatever reports on a port's links. Routing
// goes on without a source that fails, on the cost from Hellos.
func (d *daemon) attachSources(p *port) {
	settings := &p.rule.DLEP
	if !sameSession(p.dlep, *settings) {
		d.closeSession(p)
	}
	if p.dlep = *settings; p.session == nil {
		if err := d.openSession(p); err != nil {
			d.sayOf(board.LogWarning, p.Name, err.Error())
		}
	}
	if router, ok := p.session.(*dlep.Router); ok {
		var addresses []netip.Addr
		if p.LinkLocal.IsValid() {
			addresses = append(addresses, p.LinkLocal)
		}
		for _, prefix := range p.Addresses {
			addresses = append(addresses, prefix.Addr())
		}
		router.SetAddresses(d.now, addresses)
		router.SetAnnounce(d.now, settings.Announce)
	}
	if !p.finding.WiFi || p.Config.Type == core.Passive && !settings.Listen.IsValid() {
		d.monitor.Forget(d.now, p.Index)
	} else if err := d.monitor.Watch(d.now, p.Index, &p.Config.Link); err != nil {
		d.sayOf(board.LogWarning, p.Name, err.Error())
	}
}

// sameSession leaves out what can change while a session is up.
func sameSession(a, b board.DLEP) bool {
	a.Announce, b.Announce = nil, nil
	return reflect.DeepEqual(a, b)
}

func (d *daemon) openSession(p *port) error {
	config := dlep.Config{
		Settings: dlep.Settings(p.dlep), Link: p.Name, Interface: p.Index,
		Destinations: d.config.Engine.Limits.Destinations, Seed: rand.Uint64(),
		Report: func(reading core.Reading) {
			d.reading = reading
			d.engine.Report(d.now, &d.reading)
		},
		Notify: func(event core.Event) { d.announce(&event) },
	}
	switch {
	case p.dlep.IsRouter():
		router, err := dlep.OpenRouter(d.poller, config)
		if err != nil {
			return err
		}
		p.session = router
	case p.dlep.Listen.IsValid():
		modem, err := dlep.OpenModem(d.poller, config)
		if err != nil {
			return err
		}
		p.session = modem
	}
	return nil
}

func (d *daemon) closeSession(p *port) {
	if p.session != nil {
		p.session.Close(d.now)
		p.session = nil
	}
}

// Report passes a radio's or driver's reading to the engine, and to a router behind us.
func (in *input) Report(now core.Time, reading *core.Reading) {
	d := (*daemon)(in)
	d.engine.Report(now, reading)
	if p := d.port(reading.Interface); p != nil {
		if modem, ok := p.session.(*dlep.Modem); ok {
			modem.Report(now, *reading)
		}
	}
}
