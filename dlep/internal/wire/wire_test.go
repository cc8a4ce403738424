package wire

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"strings"
	"testing"
	"time"

	"manetd/core"
)

// Items, written out from the figures of section 13.
const (
	hexStatus    = "0001 0001 00"
	hexPoint4    = "0002 0007 00 c0000201 0356"
	hexPoint6    = "0003 0013 00 fe800000000000000000000000000001 12f6"
	hexPeer      = "0004 0002 01 6d"
	hexHeartbeat = "0005 0004 000007d0"
	hexExtension = "0006 0002 fff1"
	hexMAC       = "0007 0006 02000000010a"
	hexIPv4      = "0008 0005 01 c000026e"
	hexIPv6      = "0009 0011 00 20010db800000000000000000000000a"
	hexSubnet4   = "000a 0006 01 c0000280 1a"
	hexSubnet6   = "000b 0012 01 20010db8000a00000000000000000000 30"
	hexMaxima    = "000c 0008 0000000000000001 000d 0008 0000000100000002"
	hexCurrent   = "000e 0008 0000000000000003 000f 0008 0000000000000004 0010 0008 0000000000000005"
	hexOptional  = "0011 0001 06 0012 0001 07 0013 0001 08 0014 0002 05dc"
	hexPrivate   = "ff83 0001 00"
)

func message(t Type, items ...string) []byte {
	body, err := hex.DecodeString(strings.ReplaceAll(strings.Join(items, ""), " ", ""))
	if err != nil {
		panic(err)
	}
	return append([]byte{byte(t >> 8), byte(t), byte(len(body) >> 8), byte(len(body))}, body...)
}

func signal(t Type, items ...string) []byte { return append([]byte("DLEP"), message(t, items...)...) }

func addressOf(text string) Address {
	items := Items(message(0, text)[headerSize:])
	item, _ := items.Next()
	address, _ := item.Address()
	return address
}

func TestWriterFollowsTheFigures(t *testing.T) {
	var all Metrics
	for i, value := range []uint64{1, 1<<32 + 2, 3, 4, 5, 6, 7, 8, 1500} {
		all.Set(MaxReceiveRate+ItemType(i), value)
	}
	var w Writer
	w.Begin(PeerOffer).PeerType("m", true).
		ConnectionPoint(netip.MustParseAddrPort("192.0.2.1:854")).ConnectionPoint(netip.MustParseAddrPort("[fe80::1]:4854"))
	w.Begin(SessionInitializationResponse).Status(Success, nil).HeartbeatInterval(2*time.Second).Metrics(&all, all.Present)
	w.Begin(Heartbeat)
	w.Begin(DestinationUpdate).MAC(EUI48(core.MAC{2, 0, 0, 0, 1, 10})).
		Address(Host(netip.MustParseAddr("192.0.2.110")), true).Address(Host(netip.MustParseAddr("2001:db8::a")), false).
		Address(Address{}, true).Address(addressOf(hexSubnet4), true).Address(addressOf(hexSubnet6), true)
	w.Begin(SessionTermination).Status(TimedOut, []byte("no"))
	want := bytes.Join([][]byte{
		signal(2, hexPeer, hexPoint4, hexPoint6),
		message(2, hexStatus, hexHeartbeat, hexMaxima, hexCurrent, hexOptional),
		message(16),
		message(13, hexMAC, hexIPv4, hexIPv6, hexSubnet4, hexSubnet6),
		message(5, "0001 0003 84 6e6f"),
	}, nil)
	if !bytes.Equal(w.Bytes, want) {
		t.Errorf("got  %x\nwant %x", w.Bytes, want)
	}
}

var checks = []struct {
	from Role
	data []byte
	want string
}{
	{Router, message(1, hexHeartbeat, hexPeer, hexIPv4, hexSubnet6), ""},
	{Router, message(1, hexHeartbeat, hexPrivate, hexPeer, hexExtension), ""},
	{Router, message(1, hexHeartbeat, hexPeer, hexPrivate), "unknown item: item 65411 in Session Initialization (Invalid Data)"},
	{Router, message(1, hexHeartbeat, hexPeer, hexPrivate, "0006 0000"), "unknown item"},
	{Router, message(1, hexPeer), "missing item: Heartbeat Interval"},
	{Router, message(1, hexPeer, "0005 0004 00000000"), "invalid item: Heartbeat Interval"},
	{Router, message(1, hexPeer, hexHeartbeat, "0006 0001 00"), "invalid item: Extensions Supported"},
	{Modem, message(1, hexHeartbeat, hexPeer), "message of the other role: Session Initialization (Unexpected Message)"},
	{Modem, message(2, hexStatus, hexPeer, hexHeartbeat, hexMaxima, hexCurrent, hexOptional), ""},
	{Modem, message(2, hexStatus, hexPeer, hexHeartbeat, hexCurrent), "missing item: MDRR"},
	{Modem, message(2, hexStatus, hexPeer, hexHeartbeat, hexMaxima, hexCurrent, hexPrivate), ""},
	{Modem, message(2, hexStatus, hexPeer, hexHeartbeat, hexMaxima, hexCurrent, "ff84 0000", hexPrivate), "unknown item: item 65412"},
	{Modem, message(2, "0001 0001 02"), ""},
	{Modem, message(3, hexCurrent, hexIPv6), ""},
	{Router, message(3, hexCurrent), "item not allowed: CDRR in Session Update"},
	{Router, message(4), "missing item: Status"},
	{Router, message(5, "0001 0000"), "invalid item: Status"},
	{Router, message(6, hexStatus), "item not allowed"},
	{Modem, message(7, hexMAC, hexIPv4, "0008 0005 01 c000026f", hexSubnet4, hexOptional), ""},
	{Modem, message(7, "0007 0008 020000fffe00010a"), ""},
	{Modem, message(7, "0007 0007 02000000010a00"), "invalid item: MAC Address"},
	{Modem, message(7, hexMAC, hexMAC), "duplicate item: MAC Address"},
	{Modem, message(7, hexMAC, hexIPv4, hexIPv4), "duplicate item: IPv4 Address"},
	{Modem, message(7, hexMAC, "000a 0006 01 c0000280 21"), "invalid item: IPv4 Attached Subnet"},
	{Modem, message(7, hexMAC, "000b 0012 01 20010db8000a00000000000000000000 81"), "invalid item: IPv6 Attached Subnet"},
	{Modem, message(7, hexMAC, "0012 0001 65"), "invalid item: RLQR"},
	{Modem, message(7, hexMAC, "0010 0004 00000001"), "invalid item: Latency"},
	{Modem, message(7, hexMAC, hexPrivate, hexExtension), "item not allowed: Extensions Supported"},
	{Modem, message(7, hexMAC, "0000 0000"), "reserved item"},
	{Modem, message(7, hexMAC, "0010 0008 00"), "truncated item"},
	{Router, message(8, hexMAC), "missing item: Status"},
	{Router, message(9, hexMAC, hexIPv4), ""},
	{Router, message(9, hexMAC, hexSubnet4), "item not allowed"},
	{Modem, message(10, hexMAC, hexStatus, hexSubnet4, hexMaxima), ""},
	{Modem, message(11, hexMAC, hexCurrent), "item not allowed"},
	{Modem, message(13, hexCurrent), "missing item: MAC Address"},
	{Router, message(14, hexMAC), "nothing requested"},
	{Router, message(14, hexMAC, hexMaxima), "item not allowed: MDRR"},
	{Modem, message(15, hexMAC, hexStatus), ""},
	{Modem, message(16, hexStatus), "item not allowed: Status in Heartbeat"},
	{Modem, message(17), "unknown message: message 17 (Unknown Message)"},
	{Modem, message(0), "unknown message"},
	{Modem, append(message(16), 0), "wrong length"},
}

func TestMessagesAreCheckedAgainstSection12(t *testing.T) {
	for _, c := range checks {
		var m Message
		if got := m.Decode(c.data, c.from).String(); !strings.HasPrefix(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%x: got %q, want %q", c.data, got, c.want)
		}
	}
}

func TestBadSignalsAreRefused(t *testing.T) {
	for _, data := range [][]byte{
		nil, message(2), signal(1), signal(3), signal(2, hexPoint4, hexPoint4), signal(2, hexPrivate), signal(2, "0002 0006 00 c0000201 03"),
	} {
		var m Message
		if !m.DecodeSignal(data, Modem).Found() {
			t.Errorf("%x was accepted", data)
		}
	}
}

func TestConnectionPointDefaultsToTheWellKnownPort(t *testing.T) {
	point, tls := Item{Type: IPv4ConnectionPoint, Value: []byte{1, 192, 0, 2, 1}}.ConnectionPoint()
	if point.String() != "192.0.2.1:854" || !tls {
		t.Errorf("got %v, TLS %v", point, tls)
	}
}

func TestCodesBelow128Continue(t *testing.T) {
	if Code(100).Terminates() || Code(127).Terminates() || !Code(128).Terminates() {
		t.Error("the boundary is not that of erratum 6877")
	}
}

// FuzzDecode also checks that every address which is read can be written back.
func FuzzDecode(f *testing.F) {
	for _, c := range checks {
		f.Add(c.data, c.from == Modem)
	}
	f.Add(signal(2, hexPeer, hexPoint4, hexPoint6), true)
	f.Fuzz(func(t *testing.T, data []byte, modem bool) {
		var m Message
		from := map[bool]Role{true: Modem, false: Router}[modem]
		if m.Decode(data, from).Found() && m.DecodeSignal(data, from).Found() {
			return
		}
		items := m.Items
		for item, ok := items.Next(); ok; item, ok = items.Next() {
			item.ConnectionPoint()
			if address, add := item.Address(); address.Type != 0 {
				var w Writer
				if got := w.Begin(0).Address(address, add).Bytes[2*headerSize+1:]; !bytes.Equal(got, item.Value[1:]) {
					t.Errorf("%v %x came back as %x", item.Type, item.Value, got)
				}
			}
		}
	})
}
