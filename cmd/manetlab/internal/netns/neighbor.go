package netns

import (
	"os"
	"slices"
	"strconv"
	"strings"
)

// NeighborOverflows counts the times that the kernel had no room for an IPv6
// neighbor. Its table has one limit for all namespaces together.
func NeighborOverflows() (count uint64) {
	text, _ := os.ReadFile("/proc/net/stat/ndisc_cache")
	header, processors, _ := strings.Cut(string(text), "\n")
	column := slices.Index(strings.Fields(header), "table_fulls")
	for line := range strings.Lines(processors) {
		if fields := strings.Fields(line); column >= 0 && column < len(fields) {
			overflows, _ := strconv.ParseUint(fields[column], 16, 64)
			count += overflows
		}
	}
	return count
}
