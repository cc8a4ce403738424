package system

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

const (
	authLimit  = 3 * time.Minute
	authSecret = "example-key-one"
	authNext   = "example-key-two"
	authIPv6   = "families = [\"ipv6\"]\n"
)

func authKey(id int, secret string) string {
	return fmt.Sprintf("[[key]]\nid = %d\nsecret = %q\n", id, secret)
}

// authLinks are the kinds of link that a key protects, each with the state of a
// settled neighbor.
var authLinks = []authLink{
	{"relays", authIPv6 + labtest.MANET + "flooding = \"or\"\n", "full", core.IPv6},
	{"MDR", authIPv6 + labtest.MANET + "flooding = \"mdr\"\n", "full", core.IPv6},
	{"wire", authIPv6 + labtest.Passive + "[[interface]]\nname = \"eth*\"\ntype = \"point-to-point\"\nhello_interval = 2\n", "full", core.IPv6},
	{"wireless", v2Protocol + labtest.MANET + "extended_sequence = true\n", "2-way", core.IPv4},
}

type authLink struct {
	name, config, state string
	family              core.Families
}

// chain starts three routers in a row, and waits until the ends reach each other.
func (l authLink) chain(t testing.TB, settings string) (*labtest.Lab, []*labtest.Router) {
	lab := labtest.New(t)
	r := lab.Routers(3)
	if l.name == "wire" {
		lab.Wire(r[0], r[1])
		lab.Wire(r[1], r[2])
	} else {
		air := lab.Radio(r...)
		air.Chain(r...)
		if l.family == core.IPv4 {
			air.NumberIPv4()
		}
	}
	lab.Start(l.config+settings, r...)
	lab.Eventually(authLimit, r[0].Reaches(r[2], l.family), r[1].Sees(r[0], l.state), r[1].Sees(r[2], l.state))
	return lab, r
}

func authDrops(r *labtest.Router) (count uint64) {
	for reason, drops := range r.Status().Drops {
		if strings.HasPrefix(reason, "auth-") {
			count += drops
		}
	}
	return count
}

func TestKeysRollOverByReload(t *testing.T) {
	t.Parallel()
	for _, link := range authLinks {
		t.Run(link.name, func(t *testing.T) {
			t.Parallel()
			const patient = "dead_interval = 60\n" // A busy machine must cost no neighbor.
			old, next := authKey(1, authSecret), authKey(2, authNext)+"algorithm = \"hmac-sha-512\"\n"
			lab, r := link.chain(t, patient+old)
			changes := func() int { return strings.Count(r[1].Daemon.Log(), "neighbor ") }
			before := changes()
			for _, keys := range []string{old + next + "accept_only = true\n", old + next, next} {
				for _, router := range r {
					router.Reload(link.config + patient + keys)
				}
				lab.Consistently(3*time.Second, r[1].Sees(r[0], link.state), r[1].Sees(r[2], link.state),
					r[0].HasRoute(r[2].Prefix(link.family)))
			}
			if drops := authDrops(r[0]) + authDrops(r[1]) + authDrops(r[2]); drops != 0 || changes() != before {
				t.Errorf("%d packets were refused, and the log went from %d lines on neighbors to %d", drops, before, changes())
			}
			r[2].Reload(link.config + patient + old)
			lab.Eventually(authLimit, authProblem(r[1], r[2], "it signs with key 1, which we lack"))
		})
	}
}

// authProblem checks the words with which `show neighbors` refuses a router.
func authProblem(r, other *labtest.Router, words string) func() error {
	return func() error {
		if text := r.Command("show", "neighbors").Stdout; !strings.Contains(text, words) {
			return fmt.Errorf("%v does not say %q of %v:\n%s", r, words, other, text)
		}
		return nil
	}
}

func authStoreBootCount(r *labtest.Router, count uint32) error {
	text := fmt.Sprintf("manetd-state 1\nboot_count %d\n", count)
	sum := sha256.Sum256([]byte(text))
	return os.WriteFile(filepath.Join(r.Manetd().StateDir(), "manetd.state"), fmt.Appendf(nil, "%schecksum %x\n", text, sum[:4]), 0o644)
}

// authReboots kills the middle router again and again, and reports how long it took
// to route with its state stored, wiped and read-only.
func authReboots(t testing.TB, link authLink, report func(flash string, took time.Duration)) {
	lab, r := link.chain(t, authKey(1, authSecret))
	member, dir := r[1], r[1].Manetd().StateDir()
	reboot := func(flash string, meanwhile func()) {
		member.Kill()
		meanwhile()
		routes, err := member.Netlink.RouteList(nil, unix.AF_UNSPEC)
		lab.Must(err)
		for _, route := range routes {
			if route.Protocol != unix.RTPROT_KERNEL {
				lab.Must(member.Netlink.RouteDel(&route))
			}
		}
		lab.Must(member.LacksRoute(r[0].Prefix(link.family))())
		began := time.Now()
		member.StartAgain()
		lab.Eventually(authLimit, member.Sees(r[0], link.state), member.Sees(r[2], link.state), r[0].Reaches(r[2], link.family))
		report(flash, time.Since(began))
	}

	reboot("stored", func() {})
	if drops := authDrops(r[0]); drops != 0 {
		t.Errorf("a neighbor refused %d packets after a stored boot count", drops)
	}

	// The count has run ahead of the clock, as it does where the clock says 1970.
	reboot("ahead", func() { lab.Must(authStoreBootCount(member, 4_000_000_000)) })
	corrected := func() {
		if member.Status().Counters["sequence_corrections"] == 0 {
			t.Error("the neighbors took a lower boot count without correcting it")
		}
	}
	reboot("wiped", func() { lab.Must(os.RemoveAll(dir)) })
	corrected()
	reboot("read-only", func() {
		lab.Must(member.WithMounts(func() error {
			if err := unix.Mount(dir, dir, "", unix.MS_BIND, ""); err != nil {
				return err
			}
			return unix.Mount("", dir, "", unix.MS_BIND|unix.MS_REMOUNT|unix.MS_RDONLY, "")
		}))
	})
	lab.Must(member.Logged("state is not stored")())
	corrected()
}

func TestAKilledMemberRoutesAgain(t *testing.T) {
	t.Parallel()
	for _, link := range authLinks {
		t.Run(link.name, func(t *testing.T) {
			t.Parallel()
			authReboots(t, link, func(flash string, took time.Duration) { t.Logf("%s: %v", flash, took) })
		})
	}
}

func BenchmarkAKilledMemberRoutesAgain(b *testing.B) {
	for _, link := range authLinks {
		b.Run(link.name, func(b *testing.B) {
			for b.Loop() {
				authReboots(b, link, func(flash string, took time.Duration) { b.ReportMetric(took.Seconds(), "s/"+flash) })
			}
		})
	}
}

// BIRD counts no boots, and sends no correction.
func TestBIRDAndManetdTakeEachOtherBackWithLowerNumbers(t *testing.T) {
	t.Parallel()
	for version, family := range map[string]core.Families{"v3": core.IPv6, "v2": core.IPv4} {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			lab := labtest.New(t)
			r := lab.Routers(2)
			ours, bird := r[0], r[1]
			lab.Wire(r...)
			// With the two bytes of RFC 7166 4.4, it is as long as the digest.
			secret := strings.Repeat("k", sha256.Size-2)
			config := labtest.BirdKernel + fmt.Sprintf(`protocol ospf %s { area 0 { stubnet %v; interface "eth0" {
				type ptp; hello 1; dead 8; authentication cryptographic; password %q { id 1; algorithm hmac sha256; };
			}; }; }`, version, bird.Prefix(family), secret)
			process := bird.StartBird(config)
			lab.Must(os.MkdirAll(ours.Manetd().StateDir(), 0o755))
			lab.Must(authStoreBootCount(ours, 500))
			ours.Start(fmt.Sprintf("protocol = \"ospf%s\"\n", version) + labtest.Wired + "type = \"point-to-point\"\n" + authKey(1, secret))
			lab.Eventually(authLimit, ours.Sees(bird, "full"), ours.Reaches(bird, family))

			ours.Kill()
			lab.Must(authStoreBootCount(ours, 1))
			ours.StartAgain()
			lab.Eventually(authLimit, ours.Sees(bird, "full"), ours.Reaches(bird, family))

			process.Kill()
			lan := netip.MustParsePrefix(map[string]string{"v3": "2001:db8:ff::/64", "v2": "192.0.2.0/24"}[version])
			bird.StartBird(strings.Replace(config, "stubnet", fmt.Sprintf("stubnet %v; stubnet", lan), 1))
			lab.Eventually(authLimit, ours.HasRoute(lan, bird))
		})
	}
}

func TestASecretTooLongForBIRDIsNamed(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	bird, ours := lab.Router(), lab.Router()
	lab.Wire(bird, ours)
	secret := strings.Repeat("k", sha256.Size-1)
	link := authenticatedV3Link("256", secret, secret)
	bird.StartBird(link.bird(bird))
	ours.Start(link.manetd())
	lab.Eventually(authLimit, authProblem(ours, bird, "key 7 is too long for it"))
}

func TestStrangersAndReplaysChangeNoRoute(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(4)
	member, departed, keyless, mistaken := r[0], r[1], r[2], r[3]
	air := lab.Radio(r...)
	air.Mesh(r...)
	capture := air.Capture()
	lab.Start(labtest.MANET+authKey(1, authSecret), member, departed)
	keyless.Start(labtest.MANET)
	mistaken.Start(labtest.MANET + authKey(1, authNext))
	lab.Eventually(authLimit, member.Reaches(departed, core.IPv6),
		authProblem(member, keyless, "key differs: it has none, we have key 1"),
		authProblem(member, mistaken, "key differs: its key 1 has another secret than our key 1"),
		authProblem(keyless, member, "key differs: it has key 1, we have none"))

	departed.Kill()
	recording := capture.Frames()
	alone := func() error {
		for _, entry := range labtest.Show[[]core.NeighborStatus](member, "neighbors") {
			if entry.State != "refused" {
				return fmt.Errorf("%v is in state %s", entry.RouterID, entry.State)
			}
		}
		if routes := member.Status().Routes; routes != 0 {
			return fmt.Errorf("%v has %d routes", member, routes)
		}
		return nil
	}
	lab.Eventually(authLimit, alone)
	before, replayed := member.Status().Drops["auth-replay"], uint64(0)
	for _, frame := range recording {
		if _, isOSPF := frame.Packet(); isOSPF && frame.SourceMAC == departed.MAC("wlan0") && frame.Destination.IsMulticast() {
			air.Send(departed, frame.Data)
			replayed++
		}
	}
	lab.Eventually(authLimit, func() error {
		lab.Must(alone())
		if refused := member.Status().Drops["auth-replay"] - before; refused == 0 || refused < replayed/2 {
			return fmt.Errorf("%d of %d replays were refused", refused, replayed)
		}
		return nil
	})
}

func TestSecretsAreNeverShown(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(2)
	lab.Radio(r...).Chain(r...)
	file := r[0].WriteFile("key1", authSecret+"\n")
	config := "log_level = \"debug\"\n" + labtest.MANET + authKey(2, authNext) + "[[key]]\nid = 1\nsecret_file = \"key1\"\n"
	r[0].Start(config)
	r[1].Start(labtest.MANET + authKey(1, authSecret))
	lab.Eventually(authLimit, r[0].Reaches(r[1], core.IPv6))

	const warning = "readable by other users"
	lab.Must(labtest.Not(r[0].Logged(warning), "a private file drew a warning")())
	lab.Must(os.Chmod(file, 0o644))
	var shown strings.Builder
	run := func(args ...string) string {
		result := r[0].Command(args...)
		shown.WriteString(result.Stdout + result.Stderr)
		return result.Stdout + result.Stderr
	}
	check := func() string {
		result := r[0].Run(r[0].Manetd().Program, "check", "-c", r[0].Manetd().File())
		shown.WriteString(result.Stdout + result.Stderr)
		return result.Stderr
	}
	for _, text := range []string{run("reload"), check()} {
		if !strings.Contains(text, warning) || !strings.Contains(text, filepath.Base(file)) {
			t.Errorf("no warning that names the file in %q", text)
		}
	}
	lab.Eventually(authLimit, r[0].Logged(warning))

	run("metrics")
	for _, what := range strings.Fields("status interfaces neighbors routes database relays links topology") {
		run("show", what)
		run("show", what, "--json")
	}
	for _, line := range []string{"secret = %s", "secret = \"%s", "secret = [%q]", "secrt = %q", "secret = %q junk"} {
		r[0].WriteConfig(config + "[[key]]\nid = 3\n" + fmt.Sprintf(line, authNext) + "\n")
		if run("reload") == "" || check() == "" {
			t.Errorf("no complaint about %q", line)
		}
	}
	lab.Eventually(authLimit, r[0].Reaches(r[1], core.IPv6))
	all := shown.String() + r[0].Daemon.Log()
	for _, secret := range []string{authSecret, authNext} {
		if strings.Contains(all, secret) || strings.Contains(all, hex.EncodeToString([]byte(secret))) {
			t.Errorf("%q is in:\n%s", secret, all)
		}
	}
}
