// Package testenv is for tests only. It finds what a test needs on this machine,
// and decides between skipping and failing when something is not there.
package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing ends a test that this machine cannot run. It skips, but fails when
// CI=true, so that a green run there means that everything ran.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	reason := fmt.Sprintf(format, args...)
	if os.Getenv("CI") == "true" {
		t.Fatalf("CI must run this test: %s", reason)
	}
	t.Skip(reason)
}

// Peer returns the path in a variable that names the build of a program which
// Debian does not package. Without the variable the test is left out, in CI too.
func Peer(t testing.TB, variable string) string {
	t.Helper()
	path := os.Getenv(variable)
	if path == "" {
		t.Skipf("left out: set %s to a build of this peer", variable)
	}
	if _, err := os.Stat(path); err != nil {
		t.Fatalf("%s: %v", variable, err)
	}
	return path
}

// Program returns the path of an installed program, and calls Missing if there
// is none. It also looks where daemons live, which an ordinary PATH leaves out.
func Program(t testing.TB, name string) string {
	t.Helper()
	for _, dir := range []string{"", "/usr/sbin", "/sbin", "/usr/local/sbin", "/usr/lib/frr"} {
		if path, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return path
		}
	}
	Missing(t, "%s is not installed", name)
	return ""
}

// Root returns the top folder of the repository.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above the working directory")
	return ""
}

// shared returns the path of a file such as "captures/isis-p2p.pcap" in the
// folder "shared" beside the repository, and calls Missing if it is not there.
func shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "../shared/%s is absent", name)
	}
	return path
}

// ReadShared returns the contents of the file that shared finds.
func ReadShared(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(shared(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}
