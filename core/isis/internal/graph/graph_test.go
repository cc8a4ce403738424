package graph_test

import (
	"fmt"
	"maps"
	"testing"

	"manetd/core"
	"manetd/core/isis/internal/graph"
	"manetd/core/isis/internal/lsdb"
	"manetd/core/isis/internal/pdu"
)

type ends struct{ from, to pdu.NodeID }

// model is the LSPs that are alive, with their neighbors.
type model map[pdu.LSPID][]pdu.Neighbor

func (m model) links() map[ends]string {
	metrics := map[ends]uint32{}
	for id, neighbors := range m {
		for _, n := range neighbors {
			_, alive := m[id.Node().Fragment(0)]
			_, farAlive := m[n.Node.Fragment(0)]
			old, parallel := metrics[ends{id.Node(), n.Node}]
			if alive && farAlive && n.Node != id.Node() && (!parallel || n.Metric < old) {
				metrics[ends{id.Node(), n.Node}] = n.Metric
			}
		}
	}
	links := map[ends]string{}
	for e, metric := range metrics {
		_, twoWay := metrics[ends{e.to, e.from}]
		links[e] = fmt.Sprint(metric, twoWay)
	}
	return links
}

// The database is small, so that it fills and the graph's array runs out.
func TestGraphFollowsRandomChangesToTheDatabase(t *testing.T) {
	db := lsdb.New(14, 900)
	g, w, m := graph.New(db), pdu.NewWriter(200), model{}
	random := core.Random(1)
	node := func() pdu.NodeID { return pdu.SystemID(1 + random.Next()%8).Node() }
	before, refused := map[ends]string{}, 0
	for step := range 3000 {
		entry := pdu.Entry{ID: node().Fragment(uint8(random.Next() % 2)), Sequence: 1, Lifetime: uint16(min(random.Next()%12, 1))}
		w.LSP(200, entry, false)
		var neighbors []pdu.Neighbor
		for range random.Next() % 8 {
			neighbors = append(neighbors, pdu.Neighbor{Node: node(), Metric: uint32(random.Next() % 3)})
			w.Neighbor(neighbors[len(neighbors)-1])
		}
		slot, ok := db.Store(0, entry, w.Finish())
		switch {
		case !ok:
			refused++
		case entry.Purged():
			db.Remove(slot)
			delete(m, entry.ID)
		default:
			m[entry.ID] = neighbors
		}
		moved := ok && g.Changed(entry.ID.Node())
		g.Refresh()
		got := map[ends]string{}
		for n := range g.Len() {
			for _, link := range g.Links(n) {
				got[ends{g.Node(n).ID, g.Node(int(link.To)).ID}] = fmt.Sprint(link.Metric(), g.Adjacent(n, int(link.To)))
			}
		}
		if want := m.links(); !maps.Equal(got, want) || db.Len() != len(m) {
			t.Fatalf("step %d: %d LSPs give %v, want %d and %v", step, db.Len(), got, len(m), want)
		}
		if !moved && !maps.Equal(got, before) {
			t.Fatalf("step %d: the links changed, and Changed did not say so", step)
		}
		before = got
	}
	if refused == 0 {
		t.Error("the database never filled")
	}
}
