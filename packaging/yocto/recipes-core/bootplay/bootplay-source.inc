# Builds the commit that is checked out.

PV = "${BOOTPLAY_RELEASE}+git"
# Releases differ in where git unpacks by default. In each, S is by default a folder of this name.
SRC_URI = "git://${BOOTPLAY_CHECKOUT};protocol=file;usehead=1;nobranch=1;destsuffix=${BP}"
SRCREV ?= "${AUTOREV}"

inherit cargo cargo-update-recipe-crates

# "bitbake -c update_crates bootplay" writes this from Cargo.lock.
# nooelint: oelint.file.includenotfound,oelint.file.requireinclude
include bootplay-crates.inc

BOOTPLAY_OLDEST_RUST = "1.92"
BOOTPLAY_DEFAULT_FEATURES = "${BOOTPLAY_FEATURES}"

# scarthgap's class does not pass PACKAGECONFIG on, and Cargo takes a feature twice.
CARGO_BUILD_FLAGS += "--no-default-features ${PACKAGECONFIG_CONFARGS}"

python () {
    rust, oldest = (d.getVar("RUSTVERSION") or "").rstrip("%."), d.getVar("BOOTPLAY_OLDEST_RUST")
    if rust and bb.utils.vercmp_string(rust, oldest) < 0:
        raise bb.parse.SkipRecipe(
            'the source needs Rust %s and this release has %s; set BOOTPLAY_PREBUILT = "1"' % (oldest, rust))
}

do_configure:prepend() {
    if ${@'false' if 'crate://' in d.getVar('SRC_URI') else 'true'}; then
        bbfatal "the crates are not listed yet; run: bitbake -c update_crates ${PN}"
    fi
}
