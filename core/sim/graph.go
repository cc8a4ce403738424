package sim

import "math"

// graph holds, for each router, its links that exist in both directions, to
// routers that forward.
type graph [][]edge

type edge struct {
	from, to *Port
	// target is the index of the far router.
	target int
}

func (n *Network) graph() graph {
	n.applyChanges()
	g := make(graph, len(n.routers))
	for i, r := range n.routers {
		for _, port := range r.ports {
			for _, h := range port.hearers {
				if r.forwards() && h.port.Router.forwards() && port.answeredBy(h.port) {
					g[i] = append(g[i], edge{port, h.port, h.number - 1})
				}
			}
		}
	}
	return g
}

const unreachable = math.MaxInt32

// hops returns the fewest hops between one router and each.
func (g graph) hops(source int) []int {
	hops := make([]int, len(g))
	for i := range hops {
		hops[i] = unreachable
	}
	hops[source] = 0
	reached := append(make([]int, 0, len(g)), source)
	for i := 0; i < len(reached) && len(reached) < len(g); i++ {
		for _, e := range g[reached[i]] {
			if hops[e.target] == unreachable {
				hops[e.target] = hops[reached[i]] + 1
				reached = append(reached, e.target)
			}
		}
	}
	return hops
}

// partitions returns the sets of routers that are on and can reach each other.
func (n *Network) partitions() [][]*Router {
	g := n.graph()
	var partitions [][]*Router
	placed := make([]bool, len(g))
	for first, r := range n.routers {
		if placed[first] || !r.forwards() {
			continue
		}
		var members []*Router
		for i, hops := range g.hops(first) {
			if hops != unreachable {
				members, placed[i] = append(members, n.routers[i]), true
			}
		}
		partitions = append(partitions, members)
	}
	return partitions
}
