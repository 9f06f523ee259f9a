//! GStreamer with two more elements, `brittledec` and `brittledemux`, which crash when told to.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use super::{BINARY, Sandbox, repository};

/// The plugin's folder. Cargo builds examples only when it runs all tests.
static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["build", "--quiet", "--locked", "--example", "plugins"])
        .current_dir(repository(""));
    // Build scripts would take these for a change, and run again.
    for (name, _) in std::env::vars().filter(|(name, _)| {
        name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_") || name == "OUT_DIR"
    }) {
        cargo.env_remove(name);
    }
    assert!(cargo.status().unwrap().success());
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("brittle");
    fs::create_dir_all(&folder).unwrap();
    let built = Path::new(BINARY).with_file_name("examples/libplugins.so");
    let _ = fs::remove_file(folder.join("libgstbrittle.so"));
    fs::hard_link(built, folder.join("libgstbrittle.so")).unwrap();
    folder
});

pub fn install(command: &mut Command) {
    command.env("GST_PLUGIN_PATH", &*FOLDER).env("GST_REGISTRY", FOLDER.with_extension("registry"));
}

/// `order` is a moment and a manner, as `tests/board/tools/plugins/crash.rs` knows them.
pub fn crash(sandbox: &Sandbox, order: &str) {
    fs::rename(sandbox.write("crash.new", order), sandbox.path("crash")).unwrap();
}
