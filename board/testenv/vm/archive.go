package vm

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// archive is an initial file system in cpio's "newc" format. All of it belongs
// to root, and a later entry replaces an earlier one.
type archive struct {
	bytes.Buffer
	dirs map[string]bool
}

func (a *archive) entry(name string, mode uint32, data []byte) {
	fmt.Fprintf(a, "070701%08x%08x%08x%08x%08x%08x%08x%032x%08x%08x%s\x00",
		a.Len(), mode, 0, 0, 1, 0, len(data), 0, len(name)+1, 0, name)
	a.Write(make([]byte, -a.Len()&3))
	a.Write(data)
	a.Write(make([]byte, -a.Len()&3))
}

func (a *archive) dir(name string) {
	if name = strings.TrimPrefix(name, "/"); name == "." || name == "" || a.dirs[name] {
		return
	}
	a.dir(path.Dir(name))
	a.dirs[name] = true
	a.entry(name, unix.S_IFDIR|0o755, nil)
}

func (a *archive) add(name string, mode uint32, data []byte) {
	a.dir(path.Dir(name))
	a.entry(strings.TrimPrefix(name, "/"), mode, data)
}

// copy adds a file or a whole folder of the host's. Links inside a folder stay links.
func (a *archive) copy(guest, host string) error {
	host, err := filepath.EvalSymlinks(host)
	if err != nil {
		return err
	}
	return filepath.WalkDir(host, func(file string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		name := path.Join(guest, strings.TrimPrefix(file, host))
		switch {
		case entry.IsDir():
			a.dir(name)
			return nil
		case entry.Type() == fs.ModeSymlink:
			target, err := os.Readlink(file)
			a.add(name, unix.S_IFLNK|0o777, []byte(target))
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		data, err := os.ReadFile(file)
		a.add(name, unix.S_IFREG|uint32(info.Mode().Perm()), data)
		return err
	})
}

func (a *archive) finish() []byte {
	a.entry("TRAILER!!!", 0, nil)
	return a.Bytes()
}
