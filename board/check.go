package board

import (
	"slices"

	"manetd/core"
)

// check enforces what holds between keys, and fills in what follows from them.
func (r *reader) check() error {
	for _, step := range []func() error{r.checkRouter, r.checkAreas, r.checkRoutes, r.checkInterfaces} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) checkRouter() error {
	engine := &r.config.Engine
	switch {
	case engine.Families == 0:
		return r.root.faultAt("families", "the list is empty")
	case engine.Protocol == core.OSPFv2 && engine.Families != core.IPv4:
		return r.root.faultAt("families", "OSPFv2 carries only ipv4")
	}
	if err := r.checkKeys(r.config.keys, r.root); err != nil {
		return err
	}
	if engine.Protocol != core.ISIS {
		return nil
	}
	isis := &engine.ISIS
	isis.Keys = plainKeys(r.config.keys)
	switch {
	case isis.LSPRefresh > isis.LSPLifetime-30*second:
		return r.root.faultAt(given(r.root, "isis.lsp_refresh", "isis.lsp_lifetime"),
			"lsp_refresh (%s) must be at least 30s below lsp_lifetime (%s)", span(isis.LSPRefresh), span(isis.LSPLifetime))
	case isis.LSPInterval >= isis.LSPRefresh:
		return r.root.faultAt(given(r.root, "isis.lsp_interval", "isis.lsp_refresh"),
			"lsp_interval (%s) must be below lsp_refresh (%s)", span(isis.LSPInterval), span(isis.LSPRefresh))
	case isis.RepairDelay > isis.CSNPInterval/2:
		return r.root.faultAt(given(r.root, "isis.repair_delay", "isis.csnp_interval"),
			"repair_delay (%s) must be at most half of csnp_interval (%s)", span(isis.RepairDelay), span(isis.CSNPInterval))
	}
	return nil
}

// given picks the key to blame: the first that the table has.
func given(table *node, keys ...string) string {
	return keys[max(0, slices.IndexFunc(keys, func(key string) bool { return table.find(key) != nil }))]
}

// duplicate refuses a table of a list if an earlier one is the same.
func duplicate(table *node, key string, same func(earlier int) bool) error {
	for i, earlier := range table.parent.children {
		if earlier == table {
			break
		}
		if same(i) {
			return table.faultAt(key, "duplicate of the [[%s]] on line %d", table.path(), earlier.line)
		}
	}
	return nil
}

// checkKeys checks the [[key]] tables under parent, and reads their secret files.
func (r *reader) checkKeys(keys []key, parent *node) error {
	for i := range keys {
		k, table := &keys[i], parent.element("key", i)
		err := duplicate(table, "id", func(earlier int) bool { return keys[earlier].ID == k.ID })
		switch hasSecret := table.child("secret") != nil; {
		case err != nil:
		case k.Algorithm == core.HMACMD5 && r.config.Engine.Protocol != core.ISIS:
			err = table.faultAt("algorithm", "hmac-md5 is for IS-IS only")
		case k.Algorithm == core.KeyedMD5 && r.config.Engine.Protocol != core.OSPFv2:
			err = table.faultAt("algorithm", "keyed-md5 is for OSPFv2 only")
		case hasSecret && k.file != "":
			err = table.faultAt("secret_file", "give secret or secret_file, not both")
		case k.file != "":
			err = r.loadSecret(k, table)
		case !hasSecret:
			err = table.faultAt("secret", "is missing: give secret or secret_file")
		case string(k.Secret) == hiddenSecret:
			r.warn(table.faultAt("secret", "is the placeholder that `manetd check` prints, which anyone can guess"))
		default:
			r.checkPrivate(r.path, table, "secret")
		}
		if err == nil && k.Algorithm == core.KeyedMD5 && len(k.Secret) > 16 {
			err = table.faultAt(given(table, "secret", "secret_file"), "keyed-md5 takes at most 16 bytes")
		}
		if err != nil {
			return err
		}
	}
	if !canSign(plainKeys(keys)) {
		return parent.element("key", len(keys)-1).faultAt("accept_only", noSigningKey)
	}
	return nil
}

const noSigningKey = "every key is accept_only, so none is left to sign with"

func canSign(keys []core.Key) bool {
	return len(keys) == 0 || slices.ContainsFunc(keys, func(k core.Key) bool { return !k.AcceptOnly })
}

func plainKeys(keys []key) (plain []core.Key) {
	for _, k := range keys {
		plain = append(plain, k.Key)
	}
	return plain
}

func (r *reader) checkAreas() error {
	areas := r.config.Engine.Areas
	for i, area := range areas {
		table := r.root.element("area", i)
		if err := duplicate(table, "id", func(earlier int) bool { return areas[earlier].ID == area.ID }); err != nil {
			return err
		}
		if area.ID == 0 && area.Stub {
			return table.faultAt("type", "the backbone cannot be a stub area")
		}
		for j, covered := range area.Ranges {
			same := func(earlier int) bool { return area.Ranges[earlier].Prefix == covered.Prefix }
			if err := duplicate(table.element("range", j), "prefix", same); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *reader) checkRoutes() error {
	c := r.config
	for i := range c.redistribute {
		rule, table := &c.redistribute[i], r.root.element("redistribute", i)
		err := rule.complete(table)
		switch family := core.FamilyOf(rule.Prefix.Addr()); {
		case err != nil:
			return err
		case family&c.Engine.Families == 0:
			return table.faultAt("prefix", "%v is not among the families that this router carries", family)
		case rule.Forward.IsValid() && (core.FamilyOf(rule.Forward) != family || rule.Forward.IsLinkLocalUnicast()):
			return table.faultAt("forward", "must be an %v address, and not a link-local one", family)
		case rule.Protocol == c.Kernel.Protocol:
			return table.faultAt("protocol", "is kernel.protocol: the daemon never announces its own routes")
		}
	}
	for i := range c.Kernel.filters {
		if err := c.Kernel.filters[i].complete(r.root.element("kernel.filter", i)); err != nil {
			return err
		}
	}
	return nil
}

// complete fills in the lengths. With neither, the range is the prefix alone.
// With one, it reaches as far as it can in the other direction.
func (r *prefixRange) complete(table *node) error {
	shortest, longest := uint8(r.Prefix.Bits()), uint8(r.Prefix.Addr().BitLen())
	switch {
	case r.MinLength == autoLength && r.MaxLength == autoLength:
		r.MinLength, r.MaxLength = shortest, shortest
	case r.MinLength == autoLength:
		r.MinLength = shortest
	case r.MaxLength == autoLength:
		r.MaxLength = longest
	}
	if r.MinLength < shortest || r.MinLength > longest {
		return table.faultAt("min_length", "expected %d to %d for %v", shortest, longest, r.Prefix)
	}
	if r.MaxLength < r.MinLength || r.MaxLength > longest {
		return table.faultAt("max_length", "expected %d to %d for %v", r.MinLength, longest, r.Prefix)
	}
	return nil
}
