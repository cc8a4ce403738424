//go:build boot

package buildroot_test

import (
	"path/filepath"
	"testing"

	"manetd/board/testenv"
	"manetd/board/testenv/vm"
)

// TestBoot needs the overlays of `make dist`, which `make test-boot` builds first.
func TestBoot(t *testing.T) {
	for target, arch := range map[string]vm.Arch{"mipsle": vm.MIPSLE(), "armv7": vm.ARMv7()} {
		t.Run(target, func(t *testing.T) {
			t.Parallel()
			root := t.TempDir()
			run(t, root, "tar", "-xzpf", filepath.Join(testenv.Root(t), "dist", "manetd-overlay-"+target+".tar.gz"))
			t.Log(vm.Machine{
				Arch: arch, MemoryMiB: 128, Radios: 3, Modules: []string{"softdog"},
				Files:  map[string]string{"/": root},
				Script: string(read(t, "testdata", "boot.sh")),
			}.Run(t))
		})
	}
}
