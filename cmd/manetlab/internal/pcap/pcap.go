// Package pcap writes what a network sends to a file that Wireshark reads.
package pcap

import (
	"bufio"
	"errors"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"manetd/core"
	"manetd/core/sim"
)

// File is a capture that is being written. Each transmission appears once,
// whoever heard it, and the network's time zero is the start of 1970.
type File struct {
	file    *os.File
	buffer  *bufio.Writer
	writer  *pcapgo.Writer
	frame   gopacket.SerializeBuffer
	failure error
}

const snapLength = 1 << 18

// Create starts a capture.
func Create(path string) (*File, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	f := &File{file: file, buffer: bufio.NewWriter(file), frame: gopacket.NewSerializeBuffer()}
	f.writer = pcapgo.NewWriter(f.buffer)
	f.failure = f.writer.WriteFileHeader(snapLength, layers.LinkTypeEthernet)
	return f, nil
}

// Close returns the first error in writing.
func (f *File) Close() error {
	if f.failure == nil {
		f.failure = f.buffer.Flush()
	}
	return errors.Join(f.failure, f.file.Close())
}

// TapFrames records a network whose packets are whole frames, as the emulator's are.
func (f *File) TapFrames(network *sim.Network) {
	network.Tap(func(_ *sim.Port, packet *core.Packet) { f.write(network.Now(), packet.Data) })
}

// TapPackets records a network of engines, with the headers that a kernel would add.
func (f *File) TapPackets(network *sim.Network) {
	network.Tap(func(from *sim.Port, packet *core.Packet) {
		options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
		if err := gopacket.SerializeLayers(f.frame, options, append(headers(from, packet), gopacket.Payload(packet.Data))...); err != nil {
			f.failure = err
		}
		f.write(network.Now(), f.frame.Bytes())
	})
}

func (f *File) write(now core.Time, frame []byte) {
	if f.failure == nil {
		info := gopacket.CaptureInfo{Timestamp: time.Unix(0, int64(now)), CaptureLength: len(frame), Length: len(frame)}
		f.failure = f.writer.WritePacket(info, frame)
	}
}

func headers(from *sim.Port, packet *core.Packet) []gopacket.SerializableLayer {
	const internetworkControl, osiSAP, unnumbered = 0xc0, 0xfe, 3
	ethernet := &layers.Ethernet{SrcMAC: from.MAC[:], DstMAC: receiver(from, packet)}
	source, destination := packet.Source, packet.Destination
	switch {
	case destination.Is6():
		if !source.IsValid() {
			source = from.LinkLocal
		}
		ethernet.EthernetType = layers.EthernetTypeIPv6
		return []gopacket.SerializableLayer{ethernet, &layers.IPv6{
			Version: 6, TrafficClass: internetworkControl, NextHeader: layers.IPProtocolOSPF, HopLimit: 1,
			SrcIP: source.AsSlice(), DstIP: destination.AsSlice(),
		}}
	case destination.Is4():
		if !source.IsValid() {
			source = from.IPv4()
		}
		ethernet.EthernetType = layers.EthernetTypeIPv4
		return []gopacket.SerializableLayer{ethernet, &layers.IPv4{
			Version: 4, TOS: internetworkControl, Protocol: layers.IPProtocolOSPF, TTL: 1,
			SrcIP: source.AsSlice(), DstIP: destination.AsSlice(),
		}}
	}
	ethernet.EthernetType = layers.EthernetTypeLLC
	return []gopacket.SerializableLayer{ethernet, &layers.LLC{DSAP: osiSAP, SSAP: osiSAP, Control: unnumbered}}
}

// receiver returns the link-layer destination of a packet.
func receiver(from *sim.Port, packet *core.Packet) net.HardwareAddr {
	to := packet.Destination
	octets := to.As16()
	switch {
	case to.IsMulticast() && to.Is4():
		return net.HardwareAddr{0x01, 0x00, 0x5e, octets[13] & 0x7f, octets[14], octets[15]} // RFC 1112 6.4
	case to.IsMulticast():
		return append(net.HardwareAddr{0x33, 0x33}, octets[12:]...) // RFC 2464 7
	case !packet.MAC.IsZero():
		return packet.MAC[:]
	case to == netip.Addr{}:
		return net.HardwareAddr{0x09, 0x00, 0x2b, 0x00, 0x00, 0x05} // All intermediate systems
	}
	for _, port := range from.Channel().Ports() {
		if port.LinkLocal == to || port.IPv4() == to {
			return port.MAC[:]
		}
	}
	return layers.EthernetBroadcast
}
