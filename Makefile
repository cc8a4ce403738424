VERSION := 0.1.0
PREFIX ?= /usr/local
GO ?= go
FUZZTIME ?= 5m
CHAOS_SEEDS ?= 1000

COMMIT ?= $(shell git describe --always --dirty --abbrev=12 --exclude='*' 2>/dev/null || echo unknown)
export SOURCE_DATE_EPOCH ?= $(shell git log -1 --format=%ct 2>/dev/null || echo 0)
export CGO_ENABLED := 0
export GOFLAGS += -trimpath

# Radios have no floating-point unit, but for ARMv7 and up.
TARGETS := mips mipsle armv5 armv7 arm64 amd64
go_mips := GOARCH=mips GOMIPS=softfloat
go_mipsle := GOARCH=mipsle GOMIPS=softfloat
go_armv5 := GOARCH=arm GOARM=5
go_armv7 := GOARCH=arm GOARM=7
go_arm64 := GOARCH=arm64 GOARM64=v8.0
go_amd64 := GOARCH=amd64 GOAMD64=v1

# Inlining costs a tenth of the packed size, so only the engines and their inner loops get it.
# The runtime must have it: without, its write barrier can be preempted, and crashes.
# Inlining also decides what is allocated, so the tests are built the same way.
HOT := manetd/core/... manetd/board/rawio/... cmp encoding/binary math/bits net/netip slices runtime internal/...
INLINING := -gcflags=all=-l $(HOT:%=-gcflags=%=)
build_manetd = $(GO) build -buildvcs=false $(INLINING) -o $@ \
	-ldflags='-s -w -buildid= -X main.version=$(VERSION) -X main.commit=$(COMMIT) -X main.target=$(1)' ./cmd/manetd

# The tools stay out of go.mod, so that firmware builds do not download them.
TOOLS := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/manetd
LINT := $(TOOLS)/v2.15.0/golangci-lint
GOTESTSUM := $(TOOLS)/v1.13.0/gotestsum
run_tests = GOFLAGS='$(GOFLAGS) $(INLINING)' $(GOTESTSUM) --format=pkgname --format-hide-empty-pkg -- -count=1 -vet=off -timeout=30m

# $(call with,PROGRAM,COMMAND) skips a check that this machine cannot run, except in CI.
with = @if command -v $(1) >/dev/null; then $(2); else echo "$@ skipped: $(1) is not installed"; [ "$$CI" != true ]; fi

.PHONY: all demo bench bench-isis bench-mdr install dist clean FORCE
.PHONY: test packages lint size test-mips test-native test-boot fuzz chaos
.NOTPARALLEL:

all: bin/manetd bin/manetlab

bin/manetd: FORCE
	$(call build_manetd,$(shell $(GO) env GOARCH))

# With the same flags it shares the daemon's compiled packages, which keeps a first demo short.
bin/manetlab: FORCE
	$(GO) build -buildvcs=false $(INLINING) -o $@ ./cmd/manetlab

demo bench: all
	bin/manetlab $@ $(ARGS)

# Floods among 2,500 IS-IS routers. It needs about 9 GB, so each topology gets its own process.
bench-isis:
	$(GO) test -run='^$$' -bench=Butterfly -benchtime=1x -timeout=0 ./core/isis
	$(GO) test -run='^$$' -bench=Clos -benchtime=1x -timeout=0 ./core/isis

# Reruns Tables 4 and 5 of RFC 5614 appendix E. It takes about ten minutes.
bench-mdr:
	$(GO) test -run='^$$' -bench=AppendixE -benchtime=1x -timeout=0 -v ./core/ospf/internal/mdr $(ARGS)

install: all
	install -D -m 755 -t '$(DESTDIR)$(PREFIX)/bin' bin/manetd bin/manetlab
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/manetd' board/reference.toml

clean:
	rm -rf bin dist

dist: $(TARGETS:%=dist-%)

# One target's binary and packages. OPENWRT_ARCH names its CPU as OpenWrt does.
dist-%: dist/manetd-linux-%
	buildroot/pack dist $* $(VERSION) $(OPENWRT_ARCH)

$(TARGETS:%=dist/manetd-linux-%): dist/manetd-linux-%: FORCE
	GOOS=linux $(go_$*) $(call build_manetd,$*)

test: packages lint size test-mips test-native

packages:
	@.ci/install-packages

lint: $(LINT)
	.ci/check-docs
	$(GO) vet -tags=boot ./...
	$(LINT) run --allow-parallel-runners --build-tags=boot
	$(call with,shellcheck,shellcheck $$(grep -rlE '^#!/.*sh\b' .ci buildroot))

size: $(TARGETS:%=dist/manetd-linux-%)
	$(call with,xz,.ci/check-size $^)

# The engine as 32-bit big-endian code.
test-mips: $(GOTESTSUM)
	$(call with,qemu-mips-static,$(go_mips) $(run_tests) -short -exec=qemu-mips-static ./core/...)

# The tests of real daemons mostly sleep, so more of them run at once than there are cores.
test-native: $(GOTESTSUM)
	$(run_tests) -parallel=8 ./...

# Boots MIPS and ARM machines from the overlays.
test-boot: packages dist-mipsle dist-armv7
	$(GO) test -tags=boot -count=1 -timeout=30m -v -run=TestBoot ./buildroot

fuzz:
	GO=$(GO) .ci/fuzz $(FUZZTIME)

chaos:
	CHAOS_SEEDS=$(CHAOS_SEEDS) $(GO) test -count=1 -timeout=0 -run=Chaos ./core/...

$(LINT): MODULE := github.com/golangci/golangci-lint/v2/cmd/golangci-lint
$(GOTESTSUM): MODULE := gotest.tools/gotestsum
$(LINT) $(GOTESTSUM):
	GOBIN=$(@D) $(GO) install $(MODULE)@$(notdir $(@D))
