# NOT BUILT: the project's tests do not run Buildroot. See docs/installing.md.

# The checkout that this tree is part of. As a git source, so that Buildroot vendors the crates.
BOOTPLAY_CHECKOUT = $(realpath $(BR2_EXTERNAL_BOOTPLAY_PATH)/../..)
BOOTPLAY_VERSION := $(shell git -C $(BOOTPLAY_CHECKOUT) rev-parse HEAD)
BOOTPLAY_SITE = file://$(BOOTPLAY_CHECKOUT)
BOOTPLAY_SITE_METHOD = git
BOOTPLAY_LICENSE = MIT or Apache-2.0
BOOTPLAY_LICENSE_FILES = LICENSE-MIT LICENSE-APACHE
BOOTPLAY_DEPENDENCIES = host-pkgconf
BOOTPLAY_CARGO_ENV = PKG_CONFIG_ALLOW_CROSS=1
BOOTPLAY_CARGO_BUILD_OPTS = --no-default-features
BOOTPLAY_CARGO_INSTALL_OPTS = $(BOOTPLAY_CARGO_BUILD_OPTS)

ifeq ($(BR2_PACKAGE_BOOTPLAY_VIDEO),y)
BOOTPLAY_DEPENDENCIES += gstreamer1 gst1-plugins-base
BOOTPLAY_CARGO_BUILD_OPTS += --features video
endif

ifeq ($(BR2_PACKAGE_BOOTPLAY_GL),y)
BOOTPLAY_DEPENDENCIES += libgbm
BOOTPLAY_CARGO_BUILD_OPTS += --features gl
endif

ifeq ($(BR2_PACKAGE_BOOTPLAY_AUDIO),y)
BOOTPLAY_DEPENDENCIES += alsa-lib
BOOTPLAY_CARGO_BUILD_OPTS += --features audio
endif

define BOOTPLAY_INSTALL_FILES
	$(@D)/packaging/install $(TARGET_DIR) $(if $(BR2_INIT_SYSTEMD),/usr/lib/systemd/system)
endef
BOOTPLAY_POST_INSTALL_TARGET_HOOKS += BOOTPLAY_INSTALL_FILES

define BOOTPLAY_INSTALL_INIT_SYSV
	$(INSTALL) -D $(@D)/packaging/sysvinit/bootplay $(TARGET_DIR)/etc/init.d/S00bootplay
	$(INSTALL) -D $(@D)/packaging/sysvinit/bootplay-quit $(TARGET_DIR)/etc/init.d/S98bootplay-quit
endef

$(eval $(cargo-package))
