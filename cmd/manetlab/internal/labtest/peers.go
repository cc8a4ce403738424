package labtest

import (
	"fmt"
	"path/filepath"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/daemons"
	"manetd/cmd/manetlab/internal/netns"
)

// BirdKernel is the part of a BIRD configuration that puts its routes in the
// kernel, in both families.
const BirdKernel = `
protocol kernel { ipv6 { export all; }; merge paths on; }
protocol kernel { ipv4 { export all; }; merge paths on; }
`

// StartBird starts BIRD. The router ID, a log and the device protocol are added.
// Its OSPFv3 passes over lo, whose addresses a "stubnet" can announce.
func (r *Router) StartBird(config string) *netns.Process {
	r.lab.t.Helper()
	config = fmt.Sprintf("router id %v;\nlog stderr all;\nprotocol device { scan time 1; }\n%s", r.ID, config)
	bird, err := daemons.Bird(r.Namespace, testenv.Program(r.lab.t, "bird"), config)
	r.lab.Must(err)
	r.lab.Eventually(patience, func() error {
		r.lab.Must(bird.Check())
		return r.Birdc("show status").Err()
	})
	return bird
}

// Birdc runs a command of BIRD's.
func (r *Router) Birdc(command string) daemons.Result {
	r.lab.t.Helper()
	return r.Run(testenv.Program(r.lab.t, "birdc"), "-s", daemons.BirdSocket(r.Namespace), command)
}

// StartFRR starts one of FRR's daemons, such as ospfd, ospf6d or isisd, and
// zebra before it unless that runs already. It takes real root.
func (r *Router) StartFRR(daemon, config string) *netns.Process {
	r.lab.t.Helper()
	sbin := filepath.Dir(testenv.Program(r.lab.t, daemon))
	if !RealRoot() {
		testenv.Missing(r.lab.t, "FRR changes to its own user, which takes root")
	}
	processes, err := daemons.Zebra(r.Namespace, sbin, daemon, config, "--vty_socket", daemons.ZebraDir(r.Namespace))
	r.lab.Must(err)
	return processes[len(processes)-1]
}

// Vtysh runs commands of FRR's.
func (r *Router) Vtysh(commands ...string) daemons.Result {
	r.lab.t.Helper()
	args := []string{"--vty_socket", daemons.ZebraDir(r.Namespace)}
	for _, command := range commands {
		args = append(args, "-c", command)
	}
	return r.Run(testenv.Program(r.lab.t, "vtysh"), args...)
}

// StartNRL starts the zebra and ospf6d of NRL's ospf-mdr from NRL_SBIN, and leaves
// the test out without it. daemons.NRLConfig writes a configuration.
func (r *Router) StartNRL(config string) *netns.Process {
	r.lab.t.Helper()
	processes, err := daemons.NRL(r.Namespace, testenv.Peer(r.lab.t, "NRL_SBIN"), config)
	r.lab.Must(err)
	return processes[len(processes)-1]
}

// StartBabeld starts babeld.
func (r *Router) StartBabeld(config string) *netns.Process {
	r.lab.t.Helper()
	babeld, err := daemons.Babeld(r.Namespace, testenv.Program(r.lab.t, "babeld"), config)
	r.lab.Must(err)
	return babeld
}
