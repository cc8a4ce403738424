package wire

import (
	"math/bits"
	"net/netip"

	"manetd/core"
)

// A version 2 LSA has its options where version 3 has the high byte of its
// type. Its five types have the numbers of the first five kinds.
const (
	v2LinkLength    = 12
	tosEntryLength  = 4
	v2ExternalEntry = 12
	v2ExternalType2 = 0x80
)

func v2Kind(lsa []byte) Kind { return Kind(lsa[lsaTypeOffset+1]) }

// addressBits returns an IPv4 address as a number, and zero for any other.
func addressBits(addr netip.Addr) uint32 {
	if !addr.Is4() {
		return 0
	}
	return uint32(core.IDFromAddr(addr))
}

// MaskOf returns the network mask of an IPv4 prefix, and zero if it is unset.
func MaskOf(prefix netip.Prefix) uint32 { return ^(^uint32(0) >> max(prefix.Bits(), 0)) }

// prefixOf returns no prefix for a mask with holes.
func prefixOf(address, mask uint32) netip.Prefix {
	length := bits.LeadingZeros32(^mask)
	if mask<<length != 0 {
		return netip.Prefix{}
	}
	return netip.PrefixFrom(core.ID(address&mask).Addr(), length)
}

func (*v2) LSAHeader(lsa []byte) LSAHeader { return readLSAHeader(lsa, uint16(v2Kind(lsa))) }

func (*v2) Classify(lsType uint16) (Kind, Scope) {
	switch {
	case lsType == 0 || lsType > uint16(ExternalLSA):
		return UnknownLSA, NoScope
	case lsType == uint16(ExternalLSA):
		return ExternalLSA, ASScope
	}
	return Kind(lsType), AreaScope
}

func (*v2) TypeOf(kind Kind) uint16 {
	if kind > ExternalLSA {
		return 0
	}
	return uint16(kind)
}

func (f *v2) TypeName(lsType uint16) string {
	kind, _ := f.Classify(lsType)
	return [...]string{
		UnknownLSA: "unknown", RouterLSA: "router", NetworkLSA: "network",
		InterPrefixLSA: "summary", InterRouterLSA: "asbr-summary", ExternalLSA: "external",
	}[kind]
}

func (*v2) CheckLSA(data []byte) (int, Fault) { return checkLSA(data, validV2Body) }

func validV2Body(lsa []byte) bool {
	body := bodyOf(lsa)
	switch v2Kind(lsa) {
	case RouterLSA:
		if len(body) < 4 || lsaID(lsa) != uint32(lsaRouter(lsa)) {
			return false
		}
		at, left := 4, get16(body[2:])
		for ; left > 0 && at+v2LinkLength <= len(body); left-- {
			at += v2LinkSize(body[at:])
		}
		return left == 0 && at == len(body)
	case NetworkLSA:
		return listOf(body, 4, 4)
	case InterPrefixLSA, InterRouterLSA:
		return listOf(body, 4+tosEntryLength, tosEntryLength)
	case ExternalLSA:
		return listOf(body, 4+v2ExternalEntry, v2ExternalEntry)
	default:
		return true
	}
}

// v2LinkSize includes the metrics for other types of service, which nothing reads.
func v2LinkSize(entry []byte) int { return v2LinkLength + tosEntryLength*int(entry[9]) }

func (*v2) LSAOptions(lsa []byte) (Options, bool) { return readV2Options(lsa[lsaTypeOffset]), true }

func (*v2) RouterFlags(lsa []byte) RouterFlags { return RouterFlags(lsa[HeaderLength]) }

func (*v2) NextLink(lsa []byte, cursor int) (Link, int) {
	body := bodyOf(lsa)
	for at := max(cursor, 4); at < len(body); {
		entry := body[at:]
		at += v2LinkSize(entry)
		link := Link{Metric: get16(entry[10:]), InterfaceID: get32(entry[4:])}
		switch entry[8] {
		case linkToRouter, linkVirtual:
			link.To.Router = IDAt(entry, 0)
		case linkToNetwork:
			link.To = Vertex{InterfaceID: get32(entry), Network: true}
		default:
			continue
		}
		return link, at
	}
	return Link{}, pastEnd
}

func (f *v2) Network(lsa []byte) (Vertex, []byte) { return f.PrefixOwner(lsa), bodyOf(lsa)[4:] }

func (*v2) NextPrefix(lsa []byte, cursor int) (Prefix, int) {
	body := bodyOf(lsa)
	if v2Kind(lsa) == NetworkLSA && cursor == 0 {
		if subnet := prefixOf(lsaID(lsa), get32(body)); subnet.IsValid() {
			return Prefix{Prefix: subnet}, len(body)
		}
	}
	for at := max(cursor, 4); v2Kind(lsa) == RouterLSA && at < len(body); {
		entry := body[at:]
		if at += v2LinkSize(entry); entry[8] != linkToStub {
			continue
		}
		if stub := prefixOf(get32(entry), get32(entry[4:])); stub.IsValid() {
			return Prefix{Prefix: stub, Metric: get16(entry[10:])}, at
		}
	}
	return Prefix{}, pastEnd
}

func (f *v2) PrefixOwner(lsa []byte) Vertex {
	if v2Kind(lsa) == NetworkLSA {
		return f.NetworkVertex(0, lsaID(lsa))
	}
	return Vertex{Router: lsaRouter(lsa)}
}

func (*v2) Summary(lsa []byte) Summary {
	body := bodyOf(lsa)
	summary := Summary{Kind: v2Kind(lsa), Metric: get24(body[4:])}
	if summary.Kind == InterRouterLSA {
		summary.Router, summary.Options = core.ID(lsaID(lsa)), readV2Options(lsa[lsaTypeOffset])
		return summary
	}
	if summary.Prefix = prefixOf(lsaID(lsa), get32(body)); !summary.Prefix.IsValid() {
		return unusable(summary.Kind)
	}
	if summary.Kind == ExternalLSA {
		summary.Type2 = body[4]&v2ExternalType2 != 0
		summary.Forward, summary.Tag = specified(IDAt(body, 2).Addr()), get32(body[12:])
	}
	return summary
}

func (*v2) BeginLSA(buf []byte, key Key, options Options) []byte {
	return beginLSA(buf, uint16(options&v2Options)<<8|key.Type, key)
}

func (*v2) OwnID(router core.ID) uint32 { return uint32(router) }

func (*v2) NetworkVertex(_ core.ID, interfaceID uint32) Vertex {
	return Vertex{InterfaceID: interfaceID, Network: true}
}

// SummaryID offers a network's address, then its broadcast address (RFC 2328
// appendix E), and then the other addresses in it from the top down.
func (*v2) SummaryID(summary Summary, attempt uint32) (uint32, bool) {
	if summary.Kind == InterRouterLSA {
		return uint32(summary.Router), attempt == 0
	}
	hosts := ^MaskOf(summary.Prefix)
	return addressBits(summary.Prefix.Addr())&^hosts | -attempt&hosts, attempt <= hosts
}

func (*v2) AppendRouter(buf []byte, flags RouterFlags, _ Options, links []Link, prefixes []Prefix) []byte {
	buf = append16(append(buf, byte(flags), 0), uint16(len(links)+len(prefixes)))
	for _, link := range links {
		if link.To.Network {
			buf = appendV2Link(buf, linkToNetwork, link.To.InterfaceID, link.InterfaceID, link.Metric)
		} else {
			buf = appendV2Link(buf, linkToRouter, uint32(link.To.Router), link.InterfaceID, link.Metric)
		}
	}
	for _, stub := range prefixes {
		buf = appendV2Link(buf, linkToStub, addressBits(stub.Prefix.Addr()), MaskOf(stub.Prefix), stub.Metric)
	}
	return buf
}

func appendV2Link(buf []byte, linkType uint8, id, data uint32, metric uint16) []byte {
	return append24(append32(append32(buf, id), data), linkType, uint32(metric))
}

func (*v2) AppendNetwork(buf []byte, _ Options, subnet netip.Prefix) []byte {
	return append32(buf, MaskOf(subnet))
}

func (*v2) AppendSummary(buf []byte, summary Summary) []byte {
	external := summary.Kind == ExternalLSA
	buf = append32(buf, MaskOf(summary.Prefix))
	buf = append24(buf, flag(external && summary.Type2, v2ExternalType2), min(summary.Metric, Infinity))
	if external {
		buf = append32(append32(buf, addressBits(summary.Forward)), summary.Tag)
	}
	return buf
}

// Version 2 has none of the kinds below, as TypeOf tells the engine.

func (*v2) LinkGateway([]byte) netip.Addr                          { return netip.Addr{} }
func (*v2) GracePeriod([]byte) uint32                              { return 0 }
func (*v2) AppendPrefixes(buf []byte, _ Vertex, _ []Prefix) []byte { return buf }
func (*v2) AppendGrace(buf []byte, _ uint32) []byte                { return buf }

func (*v2) AppendLinkLSA(buf []byte, _ uint8, _ Options, _ netip.Addr, _ []Prefix) []byte {
	return buf
}
