package daemons

import (
	"fmt"
	"net/netip"
	"strings"

	"manetd/cmd/manetlab/internal/netns"
	"manetd/core"
)

// NRL starts the zebra and ospf6d of NRL's ospf-mdr from their folder.
func NRL(namespace *netns.Namespace, sbin, config string) ([]*netns.Process, error) {
	return Zebra(namespace, sbin, "ospf6d", config)
}

// NRLConfig has the defaults of RFC 5614 with differential Hellos on wlan0, and
// announces lo. Further settings for wlan0 are what follows "ipv6 ospf6".
func NRLConfig(id core.ID, settings ...string) string {
	settings = append([]string{
		"network manet-designated-router", "hello-interval 2", "dead-interval 6",
		"retransmit-interval 7", "twohoprefresh 3",
	}, settings...)
	return fmt.Sprintf(`interface wlan0
 ipv6 ospf6 %s
router ospf6
 router-id %v
 interface wlan0 area 0.0.0.0
 interface lo area 0.0.0.0`, strings.Join(settings, "\n ipv6 ospf6 "), id)
}

// BabeldConfig has Hellos every 2 s on a wireless wlan0, and announces one address.
func BabeldConfig(address netip.Addr) string {
	return fmt.Sprintf(`interface wlan0 type wireless hello-interval 2
redistribute local ip %v/128
redistribute local deny
redistribute deny`, address)
}

// Olsrd2Config has Hellos every 2 s with a 6 s hold on wlan0, for IPv6 alone, with
// MPRs and a metric of loss only. It announces the address on lo.
const Olsrd2Config = `[olsrv2]
	originator -0.0.0.0/0
	originator -::1/128
	originator default_accept
[domain=0]
	mpr *
[interface]
	bindto -0.0.0.0/0
	bindto -::1/128
	bindto default_accept
	auto_ll4 false
	hello_interval 2
	hello_validity 6
	ffdat_airtime false
[interface=wlan0]
[interface=lo]`
