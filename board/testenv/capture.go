package testenv

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"testing"
	"time"

	"manetd/core"
)

// The IP protocol numbers that captures hold.
const (
	TCP  = 6
	UDP  = 17
	OSPF = 89
)

// Frame is one Ethernet frame of a capture, with its headers taken apart.
type Frame struct {
	// Number counts from 1, as tshark does.
	Number int
	// At is the time since the first frame.
	At   time.Duration
	Data []byte

	SourceMAC core.MAC
	// Source, Destination, Protocol and HopLimit are set for IP.
	Source, Destination netip.Addr
	Protocol, HopLimit  uint8
	// SourcePort and DestinationPort are set for TCP and UDP.
	SourcePort, DestinationPort uint16
	// ISIS is set for an IS-IS PDU.
	ISIS bool
	// Payload follows the last of the headers above, without Ethernet's padding.
	Payload []byte
}

// Packet returns the frame as an engine would receive it on interface 1, with
// its own copy of the data, or false if it is neither OSPF nor IS-IS.
func (f *Frame) Packet() (core.Packet, bool) {
	if !f.ISIS && f.Protocol != OSPF {
		return core.Packet{}, false
	}
	return core.Packet{
		Interface: 1, Source: f.Source, Destination: f.Destination,
		MAC: f.SourceMAC, Data: append([]byte(nil), f.Payload...),
	}, true
}

// Capture reads ../shared/captures/NAME.pcap.
func Capture(t testing.TB, name string) []Frame {
	t.Helper()
	return ReadPcap(t, shared(t, "captures/"+name+".pcap"))
}

// Packets returns the OSPF and IS-IS packets among frames.
func Packets(frames []Frame) []core.Packet {
	var packets []core.Packet
	for i := range frames {
		if packet, ok := frames[i].Packet(); ok {
			packets = append(packets, packet)
		}
	}
	return packets
}

// ReadPcap reads a capture of Ethernet frames in the classic pcap format.
func ReadPcap(t testing.TB, path string) []Frame {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	frames, err := parsePcap(data)
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return frames
}

func parsePcap(data []byte) ([]Frame, error) {
	const fileHeader, recordHeader, magic, ethernet = 24, 16, 0xa1b2c3d4, 1
	if len(data) < fileHeader {
		return nil, errors.New("shorter than a pcap header")
	}
	var order binary.ByteOrder = binary.LittleEndian
	if order.Uint32(data) != magic {
		order = binary.BigEndian
	}
	if order.Uint32(data) != magic || order.Uint32(data[20:]) != ethernet {
		return nil, errors.New("not a pcap of Ethernet frames with times in microseconds")
	}
	var frames []Frame
	var first time.Duration
	for rest := data[fileHeader:]; len(rest) > 0; {
		if len(rest) < recordHeader || uint64(order.Uint32(rest[8:])) > uint64(len(rest)-recordHeader) {
			return nil, fmt.Errorf("frame %d is cut short", len(frames)+1)
		}
		at := time.Duration(order.Uint32(rest))*time.Second + time.Duration(order.Uint32(rest[4:]))*time.Microsecond
		if len(frames) == 0 {
			first = at
		}
		end := recordHeader + int(order.Uint32(rest[8:]))
		frame := ParseFrame(rest[recordHeader:end:end])
		frame.Number, frame.At = len(frames)+1, at-first
		frames, rest = append(frames, frame), rest[end:]
	}
	return frames, nil
}

// ParseFrame takes an Ethernet frame apart as far as it is understood.
func ParseFrame(data []byte) Frame {
	frame := Frame{Data: data}
	if len(data) < 14 {
		return frame
	}
	frame.SourceMAC = core.MAC(data[6:])
	etherType, body := number(data[12:]), data[14:]
	frame.Payload = body
	switch {
	case etherType == 0x86dd && len(body) >= 40:
		frame.Source, frame.Destination = netip.AddrFrom16([16]byte(body[8:])), netip.AddrFrom16([16]byte(body[24:]))
		frame.Protocol, frame.HopLimit = body[6], body[7]
		frame.Payload = between(body, 40, 40+number(body[4:]))
	case etherType == 0x0800 && len(body) >= 20:
		frame.Source, frame.Destination = netip.AddrFrom4([4]byte(body[12:])), netip.AddrFrom4([4]byte(body[16:]))
		frame.Protocol, frame.HopLimit = body[9], body[8]
		frame.Payload = between(body, 4*int(body[0]&0xf), number(body[2:]))
	case etherType <= 1500 && len(body) > 3 && body[0] == 0xfe && body[3] == 0x83:
		frame.ISIS, frame.Payload = true, between(body, 3, etherType)
	}
	frame.stripTransport()
	return frame
}

func (f *Frame) stripTransport() {
	var header int
	switch {
	case f.Protocol == UDP && len(f.Payload) >= 8:
		header = 8
	case f.Protocol == TCP && len(f.Payload) >= 20:
		header = 4 * int(f.Payload[12]>>4)
	default:
		return
	}
	f.SourcePort, f.DestinationPort = binary.BigEndian.Uint16(f.Payload), binary.BigEndian.Uint16(f.Payload[2:])
	f.Payload = between(f.Payload, header, len(f.Payload))
}

func number(data []byte) int { return int(binary.BigEndian.Uint16(data)) }

func between(data []byte, from, to int) []byte {
	to = min(to, len(data))
	return data[min(from, to):to:to]
}
