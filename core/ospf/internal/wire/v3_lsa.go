package wire

import (
	"net/netip"

	"manetd/core"
	"manetd/core/fixed"
)

// The LS types of RFC 5340 A.4.2.1 and RFC 5187 2.1.
const (
	v3Router      = 0x2001
	v3Network     = 0x2002
	v3InterPrefix = 0x2003
	v3InterRouter = 0x2004
	v3External    = 0x4005
	v3Link        = 0x0008
	v3IntraPrefix = 0x2009
	v3Grace       = 0x000b

	// floodUnknown is the U bit of an LS type.
	floodUnknown = 0x8000
)

const (
	v3LinkLength       = 16
	linkUnsynchronized = 0x1

	// Where the prefixes start in a body.
	linkLSAPrefixes  = 24
	intraLSAPrefixes = 12
	summaryPrefix    = 4

	prefixNoUnicast = 0x1
	prefixLocal     = 0x2

	externalTagged    = 0x1
	externalForwarded = 0x2
	externalType2     = 0x4

	gracePeriodTLV  = 1
	graceReasonTLV  = 2
	softwareRestart = 1
)

func v3Type(lsa []byte) uint16 { return get16(lsa[lsaTypeOffset:]) }

func (*v3) LSAHeader(lsa []byte) LSAHeader { return readLSAHeader(lsa, v3Type(lsa)) }

func (*v3) Classify(lsType uint16) (Kind, Scope) {
	switch lsType {
	case v3Router:
		return RouterLSA, AreaScope
	case v3Network:
		return NetworkLSA, AreaScope
	case v3InterPrefix:
		return InterPrefixLSA, AreaScope
	case v3InterRouter:
		return InterRouterLSA, AreaScope
	case v3External:
		return ExternalLSA, ASScope
	case v3Link:
		return LinkLSA, LinkScope
	case v3IntraPrefix:
		return IntraPrefixLSA, AreaScope
	case v3Grace:
		return GraceLSA, LinkScope
	}
	scope := [...]Scope{LinkScope, AreaScope, ASScope, NoScope}[lsType>>13&3]
	if scope != NoScope && lsType&floodUnknown == 0 {
		scope = LinkScope
	}
	return UnknownLSA, scope
}

func (*v3) TypeOf(kind Kind) uint16 {
	return [...]uint16{
		RouterLSA: v3Router, NetworkLSA: v3Network, InterPrefixLSA: v3InterPrefix, InterRouterLSA: v3InterRouter,
		ExternalLSA: v3External, LinkLSA: v3Link, IntraPrefixLSA: v3IntraPrefix, GraceLSA: v3Grace,
	}[kind]
}

func (f *v3) TypeName(lsType uint16) string {
	kind, _ := f.Classify(lsType)
	return [...]string{
		UnknownLSA: "unknown", RouterLSA: "router", NetworkLSA: "network",
		InterPrefixLSA: "inter-area-prefix", InterRouterLSA: "inter-area-router", ExternalLSA: "external",
		LinkLSA: "link", IntraPrefixLSA: "intra-area-prefix", GraceLSA: "grace",
	}[kind]
}

func (*v3) CheckLSA(data []byte) (int, Fault) { return checkLSA(data, validV3Body) }

func validV3Body(lsa []byte) bool {
	body := bodyOf(lsa)
	switch v3Type(lsa) {
	case v3Router:
		return listOf(body, 4, v3LinkLength)
	case v3Network:
		return listOf(body, 4, 4)
	case v3InterPrefix:
		return prefixesEnd(body, summaryPrefix, 1) == len(body)
	case v3InterRouter:
		return len(body) == 12
	case v3External:
		end := prefixesEnd(body, summaryPrefix, 1)
		return end > 0 && end+externalOptionalLength(body) == len(body)
	case v3Link:
		return len(body) >= linkLSAPrefixes && prefixesEnd(body, linkLSAPrefixes, get32(body[20:])) == len(body)
	case v3IntraPrefix:
		return len(body) >= intraLSAPrefixes && prefixesEnd(body, intraLSAPrefixes, uint32(get16(body))) == len(body)
	case v3Grace:
		if checkTLVs(body).Failed() {
			return false
		}
		period, _ := LLS(body).Find(gracePeriodTLV)
		return len(period) == 4
	}
	return true
}

// prefixesEnd returns where count prefixes end, or pastEnd if the body does not hold them.
func prefixesEnd(body []byte, at int, count uint32) int {
	for ; count > 0; count-- {
		if at >= len(body) || body[at] > 128 {
			return pastEnd
		}
		if at += prefixLength(body[at]); at > len(body) {
			return pastEnd
		}
	}
	return at
}

// prefixLength is the room that a prefix of so many bits takes (RFC 5340 A.4.1).
func prefixLength(bits uint8) int { return 4 + (int(bits)+31)/32*4 }

func externalOptionalLength(body []byte) int {
	referencedType := get16(body[summaryPrefix+2:])
	return int(flag(body[0]&externalForwarded != 0, 16) + flag(body[0]&externalTagged != 0, 4) +
		flag(referencedType != 0, 4))
}

func (*v3) LSAOptions(lsa []byte) (Options, bool) {
	switch v3Type(lsa) {
	case v3Router, v3Network, v3InterRouter, v3Link:
		return Options(get24(lsa[HeaderLength:])), true
	}
	return 0, false
}

func (*v3) RouterFlags(lsa []byte) RouterFlags { return RouterFlags(lsa[HeaderLength]) }

func (*v3) NextLink(lsa []byte, cursor int) (Link, int) {
	body := bodyOf(lsa)
	for at := max(cursor, 4); at < len(body); at += v3LinkLength {
		entry := body[at : at+v3LinkLength]
		link := Link{
			To:             Vertex{Router: IDAt(entry, 3)},
			Metric:         get16(entry[2:]),
			InterfaceID:    get32(entry[4:]),
			Unsynchronized: entry[1]&linkUnsynchronized != 0,
		}
		switch entry[0] {
		case linkToRouter, linkVirtual:
			link.NeighborInterfaceID = get32(entry[8:])
		case linkToNetwork:
			link.To.InterfaceID, link.To.Network = get32(entry[8:]), true
		default:
			continue
		}
		return link, at + v3LinkLength
	}
	return Link{}, pastEnd
}

func (f *v3) Network(lsa []byte) (Vertex, []byte) {
	return f.NetworkVertex(lsaRouter(lsa), lsaID(lsa)), bodyOf(lsa)[4:]
}

func (f *v3) NextPrefix(lsa []byte, cursor int) (Prefix, int) {
	body, first := bodyOf(lsa), intraLSAPrefixes
	switch v3Type(lsa) {
	case v3IntraPrefix:
	case v3Link:
		first = linkLSAPrefixes
	default:
		return Prefix{}, pastEnd
	}
	for at := max(cursor, first); at < len(body); {
		prefix := f.readPrefix(body[at:])
		if at += prefixLength(body[at]); prefix.Prefix.IsValid() {
			return prefix, at
		}
	}
	return Prefix{}, pastEnd
}

// readPrefix leaves the prefix unset if it is too long for the family (RFC 5838 2.3).
func (f *v3) readPrefix(entry []byte) Prefix {
	return Prefix{
		Prefix:    netip.PrefixFrom(f.readAddress(entry[4:prefixLength(entry[0])]), int(entry[0])).Masked(),
		Metric:    get16(entry[2:]),
		Local:     entry[1]&prefixLocal != 0,
		NoUnicast: entry[1]&prefixNoUnicast != 0,
	}
}

// readAddress reads an address from its leading bytes.
func (f *v3) readAddress(leading []byte) netip.Addr {
	var octets [16]byte
	copy(octets[:], leading)
	if f.family == core.IPv4 {
		return netip.AddrFrom4([4]byte(octets[:]))
	}
	return netip.AddrFrom16(octets)
}

func (f *v3) PrefixOwner(lsa []byte) Vertex {
	if v3Type(lsa) != v3IntraPrefix {
		return Vertex{Router: lsaRouter(lsa)}
	}
	switch body := bodyOf(lsa); get16(body[2:]) {
	case v3Router:
		return Vertex{Router: IDAt(body, 2)}
	case v3Network:
		return f.NetworkVertex(IDAt(body, 2), get32(body[4:]))
	}
	return Vertex{}
}

func (f *v3) Summary(lsa []byte) Summary {
	body := bodyOf(lsa)
	kind, _ := f.Classify(v3Type(lsa))
	if kind == InterRouterLSA {
		return Summary{Kind: kind, Options: Options(get24(body)), Metric: get24(body[4:]), Router: IDAt(body, 2)}
	}
	prefix := f.readPrefix(body[summaryPrefix:])
	if !prefix.Prefix.IsValid() {
		return unusable(kind)
	}
	summary := Summary{Kind: kind, Prefix: prefix.Prefix, Metric: get24(body), NoUnicast: prefix.NoUnicast}
	if kind == ExternalLSA {
		optional := body[summaryPrefix+prefixLength(body[summaryPrefix]):]
		summary.Type2 = body[0]&externalType2 != 0
		if body[0]&externalForwarded != 0 {
			summary.Forward, optional = specified(f.readAddress(optional)), optional[16:]
		}
		if body[0]&externalTagged != 0 {
			summary.Tag = get32(optional)
		}
	}
	return summary
}

func (f *v3) LinkGateway(lsa []byte) netip.Addr { return specified(f.readAddress(bodyOf(lsa)[4:])) }

func (*v3) GracePeriod(lsa []byte) uint32 {
	period, _ := LLS(bodyOf(lsa)).Find(gracePeriodTLV)
	return get32(period)
}

func (*v3) BeginLSA(buf []byte, key Key, _ Options) []byte { return beginLSA(buf, key.Type, key) }

func (*v3) OwnID(core.ID) uint32 { return 0 }

func (*v3) NetworkVertex(designated core.ID, interfaceID uint32) Vertex {
	return Vertex{Router: designated, InterfaceID: interfaceID, Network: true}
}

// SummaryID hashes the destination, so that it gets the same ID after a restart
// (RFC 5187 3.1).
func (*v3) SummaryID(summary Summary, attempt uint32) (uint32, bool) {
	if summary.Kind == InterRouterLSA {
		return uint32(summary.Router) + attempt, true
	}
	octets, hash := summary.Prefix.Addr().As16(), uint32(summary.Prefix.Bits())
	for at := 0; at < len(octets); at += 4 {
		hash = fixed.Mix(hash, get32(octets[at:]))
	}
	return hash + attempt, true
}

func (*v3) AppendRouter(buf []byte, flags RouterFlags, options Options, links []Link, _ []Prefix) []byte {
	buf = append24(buf, uint8(flags), uint32(options))
	for i := range links {
		link := &links[i]
		linkType, farEnd := byte(linkToRouter), link.NeighborInterfaceID
		if link.To.Network {
			linkType, farEnd = linkToNetwork, link.To.InterfaceID
		}
		buf = append16(append(buf, linkType, flag(link.Unsynchronized, linkUnsynchronized)), link.Metric)
		buf = AppendID(append32(append32(buf, link.InterfaceID), farEnd), link.To.Router)
	}
	return buf
}

func (*v3) AppendNetwork(buf []byte, options Options, _ netip.Prefix) []byte {
	return append24(buf, 0, uint32(options))
}

func (*v3) AppendPrefixes(buf []byte, owner Vertex, prefixes []Prefix) []byte {
	referenced := Key{Type: v3Router}
	if owner.Network {
		referenced = Key{Type: v3Network, ID: owner.InterfaceID}
	}
	buf = append16(append16(buf, uint16(len(prefixes))), referenced.Type)
	buf = AppendID(append32(buf, referenced.ID), owner.Router)
	for _, prefix := range prefixes {
		buf = appendPrefix(buf, prefix)
	}
	return buf
}

func (*v3) AppendLinkLSA(buf []byte, priority uint8, options Options, gateway netip.Addr, prefixes []Prefix) []byte {
	buf = appendAddress(append24(buf, priority, uint32(options)), gateway, 16)
	buf = append32(buf, uint32(len(prefixes)))
	for _, prefix := range prefixes {
		prefix.Metric = 0
		buf = appendPrefix(buf, prefix)
	}
	return buf
}

func (*v3) AppendSummary(buf []byte, summary Summary) []byte {
	metric := min(summary.Metric, Infinity)
	if summary.Kind == InterRouterLSA {
		return AppendID(append32(append24(buf, 0, uint32(summary.Options)), metric), summary.Router)
	}
	var bits uint8
	if summary.Kind == ExternalLSA {
		bits = flag(summary.Type2, externalType2) | flag(summary.Forward.IsValid(), externalForwarded) |
			flag(summary.Tag != 0, externalTagged)
	}
	buf = appendPrefix(append24(buf, bits, metric), Prefix{Prefix: summary.Prefix, NoUnicast: summary.NoUnicast})
	if bits&externalForwarded != 0 {
		buf = appendAddress(buf, summary.Forward, 16)
	}
	if bits&externalTagged != 0 {
		buf = append32(buf, summary.Tag)
	}
	return buf
}

func (*v3) AppendGrace(buf []byte, seconds uint32) []byte {
	buf, start := BeginTLV(AppendTLV(buf, gracePeriodTLV, seconds), graceReasonTLV)
	return EndTLV(append(buf, softwareRestart), start)
}

func appendPrefix(buf []byte, prefix Prefix) []byte {
	bits := uint8(max(prefix.Prefix.Bits(), 0))
	buf = append(buf, bits, flag(prefix.Local, prefixLocal)|flag(prefix.NoUnicast, prefixNoUnicast))
	return appendAddress(append16(buf, prefix.Metric), prefix.Prefix.Masked().Addr(), prefixLength(bits)-4)
}

// appendAddress writes the leading bytes of an address field, in which an IPv4
// address comes first (RFC 5838 2.5), and no address is all zeros.
func appendAddress(buf []byte, addr netip.Addr, length int) []byte {
	octets := addr.As16()
	if addr.Is4() {
		octets = [16]byte{octets[12], octets[13], octets[14], octets[15]}
	}
	return append(buf, octets[:length]...)
}
