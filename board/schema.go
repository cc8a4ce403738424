package board

import (
	"math"
	"slices"
	"strings"
	"time"

	"manetd/core"
)

// This file lists every key, one to a line. The reader, the writer, the error
// messages and the tests of the documentation all work from these lists.

const (
	millisecond = time.Millisecond
	second      = time.Second
	minute      = time.Minute
	hour        = time.Hour

	// maxMetric is the highest 24-bit metric that is not infinite.
	maxMetric = 1<<24 - 2
	// autoLength marks a prefix length that the file leaves open.
	autoLength = math.MaxUint8
)

func (c *Config) settings() settings {
	engine := &c.Engine
	isOSPF := engine.Protocol != core.ISIS
	logLevels := strings.Fields("error warning info debug")
	return slices.Concat(
		settings{
			optional("protocol", choice(&engine.Protocol)),
			optional("router_id", auto(routerID(&engine.RouterID), &engine.RouterID)),
			optional("families", flags((*uint8)(&engine.Families), "ipv6 ipv4")),
			optional("socket", text(&c.Socket, 1, 107)),
			optional("state_dir", text(&c.StateDir, 1, 1024)),
			optional("log_level", oneOf(logLevels, func() int { return int(c.LogLevel) }, func(i int) { c.LogLevel = LogLevel(i) })),
			optional("user", text(&c.User, 0, 32)),
			optional("watchdog", text(&c.Watchdog, 0, 1024)),
			optional("watchdog_timeout", duration(&c.WatchdogTimeout, 5*second, 10*minute)),
			optional("led", text(&c.LED, 0, 1024)),
			optional("grace_period", duration(&engine.GracePeriod, second, 30*minute)),
		},
		settings{
			optional("restart_helper", boolean(&engine.RestartHelper)),
			optional("area", repeated(&engine.Areas, core.Area{DefaultCost: 1}, areaSettings)),
		}.only(isOSPF, "to OSPF"),
		settings{
			optional("interface", repeated(&c.Interfaces, defaultRule(), c.interfaceSettings)),
			optional("key", repeated(&c.keys, key{}, keySettings)),
			optional("redistribute", repeated(&c.redistribute, defaultRedistribute(), redistributeSettings)),
		},
		isisSettings(&engine.ISIS).only(!isOSPF, "to IS-IS"),
		kernelSettings(&c.Kernel),
		limitSettings(&engine.Limits),
	)
}

func isisSettings(isis *core.ISISConfig) settings {
	level := 2
	return settings{
		optional("isis.area", marshaled(&isis.Area, "an area address such as 49.0001")),
		optional("isis.level", levelTwo{integer(&level, 2, 2)}),
		optional("isis.hostname", text(&isis.Hostname, 0, 255)),
		optional("isis.overload", boolean(&isis.Overload)),
		optional("isis.padding", boolean(&isis.Padding)),
		optional("isis.lsp_size", integer(&isis.LSPSize, 512, 1492)),
		optional("isis.lsp_lifetime", duration(&isis.LSPLifetime, minute, math.MaxUint16*second)),
		optional("isis.lsp_refresh", duration(&isis.LSPRefresh, 10*second, math.MaxUint16*second)),
		optional("isis.lsp_interval", duration(&isis.LSPInterval, 50*millisecond, 2*minute)),
		optional("isis.csnp_interval", duration(&isis.CSNPInterval, second, 10*minute)),
		optional("isis.reduction", boolean(&isis.Reduction)),
		optional("isis.double_coverage", boolean(&isis.DoubleCoverage)),
		optional("isis.reduction_subtlv", integer(&isis.ReductionSubTLV, 1, 255)),
		optional("isis.repair_delay", duration(&isis.RepairDelay, 10*millisecond, 5*minute)),
		optional("isis.repair_threshold", integer(&isis.RepairThreshold, 0, math.MaxUint16)),
	}
}

// levelTwo is a key that exists to give a clear refusal.
type levelTwo struct{ *scalar }

func (l levelTwo) read(n *node) error {
	if l.scalar.read(n) != nil && indexOfWord([]string{"level-2", "level-2-only", "l2"}, n.text) < 0 {
		return n.fault(noLevel1)
	}
	return nil
}

func kernelSettings(kernel *Kernel) settings {
	return settings{
		optional("kernel.table", routeTable(&kernel.Table)),
		optional("kernel.metric", integer(&kernel.Metric, 1, math.MaxUint32)),
		optional("kernel.protocol", integer(&kernel.Protocol, 5, 255)),
		optional("kernel.source_ipv4", address(&kernel.SourceIPv4, core.IPv4)),
		optional("kernel.source_ipv6", address(&kernel.SourceIPv6, core.IPv6)),
		optional("kernel.keep_routes", boolean(&kernel.KeepRoutes)),
		optional("kernel.manage_sysctls", boolean(&kernel.ManageSysctls)),
		optional("kernel.filter", repeated(&kernel.filters, filter{prefixRange: openRange()}, filterSettings)),
	}
}

func routeTable(field *uint32) *scalar {
	return or(integer(field, 1, math.MaxUint32), field, "main", mainTable)
}

func filterSettings(f *filter) settings {
	return append(rangeSettings(&f.prefixRange),
		optional("action", either(&f.Accept, "reject accept", false, true)))
}

func openRange() prefixRange { return prefixRange{MinLength: autoLength, MaxLength: autoLength} }

func rangeSettings(r *prefixRange) settings {
	return settings{
		required("prefix", prefix(&r.Prefix)),
		optional("min_length", or(integer(&r.MinLength, 0, 128), &r.MinLength, "auto", autoLength)),
		optional("max_length", or(integer(&r.MaxLength, 0, 128), &r.MaxLength, "auto", autoLength)),
	}
}

func redistributeSettings(r *redistribution) settings {
	return append(rangeSettings(&r.prefixRange),
		optional("table", routeTable(&r.Table)),
		optional("protocol", routeProtocol(&r.Protocol)),
		optional("metric", integer(&r.Metric, 0, maxMetric)),
		optional("metric_type", integerOf(
			func() int64 { return int64(r.Kind-core.External1) + 1 },
			func(n int64) { r.Kind = core.External1 + core.RouteKind(n-1) }, 1, 2)),
		optional("tag", integer(&r.Tag, 0, math.MaxUint32)),
		optional("forward", address(&r.Forward, core.IPv6|core.IPv4)),
	)
}

// routeProtocol knows the names that ip-route(8) prints.
func routeProtocol(field *uint8) *scalar {
	s := integer(field, 1, 255)
	numbers := []uint8{0, 2, 3, 4, 9, 12, 16, 42, 186}
	names := strings.Fields("any kernel boot static ra bird dhcp babel bgp")
	for i, name := range names {
		s = or(s, field, name, numbers[i])
	}
	s.accepts = "1 to 255, " + alternatives(names)
	return s
}

func limitSettings(limits *core.Limits) settings {
	return settings{
		optional("limits.interfaces", integer(&limits.Interfaces, 1, 255)),
		optional("limits.neighbors", integer(&limits.Neighbors, 1, 4096)),
		optional("limits.lsas", integer(&limits.LSAs, 8, 1<<18)),
		optional("limits.database_bytes", integer(&limits.DatabaseBytes, 4096, 1<<27)),
		optional("limits.prefixes", integer(&limits.Prefixes, 1, 1<<16)),
		optional("limits.routes", integer(&limits.Routes, 1, 1<<18)),
		optional("limits.destinations", integer(&limits.Destinations, 1, 4096)),
		optional("limits.control_clients", integer(&limits.ControlClients, 1, 256)),
		optional("limits.packets_per_second", integer(&limits.PacketsPerSecond, 10, 1_000_000)),
		optional("limits.log_lines_per_second", integer(&limits.LogLinesPerSecond, 1, 100_000)),
	}
}

func areaSettings(area *core.Area) settings {
	return slices.Concat(
		settings{
			required("id", identifier(&area.ID)),
			optional("type", either(&area.Stub, "normal stub", false, true)),
			optional("range", repeated(&area.Ranges, core.Range{}, areaRangeSettings)),
		},
		settings{
			optional("no_summaries", boolean(&area.NoSummaries)),
			optional("default_cost", integer(&area.DefaultCost, 1, maxMetric)),
		}.only(area.Stub, "to a stub area"),
	)
}

func areaRangeSettings(r *core.Range) settings {
	return settings{
		required("prefix", prefix(&r.Prefix)),
		optional("cost", auto(integer(&r.Cost, 1, maxMetric), &r.Cost)),
		optional("hidden", boolean(&r.Hidden)),
	}
}

func keySettings(k *key) settings {
	return slices.Concat(
		settings{
			required("id", integer(&k.ID, 0, math.MaxUint16)),
			optional("algorithm", choice(&k.Algorithm)),
		},
		settings{optional("secret", secret{&k.Secret})}.only(k.file == "", "without secret_file"),
		settings{
			optional("secret_file", text(&k.file, 0, 1024)),
			optional("accept_only", boolean(&k.AcceptOnly)),
		},
	)
}
