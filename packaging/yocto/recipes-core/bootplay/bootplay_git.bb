# docs/yocto-and-buildroot.md says how far this has been tried.

SUMMARY = "Boot video, Android boot animation and boot music player"
DESCRIPTION = "Plays a video or an Android bootanimation.zip from early boot, and hands the display over."
SECTION = "base"
LICENSE = "MIT | Apache-2.0"
LIC_FILES_CHKSUM = "\
    file://LICENSE-MIT;md5=163ccc78d27aa22d2a35d87b18319c21 \
    file://LICENSE-APACHE;md5=3b83ef96387f14655fc854ddc3c6bd57 \
"

BOOTPLAY_RELEASE = "0.1.0"

require ${@oe.utils.conditional('BOOTPLAY_PREBUILT', '1', 'bootplay-prebuilt.inc', 'bootplay-source.inc', d)}

inherit pkgconfig systemd update-rc.d

BOOTPLAY_FEATURES = "video audio tools ${@bb.utils.contains('DISTRO_FEATURES', 'opengl', 'gl', '', d)}"

# The libraries are opened at run time, where no scan of the binary finds them: hence the fourth field.
# As in Cargo.toml, gl-elements includes gl, gl includes video, tools includes video and audio, and
# protocols includes ui.
PACKAGECONFIG ??= "${BOOTPLAY_DEFAULT_FEATURES} ui protocols"
PACKAGECONFIG[video] = "--features video,,${VIDEO_RECIPES},${VIDEO_PACKAGES},${FORMAT_PACKAGES}"
PACKAGECONFIG[gl] = "--features gl,,${VIDEO_RECIPES} virtual/libgbm,${VIDEO_PACKAGES} libgbm libegl libgles2"
PACKAGECONFIG[gl-elements] = "--features gl-elements,,${VIDEO_RECIPES} virtual/libgbm,${VIDEO_PACKAGES} libgbm libegl libgles2 gstreamer1.0-plugins-base-opengl"
PACKAGECONFIG[audio] = "--features audio,,alsa-lib,${AUDIO_PACKAGES}"
PACKAGECONFIG[tools] = "--features tools,,${VIDEO_RECIPES} alsa-lib,${VIDEO_PACKAGES} ${AUDIO_PACKAGES}"
PACKAGECONFIG[ui] = "--features ui"
PACKAGECONFIG[protocols] = "--features protocols"
PACKAGECONFIG[property-area] = "--features property-area"

AUDIO_PACKAGES = "alsa-lib alsa-conf"
VIDEO_RECIPES = "gstreamer1.0 gstreamer1.0-plugins-base"
# These plugins are linked to the GStreamer libraries that the player opens, but for the allocators.
VIDEO_PACKAGES = "\
    gstreamer1.0 \
    gstreamer1.0-plugins-base-app \
    gstreamer1.0-plugins-base-audioconvert \
    gstreamer1.0-plugins-base-audioresample \
    gstreamer1.0-plugins-base-playback \
    gstreamer1.0-plugins-base-typefindfunctions \
    gstreamer1.0-plugins-base-videoconvertscale \
    gstreamer1.0-plugins-good-audioparsers \
    gstreamer1.0-plugins-good-isomp4 \
    gstreamer1.0-plugins-bad-videoparsersbad \
    libgstallocators-1.0 \
    ${@bb.utils.contains('BOOTPLAY_DECODERS', 'v4l2', 'gstreamer1.0-plugins-good-video4linux2', '', d)} \
    ${@bb.utils.contains('BOOTPLAY_DECODERS', 'v4l2codecs', 'gstreamer1.0-plugins-bad-v4l2codecs', '', d)} \
    ${@bb.utils.contains('BOOTPLAY_DECODERS', 'va', 'gstreamer1.0-plugins-bad-va', '', d)} \
    ${@'gstreamer1.0-libav' if bootplay_libav(d) == 'on' else ''} \
"
FORMAT_PACKAGES = "gstreamer1.0-plugins-good-matroska"

LIBAV_FLAGS = "commercial_ffmpeg commercial_gstreamer1.0-libav"

def bootplay_libav(d):
    """Whether libav is "on", "off", or wanted but "unaccepted"."""
    decoders = d.getVar("BOOTPLAY_DECODERS").split()
    if not bb.utils.contains_any("PACKAGECONFIG", "video gl gl-elements tools", True, False, d):
        return "off"
    # BitBake itself says what is missing then, and another layer may have taken the flags off.
    if "libav" in decoders:
        return "on"
    if "libav-if-accepted" not in decoders:
        return "off"
    accepted = set((d.getVar("LICENSE_FLAGS_ACCEPTED") or "").split())
    return "on" if "commercial" in accepted or accepted >= set(d.getVar("LIBAV_FLAGS").split()) else "unaccepted"

python () {
    known = ["v4l2", "v4l2codecs", "va", "libav", "libav-if-accepted"]
    unknown = set(d.getVar("BOOTPLAY_DECODERS").split()) - set(known)
    if unknown:
        raise bb.parse.SkipRecipe("BOOTPLAY_DECODERS has %s; choose from %s" % (min(unknown), ", ".join(known)))
}

do_install:append() {
    if [ ${@bootplay_libav(d)} = unaccepted ]; then
        bbwarn 'there is no software decoder, so H.264 plays only on a board that decodes it in hardware;' \
            'in local.conf, set LICENSE_FLAGS_ACCEPTED:append = " ${LIBAV_FLAGS}" to get libav,' \
            'or BOOTPLAY_DECODERS:remove = "libav-if-accepted" to do without'
    fi
    ${S}/packaging/install ${D} ${systemd_system_unitdir}
    install -D -t ${D}${sysconfdir}/init.d ${S}/packaging/sysvinit/*
    if ${@bb.utils.contains('PACKAGECONFIG', 'protocols', 'true', 'false', d)}; then
        # So that the command is there too where /bin is not /usr/bin.
        install -d ${D}${base_bindir}
        ${S}/packaging/install-plymouth ${D} ${systemd_system_unitdir}
    fi
}

# update-rc.d takes one script from each package. Weston and the X server start at 9.
PACKAGES =+ "${PN}-quit ${PN}-plymouth"

FILES:${PN} += "${systemd_system_unitdir} ${systemd_system_unitdir}-preset ${nonarch_libdir}/bootplay"
FILES:${PN}-plymouth += "\
    ${base_bindir}/plymouth \
    ${bindir}/plymouth \
    ${datadir}/lightdm \
    ${nonarch_libdir}/bootplay/defaults.toml \
    ${systemd_system_unitdir}/display-manager.service.d \
    ${systemd_system_unitdir}/lightdm.service.d \
    ${systemd_system_unitdir}/multi-user.target.wants \
    ${systemd_system_unitdir}/plymouth-* \
"
FILES:${PN}-quit += "${sysconfdir}/init.d/bootplay-quit"

RDEPENDS:${PN} += "${PN}-quit"
RDEPENDS:${PN}-plymouth += "${PN}"
RCONFLICTS:${PN}-plymouth = "plymouth"

ALLOW_EMPTY:${PN}-quit = "1"
CONFFILES:${PN} = "${sysconfdir}/bootplay.toml ${sysconfdir}/bootplay/bootanim.rc"
# Cargo's release profile strips the binary.
# nooelint: oelint.vars.insaneskip
INSANE_SKIP:${PN} += "already-stripped"
SYSTEMD_SERVICE:${PN} = "bootplay.service bootplay-shutdown.service"

INITSCRIPT_PACKAGES = "${PN} ${PN}-quit"
INITSCRIPT_NAME:${PN} = "bootplay"
INITSCRIPT_PARAMS:${PN} = "start 04 S ."
INITSCRIPT_NAME:${PN}-quit = "bootplay-quit"
INITSCRIPT_PARAMS:${PN}-quit = "start 08 1 2 3 4 5 . stop 21 0 6 ."
