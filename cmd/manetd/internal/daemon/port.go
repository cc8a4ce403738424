package daemon

import (
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board"
	"manetd/cmd/internal/assemble"
	"manetd/core"
	"manetd/radio"
	"manetd/route"
)

// port is a link that a rule of the configuration matches.
type port struct {
	core.Interface
	rule    *board.InterfaceRule
	finding radio.Finding
	// attached says that the engine has it.
	attached bool
	// problem is what keeps it from being used in full.
	problem string
	// overflows is the kernel's count when its sockets were last known to be good.
	overflows uint64

	session session
	// dlep is what the session was opened with.
	dlep board.DLEP
}

const attachRetry = 5 * time.Second

func (d *daemon) port(index int) *port {
	for _, p := range d.ports {
		if p.Index == index {
			return p
		}
	}
	return nil
}

func (d *daemon) portName(index int) string {
	if p := d.port(index); p != nil {
		return p.Name
	}
	return ""
}

func (d *daemon) syncPorts() {
	for _, link := range d.kernel.Links() {
		d.syncPort(link)
	}
}

// syncPort makes a port agree with its link and with the configuration.
func (d *daemon) syncPort(link *route.Link) {
	p := d.port(link.Index)
	rule, finding := d.match(link)
	if rule == nil {
		link.KeepLinkLocal(false)
		if p != nil {
			d.detach(p)
			d.sayOf(board.LogInfo, p.Name, "is gone, or no longer in the configuration")
			d.ports = slices.DeleteFunc(d.ports, func(other *port) bool { return other == p })
		}
		return
	}
	if p == nil {
		p = &port{}
		d.ports = append(d.ports, p)
	}
	p.rule, p.finding = rule, finding
	p.describe(link, d.config.Engine.Protocol)
	link.KeepLinkLocal(d.config.Engine.Protocol == core.OSPFv3 && p.Config.Type != core.Passive)
	problem := linkProblem(link)
	if problem != "" {
		d.detach(p)
	} else if err := d.attach(p); err != nil {
		d.detach(p)
		problem, d.retryAt = err.Error(), min(d.retryAt, d.now.Add(attachRetry))
	} else {
		problem = p.addressProblem(link, d.config.Engine.Protocol)
	}
	if problem != p.problem && problem != "" {
		d.sayOf(board.LogInfo, p.Name, problem)
	}
	p.problem = problem
}

var wifiModes = [...]string{"ibss", "mesh", "ocb", "ap", "station"}

// match returns a link's rule, or nil. The rule depends on the Wi-Fi mode, and
// the type on the rule.
func (d *daemon) match(link *route.Link) (rule *board.InterfaceRule, finding radio.Finding) {
	classify := func() {
		finding = radio.Classify(radio.Link{
			Index: link.Index, Name: link.Name, Flags: link.Flags, HardwareType: link.Type, Modem: rule.DLEP.IsRouter(),
		}, &rule.Settings)
	}
	likely := d.config.Match(link.Name, ^board.WiFiModes(0))
	if rule = likely; rule == nil || link.Gone {
		return nil, finding
	}
	classify()
	var mode board.WiFiModes
	if bit := slices.Index(wifiModes[:], finding.Mode); bit >= 0 {
		mode = board.IBSS << bit
	}
	if rule = d.config.Match(link.Name, mode); rule != nil && rule != likely {
		classify()
	}
	return rule, finding
}

func (p *port) describe(link *route.Link, protocol core.Protocol) {
	before := p.LinkLocal
	p.Interface = core.Interface{
		Index: link.Index, Name: link.Name, MTU: link.MTU, MAC: link.MAC,
		Loopback: link.Flags&unix.IFF_LOOPBACK != 0, Class: p.finding.Class,
		Config: assemble.Settings(protocol, p.rule.Settings,
			assemble.Device{Type: p.finding.Type, Radio: p.finding.WiFi || p.rule.DLEP.IsRouter()}),
	}
	for _, address := range link.Addresses {
		switch addr := address.Prefix.Addr(); {
		case address.State != route.Usable || addr.IsLoopback() || addr.IsMulticast():
		case !isLinkLocal(addr):
			p.Addresses = append(p.Addresses, address.Prefix)
		case !p.LinkLocal.IsValid() || addr == before:
			// Neighbors know us by the address in use, so a second one does not replace it.
			p.LinkLocal = addr
		}
	}
}

func isLinkLocal(addr netip.Addr) bool { return addr.Is6() && addr.IsLinkLocalUnicast() }

func linkProblem(link *route.Link) string {
	switch {
	case link.Flags&unix.IFF_UP == 0:
		return "the link is down"
	case !link.Running():
		return "the link has no carrier"
	}
	return ""
}

// addressProblem says why an attached port cannot speak.
func (p *port) addressProblem(link *route.Link, protocol core.Protocol) string {
	if p.Config.Type == core.Passive {
		return ""
	}
	if protocol == core.OSPFv2 && !slices.ContainsFunc(p.Addresses, func(a netip.Prefix) bool { return a.Addr().Is4() }) {
		return "waiting for an IPv4 address"
	}
	if protocol != core.OSPFv3 || p.LinkLocal.IsValid() {
		return ""
	}
	problem := "waiting for a link-local address"
	for _, address := range link.Addresses {
		if addr := address.Prefix.Addr(); isLinkLocal(addr) && address.State == route.Tentative {
			return "waiting: the link-local address " + addr.String() + " is tentative"
		} else if isLinkLocal(addr) {
			problem = "waiting: the link-local address " + addr.String() + " failed duplicate address detection"
		}
	}
	return problem
}

func (d *daemon) attach(p *port) error {
	// Among lost events the link may have gone and come back, without our groups.
	if overflows := d.kernel.Counters().Overflows; overflows != p.overflows {
		p.overflows = overflows
		d.air.RemoveInterface(p.Index)
	}
	if err := d.air.SetInterface(&p.Interface); err != nil {
		return err
	}
	p.attached = true
	if err := d.engine.SetInterface(d.now, &p.Interface); err != nil {
		return err
	}
	relays := p.Config.Type == core.MANET || p.Config.Type == core.PointToMultipoint
	d.kernel.SetRelaying(p.Index, relays && d.config.Kernel.ManageSysctls)
	d.attachSources(p)
	return nil
}

func (d *daemon) detach(p *port) {
	if !p.attached {
		return
	}
	d.closeSession(p)
	d.monitor.Forget(d.now, p.Index)
	d.engine.RemoveInterface(d.now, p.Index)
	d.air.RemoveInterface(p.Index)
	d.kernel.SetRelaying(p.Index, false)
	p.attached = false
}

func (d *daemon) advancePorts() {
	if d.now >= d.retryAt {
		d.retryAt = core.Never
		d.syncPorts()
	}
	for _, p := range d.ports {
		if p.session != nil && p.session.Deadline() <= d.now {
			p.session.Advance(d.now)
		}
	}
}

// absent returns the rules that no link matches.
func (d *daemon) absent() (rules []*board.InterfaceRule) {
	for i := range d.config.Interfaces {
		rule := &d.config.Interfaces[i]
		if !slices.ContainsFunc(d.ports, func(p *port) bool { return p.rule == rule }) {
			rules = append(rules, rule)
		}
	}
	return rules
}

const waitingToAppear = "waiting for such an interface to appear"

func (d *daemon) reportAbsent() {
	for _, rule := range d.absent() {
		d.sayOf(board.LogInfo, rule.Name, waitingToAppear)
	}
}
