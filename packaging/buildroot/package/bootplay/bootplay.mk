################################################################################
#
# bootplay
#
################################################################################

# docs/yocto-and-buildroot.md says how far this has been tried.

# The checkout that this tree is part of.
BOOTPLAY_CHECKOUT = $(realpath $(BR2_EXTERNAL_BOOTPLAY_PATH)/../..)
BOOTPLAY_LICENSE = MIT or Apache-2.0
BOOTPLAY_LICENSE_FILES = LICENSE-MIT LICENSE-APACHE

BOOTPLAY_OLDEST_RUST = 1.92
BOOTPLAY_OLDEST_GLIBC = 2.35
BOOTPLAY_OLDEST_GSTREAMER = 1.22

# Gives "y" if the version $(1) is older than $(2).
BOOTPLAY_IS_OLDER = $(shell printf '%s\n' $(2) $(1) | sort -C -V || echo y)

# Stops a build with the message $(1), but leaves menuconfig working, where it is put right.
BOOTPLAY_REFUSE = $(if $(and $(BR2_PACKAGE_BOOTPLAY),$(BR_BUILDING)),$(error bootplay: $(strip $(1))))

ifeq ($(BR2_PACKAGE_BOOTPLAY_VIDEO),y)
ifeq ($(call BOOTPLAY_IS_OLDER,$(GSTREAMER1_VERSION),$(BOOTPLAY_OLDEST_GSTREAMER)),y)
$(call BOOTPLAY_REFUSE,video needs GStreamer $(BOOTPLAY_OLDEST_GSTREAMER) and this Buildroot has \
	$(GSTREAMER1_VERSION); turn off BR2_PACKAGE_BOOTPLAY_VIDEO)
endif
endif

BOOTPLAY_UNITS = $(if $(BR2_INIT_SYSTEMD),/usr/lib/systemd/system)

define BOOTPLAY_INSTALL_FILES
	$(@D)/packaging/install $(TARGET_DIR) $(BOOTPLAY_UNITS)
	$(if $(BR2_PACKAGE_BOOTPLAY_PLYMOUTH),$(@D)/packaging/install-plymouth $(TARGET_DIR) $(BOOTPLAY_UNITS))
endef
BOOTPLAY_POST_INSTALL_TARGET_HOOKS += BOOTPLAY_INSTALL_FILES

define BOOTPLAY_INSTALL_INIT_SYSV
	$(INSTALL) -D $(@D)/packaging/sysvinit/bootplay $(TARGET_DIR)/etc/init.d/S00bootplay
	$(INSTALL) -D $(@D)/packaging/sysvinit/bootplay-quit $(TARGET_DIR)/etc/init.d/S98bootplay-quit
endef

ifeq ($(BR2_PACKAGE_BOOTPLAY_PREBUILT),y)

BOOTPLAY_ARCH = $(call qstrip,$(BR2_PACKAGE_BOOTPLAY_ARCH))
BOOTPLAY_RELEASE = $(shell sed -n 's/^version = "\(.*\)"/\1/p' $(BOOTPLAY_CHECKOUT)/Cargo.toml)
BOOTPLAY_OWN_ARCHIVE = $(BOOTPLAY_CHECKOUT)/target/package/bootplay_$(BOOTPLAY_RELEASE)_$(BOOTPLAY_ARCH).tar.gz
BOOTPLAY_ARCHIVE := $(or $(call qstrip,$(BR2_PACKAGE_BOOTPLAY_PREBUILT_ARCHIVE)),$(BOOTPLAY_OWN_ARCHIVE))

# An archive that is made again keeps its name, so a copy among the downloads would go stale. It is
# read where it is, and its checksum is the version.
BOOTPLAY_VERSION := prebuilt-$(shell sha256sum $(BOOTPLAY_ARCHIVE) 2>/dev/null | cut -c -12)
BOOTPLAY_SOURCE =

ifeq ($(BOOTPLAY_ARCH),)
$(call BOOTPLAY_REFUSE,the prebuilt archives are for AArch64 or ARMv7 hard-float or x86-64; \
	turn off BR2_PACKAGE_BOOTPLAY_PREBUILT)
else ifeq ($(wildcard $(BOOTPLAY_ARCHIVE)),)
$(call BOOTPLAY_REFUSE,there is no $(BOOTPLAY_ARCHIVE); run "scripts/package --arch $(BOOTPLAY_ARCH)" \
	or set BR2_PACKAGE_BOOTPLAY_PREBUILT_ARCHIVE)
else ifeq ($(shell tar -tzf $(BOOTPLAY_ARCHIVE) 2>/dev/null | grep -m 1 '^bootplay_[^/]*_$(BOOTPLAY_ARCH)/'),)
$(call BOOTPLAY_REFUSE,$(BOOTPLAY_ARCHIVE) is not the archive for $(BOOTPLAY_ARCH); \
	run "scripts/package --arch $(BOOTPLAY_ARCH)")
endif

define BOOTPLAY_EXTRACT_CMDS
	$(TAR) -xzf $(BOOTPLAY_ARCHIVE) --strip-components=1 --no-same-owner -C $(@D)
endef

ifeq ($(BR2_PACKAGE_BOOTPLAY_VIDEO)$(BR2_PACKAGE_BOOTPLAY_AUDIO),)
BOOTPLAY_BINARY = bootplay-initramfs
else
BOOTPLAY_BINARY = bootplay

ifneq ($(BR2_TOOLCHAIN_USES_GLIBC),y)
$(call BOOTPLAY_REFUSE,the prebuilt player needs glibc for video and sound; turn off \
	BR2_PACKAGE_BOOTPLAY_VIDEO and BR2_PACKAGE_BOOTPLAY_AUDIO to get the static one or build from source)
endif

# Only its headers tell which glibc an external toolchain has.
define BOOTPLAY_CONFIGURE_CMDS
	glibc=2.$$(awk '$$2 == "__GLIBC_MINOR__" { print $$3 }' $(STAGING_DIR)/usr/include/features.h); \
	printf '%s\n' $(BOOTPLAY_OLDEST_GLIBC) $$glibc | sort -C -V || { \
		echo "bootplay: the prebuilt player needs glibc $(BOOTPLAY_OLDEST_GLIBC) and this toolchain has $$glibc;" \
			"take a newer toolchain, or build from source" >&2; \
		exit 1; \
	}
endef
endif

define BOOTPLAY_INSTALL_TARGET_CMDS
	$(INSTALL) -D -m 755 $(@D)/$(BOOTPLAY_BINARY) $(TARGET_DIR)/usr/bin/bootplay
endef

$(eval $(generic-package))

else # From source

# As a git source, so that Buildroot vendors the crates.
BOOTPLAY_VERSION := $(shell git -C $(BOOTPLAY_CHECKOUT) rev-parse HEAD 2>/dev/null)
BOOTPLAY_SITE = file://$(BOOTPLAY_CHECKOUT)
BOOTPLAY_SITE_METHOD = git
BOOTPLAY_DEPENDENCIES += host-pkgconf
BOOTPLAY_CARGO_ENV = PKG_CONFIG_ALLOW_CROSS=1
BOOTPLAY_CARGO_BUILD_OPTS = --no-default-features
BOOTPLAY_CARGO_INSTALL_OPTS = $(BOOTPLAY_CARGO_BUILD_OPTS)

BOOTPLAY_RUST = $(if $(BR2_PACKAGE_HOST_RUST),$(RUST_VERSION),$(RUST_BIN_VERSION))
ifeq ($(call BOOTPLAY_IS_OLDER,$(BOOTPLAY_RUST),$(BOOTPLAY_OLDEST_RUST)),y)
$(call BOOTPLAY_REFUSE,the source needs Rust $(BOOTPLAY_OLDEST_RUST) and this Buildroot has $(BOOTPLAY_RUST); \
	turn on BR2_PACKAGE_BOOTPLAY_PREBUILT)
endif

ifeq ($(BOOTPLAY_VERSION),)
$(call BOOTPLAY_REFUSE,git finds no commit in $(BOOTPLAY_CHECKOUT); use a clone \
	or turn on BR2_PACKAGE_BOOTPLAY_PREBUILT)
BOOTPLAY_VERSION = unknown
endif

# Rust links musl statically by default, and such a program cannot open libraries. Unlike RUSTFLAGS,
# --config adds to the flags that Buildroot sets for ARM.
ifeq ($(BR2_TOOLCHAIN_USES_MUSL),y)
BOOTPLAY_CARGO_BUILD_OPTS += --config 'target.$(RUSTC_TARGET_NAME).rustflags=["-Ctarget-feature=-crt-static"]'
endif

ifeq ($(BR2_PACKAGE_BOOTPLAY_VIDEO),y)
BOOTPLAY_DEPENDENCIES += gstreamer1 gst1-plugins-base
BOOTPLAY_CARGO_BUILD_OPTS += --features video
endif

ifeq ($(BR2_PACKAGE_BOOTPLAY_GL),y)
BOOTPLAY_DEPENDENCIES += libgbm
BOOTPLAY_CARGO_BUILD_OPTS += --features gl
# Pipelines with GL elements need GStreamer's OpenGL library, for EGL and GLES2.
BOOTPLAY_GST_GL = $(foreach name,HAS_LIB_OPENGL LIB_OPENGL_EGL LIB_OPENGL_GLES2,$(BR2_PACKAGE_GST1_PLUGINS_BASE_$(name)))
ifeq ($(BOOTPLAY_GST_GL),y y y)
BOOTPLAY_CARGO_BUILD_OPTS += --features gl-elements
endif
endif

ifeq ($(BR2_PACKAGE_BOOTPLAY_AUDIO),y)
BOOTPLAY_DEPENDENCIES += alsa-lib
BOOTPLAY_CARGO_BUILD_OPTS += --features audio
endif

ifeq ($(BR2_PACKAGE_BOOTPLAY_TOOLS),y)
BOOTPLAY_CARGO_BUILD_OPTS += --features tools
endif

ifeq ($(BR2_PACKAGE_BOOTPLAY_UI),y)
BOOTPLAY_CARGO_BUILD_OPTS += --features ui
endif

ifeq ($(BR2_PACKAGE_BOOTPLAY_PROTOCOLS),y)
BOOTPLAY_CARGO_BUILD_OPTS += --features protocols
endif

ifeq ($(BR2_PACKAGE_BOOTPLAY_PROPERTY_AREA),y)
BOOTPLAY_CARGO_BUILD_OPTS += --features property-area
endif

$(eval $(cargo-package))

endif
