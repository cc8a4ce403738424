package scenario

// links returns those of the topology, and then those that the file lists.
func (s *Scenario) links() []Link {
	var links []Link
	// Here routers count from zero.
	join := func(a, b int) { links = append(links, Link{From: a + 1, To: b + 1}) }
	for r := range s.Routers {
		for _, earlier := range s.earlierNeighbors(r) {
			join(earlier, r)
		}
	}
	return append(links, s.Links...)
}

func (s *Scenario) earlierNeighbors(r int) (neighbors []int) {
	span := func(first, count int) {
		for i := first; i < first+count; i++ {
			if i >= 0 {
				neighbors = append(neighbors, i)
			}
		}
	}
	switch s.Topology {
	case Chain:
		span(r-1, 1)
	case Ring:
		if span(r-1, 1); r == s.Routers-1 && r > 1 {
			span(0, 1)
		}
	case Mesh:
		span(0, r)
	case Grid:
		span(r-s.Width, 1)
		span(r-1, min(r%s.Width, 1))
	case Butterfly:
		span(r-r%s.Width-s.Width, s.Width)
	case Clos:
		// Folded, five stages are spines, and pods of middle routers and leaves.
		// Each middle router of a pod leads to its own plane of the spines.
		if r < s.spines() {
			break
		}
		if place := (r - s.spines()) % s.podSize(); place < s.Width {
			span(place*s.Width, s.Width)
		} else {
			span(r-place, s.Width)
		}
	}
	return neighbors
}

func (s *Scenario) spines() int  { return s.Width * s.Width }
func (s *Scenario) podSize() int { return 2 * s.Width }
