package board

import (
	"strings"
	"testing"
)

// wlan0 takes up two lines.
const wlan0 = "[[interface]]\nname = 'wlan0'\n"

// badFiles has, for each file, the start of its message and a word on the cause.
var badFiles = []struct{ text, place, cause string }{
	// Keys and tables.
	{wlan0 + "helo_interval = 2", "line 3: interface.helo_interval:", "nearest is hello_interval"},
	{wlan0 + "Hello-Interval = 2", "line 3: interface.Hello-Interval:", "nearest is hello_interval"},
	{wlan0 + "dlep.modm = 'discover'", "line 3: interface.dlep.modm:", "nearest is dlep.modem"},
	{wlan0 + "delp.modem = 'discover'", "line 3: interface.delp.modem:", "nearest is dlep.modem"},
	{wlan0 + "willingness = 3", "line 3: interface.willingness:", "nearest is or.willingness"},
	{"\n[[interfaces]]\nname = 'a'", "line 2: interfaces:", "nearest is interface"},
	{"[limit]\nroutes = 9", "line 1: limit:", "nearest is limits"},
	{"routerid = 7", "line 1: routerid:", "nearest is router_id"},
	{wlan0 + "log_level = 'info'", "line 3: interface.log_level:", "top of the file"},
	{"hello_interval = 2", "line 1: hello_interval:", "under [[interface]]"},
	{"[interface]\nname = 'wlan0'", "line 1: interface:", "[[interface]]"},
	{"[interface]\nname = 'a'\n[interface]\nname = 'b'", "line 3: interface:", "[[interface]]"},
	{wlan0 + "[interface]\nname = 'b'", "line 3: interface:", "[[interface]]"},
	{"interface = ['wlan0']", "line 1: interface:", "[[interface]]"},
	{"[[area.range]]\nprefix = '::/0'", "line 1: area.range:", "[[area]] above"},
	{"[[limits]]\nroutes = 9", "line 1: limits:", "[limits]"},
	{wlan0 + "cost = 1\n\ncost = 2", "line 5: interface.cost:", "twice (see line 3)"},
	{wlan0 + "cost = 1\ncost.x = 2", "line 4: interface.cost:", "cannot hold"},
	{wlan0 + wlan0, "line 4: interface.name:", "duplicate of the [[interface]] on line 1"},
	{"\n[[interface]]\ncost = 1", "line 2: interface.name:", "missing"},
	{"'limits.routes' = 9", "line 1: limits.routes:", "without quotes"},
	{`"\u001b[2J" = 1`, `line 1: \u001B[2J:`, "unknown key"},

	// Syntax and encoding.
	{"[[interface]]\nname = “wlan0”", "line 2: interface.name:", "curly quotes"},
	{"[[interface]]\nname = \"wlan0”\n", "line 2: interface.name:", "curly quotes"},
	{"[[interface]]\r\nname = \x93wlan0\x94", "line 2: interface.name:", "curly quotes"},
	{"[[interface]]\nname = 'wl\xe4n'", "line 2: interface.name:", "UTF-8"},
	{"[[interface]]\nname\u00a0= 'a'", "line 2: interface.name:", "non-breaking"},
	{wlan0 + "hello_interval = 2s # “two”", "line 3: interface.hello_interval:", "needs quotes"},
	{"router_id = 0.0.0.7", "line 1: router_id:", "needs quotes"},
	{"router_id =\n", "line 1: router_id:", "missing"},
	{"\n; comment", "line 2:", "starts with #"},
	{"\xff\xfea", "the file", "half a character"},
	{"\xff\xfe\x00\x00a\x00\x00\x00", "the file", "UTF-32"},

	// Values.
	{"protocol = 'rip'", "line 1: protocol:", `"ospfv3", "ospfv2" or "isis", not "rip"`},
	{"router_id = '0.0.0.0'", "line 1: router_id:", "other than 0.0.0.0"},
	{"router_id = '1.2.3'", "line 1: router_id:", "dotted quad"},
	{"families = [\n'ipv6',\n'ipx']", "line 3: families:", "ipx"},
	{"families = []", "line 1: families:", "empty"},
	{"protocol = 'ospfv2'\nfamilies = 'ipv6'", "line 2: families:", "only ipv4"},
	{wlan0 + "cost = 0", "line 3: interface.cost:", "1 to 65535"},
	{wlan0 + "cost = 65546", "line 3: interface.cost:", "1 to 65535"},
	{wlan0 + "cost = 010", "line 3: interface.cost:", "plain number"},
	{wlan0 + "cost = 1.5", "line 3: interface.cost:", "1 to 65535"},
	{wlan0 + "cost = [1]", "line 3: interface.cost:", "not a list"},
	{wlan0 + "hello_interval = '1,5'", "line 3: interface.hello_interval:", "a time"},
	{wlan0 + "hello_interval = '1 5'", "line 3: interface.hello_interval:", "a time"},
	{wlan0 + "hello_interval = -2", "line 3: interface.hello_interval:", "a time"},
	{wlan0 + "or.always = -1", "line 3: interface.or.always:", "true or false"},
	{"[[interface]]\nname = 'wlan['", "line 2: interface.name:", "malformed"},
	{"[[interface]]\nname = 'wlan0 wlan1'", "line 2: interface.name:", "no space"},
	{"[[redistribute]]\nprefix = '10.0.0.1/8'", "line 2: redistribute.prefix:", "host bits"},
	{"[[redistribute]]\nprefix = '10.0.0.0/8'\nmax_length = 33", "line 3: redistribute.max_length:", "8 to 32"},
	{"[[redistribute]]\nprefix = '10.0.0.0/8'\nmin_length = 7", "line 3: redistribute.min_length:", "8 to 32"},
	{"[[redistribute]]\nprefix = '::/0'\nforward = '10.0.0.1'", "line 3: redistribute.forward:", "ipv6"},
	{"[[redistribute]]\nprefix = '::/0'\nprotocol = 109", "line 3: redistribute.protocol:", "own routes"},
	{"protocol = 'ospfv2'\n[[redistribute]]\nprefix = '::/0'", "line 3: redistribute.prefix:", "families"},
	{"[kernel]\nprotocol = 2", "line 2: kernel.protocol:", "5 to 255"},
	{"[kernel]\nsource_ipv4 = 'fd00::1'", "line 2: kernel.source_ipv4:", "IPv4"},

	// Timers.
	{wlan0 + "hello_interval = 4\ndead_interval = 3", "line 4: interface.dead_interval:", "longer than hello_interval (4s)"},
	{wlan0 + "dead_interval = 2", "line 3: interface.dead_interval:", "longer than hello_interval (2s)"},
	{wlan0 + "hello_interval = 1.5", "line 3: interface.hello_interval:", "whole seconds"},
	{wlan0 + "or.pushback_interval = 5", "line 3: interface.or.pushback_interval:", "half of retransmit_interval (10s), by RFC 5820 3.3.10"},
	{wlan0 + "ack_interval = 4", "line 3: interface.ack_interval:", "or.pushback_interval (4s), by RFC 5820 3.3.10"},
	{wlan0 + "ack_interval = 1\nor.pushback_interval = 1", "line 3: interface.ack_interval:", "3.3.10"},
	{wlan0 + "type = 'broadcast'\nack_interval = 5", "line 4: interface.ack_interval:", "retransmit_interval"},
	{wlan0 + "flooding = 'mdr'\nmdr.backup_wait_interval = 7", "line 4: interface.mdr.backup_wait_interval:", "retransmit_interval"},
	{"protocol = 'ospfv2'\n" + wlan0 + "wireless.min_flood_interval = 11", "line 4: interface.wireless.min_flood_interval:", "at most"},
	{"protocol = 'isis'\nisis.lsp_lifetime = 900", "line 2: isis.lsp_lifetime:", "lsp_refresh"},

	// Extensions, keys and modems.
	{wlan0 + "dialect = 'nrl'", "line 3: interface.dialect:", `needs flooding "mdr"`},
	{wlan0 + "flooding = 'mdr'\ndialect = 'draft-or-02'", "line 4: interface.dialect:", `needs flooding "or"`},
	{wlan0 + "dialect = 'draft-chandra-03'\n[[key]]\nid = 1\nsecret = 'Sesame'", "line 3: interface.dialect:", "AT bit"},
	{wlan0 + "or = {always = true, never = true}", "line 3: interface.or.never:", "or.always"},
	{wlan0 + "flooding = 'mdr'\nmdr = {adj_connectivity = 0, lsa_fullness = 3}", "line 4: interface.mdr.lsa_fullness:", "1, 2 or 4"},
	{wlan0 + "keys = [4]", "line 3: interface.keys:", "id 4"},
	{wlan0 + "[[interface.neighbor]]\ncost = 1", "line 3: interface.neighbor:", "to name it"},
	{wlan0 + "dlep.modem = 'modem.local'", "line 3: interface.dlep.modem:", `"discover"`},
	{wlan0 + "dlep.modem = 'discover'\ndlep.listen = '::1'", "line 4: interface.dlep.listen:", "not both"},
	{wlan0 + `dlep.modem = "ff02::1%\u001b"`, "line 3: interface.dlep.modem:", "zone"},
	{wlan0 + "dlep.listen = '[::]:854'", "line 3: interface.dlep.listen:", "dlep.interface"},
	{"[[key]]\nid = 1", "line 1: key.secret:", "missing"},
	{"[[key]]\nid = 1\nsecret = ''", "line 3: key.secret:", "1 to 1024"},
	{"[[key]]\nid = 1\nsecret = Sesame", "line 3: key.secret:", "needs quotes"},
	{"[[key]]\nid = 1\nsecret = \"\\Sesame\"", "line 3: key.secret:", "backslash"},
	{"[[key]]\nid = 1\nsecret 'Sesame'", "line 3:", "="},
	{"[[key]]\nid = 1\nsecret_file = 'absent'", "line 3: key.secret_file:", "no such file"},
	{"[[key]]\nid = 1\nsecret = 'Sesame'\naccept_only = true", "line 4: key.accept_only:", "sign"},
	{"[[key]]\nid = 1\nsecret = 'Sesame'\nalgorithm = 'hmac-md5'", "line 4: key.algorithm:", "IS-IS"},
	{"key = [{id = 1, secret = 'Sesame'},\n{id = 1, secret = 'b'}]", "line 2: key.id:", "duplicate"},
	{"protocol = 'ospfv2'\nkey = [{id = 256, secret = 'Sesame'}]\n" + wlan0, "line 3: interface.keys:", "extended_sequence"},
	{"key = [{id = 1, secret = 'Sesame', algorithm = 'keyed-md5'}]", "line 1: key.algorithm:", "OSPFv2"},
	{"protocol = 'ospfv2'\nkey = [{id = 1, secret = 'Sesame 8901234567', algorithm = 'keyed-md5'}]", "line 2: key.secret:", "16 bytes"},
	{"protocol = 'ospfv2'\nkey = [{id = 1, secret = 'a', algorithm = 'keyed-md5'}]\n" + wlan0 + "type = 'manet'", "line 5: interface.type:", "wire"},
	{"[[area]]\nid = 0\ntype = 'stub'", "line 3: area.type:", "backbone"},

	// What is left out.
	{"[[area]]\nid = 1\ntype = 'NSSA'", "line 3: area.type:", "NSSA areas are not supported"},
	{"[[area]]\nid = 1\nnssa = true", "line 3: area.nssa:", "NSSA areas are not supported"},
	{"[[area]]\nid = 1\n[[area.virtual_link]]", "line 3: area.virtual_link:", "virtual links are not supported"},
	{wlan0 + "type = 'virtual-link'", "line 3: interface.type:", "virtual links are not supported"},
	{wlan0 + "type = 'nbma'", "line 3: interface.type:", "NBMA networks are not supported"},
	{"protocol = 'isis'\n[isis]\nlevel = 1", "line 3: isis.level:", "level 1 is not supported"},
	{"protocol = 'isis'\n" + wlan0 + "type = 'broadcast'", "line 4: interface.type:", "LAN circuits are not supported"},
}

func TestBadFileNamesLineKeyAndCause(t *testing.T) {
	for _, c := range badFiles {
		_, err := Parse([]byte(c.text))
		if err == nil {
			t.Errorf("%q was accepted", c.text)
		} else if got := err.Error(); !strings.HasPrefix(got, c.place) || !strings.Contains(got, c.cause) || strings.Contains(got, "Sesame") {
			t.Errorf("%q\n got %s\nwant %s … %s, and no secret", c.text, got, c.place, c.cause)
		}
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		"":                             "nothing to route on",
		wlan0 + "mdr.constraint = 2":   `line 3: interface.mdr.constraint: has no effect: it applies only to an OSPFv3 MANET interface with flooding "mdr"`,
		wlan0 + "[isis]\npadding = 0":  "line 4: isis.padding: has no effect",
		wlan0 + "dead_interval = '8s'": "turns out to be a wire",
		wlan0 + "[[key]]\nid = 1\nsecret = '(hidden)'": "placeholder",
	} {
		if got := mustParse(t, text).Warnings; len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestOversizedInputIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		strings.Repeat("#", maxFileSize+1):         "256 KiB",
		strings.Repeat("[[key]]\n", maxEntries+1):  "1024 entries",
		"a = " + strings.Repeat("[", 20_000):       "nested",
		strings.Repeat("a.", 20_000) + "a = false": "cannot hold",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
