################################################################################
#
# manetd
#
################################################################################

MANETD_SITE = $(realpath $(BR2_EXTERNAL_MANETD_PATH)/..)
MANETD_SITE_METHOD = local
MANETD_RELEASE = $(shell sed -n 's/^VERSION := //p' $(MANETD_SITE)/Makefile)
MANETD_COMMIT = $(shell git -C $(MANETD_SITE) describe --always --dirty --abbrev=12 --exclude='*' || echo unknown)

define MANETD_USERS
	manetd -1 manetd -1 * - - - Routing daemon
endef

define MANETD_LINUX_CONFIG_FIXUPS
	$(call KCONFIG_ENABLE_OPT,CONFIG_NET)
	$(call KCONFIG_ENABLE_OPT,CONFIG_UNIX)
	$(call KCONFIG_ENABLE_OPT,CONFIG_PACKET)
	$(call KCONFIG_ENABLE_OPT,CONFIG_INET)
	$(call KCONFIG_ENABLE_OPT,CONFIG_IP_MULTICAST)
	$(call KCONFIG_ENABLE_OPT,CONFIG_IP_ADVANCED_ROUTER)
	$(call KCONFIG_ENABLE_OPT,CONFIG_IP_MULTIPLE_TABLES)
	$(call KCONFIG_ENABLE_OPT,CONFIG_IP_ROUTE_MULTIPATH)
	$(call KCONFIG_ENABLE_OPT,CONFIG_IPV6)
	$(call KCONFIG_ENABLE_OPT,CONFIG_IPV6_MULTIPLE_TABLES)
endef

define MANETD_INSTALL_TARGET_CMDS
	$(INSTALL) -D -m 0755 $(MANETD_BINARY) $(TARGET_DIR)/usr/bin/manetd
	$(INSTALL) -D -m 0644 $(MANETD_PKGDIR)/manetd.toml $(TARGET_DIR)/etc/manetd/manetd.toml
	$(INSTALL) -d -m 0755 $(TARGET_DIR)/etc/manetd/state
	$(INSTALL) -D -m 0644 $(MANETD_PKGDIR)/60-manetd.conf $(TARGET_DIR)/etc/sysctl.d/60-manetd.conf
endef

define MANETD_INSTALL_INIT_SYSV
	$(INSTALL) -D -m 0755 $(MANETD_PKGDIR)/S60manetd $(TARGET_DIR)/etc/init.d/S60manetd
endef

define MANETD_INSTALL_INIT_SYSTEMD
	$(INSTALL) -D -m 0644 $(MANETD_PKGDIR)/manetd.service $(TARGET_DIR)/usr/lib/systemd/system/manetd.service
endef

ifeq ($(BR2_PACKAGE_MANETD_PREBUILT),y)

MANETD_TARGET = $(call qstrip,$(BR2_PACKAGE_MANETD_PREBUILT_TARGET))
MANETD_BINARY = $(MANETD_SITE)/dist/manetd-linux-$(MANETD_TARGET)
MANETD_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS = --exclude='*'

define MANETD_BUILD_CMDS
	test -f $(MANETD_BINARY) || { echo 'Run "make dist-$(MANETD_TARGET)" in $(MANETD_SITE) first'; exit 1; }
endef

$(eval $(generic-package))

else

MANETD_BINARY = $(@D)/bin/manetd
MANETD_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS = --exclude=/bin --exclude=/dist --exclude=/output
MANETD_GOMOD = manetd
MANETD_BUILD_TARGETS = cmd/manetd
MANETD_LDFLAGS = -s -w -X main.version=$(MANETD_RELEASE) -X main.commit=$(MANETD_COMMIT) -X main.target=$(BR2_ARCH:"%"=%)

# Buildroot vendors the modules of a download, but not those of a local folder.
# So the build fetches them itself, and go.sum vouches for them.
MANETD_GO_ENV = CGO_ENABLED=0 GOFLAGS=-mod=readonly GOPROXY="$(GOPROXY)"

$(eval $(golang-package))

endif
