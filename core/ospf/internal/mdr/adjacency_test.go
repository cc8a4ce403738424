package mdr

import (
	"testing"
	"time"

	"manetd/core"
	"manetd/core/internal/backbone"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// The rows are the conditions of RFC 5614 7.2 and 7.3, at router 9 for neighbor 1.
func TestWhetherToFormAndToKeepAnAdjacency(t *testing.T) {
	const other, backup, mdr = backbone.Other, backbone.BackupMDR, backbone.MDR
	for name, c := range map[string]struct {
		ours, theirs backbone.Level
		edit         func(x *extension, p *peer)
		form, keep   bool
	}{
		"two MDR Others":            {other, other, nil, false, false},
		"an MDR that is no parent":  {other, mdr, nil, false, true},
		"an Other that is no child": {backup, other, nil, false, true},
		"two independent MDRs":      {mdr, mdr, nil, false, true},
		"a Dependent Neighbor":      {mdr, backup, func(_ *extension, p *peer) { p.dependent = true }, true, true},
		"a Dependent Selector":      {backup, mdr, func(_ *extension, p *peer) { p.selector = true }, true, true},
		"a selector of an Other":    {other, mdr, func(_ *extension, p *peer) { p.selector = true }, false, true},
		"our parent":                {other, mdr, func(x *extension, _ *peer) { x.self.Parent = 1 }, true, true},
		"our backup parent":         {other, backup, func(x *extension, _ *peer) { x.self.BackupParent = 1 }, true, true},
		"a parent that is an Other": {other, other, func(x *extension, _ *peer) { x.self.Parent = 1 }, false, false},
		"our child":                 {mdr, other, func(_ *extension, p *peer) { p.Parent = 9 }, true, true},
		"its A bit":                 {other, other, func(_ *extension, p *peer) { p.fullTopology = true }, true, true},
		"our A bit":                 {other, other, func(x *extension, _ *peer) { x.config().AdjConnectivity = 0 }, true, true},
	} {
		h := newHost(9, nil)
		h.receive(hello(1, "0000 0000 00000000", 9))
		n := h.Find(1)
		h.x.self.Level, h.x.peer(n).Level = c.ours, c.theirs
		if c.edit != nil {
			c.edit(h.x, h.x.peer(n))
		}
		form := h.x.Adjacent(n)
		n.State = plug.Full
		if keep := h.x.Adjacent(n); form != c.form || keep != c.keep {
			t.Errorf("%s: forms %v and keeps %v, want %v and %v", name, form, keep, c.form, c.keep)
		}
	}
}

// RFC 5614 7.5: an MDR answers a Database Description that overtakes the sender's Hello.
func TestDescriptionTellsOfAChildOrASelector(t *testing.T) {
	for _, c := range []struct {
		tlv             string
		taken, adjacent bool
	}{
		{"", true, false},
		{"000f0008 00000005 00000000", true, false},
		{"000f0008 00000009 00000000", true, true},
		{"000f0008 00000005 00000009", true, true},
		{"000f0008 00000001 00000005", true, true},
		{"000f0008 00000005 00000001", true, true},
		{"000f0004 00000009", false, false},
	} {
		h := newHost(9, nil)
		h.now = core.Time(time.Minute)
		h.receive(hello(1, "0000 0000 00000000", 9))
		h.x.choose()
		n := h.Find(1)
		if taken := h.x.ReadDescription(n, &wire.Packet{LLS: unhex(c.tlv)}); taken != c.taken || h.x.Adjacent(n) != c.adjacent {
			t.Errorf("%q is taken: %v, and makes an adjacency: %v", c.tlv, taken, h.x.Adjacent(n))
		}
	}
}
