package wire

import (
	"net/netip"
	"slices"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
)

// The packets are written out from RFC 2328 A.3, RFC 5340 A.3 and RFC 5613 2.
// Their checksums were worked out apart from this package.
const (
	v2Hello       = "0201 0030 00000007 00000001 7885 0000 00000000 00000000 ffffff00 000a 02 01 00000028 c0000201 c0000202 00000009"
	v2Description = "0202 0020 00000007 00000001 8d46 0000 00000000 00000000 05dc 02 07 12345678"
	v2Request     = "0203 0024 00000007 00000001 f3c2 0000 00000000 00000000 00000005 0a000000 00000009"
	v3Hello       = "0301 0028 00000007 00000001 b698 4000 00000002 01 000712 0002 0006 00000000 00000000 00000009"
	v3Block       = "37dd 0005 0001 0004 0000000c 000b 0001 c8000000"
)

func arriving(data []byte) *core.Packet {
	return &core.Packet{Source: address("fe80::7"), Destination: address("ff02::5"), Data: slices.Clip(data)}
}

func finish(f Format, buf []byte, envelope Envelope) []byte {
	envelope.Source, envelope.Destination = address("fe80::7"), address("ff02::5")
	return f.Finish(buf, envelope)
}

func decode(t *testing.T, f Format, data []byte) *Packet {
	t.Helper()
	var p Packet
	if fault := f.Decode(arriving(data), &p); fault.Failed() {
		t.Fatalf("%x: %+v", data, fault)
	}
	return &p
}

func TestVersion2PacketsMatchTheFigures(t *testing.T) {
	begin := func(kind core.PacketKind) []byte { return two.Begin(nil, Header{Kind: kind, Router: 7, Area: 1}) }
	hello := Hello{
		Mask: 0xffffff00, Priority: 1, Options: OptionE | OptionR | OptionDC, HelloInterval: 10, DeadInterval: 40,
		Designated: 0xc0000201, Backup: 0xc0000202,
	}
	sameBytes(t, finish(two, AppendID(two.AppendHello(begin(core.Hello), hello), 9), Envelope{}), unhex(v2Hello))
	if p := decode(t, two, unhex(v2Hello+v3Block)); p.Hello != hello || !HasID(p.Items, 9) || HasID(p.Items, 7) || p.LLS != nil {
		t.Errorf("read %+v", p)
	}

	description := Description{Options: OptionE | OptionR | OptionDC, MTU: 1500, Flags: Initial | More | Master, Sequence: 0x12345678}
	sameBytes(t, finish(two, two.AppendDescription(begin(core.Description), description), Envelope{}), unhex(v2Description))
	if p := decode(t, two, unhex(v2Description)); p.Description != description {
		t.Errorf("read %+v", p)
	}

	key := Key{Type: 5, ID: 0x0a000000, Router: 9}
	sameBytes(t, finish(two, two.AppendRequest(begin(core.Request), key), Envelope{}), unhex(v2Request))
	if p := decode(t, two, unhex(v2Request)); p.Count != 1 || two.Request(p, 0) != key {
		t.Errorf("read %+v", p)
	}
}

func TestLLSBlockMatchesTheFigures(t *testing.T) {
	tlvs, start := BeginTLV(AppendTLV(nil, ExtendedOptionsTLV, 0xc), 11)
	tlvs = EndTLV(append(tlvs, 200), start)
	buf := four.Begin(nil, Header{Kind: core.Hello, Router: 7, Area: 1, Instance: 64})
	buf = four.AppendHello(buf, Hello{
		InterfaceID: 2, Priority: 1, Options: four.Traits().Options | OptionE | OptionAT, HelloInterval: 2, DeadInterval: 6,
	})
	sameBytes(t, finish(four, AppendID(buf, 9), Envelope{LLS: tlvs}), unhex(v3Hello+v3Block))

	p := decode(t, four, unhex(v3Hello+v3Block))
	if value, _ := p.LLS.Find(11); p.LLS.ExtendedOptions() != 0xc || string(value) != "\xc8" || p.SumCoversLLS {
		t.Errorf("read %+v", p)
	}
	if _, found := p.LLS.Find(12); found || p.Signed {
		t.Errorf("found what is not there in %+v", p)
	}
}

func TestAnLLSBlockWithAWrongSumIsDiscardedAlone(t *testing.T) {
	data := unhex(v3Hello + v3Block)
	data[len(data)-4]++
	if p := decode(t, four, data); !p.LLSDiscarded || p.LLS != nil || p.Count != 1 {
		t.Errorf("read %+v", p)
	}
}

func update(f Format, count int, lsas ...[]byte) []byte {
	buf := append(f.Begin(nil, Header{Kind: core.Update, Router: 7}), slices.Concat(lsas...)...)
	return finish(f, buf, Envelope{Count: count})
}

func TestEachFaultHasItsReason(t *testing.T) {
	edit := func(data []byte, at int, to byte) []byte {
		data = slices.Clone(data)
		data[at] = to
		return data
	}
	hello, lsa := unhex(v3Hello+v3Block), figures[0].lsa
	reserved := slices.Clone(lsa)
	Seal(reserved, InitialSequence-1)
	cases := []struct {
		format Format
		data   []byte
		want   Fault
	}{
		{six, hello[:15], Fault{"truncated", 15, 16}},
		{six, unhex(v2Hello), Fault{"bad-version", 2, 3}},
		{six, hello[:39], Fault{"bad-length", 40, 39}},
		{six, edit(hello, 7, 0), Fault{Reason: "zero-router-id"}},
		{six, edit(hello, 1, 6), Fault{"bad-packet-type", 6, 0}},
		{six, edit(hello, 3, 38), Fault{"bad-body-length", 22, 20}},
		{six, edit(hello, 39, 10), Fault{"bad-checksum", 0xb698, 0xb698 - 1}},
		{two, edit(unhex(v2Hello), 47, 10), Fault{"bad-checksum", 0x7885, 0x7885 - 1}},
		{six, hello[:len(hello)-4], Fault{"bad-lls-length", 20, 16}},
		{six, finish(six, hello[:40:40], Envelope{LLS: unhex("0001 0005 00000000")}), Fault{"bad-tlv-length", 12, 8}},
		{six, update(six, 2, lsa), Fault{"bad-lsa-count", 2, 1}},
		{six, update(six, 1, lsa[:52]), Fault{"bad-lsa-length", 56, 52}},
		{six, update(six, 1, edit(lsa, 30, 1)), Fault{"bad-lsa-checksum", uint64(get16(lsa[16:])), 0}},
		{six, update(six, 1, reserved), Fault{"bad-lsa-sequence", 0x80000000, 0}},
	}
	for _, test := range cases {
		if got := test.format.Decode(arriving(test.data), new(Packet)); got != test.want {
			t.Errorf("got %+v, want %+v", got, test.want)
		}
	}
}

func TestAttachments(t *testing.T) {
	iface := core.Interface{
		Index: 3, LinkLocal: address("fe80::7"), Addresses: []netip.Prefix{prefix("2001:db8::7/64"), prefix("192.0.2.7/24")},
	}
	for f, want := range map[Format]Attachment{
		six:  {Source: address("fe80::7"), InterfaceID: 3, Gateway: address("fe80::7")},
		four: {Source: address("fe80::7"), InterfaceID: 3, Gateway: address("192.0.2.7")},
		two:  {Source: address("192.0.2.7"), InterfaceID: 0xc0000207, Subnet: prefix("192.0.2.0/24")},
	} {
		if got := f.Attach(&iface); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	iface.Addresses = iface.Addresses[:1]
	if four.Attach(&iface).Gateway.IsValid() || two.Attach(&iface) != (Attachment{}) {
		t.Error("an IPv4 address came from nowhere")
	}
}

func TestReadingAndWritingAllocateNothing(t *testing.T) {
	testenv.NoAllocations(t, func() func() {
		var updates []*core.Packet
		for _, figure := range figures {
			updates = append(updates, arriving(update(figure.format, 1, figure.lsa)))
		}
		p, buf, tlvs := new(Packet), make([]byte, 0, 200), AppendTLV(nil, ExtendedOptionsTLV, 1)
		return func() {
			for i := range figures {
				f, figure := figures[i].format, &figures[i]
				f.Decode(updates[i], p)
				f.NextPrefix(p.Items, 0)
				if figure.summary.Kind != UnknownLSA {
					Seal(f.AppendSummary(f.BeginLSA(buf, Key{}, 0), f.Summary(p.Items)), 1)
				}
				f.AppendRouter(buf, 0, 0, figure.links, figure.prefixes)
				f.AppendLinkLSA(buf, 1, 0, figure.gateway, figure.prefixes)
				f.Finish(f.AppendHello(f.Begin(buf, Header{Kind: core.Hello}), Hello{}), Envelope{LLS: tlvs})
			}
		}
	})
}

// FuzzPacket also tries each input with the checksum that Decode expected of it.
func FuzzPacket(f *testing.F) {
	for _, seed := range []string{v2Hello, v2Description, v2Request, v3Hello + v3Block} {
		f.Add(unhex(seed))
	}
	for _, figure := range figures {
		f.Add(update(figure.format, 1, figure.lsa))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, format := range []Format{six, two} {
			in, p := arriving(slices.Clone(data)), new(Packet)
			fault := format.Decode(in, p)
			if fault.Reason == "bad-checksum" {
				put16(in.Data[checksumOffset:], uint16(fault.Expected))
				if fault = format.Decode(in, p); fault.Reason == "bad-checksum" {
					t.Fatalf("%x is refused with the checksum that was expected", in.Data)
				}
			}
			if fault.Failed() {
				continue
			}
			p.LLS.ExtendedOptions()
			p.LLS.Find(0xffff)
			for _, lsa := range lsasOf(format, p) {
				rewriteLSA(format, lsa)
			}
			p.Signed = false
			if again := decode(t, format, rewrite(format, in, p)); again.Header != p.Header || again.Count != p.Count {
				t.Fatalf("%+v was written back as %+v", p, again)
			}
		}
	})
}

// FuzzLLS sends its input as the TLVs of a Hello's block, whose sum is right.
func FuzzLLS(f *testing.F) {
	f.Add(unhex(v3Block)[LLSHeaderLength:])
	f.Add(unhex("0001 0008 00000000"))
	f.Fuzz(func(t *testing.T, tlvs []byte) {
		const longest = 1 << 12
		tlvs = tlvs[:min(len(tlvs), longest)&^3]
		hello := six.AppendHello(six.Begin(nil, Header{Kind: core.Hello, Router: 7}), Hello{})
		var p Packet
		if fault := six.Decode(arriving(finish(six, hello, Envelope{LLS: tlvs})), &p); fault.Failed() {
			if fault.Reason != "bad-tlv-length" {
				t.Fatalf("%+v for %x", fault, tlvs)
			}
			return
		}
		p.LLS.ExtendedOptions()
		read := 0
		for rest := p.LLS; len(rest) > 0; {
			var value []byte
			_, value, rest = rest.Next()
			read += 4 + (len(value)+3)/4*4
		}
		if read != len(tlvs) {
			t.Fatalf("the TLVs of %x cover %d bytes", tlvs, read)
		}
	})
}
