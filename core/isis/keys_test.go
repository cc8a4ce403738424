package isis_test

import (
	"testing"
	"time"

	"manetd/core"
	"manetd/core/isis/internal/pdu"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

func key(id uint16, algorithm core.Algorithm, secret string) core.Key {
	return core.Key{ID: id, Algorithm: algorithm, Secret: []byte(secret)}
}

func withKeys(o sim.Options, keys ...core.Key) sim.Options {
	o.Config.ISIS.Keys, o.Interface.Keys = keys, keys
	return o
}

func setKeys(r *sim.Router, keys ...core.Key) {
	r.Config.ISIS.Keys = keys
	for _, port := range r.Ports() {
		port.Config.Keys = keys
	}
}

func TestKeysThatDifferAreNamed(t *testing.T) {
	ours := key(1, core.HMACSHA256, "secret")
	for problem, theirs := range map[string][]core.Key{
		"authentication type: theirs none, ours hmac-sha":                 nil,
		"authentication type: theirs hmac-md5, ours hmac-sha":             {key(1, core.HMACMD5, "secret")},
		"key ID: theirs 2, ours 1":                                        {key(2, core.HMACSHA256, "secret")},
		"authentication failed: the secret or algorithm of key 1 differs": {key(1, core.HMACSHA256, "other")},
	} {
		net, r, _ := chain(t, withKeys(options(), ours), 2)
		setKeys(r[1], theirs...)
		net.Run(20 * time.Second)
		want(t, "problem", r[0].Neighbor(r[1]).Problem, problem)
		want(t, "state at the other end", r[1].Neighbor(r[0]).State, "refused")
	}

	net, r, _ := chain(t, withKeys(options(), ours), 2)
	r[1].Config.ISIS.Keys = nil
	net.Run(20 * time.Second)
	want(t, "problem", r[0].Neighbor(r[1]).Problem, "domain keys: authentication type: theirs none, ours hmac-sha")
	want(t, "LSPs", status(r[0]).LSAs, 1)
}

func TestKeyRollsOverByReloadWithNothingLost(t *testing.T) {
	old, next := key(1, core.HMACMD5, "old"), key(2, core.HMACSHA512, "next")
	waiting := next
	waiting.AcceptOnly = true
	net, r, _ := ring(t, withKeys(options(), old), 5)
	settle(t, net)
	changes, drops := record(net, core.NeighborChanged), record(net, core.PacketDropped)
	for _, keys := range [][]core.Key{{old, waiting}, {old, next}, {next}} {
		for _, router := range r {
			setKeys(router, keys...)
			router.Reload()
			simtest.While(t, net, 12*time.Second, net.CheckDelivery)
		}
	}
	want(t, "changes of state", len(*changes), 0)
	want(t, "drops", len(*drops), 0)
	// A newcomer that never had the old key can read the whole database.
	newcomer := net.AddRouter()
	net.PointToPoint(r[0], newcomer)
	for _, router := range []*sim.Router{r[0], newcomer} {
		setKeys(router, next)
		router.Reload()
	}
	simtest.Converge(t, net, 15*time.Second, net.CheckShortest)
}

// This is the case of RFC 5304 2.1.
func TestRebootAfterRolloverOutbidsAnLSPThatItCannotVerify(t *testing.T) {
	old, next := key(1, core.HMACMD5, "old"), key(2, core.HMACMD5, "next")
	net, r, _ := chain(t, withKeys(options(), next, old), 2)
	for number := range 10 {
		r[0].Announce(external(number))
		net.Run(5 * time.Second)
	}
	before := stored(r[1], lspID(1, 0)).Sequence
	setKeys(r[1], old, next)
	r[1].Reload()
	setKeys(r[0], next)
	r[0].Boot()
	net.Run(2 * time.Second)
	if after := stored(r[1], lspID(1, 0)).Sequence; after <= before {
		t.Errorf("the neighbor has sequence number %d, as it had %d", after, before)
	}
}

func TestUnsignedPurgeIsDroppedAndOursAreSigned(t *testing.T) {
	o := withKeys(options(), key(1, core.HMACSHA1, "secret"))
	o.Config.ISIS.LSPSize = 512
	net, r, links := chain(t, o, 3)
	for number := range 30 {
		r[0].Announce(external(number))
	}
	settle(t, net)
	tell(links[0], r[1], makeLSP(pdu.Entry{ID: lspID(1, 1), Sequence: 99}, nil))
	want(t, "drops", status(r[1]).Drops["authentication type"], 1)
	want(t, "the fragment after an unsigned purge", stored(r[1], lspID(1, 1)).Type, "lsp")
	for number := range 30 {
		r[0].Withdraw(external(number).Prefix)
	}
	net.Run(time.Second)
	want(t, "the fragment after its originator's purge", stored(r[2], lspID(1, 1)).Type, "purge")
}
