// Package tally keeps an engine's account of what it refused: counts by reason,
// the routers concerned, and the rates that it allows.
package tally

// Counts counts by name, for names that are constants.
type Counts struct {
	used    int
	entries [96]count
}

type count struct {
	name  string
	total uint64
}

// Add counts one more. The last entry takes any names that find no room.
func (c *Counts) Add(name string) {
	for i := range c.entries[:c.used] {
		if c.entries[i].name == name {
			c.entries[i].total++
			return
		}
	}
	if c.used == len(c.entries) {
		last := &c.entries[c.used-1]
		last.name, last.total = "other", last.total+1
		return
	}
	c.entries[c.used] = count{name, 1}
	c.used++
}

// Map returns the counts.
func (c *Counts) Map() map[string]uint64 {
	totals := make(map[string]uint64, c.used)
	for _, entry := range c.entries[:c.used] {
		totals[entry.name] = entry.total
	}
	return totals
}
