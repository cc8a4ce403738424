package show

import (
	"fmt"
	"strings"

	"manetd/cmd/internal/control"
	"manetd/core"
)

// Topology writes a table with one row for each direction of a link.
func Topology(edges []core.Edge) []byte {
	t := newTable("FROM TO COST AF AREA LINK")
	for _, e := range edges {
		t.add(e.From, e.To, e.Cost, e.Family, e.Area, when(e.Unsynchronized, "2-way"))
	}
	return t.bytes()
}

// graph is a topology with one edge for each direction, whatever the family or area.
type graph struct {
	nodes []string
	edges []core.Edge
}

func newGraph(edges []core.Edge, self core.ID) (g graph) {
	seen := map[string]int{}
	for _, e := range edges {
		key := plain(e.From) + "\n" + plain(e.To)
		if at, known := seen[key]; !known {
			seen[key], g.edges = len(g.edges), append(g.edges, e)
		} else if e.Cost < g.edges[at].Cost {
			g.edges[at] = e
		}
		for _, node := range [...]string{e.From, e.To} {
			if _, known := seen[plain(node)]; !known {
				seen[plain(node)], g.nodes = 0, append(g.nodes, node)
			}
		}
	}
	if len(g.nodes) == 0 {
		g.nodes = []string{self.String()}
	}
	return g
}

// Graphviz writes a digraph in which a link that is no adjacency is dashed.
func Graphviz(edges []core.Edge, status *control.Status) []byte {
	// A label reads character entities too.
	name := func(node string) string { return quoted(strings.ReplaceAll(node, "&", "&amp;")) }
	g, text := newGraph(edges, status.RouterID), []byte("digraph manetd {\n")
	for _, node := range g.nodes {
		text = fmt.Appendf(text, "  %s%s;\n", name(node), when(node == status.RouterID.String(), " [style=bold]"))
	}
	for _, e := range g.edges {
		text = fmt.Appendf(text, "  %s -> %s [label=%d%s];\n", name(e.From), name(e.To), e.Cost, when(e.Unsynchronized, ", style=dashed"))
	}
	return append(text, "}\n"...)
}

type networkGraph struct {
	Type     string        `json:"type"`
	Protocol string        `json:"protocol"`
	Version  string        `json:"version"`
	Metric   string        `json:"metric"`
	RouterID core.ID       `json:"router_id"`
	Nodes    []networkNode `json:"nodes"`
	Links    []networkLink `json:"links"`
}

type networkNode struct {
	ID string `json:"id"`
}

type networkLink struct {
	Source     string `json:"source"`
	Target     string `json:"target"`
	Cost       uint32 `json:"cost"`
	Properties struct {
		Synchronized bool   `json:"synchronized"`
		Area         string `json:"area,omitempty"`
	} `json:"properties"`
}

// NetJSON writes a NetworkGraph.
func NetJSON(edges []core.Edge, status *control.Status) []byte {
	g := newGraph(edges, status.RouterID)
	out := networkGraph{Type: "NetworkGraph", Protocol: status.Protocol, Version: status.Version, Metric: "cost", RouterID: status.RouterID}
	for _, node := range g.nodes {
		out.Nodes = append(out.Nodes, networkNode{node})
	}
	for _, e := range g.edges {
		link := networkLink{Source: e.From, Target: e.To, Cost: e.Cost}
		link.Properties.Synchronized, link.Properties.Area = !e.Unsynchronized, e.Area
		out.Links = append(out.Links, link)
	}
	return JSON(&out)
}
