package trial

import (
	"errors"
	"fmt"

	"manetd/cmd/manetlab/internal/emu"
	"manetd/cmd/manetlab/internal/netns"
	"manetd/cmd/manetlab/internal/scenario"
	"manetd/core/sim"
)

// Field is one contender's routers, each in its namespace, and the air between them.
type Field struct {
	Contender
	Air        *emu.Air
	Namespaces []*netns.Namespace

	// fail is told what goes wrong once the air has started.
	fail func(error)
	// daemons holds, for each router, the processes that ought to run.
	daemons [][]*netns.Process
}

// NewField lays out the scenario's namespaces and interfaces, in a sandbox. At each
// step of the motion, the kernels' tables are read just before the links change.
func NewField(contender Contender, fail func(error)) (*Field, error) {
	air, err := emu.NewAir(contender.Scenario.Options())
	if err != nil {
		return nil, err
	}
	f := &Field{Contender: contender, Air: air, fail: fail, daemons: make([][]*netns.Process, contender.Scenario.Routers)}
	air.Net.Every(sim.SampleInterval, func() { f.check(errors.Join(air.ReadRoutes(), f.crashed())) })
	if err := f.populate(); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Field) populate() error {
	if err := f.Scenario.Populate(f.Air.Net, func(event *scenario.Event) { f.check(f.act(event)) }); err != nil {
		return err
	}
	for _, router := range f.Air.Net.Routers() {
		namespace, err := netns.New()
		if err != nil {
			return err
		}
		f.Namespaces = append(f.Namespaces, namespace)
		f.Air.Bind(router, namespace)
		for _, port := range router.Ports() {
			if err := f.Air.Attach(port); err != nil {
				return err
			}
		}
		if f.Scenario.Modem && f.isManetd {
			if err := f.Air.OpenModem(router.Ports()[1], emu.ModemAddress(0)); err != nil {
				return err
			}
		}
	}
	return f.eachInterface((*netns.Namespace).AwaitLinkLocal)
}

func (f *Field) eachInterface(visit func(namespace *netns.Namespace, name string) error) error {
	for i, router := range f.Air.Net.Routers() {
		for _, port := range router.Ports()[1:] {
			if err := visit(f.Namespaces[i], port.Name); err != nil {
				return fmt.Errorf("%v: %w", router, err)
			}
		}
	}
	return nil
}

// StartDaemons starts one on each router. The air is still to be started.
func (f *Field) StartDaemons() error {
	for _, router := range f.Air.Net.Routers() {
		if err := f.boot(router); err != nil {
			return fmt.Errorf("%s on %v: %w", f.Name, router, err)
		}
	}
	return nil
}

func (f *Field) boot(router *sim.Router) error {
	namespace := f.Namespaces[router.Number-1]
	earlier := len(namespace.Processes())
	err := f.start(namespace, router)
	f.daemons[router.Number-1] = namespace.Processes()[earlier:]
	return err
}

// Close stops the air, and kills the daemons.
func (f *Field) Close() {
	f.Air.Close()
	for _, namespace := range f.Namespaces {
		namespace.Close()
	}
}

func (f *Field) check(err error) {
	if err != nil {
		f.fail(fmt.Errorf("%s: %w", f.Name, err))
	}
}

func (f *Field) crashed() error {
	for i, router := range f.Air.Net.Routers() {
		for _, process := range f.daemons[i] {
			if err := process.Check(); err != nil {
				return fmt.Errorf("%v: %w", router, err)
			}
		}
	}
	return nil
}

// act does the part of an event that the simulated network cannot.
func (f *Field) act(event *scenario.Event) error {
	if event.Action == scenario.Connect || event.Action == scenario.Cut {
		return nil
	}
	index := event.Router - 1
	namespace, router := f.Namespaces[index], f.Air.Net.Routers()[index]
	if event.Action == scenario.Announce {
		return namespace.AddAddress("lo", event.Address)
	}
	for _, process := range f.daemons[index] {
		process.Kill()
	}
	f.daemons[index] = nil
	if err := namespace.FlushRoutes(); err != nil || event.Action == scenario.PowerOff {
		return err
	}
	return f.boot(router)
}
