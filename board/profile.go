package board

import (
	"io/fs"
	"os"
	"strconv"
	"strings"
	"unicode"

	"manetd/core"
)

// Profile is what kind of device this is.
type Profile struct {
	// Name is the board's model, or empty if nothing tells it.
	Name string
	// memory is the bytes that the kernel manages, or zero if that is unknown.
	memory uint64
}

// Detect reads the profile of this device.
func Detect() Profile { return detect(os.DirFS("/")) }

func detect(root fs.FS) Profile {
	var profile Profile
	for _, source := range []string{
		"sys/firmware/devicetree/base/model",
		"tmp/sysinfo/model", // OpenWrt, on boards without a device tree
		"sys/class/dmi/id/product_name",
	} {
		model, _ := fs.ReadFile(root, source)
		profile.Name = strings.Join(strings.FieldsFunc(string(model), func(r rune) bool {
			return r == ' ' || !unicode.IsPrint(r)
		}), " ")
		if profile.Name != "" {
			break
		}
	}
	meminfo, _ := fs.ReadFile(root, "proc/meminfo")
	if words := strings.Fields(string(meminfo)); len(words) > 1 && words[0] == "MemTotal:" {
		kibibytes, _ := strconv.ParseUint(words[1], 10, 64)
		profile.memory = kibibytes << 10
	}
	return profile
}

// limits returns the table sizes that suit the board's memory. The bounds lie
// between the usual sizes, since the kernel keeps some memory for itself.
func (p Profile) limits() core.Limits {
	limits := core.DefaultLimits()
	halves := 2
	switch {
	case p.memory == 0:
	case p.memory < 40<<20:
		halves = 1
	case p.memory > 384<<20:
		halves = 4
	}
	for _, limit := range []*int{&limits.LSAs, &limits.DatabaseBytes, &limits.Prefixes, &limits.Routes} {
		*limit = *limit * halves / 2
	}
	return limits
}
