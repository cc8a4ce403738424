package netns

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// initialHopLimit is what Linux starts an echo reply with.
const initialHopLimit = 64

// echoes is a socket for the echoes between two addresses.
type echoes struct {
	conn *icmp.PacketConn
	to   netip.Addr
	id   int
}

func (n *Namespace) openEchoes(from, to netip.Addr) (*echoes, error) {
	e := &echoes{to: to, id: rand.N(1 << 16)}
	err := n.Do(func() (err error) {
		if to.Is4() {
			if e.conn, err = icmp.ListenPacket("ip4:1", from.String()); err == nil {
				err = e.conn.IPv4PacketConn().SetControlMessage(ipv4.FlagTTL, true)
			}
		} else if e.conn, err = icmp.ListenPacket("ip6:58", from.String()); err == nil {
			err = e.conn.IPv6PacketConn().SetControlMessage(ipv6.FlagHopLimit, true)
		}
		return err
	})
	return e, err
}

func (e *echoes) send(sequence int) error {
	request := icmp.Message{Type: ipv6.ICMPTypeEchoRequest, Body: &icmp.Echo{ID: e.id, Seq: sequence & 0xffff}}
	if e.to.Is4() {
		request.Type = ipv4.ICMPTypeEcho
	}
	data, err := request.Marshal(nil)
	if err == nil {
		_, err = e.conn.WriteTo(data, &net.IPAddr{IP: e.to.AsSlice()})
	}
	return err
}

// receive waits for a reply, and returns the number of links that it crossed.
func (e *echoes) receive() (sequence, hops int, err error) {
	buffer, reply := make([]byte, 1500), icmp.Type(ipv6.ICMPTypeEchoReply)
	if e.to.Is4() {
		reply = ipv4.ICMPTypeEchoReply
	}
	for {
		size, hopLimit, err := e.read(buffer)
		if err != nil {
			return 0, 0, err
		}
		if message, err := icmp.ParseMessage(reply.Protocol(), buffer[:size]); err == nil && message.Type == reply {
			if echo, ok := message.Body.(*icmp.Echo); ok && echo.ID == e.id {
				return echo.Seq, initialHopLimit - hopLimit + 1, nil
			}
		}
	}
}

func (e *echoes) read(buffer []byte) (size, hopLimit int, err error) {
	if e.to.Is4() {
		size, control, _, err := e.conn.IPv4PacketConn().ReadFrom(buffer)
		if control != nil {
			hopLimit = control.TTL
		}
		return size, hopLimit, err
	}
	size, control, _, err := e.conn.IPv6PacketConn().ReadFrom(buffer)
	if control != nil {
		hopLimit = control.HopLimit
	}
	return size, hopLimit, err
}

// Ping sends one echo request, and returns the number of links that the reply crossed.
func (n *Namespace) Ping(from, to netip.Addr, limit time.Duration) (hops int, err error) {
	e, err := n.openEchoes(from, to)
	if err != nil {
		return 0, err
	}
	defer func() { _ = e.conn.Close() }()
	if err = e.conn.SetReadDeadline(time.Now().Add(limit)); err == nil {
		err = e.send(0)
	}
	if err == nil {
		_, hops, err = e.receive()
	}
	if err != nil {
		return 0, fmt.Errorf("ping from %v to %v: %w", from, to, err)
	}
	return hops, nil
}

// Pinger pings without a break.
type Pinger struct {
	echoes   *echoes
	interval time.Duration
	stop     chan struct{}
	stopping sync.Once
	sending  sync.WaitGroup

	mutex    sync.Mutex
	answered []bool
}

// PingCount is what became of a Pinger's requests.
type PingCount struct {
	Sent, Lost int
	// Outage is the longest run of lost requests, times the interval between them.
	Outage time.Duration
}

// maxPings is as many requests as have distinct sequence numbers.
const maxPings = 1 << 16

// StartPing sends an echo request at each interval, until Stop.
func (n *Namespace) StartPing(from, to netip.Addr, interval time.Duration) (*Pinger, error) {
	e, err := n.openEchoes(from, to)
	if err != nil {
		return nil, err
	}
	p := &Pinger{echoes: e, interval: interval, stop: make(chan struct{})}
	p.sending.Go(p.send)
	go p.receive()
	return p, nil
}

func (p *Pinger) send() {
	ticker := time.NewTicker(p.interval)
	defer ticker.Stop()
	for sequence := range maxPings {
		p.mutex.Lock()
		p.answered = append(p.answered, false)
		p.mutex.Unlock()
		_ = p.echoes.send(sequence) // Having no route is one way to lose a ping.
		select {
		case <-ticker.C:
		case <-p.stop:
			return
		}
	}
}

func (p *Pinger) receive() {
	for {
		sequence, _, err := p.echoes.receive()
		if err != nil {
			return
		}
		p.mutex.Lock()
		if sequence < len(p.answered) {
			p.answered[sequence] = true
		}
		p.mutex.Unlock()
	}
}

// Stop stops sending, and gives missing replies some seconds to come.
func (p *Pinger) Stop() PingCount {
	const patience = 3 * time.Second
	p.stopping.Do(func() {
		close(p.stop)
		p.sending.Wait()
		for began := time.Now(); p.count().Lost > 0 && time.Since(began) < patience; {
			time.Sleep(10 * time.Millisecond)
		}
		_ = p.echoes.conn.Close()
	})
	return p.count()
}

func (p *Pinger) count() PingCount {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	count, outage := PingCount{Sent: len(p.answered)}, time.Duration(0)
	for _, answered := range p.answered {
		if outage += p.interval; answered {
			outage = 0
		} else {
			count.Lost++
		}
		count.Outage = max(count.Outage, outage)
	}
	return count
}
