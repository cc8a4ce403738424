package auth

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/core/ospf/internal/wire"
)

// mode is one of the three schemes.
type mode struct {
	name     string
	protocol core.Protocol
	extended bool
}

var (
	rfc7166 = mode{"RFC 7166", core.OSPFv3, false}
	rfc5709 = mode{"RFC 5709", core.OSPFv2, false}
	rfc7474 = mode{"RFC 7474", core.OSPFv2, true}

	exampleKey = core.Key{ID: 1, Secret: []byte("example-key")}
)

func eachMode(t *testing.T, test func(t *testing.T, m mode)) {
	for _, m := range []mode{rfc7166, rfc5709, rfc7474} {
		t.Run(m.name, func(t *testing.T) { test(t, m) })
	}
}

// router is one end of a link.
type router struct {
	mode
	id      core.ID
	link    core.InterfaceType
	format  wire.Format
	address netip.Addr
	guard   *Guard
	keys    *Keyring
	now     core.Time
}

func (m mode) router(id core.ID, link core.InterfaceType, keys ...core.Key) *router {
	r := &router{mode: m, id: id, link: link, format: wire.V2(), address: netip.AddrFrom4([4]byte{192, 0, 2, byte(id)})}
	if m.protocol == core.OSPFv3 {
		r.format, r.address = wire.V3(core.IPv6), netip.AddrFrom16([16]byte{0xfe, 0x80, 15: byte(id)})
	}
	r.boot(5)
	r.setKeys(keys...)
	return r
}

func (m mode) pair(link core.InterfaceType) (a, b *router) {
	return m.router(7, link, exampleKey), m.router(8, link, exampleKey)
}

func (r *router) boot(count uint32) { r.guard = NewGuard(r.protocol, core.Limits{Neighbors: 2}, count) }

func (r *router) setKeys(keys ...core.Key) {
	config := core.InterfaceConfig{Keys: keys, ExtendedSequence: r.extended}.Resolve(r.link)
	var err error
	if r.keys, err = NewKeyring(r.protocol, &config); err != nil {
		panic(err)
	}
}

func (r *router) send(kind core.PacketKind, body ...byte) core.Packet {
	buf := append(r.format.Begin(nil, wire.Header{Kind: kind, Router: r.id}), body...)
	if kind == core.Hello {
		buf = r.format.AppendHello(buf, wire.Hello{Options: r.keys.Options()})
	}
	out := core.Packet{Interface: 1, Source: r.address, Destination: r.format.Traits().AllRouters}
	buf = r.format.Finish(buf, wire.Envelope{
		Source: out.Source, Destination: out.Destination, Signed: r.keys != nil, LLS: wire.AppendTLV(nil, 1, 4),
	})
	out.Data = r.guard.Sign(r.now, r.keys, buf, r.address)
	return out
}

func (r *router) receive(in core.Packet) wire.Fault {
	var p wire.Packet
	in.Data = slices.Clip(slices.Clone(in.Data))
	if fault := r.format.Decode(&in, &p); fault.Failed() {
		return fault
	}
	return r.guard.Verify(r.now, r.keys, &in, &p)
}

// expect feeds packets to a router. An empty reason stands for acceptance.
func (r *router) expect(t *testing.T, reason string, packets ...core.Packet) {
	t.Helper()
	for i, in := range packets {
		if fault := r.receive(in); fault.Reason != reason {
			t.Fatalf("packet %d: got %+v, want reason %q", i, fault, reason)
		}
	}
}

func TestBIRDsDigestsVerifyAndFRRsDoNot(t *testing.T) {
	for capture, want := range map[string][2]string{
		"ospf3-bird-bird-auth":  {"", ""},
		"ospf3-bird-frr-auth":   {"", BadDigest},
		"ospf3-frr-frr-auth":    {BadDigest, BadDigest},
		"ospf3-bird-frr-noauth": {Missing, Missing},
	} {
		t.Run(capture, func(t *testing.T) {
			r, packets := rfc7166.router(9, core.Broadcast, exampleKey), testenv.Packets(testenv.Capture(t, capture))
			if len(packets) < 10 {
				t.Fatalf("only %d packets", len(packets))
			}
			for _, in := range packets {
				r.expect(t, want[in.MAC[5]-1], in)
			}
			if capture == "ospf3-bird-bird-auth" {
				r.expect(t, Replay, packets...)
			}
		})
	}
}

func TestSignedPacketsMatchTheFigures(t *testing.T) {
	cases := []struct {
		mode
		kind core.PacketKind
		// The packet ends with the leading bytes of Apad, in place of its digest.
		suffix, packet, lead string
	}{
		{rfc7166, core.Hello, "\x00\x01", `0301 0024 00000007 00000000 0000 0000 00000000 00000600 00000000 00000000 00000000
			0000 0003 0001 0004 00000004  0001 0030 0000 0001 00000005 00000001`, "fe800000 00000000 00000000 00000007"},
		{rfc5709, core.Ack, "", "0205 0018 00000007 00000000 0000 0002 0000 01 20 01400001", ""},
		{rfc5709, core.Flood, "", "0207 0018 00000007 00000000 0000 0002 0000 01 20 01400001", "c0000207"},
		{rfc7474, core.Ack, "\x00\x03", "0205 0018 00000007 00000000 0000 0003 000000 28 00000001 00000005 00000001", "c0000207"},
	}
	for _, test := range cases {
		unhex := func(text string) []byte {
			data, _ := hex.DecodeString(strings.Join(strings.Fields(text), ""))
			return data
		}
		mac := hmac.New(sha256.New, []byte("example-key"+test.suffix))
		mac.Write(unhex(test.packet))
		mac.Write(unhex(test.lead + strings.Repeat("878fe1f3", 8))[:sha256.Size])
		got := test.router(7, core.MANET, exampleKey).send(test.kind).Data
		if want := mac.Sum(unhex(test.packet)); !bytes.Equal(got, want) {
			t.Errorf("%s:\n got %x\nwant %x", test.name, got, want)
		}
	}
}

func TestEveryAlgorithmProtectsEveryByte(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		algorithms := []core.Algorithm{core.HMACSHA1, core.HMACSHA256, core.HMACSHA384, core.HMACSHA512}
		if m == rfc5709 {
			algorithms = append(algorithms, core.KeyedMD5)
		}
		for _, algorithm := range algorithms {
			key := core.Key{ID: 3, Algorithm: algorithm, Secret: []byte("secret")}
			a, b := m.router(7, core.Broadcast, key), m.router(8, core.Broadcast, key)
			in, bare := a.send(core.Hello), m.router(7, core.Broadcast).send(core.Hello)
			if added := len(in.Data) - len(bare.Data); added != a.keys.Overhead() {
				t.Errorf("%v adds %d bytes, but its overhead is %d", algorithm, added, a.keys.Overhead())
			}
			for i := range in.Data {
				if in.Data[i] ^= 0x10; !b.receive(in).Failed() {
					t.Errorf("%v: a change of byte %d went unnoticed", algorithm, i)
				}
				if in.Data[i] ^= 0x10; !b.receive(core.Packet{Source: in.Source, Data: in.Data[:i]}).Failed() {
					t.Errorf("%v: the first %d bytes passed", algorithm, i)
				}
			}
			b.expect(t, "", in)
		}
	})
}

func TestTheSourceAddressIsProtected(t *testing.T) {
	for m, kind := range map[mode]core.PacketKind{rfc7166: core.Hello, rfc7474: core.Hello, rfc5709: core.Flood} {
		a, b := m.pair(core.MANET)
		in := a.send(kind)
		in.Source = in.Source.Next()
		b.expect(t, BadDigest, in)
	}
}

func TestMismatchesAreNamedWithBothValues(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		keyed := func(keys ...core.Key) *router { return m.router(7, core.MANET, keys...) }
		cases := []struct {
			from, to *router
			want     wire.Fault
		}{
			{keyed(), keyed(), wire.Fault{}},
			{keyed(), keyed(exampleKey), wire.Fault{Reason: Missing, Expected: 1}},
			{keyed(exampleKey), keyed(), wire.Fault{Reason: Unexpected, Value: 1}},
			{keyed(core.Key{ID: 2, Secret: exampleKey.Secret}), keyed(exampleKey), wire.Fault{Reason: UnknownKey, Value: 2, Expected: 1}},
			{keyed(core.Key{ID: 1, Secret: []byte("other")}), keyed(exampleKey), wire.Fault{Reason: BadDigest, Value: 1, Expected: 1}},
			{
				keyed(core.Key{ID: 1, Algorithm: core.HMACSHA1, Secret: exampleKey.Secret}), keyed(exampleKey),
				wire.Fault{Reason: WrongLength, Value: 20, Expected: 32},
			},
		}
		for _, test := range cases {
			if got := test.to.receive(test.from.send(core.Hello)); got != test.want {
				t.Errorf("got %+v, want %+v", got, test.want)
			}
		}
	})
	got := rfc5709.router(8, core.MANET, exampleKey).receive(rfc7474.router(7, core.MANET, exampleKey).send(core.Hello))
	if want := (wire.Fault{Reason: WrongType, Value: 3, Expected: 2}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestMismatchesArePutInWords(t *testing.T) {
	keyed := func(m mode, keys ...core.Key) *router { return m.router(7, core.Broadcast, keys...) }
	hello := func(m mode, keys ...core.Key) core.Packet { return keyed(m, keys...).send(core.Hello) }
	// The authentication type counts in the checksum, so that falls by one.
	password := hello(rfc5709)
	password.Data[wire.V2AuthTypeOffset] = 1
	password.Data[13]--
	for _, test := range []struct {
		in   core.Packet
		to   *router
		want string
	}{
		{hello(rfc7166), keyed(rfc7166, exampleKey), "key differs: it has none, we have key 1"},
		{hello(rfc7166, exampleKey), keyed(rfc7166), "key differs: it has key 1, we have none"},
		{
			hello(rfc7166, core.Key{ID: 2, Secret: exampleKey.Secret}), keyed(rfc7166, exampleKey),
			"key differs: it signs with key 2, which we lack, and we with key 1",
		},
		{
			hello(rfc7474, core.Key{ID: 1, Secret: []byte("other")}), keyed(rfc7474, exampleKey),
			"key differs: its key 1 has another secret than our key 1",
		},
		{
			hello(rfc7166, core.Key{ID: 1, Algorithm: core.HMACSHA384, Secret: exampleKey.Secret}), keyed(rfc7166, exampleKey),
			"key algorithm differs: it has hmac-sha-384, we have hmac-sha-256",
		},
		{
			hello(rfc7474, exampleKey), keyed(rfc5709, exampleKey),
			"authentication differs: it has a key with extended_sequence, we have a key without extended_sequence",
		},
		{password, keyed(rfc5709), "authentication differs: it has a plain password, we have none"},
		{hello(rfc5709), keyed(rfc5709), ""},
	} {
		if got := Explain(test.to.receive(test.in)); got != test.want {
			t.Errorf("got %q, want %q", got, test.want)
		}
	}
}

func TestASecretThatTheSenderDidNotShortenIsRefusedAndNamed(t *testing.T) {
	long := core.Key{ID: 1, Secret: bytes.Repeat([]byte("k"), 40)}
	a, b := rfc7166.router(7, core.Broadcast, long), rfc7166.router(8, core.Broadcast, long)
	b.expect(t, "", a.send(core.Hello))

	in := a.send(core.Hello)
	field := in.Data[len(in.Data)-sha256.Size:]
	copy(field, append(a.address.AsSlice(), bytes.Repeat([]byte{0x87, 0x8f, 0xe1, 0xf3}, 4)...))
	plain := hmac.New(sha256.New, slices.Concat(long.Secret, []byte{0, 1}))
	plain.Write(in.Data)
	copy(field, plain.Sum(nil))
	if got, want := Explain(b.receive(in)), "key 1 is too long for it: both ends need a secret of at most 30 bytes"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestASignedHelloNeedsTheATBit(t *testing.T) {
	a, b := rfc7166.pair(core.MANET)
	buf := a.format.AppendHello(a.format.Begin(nil, wire.Header{Kind: core.Hello, Router: a.id}), wire.Hello{})
	buf = a.guard.Sign(0, a.keys, a.format.Finish(buf, wire.Envelope{Signed: true}), a.address)
	b.expect(t, Missing, core.Packet{Source: a.address, Data: buf})
}

func TestKeysRollOverOneRouterAtATime(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		a, b := m.pair(core.MANET)
		old := a.send(core.Hello)
		b.expect(t, "", old)
		next := core.Key{ID: 2, Algorithm: core.HMACSHA512, Secret: []byte("next")}
		waiting := next
		waiting.AcceptOnly = true
		for _, step := range [][]core.Key{{exampleKey, waiting}, {exampleKey, next}, {next}} {
			b.expect(t, Replay, old)
			for _, r := range []*router{a, b} {
				r.setKeys(step...)
				b.expect(t, "", a.send(core.Hello))
				a.expect(t, "", b.send(core.Hello))
			}
		}
		b.expect(t, UnknownKey, old)
	})
}

func TestUnusableKeysAreExplained(t *testing.T) {
	secret := []byte("hush-hush")
	for want, keys := range map[string][]core.Key{
		"empty":       {{ID: 1}},
		"same ID":     {{ID: 1, Secret: secret}, {ID: 1, Secret: secret}},
		"up to 255":   {{ID: 256, Secret: secret}},
		"IS-IS":       {{Algorithm: core.HMACMD5, Secret: secret}},
		"on a wire":   {{Algorithm: core.KeyedMD5, Secret: secret}},
		"accept-only": {{Secret: secret, AcceptOnly: true}},
	} {
		_, err := NewKeyring(core.OSPFv2, &core.InterfaceConfig{Type: core.MANET, Keys: keys})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), string(secret)) {
			t.Errorf("got %v, want an error with %q and no secret", err, want)
		}
	}
}

func TestSigningAndVerifyingAllocateNothing(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		testenv.NoAllocations(t, func() func() {
			a, b := m.pair(core.MANET)
			in, p := &core.Packet{Source: a.address, Data: make([]byte, 200)}, new(wire.Packet)
			return func() {
				for id := range core.ID(50) {
					buf := a.format.Begin(in.Data, wire.Header{Kind: core.Hello, Router: id + 1})
					buf = a.format.Finish(a.format.AppendHello(buf, wire.Hello{Options: wire.OptionAT}), wire.Envelope{Signed: true})
					in.Data = a.guard.Sign(0, a.keys, buf, a.address)
					a.format.Decode(in, p)
					if b.guard.Verify(0, b.keys, in, p).Failed() || b.guard.Verify(1e9, b.keys, in, p).Reason != Replay {
						t.Error("want one acceptance and one replay")
					}
				}
			}
		})
	})
}

// FuzzVerify checks that only what a holder of the key signed is accepted.
func FuzzVerify(f *testing.F) {
	var genuine [][]byte
	for _, m := range []mode{rfc7166, rfc5709, rfc7474} {
		for _, kind := range []core.PacketKind{core.Hello, core.Update, core.Flood} {
			genuine = append(genuine, m.router(7, core.MANET, exampleKey).send(kind).Data)
			f.Add(genuine[len(genuine)-1])
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, m := range []mode{rfc7166, rfc5709, rfc7474} {
			a, b := m.pair(core.MANET)
			in := core.Packet{Source: a.address, Data: data}
			m.router(9, core.MANET).receive(in)
			signed := slices.ContainsFunc(genuine, func(packet []byte) bool { return bytes.HasPrefix(data, packet) })
			if !b.receive(in).Failed() && !signed {
				t.Fatalf("%s accepted %x", m.name, data)
			}
		}
	})
}
