#!/bin/sh
# Runs in a guest that holds the overlay. Three routers form a chain, 0 - 1 - 2,
# each with its own radio, network, /etc/manetd and /var/run. Each is started by
# the init script, on the file as shipped, before its radio is up. Router 1 also
# feeds the kernel's software watchdog.
set -eu

on() {
	router=$1
	shift
	nsenter -t "$(cat "/tmp/router$router")" -n -m "$@"
}

# check TITLE COMMAND...: the command must succeed within a minute.
check() {
	title=$1
	shift
	for _ in $(seq 60); do
		if "$@" >/dev/null 2>&1; then
			echo "ok: $title, at $(cut -d' ' -f1 /proc/uptime) s"
			return
		fi
		sleep 1
	done
	echo "failed: $title"
	for n in 0 1 2; do on $n manetd show neighbors || true; done
	cat /tmp/log
	exit 1
}

daemon() {
	for pid in $(pidof manetd); do
		if grep -q "^PPid:.$(on "$1" cat /var/run/manetd.pid)\$" "/proc/$pid/status"; then echo "$pid"; fi
	done
}

router_id() { on "$1" manetd show status --json | grep -o '"router_id": *"[0-9.]*"'; }
is_unprivileged() { grep -q '^Uid:.89.89.89' "/proc/$(daemon "$1")/status"; }
reaches() { on 0 ping -c 1 -W 1 -I fd00::10 fd00::12 && on 0 ping -c 1 -W 1 -I 10.9.0.10 10.9.0.12; }
has_no_routes() { ! on "$1" ip -6 route | grep -q via; }
neighbors_lost() { grep -c 'neighbor .* down' /tmp/log || true; }
hears_by_radio() { on 1 manetd show neighbors --json | grep -q '"signal_dbm"'; }
watchdog_is() { [ "$(cat /sys/class/watchdog/watchdog0/state /sys/class/watchdog/watchdog0/timeout | xargs)" = "$1" ]; }

syslogd -O /tmp/log
manetd version
for n in 0 1 2; do
	unshare -n -m sleep 9999 &
	echo $! >/tmp/router$n
	sleep 1
	iw phy phy$n set netns $!
	# Radios hear each other when their masks share a bit.
	echo $((n == 0 ? 1 : n == 1 ? 3 : 2)) >/sys/kernel/debug/ieee80211/phy$n/hwsim/group
	cp -a /etc/manetd /tmp/etc$n
	[ $n != 1 ] || sed -i '1i watchdog = "/dev/watchdog"' /tmp/etc$n/manetd.toml
	on $n mount -o bind /tmp/etc$n /etc/manetd
	on $n mount -t tmpfs tmpfs /var/run
	on $n mount -t sysfs sysfs /sys
	on $n ip link set lo up
	on $n ip address add fd00::1$n/128 dev lo
	on $n ip address add 10.9.0.1$n/32 dev lo
	on $n /etc/init.d/S60manetd start
done
for n in 0 1 2; do
	on $n iw dev wlan$n set type ibss
	on $n ip link set wlan$n up
	on $n iw dev wlan$n ibss join manet 2412 fixed-freq 02:ca:fe:00:00:01
done

check "a ping crosses two hops in both families" reaches
check "the daemon has given up root" is_unprivileged 1
check "the daemon reads nl80211" hears_by_radio
check "the watchdog is armed" watchdog_is "active 30"
check "a reload succeeds" on 1 /etc/init.d/S60manetd reload
check "the log reaches syslog" grep -q manetd /tmp/log
on 0 manetd show routes
grep -E 'VmRSS|RssAnon' "/proc/$(daemon 1)/status"
grep MemAvailable /proc/meminfo

# Only a machine of its own lets a test set the clock.
for n in 0 1 2; do
	(umask 027 && echo example-key >/tmp/etc$n/secret && chown 0:89 /tmp/etc$n/secret)
	printf '[[key]]\nid = 1\nsecret_file = "secret"\n' >>/tmp/etc$n/manetd.toml
	check "router $n takes a key" on $n manetd reload
done
sleep 20
check "signed packets keep the chain whole" reaches
lost=$(neighbors_lost)
for seconds in 86400 2100000000 946684800; do
	date -s @$seconds
	sleep 8 # longer than the hold time
done
check "jumps of the clock cost no neighbor" test "$(neighbors_lost)" = "$lost"
check "nor any route" reaches

chosen=$(router_id 1)
kill -KILL "$(daemon 1)"
sleep 1
check "a killed daemon is started again" router_id 1
check "it keeps its router ID" test "$(router_id 1)" = "$chosen"
sleep 35 # longer than the watchdog waits, and than old routes last
check "it routes again" reaches

on 1 /etc/init.d/S60manetd stop
check "a stopped daemon leaves no routes" has_no_routes 1
check "the watchdog is disarmed" watchdog_is "inactive 30"
check "the chain is then broken" has_no_routes 0
cat /tmp/log
