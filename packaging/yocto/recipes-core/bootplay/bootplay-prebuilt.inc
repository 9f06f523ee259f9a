# Installs the archive that scripts/package has made. It needs no Rust.

def bootplay_arch(d):
    """The target's name among the archives, or "" if there is none for it."""
    arch, tune = d.getVar("TARGET_ARCH"), set(d.getVar("TUNE_FEATURES").split())
    if arch == "arm":
        # A tune such as cortexa7 names its architecture only among the packages that it can run.
        runs = d.getVar("PACKAGE_EXTRA_ARCHS").split()
        is_armv7 = any(name.startswith(("armv7a", "armv7ve", "armv8a")) for name in runs)
        return "armhf" if is_armv7 and "callconvention-hard" in tune else ""
    if tune & {"mx32", "ilp32"}:
        return ""
    return {"aarch64": "arm64", "x86_64": "amd64"}.get(arch, "")

BOOTPLAY_ARCH = "${@bootplay_arch(d)}"
BOOTPLAY_FOLDER = "bootplay_${BOOTPLAY_RELEASE}_${BOOTPLAY_ARCH}"
BOOTPLAY_ARCHIVE ?= "${BOOTPLAY_CHECKOUT}/target/package/${BOOTPLAY_FOLDER}.tar.gz"

# PACKAGECONFIG chooses the libraries that come along. With only ui and protocols it is the static
# player, for any C library.
BOOTPLAY_DEFAULT_FEATURES = "${@oe.utils.conditional('TCLIBC', 'glibc', '${BOOTPLAY_FEATURES}', '', d)}"
BOOTPLAY_BINARY = "${@bb.utils.contains_any('PACKAGECONFIG', 'video gl audio tools property-area', 'bootplay', 'bootplay-initramfs', d)}"

DEPENDS:append:x86-64 = " patchelf-native"

PV = "${BOOTPLAY_RELEASE}"
SRC_URI = "file://${BOOTPLAY_ARCHIVE};subdir=${BP};striplevel=1"

inherit linuxloader

python () {
    import tarfile

    arch, archive = d.getVar("BOOTPLAY_ARCH"), d.getVar("BOOTPLAY_ARCHIVE")
    if not arch:
        raise bb.parse.SkipRecipe(
            "the prebuilt archives are for AArch64, ARMv7 hard-float and x86-64; unset BOOTPLAY_PREBUILT")
    if d.getVar("BOOTPLAY_BINARY") == "bootplay" and d.getVar("TCLIBC") != "glibc":
        raise bb.parse.SkipRecipe(
            "the prebuilt player needs glibc for video and sound; leave only ui and protocols in its PACKAGECONFIG "
            "to get the static one, or build from source")

    # So that this is decided again when the archive appears or changes.
    bb.parse.mark_dependency(d, archive)
    remedy = 'run "scripts/package --arch %s", or set BOOTPLAY_ARCHIVE' % arch
    try:
        with tarfile.open(archive) as contents:
            folder = contents.getnames()[0].split("/")[0]
    except (OSError, EOFError, IndexError, tarfile.TarError):
        raise bb.parse.SkipRecipe("cannot read %s; %s" % (archive, remedy))
    if not folder.endswith("_" + arch):
        raise bb.parse.SkipRecipe("%s is not the archive for %s; %s" % (archive, arch, remedy))
}

do_configure[noexec] = "1"
do_compile[noexec] = "1"

do_install() {
    install -D -m 755 ${S}/${BOOTPLAY_BINARY} ${D}${bindir}/bootplay
    # It asks for its loader in /lib64, which OpenEmbedded has only with multilib.
    if [ ${BOOTPLAY_ARCH} = amd64 ] && [ ${BOOTPLAY_BINARY} = bootplay ]; then
        patchelf --set-interpreter ${@get_linuxloader(d)} ${D}${bindir}/bootplay
    fi
}
