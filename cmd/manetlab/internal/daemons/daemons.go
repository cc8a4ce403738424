// Package daemons starts routing daemons in namespaces, from the text of their
// configuration. Their files and sockets go in the namespace's folder.
package daemons

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"time"

	"manetd/cmd/manetlab/internal/netns"
	"manetd/core"
)

// patience is far longer than a daemon takes to start, or a command to answer.
const patience = time.Minute

// Manetd is the files of a manetd in one namespace.
type Manetd struct {
	Program   string
	Namespace *netns.Namespace
	RouterID  core.ID
}

// File returns the path of the configuration.
func (m Manetd) File() string { return filepath.Join(m.Namespace.Dir, "manetd.toml") }

// Socket returns the path of the control socket.
func (m Manetd) Socket() string { return filepath.Join(m.Namespace.Dir, "manetd.sock") }

// StateDir returns the folder of the stored state.
func (m Manetd) StateDir() string { return filepath.Join(m.Namespace.Dir, "state") }

// Write writes the configuration. Those of socket, state_dir and router_id that
// the text does not set go before it, the last only if RouterID is not zero.
func (m Manetd) Write(text string) error {
	for _, setting := range [][2]string{{"router_id", m.RouterID.String()}, {"state_dir", m.StateDir()}, {"socket", m.Socket()}} {
		topLevel := regexp.MustCompile(`\A(\s*([^\[\s].*)?\n)*\s*` + setting[0] + `\s*=`)
		if !topLevel.MatchString(text) && setting[1] != core.ID(0).String() {
			text = fmt.Sprintf("%s = %q\n%s", setting[0], setting[1], text)
		}
	}
	return errors.Join(os.MkdirAll(m.StateDir(), 0o755), os.WriteFile(m.File(), []byte(text), 0o600))
}

// Start runs the daemon on the file as it is.
func (m Manetd) Start() (*netns.Process, error) {
	return m.Namespace.Start(m.Program, "run", "-c", m.File())
}

// Command runs one of the commands that talk to the daemon.
func (m Manetd) Command(args ...string) (Result, error) {
	return Run(m.Namespace, m.Program, append(args[:len(args):len(args)], "--socket", m.Socket())...)
}

// Show decodes the answer to `show WHAT --json`.
func (m Manetd) Show(what string, into any) error {
	result, err := m.Command("show", what, "--json")
	if err != nil {
		return err
	}
	if err := result.Err(); err != nil {
		return fmt.Errorf("show %s: %w", what, err)
	}
	return json.Unmarshal([]byte(result.Stdout), into)
}

// Result is how a command ended.
type Result struct {
	Stdout, Stderr string
	Status         int
}

// Err returns an error unless the command succeeded.
func (r Result) Err() error {
	if r.Status == 0 {
		return nil
	}
	return fmt.Errorf("exit status %d: %s%s", r.Status, r.Stdout, r.Stderr)
}

// Run runs a command in a namespace to its end.
func Run(namespace *netns.Namespace, program string, args ...string) (Result, error) {
	var stdout, stderr bytes.Buffer
	command := exec.Command(program, args...)
	command.Stdout, command.Stderr = &stdout, &stderr
	process, err := namespace.StartCommand(command)
	if err != nil {
		return Result{}, err
	}
	status, err := process.Wait(patience)
	process.Kill()
	return Result{stdout.String(), stderr.String(), status}, err
}

// start writes NAME.conf, and runs a program with its path after the arguments.
func start(namespace *netns.Namespace, program, config string, args ...string) (*netns.Process, error) {
	file := filepath.Join(namespace.Dir, filepath.Base(program)+".conf")
	if err := os.WriteFile(file, []byte(config+"\n"), 0o644); err != nil {
		return nil, err
	}
	return namespace.Start(program, append(args, file)...)
}

// BirdSocket returns where birdc finds the BIRD of a namespace.
func BirdSocket(namespace *netns.Namespace) string { return filepath.Join(namespace.Dir, "bird.ctl") }

// Bird starts BIRD 2.
func Bird(namespace *netns.Namespace, program, config string) (*netns.Process, error) {
	return start(namespace, program, config, "-f", "-s", BirdSocket(namespace), "-c")
}

// Babeld starts babeld.
func Babeld(namespace *netns.Namespace, program, config string) (*netns.Process, error) {
	return start(namespace, program, config, "-I", "", "-S", "/run/babel-state", "-c")
}

// Olsrd2 starts olsrd2.
func Olsrd2(namespace *netns.Namespace, program, config string) (*netns.Process, error) {
	return start(namespace, program, config, "--set", "global.lockfile=-", "--load")
}

// ZebraDir returns the folder of the sockets that Zebra and its clients make.
func ZebraDir(namespace *netns.Namespace) string { return filepath.Join(namespace.Dir, "zebra") }

// Zebra starts the zebra of FRR or of NRL's Quagga, from the folder of its
// programs, and then one of its clients, such as ospf6d. Both get the extra arguments.
func Zebra(namespace *netns.Namespace, sbin, client, config string, extra ...string) ([]*netns.Process, error) {
	dir := ZebraDir(namespace)
	// FRR gives up root before it makes its sockets.
	if err := errors.Join(os.MkdirAll(dir, 0o777), os.Chmod(dir, 0o777)); err != nil {
		return nil, err
	}
	socket := filepath.Join(dir, "zserv.api")
	run := func(name, config string) (*netns.Process, error) {
		args := append([]string{"-z", socket, "-i", filepath.Join(dir, name+".pid"), "-P", "0"}, extra...)
		return start(namespace, filepath.Join(sbin, name), "log stdout\n"+config, append(args, "-f")...)
	}
	var processes []*netns.Process
	if !exists(socket) {
		zebra, err := run("zebra", "")
		if err != nil {
			return nil, err
		}
		// A client that finds no socket waits for seconds before it tries again.
		for began := time.Now(); !exists(socket) && time.Since(began) < patience; time.Sleep(5 * time.Millisecond) {
			if err := zebra.Check(); err != nil {
				return nil, err
			}
		}
		processes = append(processes, zebra)
	}
	process, err := run(client, config)
	return append(processes, process), err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
