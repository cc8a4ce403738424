include $(TOPDIR)/rules.mk

# The feed is a link into the checkout, and builds what is there.
MANETD_SOURCE:=$(realpath $(CURDIR)/../../..)
MANETD_COMMIT=$(shell git -C $(MANETD_SOURCE) describe --always --dirty --abbrev=12 --exclude='*' || echo unknown)

PKG_NAME:=manetd
PKG_VERSION:=$(shell sed -n 's/^VERSION := //p' $(MANETD_SOURCE)/Makefile)
PKG_RELEASE:=1

PKG_BUILD_DEPENDS:=golang/host
PKG_BUILD_PARALLEL:=1
PKG_BUILD_FLAGS:=no-mips16

include $(INCLUDE_DIR)/package.mk
include $(TOPDIR)/feeds/packages/lang/golang/golang-package.mk

define Package/manetd
  SECTION:=net
  CATEGORY:=Network
  SUBMENU:=Routing and Redirection
  TITLE:=Routing for radios in mobile ad hoc networks
  DEPENDS:=$(GO_ARCH_DEPENDS) @IPV6
  USERID:=manetd:manetd
endef

define Package/manetd/description
  OSPF with its MANET extensions, and IS-IS, with link costs from nl80211 and
  DLEP. It routes on every ad hoc or mesh radio until /etc/manetd/manetd.toml
  says otherwise.
endef

define Package/manetd/conffiles
/etc/manetd/manetd.toml
endef

define Build/Prepare
	$(CP) $(addprefix $(MANETD_SOURCE)/,Makefile go.mod go.sum board cmd core dlep radio route) $(PKG_BUILD_DIR)/
endef

# OpenWrt's own recipe for Go links with cgo, and then the daemon could not keep its
# capabilities on every thread when it changes user. Take only the toolchain from it.
define Build/Compile
	$(GO_PKG_VARS) GOFLAGS=-modcacherw $(MAKE) -C $(PKG_BUILD_DIR) bin/manetd COMMIT=$(MANETD_COMMIT)
endef

define Package/manetd/install
	$(INSTALL_DIR) $(1)/usr/bin $(1)/etc/init.d $(1)/etc/manetd/state $(1)/lib/upgrade/keep.d
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/bin/manetd $(1)/usr/bin/
	$(INSTALL_BIN) ./files/manetd.init $(1)/etc/init.d/manetd
	$(INSTALL_DATA) ./files/manetd.keep $(1)/lib/upgrade/keep.d/manetd
	$(INSTALL_DATA) $(MANETD_SOURCE)/buildroot/package/manetd/manetd.toml $(1)/etc/manetd/
endef

$(eval $(call BuildPackage,manetd))
