package system

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

// settledWithPeer returns a peer on a wire with manetd, and a radio behind that,
// once no LSA is left to come: a change would end the help for a restart.
func settledWithPeer(t *testing.T, link v3Link, start func(peer *labtest.Router)) (lab *labtest.Lab, peer, ours, radio *labtest.Router) {
	t.Parallel()
	lab = labtest.New(t)
	peer, ours, radio = lab.Router(), lab.Router(), lab.Router()
	lab.Wire(peer, ours)
	lab.Radio(ours, radio).Chain(ours, radio)
	start(peer)
	// Costs are fixed, because one that follows the radio changes the topology too.
	ours.Start(link.manetd() + "cost = 10\nhello_interval = 1\ndead_interval = 8\n")
	radio.Start(briskMANET + "cost = 10\n")
	lab.Eventually(ample, peer.Reaches(radio, link.families), steadily(func() (string, error) {
		var text strings.Builder
		for _, lsa := range labtest.Show[[]core.LSAStatus](ours, "database") {
			fmt.Fprintln(&text, lsa.Type, lsa.Router, lsa.ID, lsa.Sequence)
		}
		return text.String(), nil
	}))
	return lab, peer, ours, radio
}

func TestBirdAndFRRHelpWithOurGracefulRestart(t *testing.T) {
	t.Parallel()
	run := func(t *testing.T, link v3Link, start func(peer *labtest.Router)) {
		lab, peer, ours, radio := settledWithPeer(t, link, start)
		pinger := peer.KeepPinging(radio.Address(core.IPv6), 50*time.Millisecond)
		ours.Reload(link.manetd() + "cost = 10\nhello_interval = 1\ndead_interval = 8\n[kernel]\nkeep_routes = true\n")
		ours.Stop()
		ours.StartAgain()
		lab.Eventually(ample, ours.Logged("the adjacencies are back"))
		time.Sleep(6 * time.Second) // Our new LSAs, and the peer's answer to them.
		if count := pinger.Stop(); count.Lost > 0 || count.Sent == 0 {
			t.Errorf("pings were lost: %+v", count)
		}
	}
	for name, link := range v3Links {
		link.families = core.IPv6
		t.Run("BIRD "+name, func(t *testing.T) {
			run(t, link, func(peer *labtest.Router) { peer.StartBird(link.bird(peer)) })
		})
		t.Run("FRR "+name, func(t *testing.T) {
			run(t, link, func(peer *labtest.Router) {
				peer.StartFRR("ospf6d", link.frr(peer)+"\n graceful-restart helper enable")
			})
		})
	}
}

func TestWeHelpWithBirdsGracefulRestart(t *testing.T) {
	link := v3Links["not as DR"]
	link.families = dualStack
	lab, peer, ours, radio := settledWithPeer(t, link, func(peer *labtest.Router) {
		peer.StartBird(strings.NewReplacer("merge paths on;", "graceful restart;", "area 0", "graceful restart on; area 0").Replace(link.bird(peer)))
	})
	losingNoPing(t, radio, peer, func() {
		peer.Birdc("graceful restart")
		lab.Eventually(ample, commandSays(ours, "show neighbors", 0, "it is restarting"))
		time.Sleep(10 * time.Second) // Longer than the hold time.
	})
}
