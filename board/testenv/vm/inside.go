package vm

import (
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"manetd/board/testenv"
)

const guestVariable = "MANETD_TEST_IN_VM"

// IsGuest reports whether this process was started by RunTest.
func IsGuest() bool { return os.Getenv(guestVariable) != "" }

// RunTest runs a test of the current package in a PC with radios, and returns
// what it printed. Commands, such as "cmd/manetd", are built and put on its PATH.
//
//	if !vm.IsGuest() {
//		vm.RunTest(t, t.Name(), 3, "cmd/manetd")
//		return
//	}
func RunTest(t testing.TB, name string, radios int, commands ...string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("a virtual machine is too slow for -short")
	}
	testenv.Program(t, amd64().qemu)
	bin := t.TempDir()
	build(t, "test", "-c", "-vet=off", "-o", filepath.Join(bin, "guest.test"), ".")
	for _, command := range commands {
		build(t, "build", "-buildvcs=false", "-o", filepath.Join(bin, path.Base(command)), filepath.Join(testenv.Root(t), command))
	}
	output := Machine{
		Arch: amd64(), MemoryMiB: 384, Radios: radios,
		Files:  map[string]string{"/usr/local/bin": bin},
		Script: fmt.Sprintf("CI=true %s=1 guest.test -test.v -test.timeout=15m -test.run='^%s$'", guestVariable, name),
	}.Run(t)
	if !strings.Contains(output, "--- PASS: "+name+" (") {
		t.Fatalf("the test did not run in the guest:\n%s", quote(output))
	}
	t.Logf("in the guest:\n%s", quote(output))
	return output
}

func build(t testing.TB, verb string, args ...string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), testenv.Program(t, "go"), append([]string{verb, "-ldflags=-s -w"}, args...)...)
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH=amd64")
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("go %s: %v\n%s", verb, err, output)
	}
}
