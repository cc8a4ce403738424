// Package buildroot_test checks what goes into firmware.
package buildroot_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"manetd/board"
	"manetd/board/testenv"
	"manetd/core"
)

func run(t *testing.T, dir, program string, args ...string) {
	t.Helper()
	command := exec.Command(program, args...)
	command.Dir, command.Env = dir, append(os.Environ(), "SOURCE_DATE_EPOCH=1700000000")
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, output)
	}
}

func read(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// pack wraps a stand-in for the binary, and returns the folder with the packages.
func pack(t *testing.T, umask string) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "manetd-linux-mips"), []byte("binary"), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, ".", "sh", "-c", `umask "$1"; ./pack "$2" mips 1.2.3`, "sh", umask, dir)
	return dir
}

// unpack returns a line for each member of a compressed archive that is no
// folder, in their order, and the members' contents.
func unpack(t *testing.T, archive []byte) (listing []string, contents map[string][]byte) {
	t.Helper()
	plain, err := gzip.NewReader(bytes.NewReader(archive))
	if err != nil {
		t.Fatal(err)
	}
	contents = map[string][]byte{}
	for members := tar.NewReader(plain); ; {
		header, err := members.Next()
		if errors.Is(err, io.EOF) {
			return listing, contents
		}
		if err != nil {
			t.Fatal(err)
		}
		// opkg cannot read POSIX's extended headers.
		if header.Uid != 0 || header.Gid != 0 || header.ModTime.Unix() != 1700000000 || header.Format != tar.FormatGNU {
			t.Errorf("%+v: want root's, of the commit's date, in GNU's format", header)
		}
		if header.Typeflag != tar.TypeDir {
			listing = append(listing, fmt.Sprintf("%o %s", header.Mode, header.Name))
			if contents[header.Name], err = io.ReadAll(members); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func wantMembers(t *testing.T, archive []byte, want ...string) map[string][]byte {
	t.Helper()
	got, contents := unpack(t, archive)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
	return contents
}

// The order and the names are those that OpenWrt's scripts/ipkg-build writes.
func TestIPKLayout(t *testing.T) {
	parts := wantMembers(t, read(t, pack(t, "022"), "manetd_1.2.3-r1_mips_24kc.ipk"),
		"644 ./debian-binary", "644 ./data.tar.gz", "644 ./control.tar.gz")
	data := wantMembers(t, parts["./data.tar.gz"], "755 ./etc/init.d/manetd", "644 ./etc/manetd/manetd.toml",
		"644 ./lib/upgrade/keep.d/manetd", "755 ./usr/bin/manetd")
	control := wantMembers(t, parts["./control.tar.gz"], "644 ./conffiles", "644 ./control", "755 ./postinst", "755 ./prerm")
	if string(parts["./debian-binary"]) != "2.0\n" || string(data["./usr/bin/manetd"]) != "binary" {
		t.Errorf("format %q, binary %q", parts["./debian-binary"], data["./usr/bin/manetd"])
	}
	config, err := board.Parse(data["."+board.DefaultFile])
	if err != nil {
		t.Fatal(err)
	}
	for _, field := range []string{"Package: manetd\n", "Version: 1.2.3-r1\n", "Architecture: mips_24kc\n", "Require-User: " + config.User + ":"} {
		if !bytes.Contains(control["./control"], []byte(field)) {
			t.Errorf("no %q in:\n%s", field, control["./control"])
		}
	}
	kept := strings.TrimSpace(string(data["./lib/upgrade/keep.d/manetd"]))
	for _, path := range []string{board.DefaultFile, config.StateDir} {
		if !strings.HasPrefix(path, kept) {
			t.Errorf("a sysupgrade keeps %s, which misses %s", kept, path)
		}
	}
}

func TestOverlayRoutesOnAdHocAndMeshRadios(t *testing.T) {
	files := wantMembers(t, read(t, pack(t, "022"), "manetd-overlay-mips.tar.gz"),
		"755 ./etc/init.d/S60manetd", "644 ./etc/manetd/manetd.toml", "644 ./etc/sysctl.d/60-manetd.conf",
		"777 ./etc/systemd/system/multi-user.target.wants/manetd.service",
		"755 ./usr/bin/manetd", "644 ./usr/lib/systemd/system/manetd.service")
	config, err := board.Parse(files["."+board.DefaultFile])
	if err != nil {
		t.Fatal(err)
	}
	if len(config.Warnings) > 0 || config.User != "89" || config.Match("lo", 0).Settings.Type != core.Passive {
		t.Errorf("warnings %q in:\n%s", config.Warnings, config.TOML())
	}
	for mode, want := range map[board.WiFiModes]bool{
		board.IBSS: true, board.Mesh: true, board.OCB: true, board.AccessPoint: false, board.Station: false, 0: false,
	} {
		if got := config.Match("phy0-any", mode) != nil; got != want {
			t.Errorf("mode %d: routed on is %v", mode, got)
		}
	}
}

func TestPackagesAreReproducible(t *testing.T) {
	first, second := pack(t, "022"), pack(t, "077")
	run(t, first, testenv.Program(t, "sha256sum"), "--check", "SHA256SUMS")
	sums := string(read(t, first, "SHA256SUMS"))
	if diff := cmp.Diff(sums, string(read(t, second, "SHA256SUMS"))); diff != "" || strings.Count(sums, "\n") < 3 {
		t.Errorf("checksums:\n%s%s", sums, diff)
	}
}

func TestSizeCheckRefusesALargeBinary(t *testing.T) {
	testenv.Program(t, "xz")
	for size, fits := range map[int]bool{6 << 20: true, 6<<20 + 1: false} {
		binary := filepath.Join(t.TempDir(), "manetd")
		if err := os.WriteFile(binary, make([]byte, size), 0o600); err != nil {
			t.Fatal(err)
		}
		if output, err := exec.Command("../.ci/check-size", binary).CombinedOutput(); (err == nil) != fits {
			t.Errorf("%d bytes: %v\n%s", size, err, output)
		}
	}
}
