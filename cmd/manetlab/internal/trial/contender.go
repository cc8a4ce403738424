package trial

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"manetd/cmd/manetlab/internal/daemons"
	"manetd/cmd/manetlab/internal/emu"
	"manetd/cmd/manetlab/internal/netns"
	"manetd/cmd/manetlab/internal/scenario"
	"manetd/core"
	"manetd/core/sim"
)

// Contender is a kind of daemon, with the scenario that it is to run.
type Contender struct {
	Name     string
	Scenario *scenario.Scenario
	// isManetd says that it takes modems, and has a control socket.
	isManetd bool
	start    func(*netns.Namespace, *sim.Router) error
}

// FindManetd returns the manetd beside this program, or else the one on the PATH.
func FindManetd() (string, error) {
	if self, err := os.Executable(); err == nil {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), "manetd")); err == nil {
			return path, nil
		}
	}
	if path, err := exec.LookPath("manetd"); err == nil {
		return path, nil
	}
	return "", errors.New("manetd is neither beside manetlab nor on the PATH: run make, or name it with --manetd")
}

// Manetd returns the contender that runs the given program.
func Manetd(name, program string, s *scenario.Scenario) Contender {
	return Contender{Name: name, Scenario: s, isManetd: true, start: func(namespace *netns.Namespace, router *sim.Router) error {
		text, err := s.File(router.Number, emu.ModemAddress(0))
		if err != nil {
			return err
		}
		manetd := daemons.Manetd{Program: program, Namespace: namespace, RouterID: router.ID()}
		if err := manetd.Write(text); err != nil {
			return err
		}
		_, err = manetd.Start()
		return err
	}}
}

// PeerNames lists the daemons that Peer knows.
var PeerNames = []string{"nrl", "olsrd2", "babeld"}

// Peer returns the contender for another project's daemon, or why it cannot run.
func Peer(name string, s *scenario.Scenario) (Contender, error) {
	c := Contender{Name: name, Scenario: s}
	if s.Medium != scenario.Radio || s.Options().Config.Families&core.IPv6 == 0 {
		return c, errors.New("the peers are set up for IPv6 on one radio")
	}
	var path string
	var err error
	switch name {
	case "nrl":
		path, err = fromVariable("NRL_SBIN", "the folder of NRL's zebra and ospf6d")
		c.start = func(namespace *netns.Namespace, router *sim.Router) error {
			_, err := daemons.NRL(namespace, path, daemons.NRLConfig(router.ID()))
			return err
		}
	case "olsrd2":
		path, err = fromVariable("OLSRD2", "a build of olsrd2_static")
		c.start = func(namespace *netns.Namespace, _ *sim.Router) error {
			_, err := daemons.Olsrd2(namespace, path, daemons.Olsrd2Config)
			return err
		}
	case "babeld":
		if path, err = exec.LookPath("babeld"); err != nil {
			if path, err = exec.LookPath("/usr/sbin/babeld"); err != nil {
				err = errors.New("it is not installed")
			}
		}
		c.start = func(namespace *netns.Namespace, router *sim.Router) error {
			_, err := daemons.Babeld(namespace, path, daemons.BabeldConfig(router.Address(core.IPv6)))
			return err
		}
	default:
		err = fmt.Errorf("the daemons are manetd and %v", PeerNames)
	}
	return c, err
}

func fromVariable(name, meaning string) (string, error) {
	path := os.Getenv(name)
	if path == "" {
		return "", fmt.Errorf("set %s to %s", name, meaning)
	}
	if _, err := os.Stat(path); err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	return path, nil
}
