package wire

import (
	"encoding/binary"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"manetd/board/testenv"
)

// The time, and the TCP handshake, are not the decoder's affair.
var notDecoded = regexp.MustCompile(`(?m) t=[0-9.]+|^frame .* TCP .*\n`)

func TestCapturesDecodeToTheirTextFiles(t *testing.T) {
	for _, name := range []string{"dlep-ipv4", "dlep-ipv6", "dlep-timeout", "dlep-update-rejected", "dlep-announce"} {
		t.Run(name, func(t *testing.T) {
			text := string(testenv.ReadShared(t, "captures/"+name+".txt"))
			_, want, _ := strings.Cut(text, "decoded by the layouts of RFC 8175 =====\n")
			var got strings.Builder
			for _, frame := range testenv.Capture(t, name) {
				if frame.SourcePort == Port || frame.DestinationPort == Port {
					describeFrame(t, &got, frame)
				}
			}
			if diff := cmp.Diff(strings.TrimSpace(notDecoded.ReplaceAllString(want, "")), strings.TrimSpace(got.String())); diff != "" || got.Len() == 0 {
				t.Error(diff)
			}
		})
	}
}

func describeFrame(t *testing.T, out *strings.Builder, frame testenv.Frame) {
	t.Helper()
	from, sender := Router, "router"
	if frame.SourceMAC[5] == 1 {
		from, sender = Modem, "modem"
	}
	for rest := frame.Payload; len(rest) > 0; {
		var m Message
		var fault Fault
		kind := "message"
		if frame.Protocol == testenv.UDP {
			kind, fault, rest = "signal", m.DecodeSignal(rest, from), nil
		} else {
			fault, rest = m.Decode(rest[:Size(rest)], from), rest[Size(rest):]
		}
		if fault.Found() {
			t.Fatalf("frame %d: %v", frame.Number, fault)
		}
		fmt.Fprintf(out, "frame %d %s ttl=%d %s %d %s\n", frame.Number, sender, frame.HopLimit, kind, uint16(m.Type), hyphens(m.Type))
		items := m.Items
		for item, ok := items.Next(); ok; item, ok = items.Next() {
			if item.Type == m.Ignored {
				fmt.Fprintf(out, "    %d private-use: hex %x\n", item.Type, item.Value)
			} else {
				fmt.Fprintf(out, "    %d %s: %s\n", item.Type, hyphens(item.Type), describeItem(&m, item))
			}
		}
	}
}

func hyphens(name fmt.Stringer) string { return strings.ReplaceAll(name.String(), " ", "-") }

// describeItem takes each value from where the session would.
func describeItem(m *Message, item Item) string {
	flags := map[bool]int{true: 1}
	switch item.Type {
	case Status:
		return fmt.Sprintf("code=%d text=%q", m.Code, m.StatusText)
	case PeerType:
		return fmt.Sprintf("flags=%d text=%q", flags[m.Secured], m.PeerType)
	case HeartbeatInterval:
		return fmt.Sprint(m.Heartbeat.Milliseconds())
	case MACAddress:
		return m.MAC.String()
	case IPv4ConnectionPoint, IPv6ConnectionPoint:
		point, tls := item.ConnectionPoint()
		return fmt.Sprintf("flags=%d %v port=%d", flags[tls], point.Addr(), point.Port())
	case ExtensionsSupported:
		var list []uint16
		for i := 0; i < len(item.Value); i += 2 {
			list = append(list, binary.BigEndian.Uint16(item.Value[i:]))
		}
		return strings.Trim(fmt.Sprint(list), "[]")
	case IPv4Address, IPv6Address, IPv4Subnet, IPv6Subnet:
		address, add := item.Address()
		return map[bool]string{true: "add ", false: "drop "}[add] + address.String()
	default:
		return fmt.Sprint(m.Metrics.Get(item.Type))
	}
}
