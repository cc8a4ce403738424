package dlep_test

import (
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/dlep"
)

// llDLEP is MIT's example program, at the far end of a cable. The variable
// LLDLEP names its source tree, built in the folder "build".
type llDLEP struct {
	*loop
	input  io.Writer
	output string
	seen   int
}

func startLLDLEP(l *loop, version int, role string) *llDLEP {
	t := l.t
	t.Helper()
	tree, dir, c := testenv.Peer(t, "LLDLEP"), t.TempDir(), newCable(t)
	c.plug(version)
	command := exec.Command(filepath.Join(tree, "build", "Dlep"),
		"local-type", role, "peer-type", "example-"+role, "discovery-iface", "far",
		"discovery-mcast-address", map[int]string{4: "224.0.0.117", 6: "ff02::1:7"}[version],
		"discovery-interval", "1", "heartbeat-interval", "1", "heartbeat-threshold", "20",
		"protocol-config-file", filepath.Join(tree, "config", "protocol", "dlep-rfc-8175.xml"),
		"protocol-config-schema", filepath.Join(tree, "config", "protocol", "protocol-config.xsd"))
	command.Dir, command.SysProcAttr = dir, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	p := &llDLEP{loop: l, output: filepath.Join(dir, "output")}
	output, err := os.Create(p.output)
	must(t, err)
	command.Stdout, command.Stderr = output, output
	p.input, err = command.StdinPipe()
	must(t, err)
	c.atFarEnd(func() { must(t, command.Start()) })
	t.Cleanup(func() {
		_, _, _ = command.Process.Kill(), command.Wait(), output.Close()
		if t.Failed() {
			said, _ := os.ReadFile(p.output)
			logged, _ := os.ReadFile(filepath.Join(dir, "dlep.log"))
			t.Logf("LL-DLEP said:\n%s\n%s", said, logged)
		}
	})
	return p
}

func (p *llDLEP) command(line string) {
	_, err := fmt.Fprintln(p.input, line)
	must(p.t, err)
}

// untilItSays waits for each text in turn in the program's output.
func (p *llDLEP) untilItSays(texts ...string) {
	p.t.Helper()
	for _, text := range texts {
		p.until(text, func() bool {
			said, _ := os.ReadFile(p.output)
			at := strings.Index(string(said[p.seen:]), text)
			p.seen += at + 1
			return at >= 0
		})
	}
}

// outlast shows that heartbeats work: a peer that sends one a second is given
// up after three.
func (p *llDLEP) outlast(e end) {
	p.t.Helper()
	p.until("five quiet seconds", func() bool { return e.Status(p.Now()).UptimeMillis > 5000 })
}

func TestRouterWithLLDLEPModem(t *testing.T) {
	testenv.Peer(t, "LLDLEP")
	t.Parallel()
	bothVersions(t, func(t *testing.T, version int) {
		p := startLLDLEP(newLoop(t), version, "modem")
		router := p.router(func(s *dlep.Settings) {
			s.Discover, s.Interface, s.HeartbeatInterval, s.RequestRate = true, "near", time.Second, 3e6
		})
		router.SetAddresses(p.Now(), []netip.Addr{netip.MustParseAddr("192.0.2.50")})
		p.untilStatus(router, "PeerType:example-modem")
		p.untilItSays("Peer up", "type = manetd")
		p.outlast(router)

		address := netip.MustParseAddr("fe80::a")
		p.command("dest up 02:00:00:00:01:0a IPv6_Address 1;fe80::a Current_Data_Rate_Transmit 6000000 Relative_Link_Quality_Transmit 85")
		p.untilReading(core.Reading{MAC: alpha, IPv6: address, TransmitRate: core.Known[uint64](6e6), Loss: core.Known[uint32](150)})
		p.untilReading(core.Reading{MAC: alpha, IPv6: address, TransmitRate: core.Known[uint64](3e6), ReceiveRate: core.Known[uint64](3e6)})
		p.command("dest update 02:00:00:00:01:0a Latency 40000")
		p.untilReading(core.Reading{MAC: alpha, IPv6: address, LatencyMicros: core.Known[uint32](40000)})
		p.command("peer update Latency 1500")
		p.untilReading(core.Reading{MAC: alpha, IPv6: address, LatencyMicros: core.Known[uint32](1500)})
		router.SetAddresses(p.Now(), []netip.Addr{netip.MustParseAddr("192.0.2.51")})
		p.untilItSays("192.0.2.51")
		p.command("dest down 02:00:00:00:01:0a")
		p.untilReading(core.Reading{MAC: alpha, IPv6: address, Presence: core.Departed})
		p.command("quit")
		p.untilReading(core.Reading{Presence: core.SourceLost})
		p.untilStatus(router, "Sessions:1 LastEnding:the peer ended the session ")
	})
}

func TestModemWithLLDLEPRouter(t *testing.T) {
	testenv.Peer(t, "LLDLEP")
	t.Parallel()
	bothVersions(t, func(t *testing.T, version int) {
		p := startLLDLEP(newLoop(t), version, "router")
		modem := p.modem(func(s *dlep.Settings) {
			s.Listen, s.Interface, s.HeartbeatInterval = netip.MustParseAddrPort(map[int]string{4: "0.0.0.0:4854", 6: "[::]:854"}[version]), "near", time.Second
		})
		p.untilItSays("Peer up", "type = manetd")
		p.outlast(modem)

		modem.Report(p.Now(), core.Reading{MAC: alpha, IPv4: netip.MustParseAddr("192.0.2.110"), TransmitRate: core.Known[uint64](6e6), Loss: core.Known[uint32](150)})
		p.untilItSays("Destination up", "02:00:00:00:01:0a", "IPv4_Address 1;192.0.2.110", "Current_Data_Rate_Transmit 6000000", "Relative_Link_Quality_Transmit 85")
		modem.Report(p.Now(), core.Reading{MAC: alpha, LatencyMicros: core.Known[uint32](40000)})
		p.untilItSays("Destination update", "Latency 40000")
		p.command("linkchar request 02:00:00:00:01:0a Current_Data_Rate_Transmit 3000000")
		p.untilItSays("Linkchar reply", "Current_Data_Rate_Transmit 6000000")
		p.command("dest down 02:00:00:00:01:0a")
		p.untilStatus(modem, "Destinations:[]")
		p.command("dest up 02:00:00:00:01:0a")
		p.untilStatus(modem, "MAC:02:00:00:00:01:0a")
		modem.Report(p.Now(), core.Reading{MAC: alpha, Presence: core.Departed})
		p.untilItSays("Destination down")
		p.untilStatus(modem, "Sessions:1 LastEnding: ")
		modem.Close(p.Now())
		p.untilItSays("Peer down")
	})
}
