# NOT BUILT: the project's tests do not run BitBake. See docs/installing.md.

SUMMARY = "Boot video, Android boot animation and boot music player"
LICENSE = "MIT | Apache-2.0"
LIC_FILES_CHKSUM = " \
    file://LICENSE-MIT;md5=163ccc78d27aa22d2a35d87b18319c21 \
    file://LICENSE-APACHE;md5=3b83ef96387f14655fc854ddc3c6bd57 \
"

SRC_URI = "git://${BOOTPLAY_CHECKOUT};protocol=file;branch=main"
SRCREV ?= "${AUTOREV}"
PV = "0.1.0+git"

inherit cargo cargo-update-recipe-crates pkgconfig systemd update-rc.d

# "bitbake -c update_crates bootplay" writes this from Cargo.lock.
include bootplay-crates.inc

# The libraries are opened at run time, where no scan of the binary finds them: hence the fourth field.
PACKAGECONFIG ??= "video audio ${@bb.utils.contains('DISTRO_FEATURES', 'opengl', 'gl', '', d)}"
PACKAGECONFIG[video] = "--features video,,gstreamer1.0 gstreamer1.0-plugins-base,${VIDEO_PACKAGES},${FORMAT_PACKAGES}"
PACKAGECONFIG[gl] = "--features gl,,virtual/libgbm,libgbm libegl libgles2"
PACKAGECONFIG[audio] = "--features audio,,alsa-lib,alsa-lib alsa-conf"
PACKAGECONFIG[tools] = "--features tools"
CARGO_BUILD_FLAGS += "--no-default-features"

VIDEO_PACKAGES = "gstreamer1.0 libgstallocators-1.0 libgstapp-1.0 libgstaudio-1.0 libgstvideo-1.0 gstreamer1.0-plugins-base-meta"
# The decoder depends on the board and on the licences that the image accepts, so none is named.
FORMAT_PACKAGES = " \
    gstreamer1.0-plugins-good-audioparsers \
    gstreamer1.0-plugins-good-isomp4 \
    gstreamer1.0-plugins-good-matroska \
    gstreamer1.0-plugins-bad-videoparsersbad \
"

do_install:append() {
    ${S}/packaging/install ${D} ${systemd_system_unitdir}
    install -D -t ${D}${sysconfdir}/init.d ${S}/packaging/sysvinit/*
}

# Cargo's release profile strips the binary.
INSANE_SKIP:${PN} += "already-stripped"
FILES:${PN} += "${systemd_system_unitdir}"
CONFFILES:${PN} = "${sysconfdir}/bootplay.toml ${sysconfdir}/bootplay/bootanim.rc"
SYSTEMD_SERVICE:${PN} = "bootplay.service bootplay-shutdown.service"

# update-rc.d takes one script from each package. Weston and the X server start at 9.
PACKAGES =+ "${PN}-quit"
FILES:${PN}-quit = "${sysconfdir}/init.d/bootplay-quit"
ALLOW_EMPTY:${PN}-quit = "1"
RDEPENDS:${PN} += "${PN}-quit"
INITSCRIPT_PACKAGES = "${PN} ${PN}-quit"
INITSCRIPT_NAME:${PN} = "bootplay"
INITSCRIPT_PARAMS:${PN} = "start 04 S ."
INITSCRIPT_NAME:${PN}-quit = "bootplay-quit"
INITSCRIPT_PARAMS:${PN}-quit = "start 08 1 2 3 4 5 . stop 21 0 6 ."
