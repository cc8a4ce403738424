package session

import (
	"math"

	"manetd/core"
	"manetd/dlep/internal/wire"
)

// Link quality runs from 0 to 100, and stands for the share of frames that arrive.
const (
	bestQuality    = 100
	lossPerQuality = 1000 / bestQuality
)

// report turns a destination into a reading with only the fresh metrics, so
// that the others keep their age. A metric that has never been above zero is
// unknown: a modem must declare five, whether it measures them or not.
func (r *Router) report(d *Destination, presence core.Presence, fresh wire.ItemSet) {
	reading := core.Reading{Source: core.SourceDLEP, Presence: presence, MAC: d.MAC.MAC()}
	for _, address := range d.Addresses {
		switch addr := address.Addr(); {
		case address.Type == wire.IPv4Address && !reading.IPv4.IsValid():
			reading.IPv4 = addr
		case address.Type == wire.IPv6Address && !reading.IPv6.IsLinkLocalUnicast():
			reading.IPv6 = addr // Hellos come from the link-local one.
		}
	}
	if d.MAC.IsGroup() || reading.MAC.IsZero() && !reading.IPv4.IsValid() && !reading.IPv6.IsValid() {
		return
	}
	fresh &= d.measured
	reading.TransmitRate = d.rate(fresh, wire.TransmitRate, wire.MaxTransmitRate)
	reading.ReceiveRate = d.rate(fresh, wire.ReceiveRate, wire.MaxReceiveRate)
	if fresh.Has(wire.Latency) {
		reading.LatencyMicros = core.Known(uint32(min(d.Metrics.Get(wire.Latency), math.MaxUint32)))
	}
	if fresh.Has(wire.ReceiveQuality) || fresh.Has(wire.TransmitQuality) {
		worse := min(d.quality(wire.ReceiveQuality), d.quality(wire.TransmitQuality))
		reading.Loss = core.Known(uint32(bestQuality-worse) * lossPerQuality)
	}
	r.config.Report(reading)
}

// rate falls back on the maximum for a modem that gives no current rate.
func (d *Destination) rate(fresh wire.ItemSet, current, maximum wire.ItemType) core.Optional[uint64] {
	if !d.measured.Has(current) {
		current = maximum
	}
	if !fresh.Has(current) {
		return core.Optional[uint64]{}
	}
	return core.Known(d.Metrics.Get(current))
}

func (d *Destination) quality(t wire.ItemType) uint64 {
	if !d.measured.Has(t) {
		return bestQuality
	}
	return d.Metrics.Get(t)
}

// metricsOf turns a radio's reading into metrics.
func (d *Destination) metricsOf(reading *core.Reading) (metrics wire.Metrics) {
	// A radio tells no theoretical rate, so the best yet stands for it (13.14).
	setRate := func(current, maximum wire.ItemType, rate core.Optional[uint64]) {
		if rate.Known {
			metrics.Set(current, rate.Value)
			metrics.Set(maximum, max(rate.Value, metrics.Get(maximum), d.Metrics.Get(maximum)))
		}
	}
	setRate(wire.TransmitRate, wire.MaxTransmitRate, reading.TransmitRate)
	// The bit rate is only that of the last frame, which rate control may have sent as a trial.
	if reading.Throughput.Value > 0 {
		setRate(wire.TransmitRate, wire.MaxTransmitRate, reading.Throughput)
	}
	setRate(wire.ReceiveRate, wire.MaxReceiveRate, reading.ReceiveRate)
	if reading.LatencyMicros.Known {
		metrics.Set(wire.Latency, uint64(reading.LatencyMicros.Value))
	}
	loss := reading.Loss
	if !loss.Known {
		loss = d.frames.loss(reading)
	}
	if loss.Known {
		metrics.Set(wire.TransmitQuality, uint64(bestQuality-min(loss.Value/lossPerQuality, bestQuality)))
	}
	return metrics
}

// frameCounts is a radio's counters at the start of a sample.
type frameCounts struct {
	started                      bool
	transmitted, retries, failed uint32
}

// sampleFrames is the fewest attempts from which loss is worked out.
const sampleFrames = 16

// loss returns the share of attempts that failed, each time that a sample is complete.
func (f *frameCounts) loss(reading *core.Reading) (loss core.Optional[uint32]) {
	if !reading.Transmitted.Known || !reading.Retries.Known && !reading.Failed.Known {
		return loss
	}
	next := frameCounts{true, reading.Transmitted.Value, reading.Retries.Value, reading.Failed.Value}
	if f.started && next.transmitted >= f.transmitted && next.retries >= f.retries && next.failed >= f.failed {
		retries := uint64(next.retries - f.retries)
		if reading.Throughput.Value > 0 {
			retries = 0 // The rate that we give has them in it already.
		}
		attempts := uint64(next.transmitted-f.transmitted) + retries
		if attempts < sampleFrames {
			return loss
		}
		loss = core.Known(uint32(min(1000*(retries+uint64(next.failed-f.failed))/attempts, 1000)))
	}
	*f = next
	return loss
}

// A radio keeps a station for minutes after its last frame, which is too late to
// route by. The modem gives one up after silenceMillis, or after
// failingSilenceMillis if transmissions to it are failing as well.
const (
	silenceMillis        = 10_000
	failingSilenceMillis = 1000
	failedRun            = 3
)

// lost reports whether a station that the radio still lists is out of reach.
func (d *Destination) lost(reading *core.Reading) bool {
	silence := reading.InactiveMillis.Value
	if silence < failingSilenceMillis || reading.Failed.Value < d.failedWhenHeard || !d.heard {
		d.failedWhenHeard, d.heard = reading.Failed.Value, true
	}
	return silence >= silenceMillis || reading.Failed.Value-d.failedWhenHeard >= failedRun
}
