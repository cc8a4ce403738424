package wire

import (
	"bytes"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
)

var captures = []string{
	"mdr-default", "mdr-differential", "mdr-full-adjacency", "mdr-ipv4",
	"ospf3-bird-frr-noauth", "ospf3-bird-bird-auth", "ospf3-bird-frr-auth", "ospf3-frr-frr-auth",
}

func formatOf(capture string) Format {
	if capture == "mdr-ipv4" {
		return V3(core.IPv4)
	}
	return V3(core.IPv6)
}

// rewrite builds a packet anew from what Decode made of it, up to any trailer.
func rewrite(f Format, in *core.Packet, p *Packet) []byte {
	buf := f.Begin(nil, p.Header)
	switch p.Kind {
	case core.Hello:
		buf = f.AppendHello(buf, p.Hello)
		for i := range p.Count {
			buf = AppendID(buf, IDAt(p.Items, i))
		}
	case core.Description:
		buf = append(f.AppendDescription(buf, p.Description), p.Items...)
	case core.Request:
		for i := range p.Count {
			buf = f.AppendRequest(buf, f.Request(p, i))
		}
	default:
		buf = append(buf, p.Items...)
	}
	return f.Finish(buf, Envelope{
		Source: in.Source, Destination: in.Destination,
		LLS: p.LLS, Count: p.Count, SumCoversLLS: p.SumCoversLLS, Signed: p.Signed,
	})
}

func linksOf(f Format, lsa []byte) (links []Link) {
	for link, next := f.NextLink(lsa, 0); next >= 0; link, next = f.NextLink(lsa, next) {
		links = append(links, link)
	}
	return links
}

func prefixesOf(f Format, lsa []byte) (prefixes []Prefix) {
	for prefix, next := f.NextPrefix(lsa, 0); next >= 0; prefix, next = f.NextPrefix(lsa, next) {
		prefixes = append(prefixes, prefix)
	}
	return prefixes
}

// rewriteLSA builds an LSA anew from all that the readers find in it.
func rewriteLSA(f Format, lsa []byte) []byte {
	header := f.LSAHeader(lsa)
	options, _ := f.LSAOptions(lsa)
	buf, prefixes := f.BeginLSA(nil, header.Key, options), prefixesOf(f, lsa)
	switch kind, _ := f.Classify(header.Type); kind {
	case RouterLSA:
		buf = f.AppendRouter(buf, f.RouterFlags(lsa), options, linksOf(f, lsa), prefixes)
	case NetworkLSA:
		_, attached := f.Network(lsa)
		buf = append(f.AppendNetwork(buf, options, append(prefixes, Prefix{})[0].Prefix), attached...)
	case IntraPrefixLSA:
		buf = f.AppendPrefixes(buf, f.PrefixOwner(lsa), prefixes)
	case LinkLSA:
		buf = f.AppendLinkLSA(buf, lsa[HeaderLength], options, f.LinkGateway(lsa), prefixes)
	case InterPrefixLSA, InterRouterLSA, ExternalLSA:
		buf = f.AppendSummary(buf, f.Summary(lsa))
	case GraceLSA:
		buf = f.AppendGrace(buf, f.GracePeriod(lsa))
	case UnknownLSA:
		buf = append(buf, bodyOf(lsa)...)
	}
	Seal(buf, header.Sequence)
	SetAge(buf, header.Age, header.Frozen)
	return buf
}

func lsasOf(f Format, p *Packet) (lsas [][]byte) {
	for rest := p.Items; p.Kind == core.Update && len(rest) > 0; {
		length := f.LSAHeader(rest).Length
		lsas, rest = append(lsas, rest[:length:length]), rest[length:]
	}
	return lsas
}

func TestCapturesDecodeAndAreWrittenBackTheSame(t *testing.T) {
	for _, name := range captures {
		t.Run(name, func(t *testing.T) {
			f, packets := formatOf(name), testenv.Packets(testenv.Capture(t, name))
			if len(packets) < 10 {
				t.Fatalf("only %d packets", len(packets))
			}
			nrl, signed := name[:3] == "mdr", name[len(name)-5:] == "-auth"
			for i, in := range packets {
				var p Packet
				if fault := f.Decode(&in, &p); fault.Failed() {
					t.Fatalf("packet %d: %+v", i, fault)
				}
				if p.Signed != signed || p.LLSDiscarded || nrl && p.Kind == core.Hello && !p.SumCoversLLS {
					t.Fatalf("packet %d was read as %+v", i, p)
				}
				if got := append(rewrite(f, &in, &p), p.Trailer...); !bytes.Equal(got, in.Data) {
					t.Fatalf("packet %d:\n got %x\nwant %x", i, got, in.Data)
				}
				for _, lsa := range lsasOf(f, &p) {
					if got := rewriteLSA(f, lsa); !bytes.Equal(got, lsa) {
						t.Fatalf("an LSA of packet %d:\n got %x\nwant %x", i, got, lsa)
					}
				}
			}
		})
	}
}

func BenchmarkDecode(b *testing.B) {
	f, packets := V3(core.IPv6), testenv.Packets(testenv.Capture(b, "mdr-default"))
	var p Packet
	for i := 0; b.Loop(); i++ {
		f.Decode(&packets[i%len(packets)], &p)
	}
}
