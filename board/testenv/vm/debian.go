package vm

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"manetd/board/testenv"
)

// userland is the Debian packages that every guest has: busybox, and iw with its libraries.
func userland() []string {
	return []string{"busybox-static", "iw", "libc6", "libnl-3-200", "libnl-genl-3-200"}
}

// system is an unpacked kernel and userland.
type system struct {
	kernel, root string
	release      string
}

// fetch returns an architecture's system from the user's cache, and downloads
// it if it is not there. Remove the folder to get a newer kernel.
func fetch(t testing.TB, arch Arch) system {
	t.Helper()
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	dir := filepath.Join(cache, "manetd-vm", arch.debian)
	if err := fetchOnce(t, dir, arch); err != nil {
		testenv.Missing(t, "cannot get Debian's %s kernel: %v", arch.debian, err)
	}
	releases, err := os.ReadDir(filepath.Join(dir, "kernel", "lib", "modules"))
	if err != nil || len(releases) != 1 {
		t.Fatalf("%s is damaged: remove it", dir)
	}
	return system{kernel: filepath.Join(dir, "kernel"), root: filepath.Join(dir, "root"), release: releases[0].Name()}
}

// fetchOnce makes dir appear only when it is complete. Several processes may call it together.
func fetchOnce(t testing.TB, dir string, arch Arch) error {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(dir), 0o750); err != nil {
		return err
	}
	lock, err := os.Create(dir + ".lock")
	if err != nil {
		return err
	}
	defer func() { _ = lock.Close() }()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return err
	}
	if _, err := os.Stat(dir); err == nil {
		return nil
	}
	partial := dir + ".partial"
	if err := os.RemoveAll(partial); err != nil {
		return err
	}
	download := exec.Command("sh", append([]string{"-euc", downloadScript, "download", partial, arch.debian, arch.kernel}, userland()...)...)
	download.Env = append(os.Environ(), "DEPMOD="+testenv.Program(t, "depmod"))
	if output, err := download.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, output)
	}
	return os.Rename(partial, dir)
}

// downloadScript keeps its own package lists, so it needs no root and leaves the host as it is.
const downloadScript = `
dir=$1 arch=$2 kernel=$3
shift 3
mkdir -p "$dir/apt/lists/partial"
cd "$dir/apt"
: >status
apt() {
	tool=$1
	shift
	"$tool" -qq -o Dir::State::Lists="$PWD/lists" -o Dir::State::Status="$PWD/status" -o Dir::Cache="$PWD" \
		-o APT::Architecture="$arch" -o APT::Architectures::="$arch" -o Acquire::Languages=none \
		-o Acquire::Retries=3 -o APT::Sandbox::User="$(id -un)" "$@"
}
apt apt-get update
image=$(apt apt-cache depends "$kernel" | sed -n 's/^ *Depends: \(linux-image-.*\)/\1/p')
apt apt-get download "${image:?no package $kernel}" "$@"
dpkg-deb -x linux-image-*.deb ../kernel
rm linux-image-*.deb
for package in *.deb; do dpkg-deb -x "$package" ../root; done
cd ..
rm -rf apt root/usr/share root/usr/lib/*/gconv
[ -d kernel/lib ] || ln -s usr/lib kernel/lib
"$DEPMOD" -b kernel "${image#linux-image-}"
`

func (s system) image() (string, error) {
	images, err := filepath.Glob(filepath.Join(s.kernel, "boot", "vmlinu?-"+s.release))
	if err != nil || len(images) == 0 {
		return "", fmt.Errorf("%s has no kernel image", s.kernel)
	}
	return images[0], nil
}

// moduleFiles returns the file of a module and those of what it needs, in the order to load them.
func (s system) moduleFiles(name string) ([]string, error) {
	dir := filepath.Join(s.kernel, "lib", "modules", s.release)
	table, err := os.ReadFile(filepath.Join(dir, "modules.dep"))
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(string(table)) {
		module, needs, _ := strings.Cut(line, ":")
		if !strings.HasPrefix(filepath.Base(module), name+".ko") {
			continue
		}
		var files []string
		for file := range strings.FieldsSeq(module + " " + needs) {
			files = append([]string{filepath.Join(dir, file)}, files...)
		}
		return files, nil
	}
	return nil, fmt.Errorf("kernel %s has no module %s", s.release, name)
}
