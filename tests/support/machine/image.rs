//! What the emulated machine boots from: Debian's kernel and an initramfs made on the spot.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::super::{Process, repository};

/// The modules that mounting a 9p share takes.
pub const SHARE_MODULES: [&str; 3] = ["virtio_pci", "9pnet_virtio", "9p"];

/// The folder with `vmlinuz`, `version` and `lib/modules`, fetched at first use.
pub fn kernel() -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("kernel");
    // A download may take longer than anything else that a test waits for.
    let status = Command::new(repository("scripts/fetch-kernel")).arg(&folder).status().unwrap();
    assert!(status.success(), "scripts/fetch-kernel failed");
    folder
}

/// Packs `tree` as an initramfs beside it, after adding `/init`, a static `/busybox`, and
/// `modules` with their dependencies as `/modules/*.ko`, named in the order to load them.
pub fn initramfs(tree: &Path, init: &str, modules: &[&str]) -> PathBuf {
    fs::create_dir_all(tree.join("modules")).unwrap();
    fs::copy("/bin/busybox", tree.join("busybox")).expect("no BusyBox; run scripts/setup");
    fs::write(tree.join("init"), init).unwrap();
    fs::set_permissions(tree.join("init"), fs::Permissions::from_mode(0o755)).unwrap();
    for (position, module) in with_dependencies(modules).iter().enumerate() {
        let name = format!("modules/{position:02}-{}", module.file_name().unwrap().display());
        fs::copy(module, tree.join(name)).unwrap();
    }

    let archive = tree.with_extension("cpio");
    let pack = r#"find . | cpio --quiet -o -H newc -R 0:0 >"$0""#;
    Process::run(Command::new("sh").args(["-c", pack]).arg(&archive).current_dir(tree)).succeeds();
    archive
}

fn with_dependencies(modules: &[&str]) -> Vec<PathBuf> {
    let kernel = kernel();
    let version = fs::read_to_string(kernel.join("version")).unwrap();
    let mut modprobe = Command::new("/sbin/modprobe");
    modprobe.args(["--show-depends", "--ignore-install", "--all", "-S", version.trim(), "-d"]);
    let listing = Process::run(modprobe.arg(&kernel).args(modules)).succeeds().stdout;

    let mut files = Vec::new();
    for line in listing.lines().filter_map(|line| line.strip_prefix("insmod ")) {
        let file = PathBuf::from(line.trim());
        if !files.contains(&file) {
            files.push(file);
        }
    }
    files
}
