// Package isis is the IS-IS engine: level 2 on point-to-point links (ISO 10589,
// RFC 1195), with wide metrics for both IP families and distributed flooding
// reduction. A bare section number in a comment is one of ISO 10589.
package isis

import (
	"errors"
	"fmt"
	"time"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/internal/tally"
	"manetd/core/isis/internal/auth"
	"manetd/core/isis/internal/graph"
	"manetd/core/isis/internal/lsdb"
	"manetd/core/isis/internal/pdu"
	"manetd/core/isis/internal/reduce"
	"manetd/core/link"
)

// The engine's own timers. Those of the circuits are numbered after them.
const (
	timerRestart = iota
	timerWaiting
	timerAging
	timerRefresh
	timerOriginate
	timerRoutes
	timerRepair
	engineTimers
)

const (
	minLSPSize = 512
	// goodbyeTime leaves room for three last Hellos, goodbyeGap apart.
	goodbyeTime = 50 * time.Millisecond
	goodbyeGap  = 20 * time.Millisecond
	// restartSettle is the calm after which a restarted router takes its database to be whole.
	restartSettle = time.Second
)

type engine struct {
	config   core.ISISConfig
	routerID core.ID
	system   pdu.SystemID
	families core.Families
	limits   core.Limits
	grace    core.Duration
	// keys protects LSPs and sequence number PDUs.
	keys auth.Keys

	out    core.Output
	random core.Random
	timers *fixed.Timers[core.Time]
	writer pdu.Writer

	// circuits grows within its capacity. A circuit keeps its place for life.
	circuits []circuit
	links    *link.Table
	db       *lsdb.Database
	graph    *graph.Graph
	planner  *reduce.Planner
	// notes are PSNP entries that have no slot in the database.
	notes []note
	// mentioned holds the slots that the CSNP at hand names.
	mentioned fixed.Bits

	own     origin
	routing routing
	repairs repairs

	drained bool
	// graceEnds is set during a graceful restart.
	graceEnds core.Time
	// departure and stopsAt are set once stopping is.
	stopping  bool
	departure core.Departure
	stopsAt   core.Time

	drops, counters tally.Counts
	refusals        tally.Refusals
	// What goes to out lives here, because an argument of an interface escapes.
	packet core.Packet
	event  core.Event
}

// New returns an IS-IS engine with no interfaces.
func New(config *core.Config, start core.Start) (core.Engine, error) {
	if config.RouterID == 0 {
		return nil, errors.New("IS-IS needs a router ID, from which it makes its system ID")
	}
	limits := config.Limits
	// Our own LSPs have room beyond the limits, so that they can always announce an overload.
	ownLSPs, ownBytes := ownRoom(&limits)
	db := lsdb.New(limits.LSAs+ownLSPs, limits.DatabaseBytes+ownBytes)
	topology := graph.New(db)
	e := &engine{
		routerID:  config.RouterID,
		system:    pdu.SystemID(config.RouterID),
		families:  config.Families,
		limits:    limits,
		out:       start.Output,
		random:    core.Random(start.Seed),
		timers:    fixed.NewTimers[core.Time](engineTimers + limits.Interfaces*int(circuitTimers)),
		writer:    pdu.NewWriter(pdu.MaxSize),
		circuits:  make([]circuit, 0, limits.Interfaces),
		links:     link.NewTable(limits),
		db:        db,
		graph:     topology,
		planner:   reduce.NewPlanner(db, topology, limits.Interfaces),
		notes:     make([]note, 0, limits.LSAs),
		mentioned: fixed.NewBits(db.Capacity()),
		own:       newOrigin(&limits),
		routing:   newRouting(&limits, db.Capacity(), topology.MaxLinks(), start.Output),
	}
	if start.Grace > 0 {
		e.graceEnds = start.Now.Add(start.Grace)
		e.timers.Set(timerRestart, e.graceEnds)
	}
	if err := e.Configure(start.Now, config); err != nil {
		return nil, err
	}
	return e, nil
}

func (e *engine) Configure(now core.Time, config *core.Config) error {
	settings := &config.ISIS
	if err := check(settings); err != nil {
		return err
	}
	keys, err := auth.New(settings.Keys)
	if err != nil {
		return err
	}
	e.config, e.keys, e.grace = *settings, keys, config.GracePeriod
	e.config.Keys = nil
	reduction := reduce.Settings{SubTLV: pdu.Code(settings.ReductionSubTLV), Coverage: 1}
	if settings.DoubleCoverage {
		reduction.Coverage = 2
	}
	e.planner.Configure(reduction)
	e.timers.SetBy(timerRefresh, e.jittered(now, settings.LSPRefresh))
	for i := range e.circuits {
		if c := &e.circuits[i]; c.used {
			e.review(now, c)
		}
	}
	e.scheduleOrigination(now)
	return nil
}

// check refuses the settings with which the engine could not work at all.
func check(c *core.ISISConfig) error {
	switch {
	case len(c.Area) < 1 || len(c.Area) > 13:
		return fmt.Errorf("the area address has %d octets, not 1 to 13", len(c.Area))
	case len(c.Hostname) > 255:
		return fmt.Errorf("the host name has %d bytes, more than 255", len(c.Hostname))
	case c.LSPSize < minLSPSize || c.LSPSize > pdu.MaxSize:
		return fmt.Errorf("the LSP size is %d, not %d to %d", c.LSPSize, minLSPSize, pdu.MaxSize)
	case c.LSPLifetime < time.Minute || c.LSPLifetime > 65535*time.Second:
		return fmt.Errorf("the LSP lifetime is %v, not 60s to 65535s", c.LSPLifetime)
	case c.LSPRefresh <= 0 || c.LSPRefresh >= c.LSPLifetime:
		return fmt.Errorf("the refresh time of %v must be above zero, and below the LSP lifetime of %v", c.LSPRefresh, c.LSPLifetime)
	case c.RepairDelay <= 0 || c.RepairDelay >= c.CSNPInterval:
		return fmt.Errorf("the repair delay of %v must be above zero, and below the CSNP interval of %v",
			c.RepairDelay, c.CSNPInterval)
	}
	return nil
}

func (e *engine) Report(now core.Time, reading *core.Reading) {
	e.links.Report(now, reading)
	e.followLinks(now)
}

func (e *engine) Drain(now core.Time, drained bool) {
	e.drained = drained
	e.scheduleOrigination(now)
}

// Stop sends last Hellos. Those of a shutdown end each adjacency, and those of a
// restart ask the neighbor to hold it for the grace period.
func (e *engine) Stop(now core.Time, how core.Departure) core.Time {
	e.stopping, e.departure, e.stopsAt = true, how, now.Add(goodbyeTime)
	e.timers.Clear()
	for i := range e.circuits {
		if c := &e.circuits[i]; c.neighbor.known {
			e.timers.Set(c.timer(timerHello), now)
		}
	}
	return e.stopsAt
}

func (e *engine) Deadline() core.Time { return min(e.timers.Next(), e.links.Deadline()) }

func (e *engine) Advance(now core.Time) {
	e.links.Advance(now)
	e.followLinks(now)
	for id, due := e.timers.Pop(now); due; id, due = e.timers.Pop(now) {
		if id < engineTimers {
			e.expireOwn(now, id)
		} else {
			id -= engineTimers
			e.expireCircuit(now, &e.circuits[id/int(circuitTimers)], circuitTimer(id%int(circuitTimers)))
		}
	}
}

func (e *engine) expireOwn(now core.Time, timer int) {
	if e.stopping {
		return
	}
	switch timer {
	case timerRestart:
		e.endRestart(now)
	case timerWaiting:
		e.emit(core.Event{Kind: core.Notice, What: noticeRecovered, Routine: true})
		e.scheduleOrigination(now)
	case timerAging:
		e.age(now)
	case timerRefresh:
		e.refresh(now)
	case timerOriginate:
		e.originate(now)
	case timerRoutes:
		e.calculate(now)
	case timerRepair:
		e.offerHeld(now)
	}
}

func (e *engine) restarting() bool { return e.graceEnds != 0 }

// prolongRestart notes that a new adjacency or LSP has come, so more may follow.
func (e *engine) prolongRestart(now core.Time) {
	if e.restarting() {
		e.timers.Set(timerRestart, min(now.Add(restartSettle), e.graceEnds))
	}
}

// endRestart announces what the router has learned since it started. Until now
// it has left its old LSPs and routes alone.
func (e *engine) endRestart(now core.Time) {
	e.graceEnds = 0
	e.originate(now)
	e.calculate(now)
	e.emit(core.Event{Kind: core.Notice, What: core.NoticeRestartEnded, Routine: true})
}

// jittered returns a time up to a quarter short of an interval from now (10.1).
func (e *engine) jittered(now core.Time, interval core.Duration) core.Time {
	return now.Add(interval - e.random.Below(interval/4))
}

func (e *engine) emit(event core.Event) {
	e.event = event
	e.out.Event(&e.event)
}

func (e *engine) limitReached(key string, limit int) {
	e.emit(core.Event{Kind: core.LimitReached, What: key, Value: uint64(limit)})
}

func (e *engine) send(c *circuit, p pdu.PDU, kind core.PacketKind, cause core.Cause) {
	e.packet = core.Packet{Interface: c.Index, Data: p, Kind: kind, Cause: cause}
	e.out.Send(&e.packet)
}

// routerID is how the rest of the daemon names a system: by its last four octets.
func routerID(system pdu.SystemID) core.ID { return core.ID(uint32(system)) }

func reference(entry pdu.Entry) core.LSARef {
	return core.LSARef{
		Router: routerID(entry.ID.Node().System()), Type: uint16(pdu.TypeLSP),
		ID: uint32(uint16(entry.ID)), Sequence: entry.Sequence,
	}
}
