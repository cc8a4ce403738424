package sim

import (
	"errors"
	"net/netip"
	"slices"

	"manetd/core"
)

// Recording is every input that a router's engine has had since it last booted.
// Replayed into a fresh engine, they run the engine's code and nothing else.
type Recording struct {
	factory Factory
	config  core.Config
	start   core.Start
	inputs  []input
}

type input struct {
	at core.Time
	// setup marks the calls that are allowed to allocate.
	setup bool
	apply func(engine core.Engine)
}

// Record starts a recording when the router next boots.
func (r *Router) Record() *Recording {
	r.recording = &Recording{}
	return r.recording
}

// Replay makes a fresh engine and feeds it the inputs up to and including an
// instant, and beyond it as far as the last change of settings or interfaces.
// It returns a function that feeds it the rest, and itself allocates nothing.
func (r *Recording) Replay(through core.Time, output core.Output) (rest func(), err error) {
	if r.factory == nil {
		return nil, errors.New("the router has not booted since the recording began")
	}
	config, start := r.config, r.start
	start.Output = output
	engine, err := r.factory(&config, start)
	if err != nil {
		return nil, err
	}
	split := 0
	for i, in := range r.inputs {
		if in.at <= through || in.setup {
			split = i + 1
		}
	}
	feed := func(inputs []input) {
		for i := range inputs {
			inputs[i].apply(engine)
			engine.Deadline()
		}
	}
	feed(r.inputs[:split])
	return func() { feed(r.inputs[split:]) }, nil
}

func (r *Recording) begin(engine core.Engine, factory Factory, config core.Config, start core.Start) core.Engine {
	*r = Recording{factory: factory, config: config, start: start}
	return &recorder{Engine: engine, recording: r}
}

// recorder stands between the simulator and an engine.
type recorder struct {
	core.Engine
	recording *Recording
}

func (r *recorder) do(in input) {
	r.recording.inputs = append(r.recording.inputs, in)
	in.apply(r.Engine)
}

func (r *recorder) SetInterface(now core.Time, iface *core.Interface) (err error) {
	kept := *iface
	r.do(input{now, true, func(e core.Engine) { err = e.SetInterface(now, &kept) }})
	return err
}

func (r *recorder) RemoveInterface(now core.Time, index int) {
	r.do(input{now, true, func(e core.Engine) { e.RemoveInterface(now, index) }})
}

func (r *recorder) Configure(now core.Time, config *core.Config) (err error) {
	kept := *config
	r.do(input{now, true, func(e core.Engine) { err = e.Configure(now, &kept) }})
	return err
}

func (r *recorder) Receive(now core.Time, packet *core.Packet) {
	original := *packet
	original.Data = slices.Clone(packet.Data)
	scratch, buffer := new(core.Packet), make([]byte, len(packet.Data))
	r.do(input{now, false, func(e core.Engine) {
		*scratch = original
		scratch.Data = buffer[:copy(buffer, original.Data)]
		e.Receive(now, scratch)
	}})
}

func (r *recorder) Report(now core.Time, reading *core.Reading) {
	kept := *reading
	r.do(input{now, false, func(e core.Engine) { e.Report(now, &kept) }})
}

func (r *recorder) SetExternal(now core.Time, external *core.External) {
	kept := *external
	r.do(input{now, false, func(e core.Engine) { e.SetExternal(now, &kept) }})
}

func (r *recorder) RemoveExternal(now core.Time, prefix netip.Prefix) {
	r.do(input{now, false, func(e core.Engine) { e.RemoveExternal(now, prefix) }})
}

func (r *recorder) Drain(now core.Time, drained bool) {
	r.do(input{now, false, func(e core.Engine) { e.Drain(now, drained) }})
}

func (r *recorder) Stop(now core.Time, how core.Departure) (until core.Time) {
	r.do(input{now, true, func(e core.Engine) { until = e.Stop(now, how) }})
	return until
}

func (r *recorder) Advance(now core.Time) {
	r.do(input{now, false, func(e core.Engine) { e.Advance(now) }})
}
