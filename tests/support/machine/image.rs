//! What the emulated machine boots from: Debian's kernel and an initramfs made on the spot.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::super::{BINARY, Process, repository};
use super::Processor;

/// The modules that mounting a 9p share takes.
pub const SHARE_MODULES: [&str; 3] = ["virtio_pci", "9pnet_virtio", "9p"];

/// The programs and the kernel that a machine runs.
pub struct System {
    pub processor: Processor,
    /// The guest mounts its `usr` and `etc`.
    pub root: PathBuf,
    /// The folder with `vmlinuz`, `version` and `lib/modules`.
    pub kernel: PathBuf,
}

impl System {
    /// The host's programs on Debian's kernel.
    pub fn host() -> Self {
        Self { processor: Processor::Amd64, root: "/".into(), kernel: kernel() }
    }

    /// Debian 13, on a kernel that has `vkms` and `visl`.
    pub fn board() -> Self {
        let folder = made_by("scripts/build-board");
        Self {
            processor: Processor::Amd64,
            root: folder.join("root"),
            kernel: folder.join("kernel"),
        }
    }

    /// Debian 13 with our package for that processor.
    pub fn arm(processor: Processor) -> Self {
        let folder = format!("{}-system", processor.name());
        let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join(folder);
        assert!(root.join("version").exists(), "there is no such board yet; run scripts/test-arm");
        Self { processor, kernel: root.clone(), root }
    }

    /// The guest's `/opt`, which comes first on its path.
    pub fn own_programs(&self) -> PathBuf {
        match self.processor {
            Processor::Amd64 => Path::new(BINARY).parent().unwrap().to_owned(),
            Processor::Arm64 | Processor::Armhf => self.root.join("opt"),
        }
    }
}

/// The kernel of [`System::host`], fetched at first use.
pub fn kernel() -> PathBuf {
    made_by("scripts/fetch-kernel")
}

/// The folder in the cache that this script fills at first use. No test may write to it.
pub fn made_by(script: &str) -> PathBuf {
    // A download may take longer than anything else that a test waits for.
    let output = Command::new(repository(script)).stderr(Stdio::inherit()).output().unwrap();
    assert!(output.status.success(), "{script} failed");
    String::from_utf8(output.stdout).unwrap().trim_end().into()
}

/// Packs `tree` as an initramfs beside it, after adding `/init`, a static `/busybox`, and
/// `modules` with their dependencies as `/modules/*`, named in the order to load them.
pub fn initramfs(kernel: &Path, tree: &Path, init: &str, modules: &[&str]) -> PathBuf {
    fs::create_dir_all(tree.join("modules")).unwrap();
    // A kernel for another processor brings its own.
    let busybox = Some(kernel.join("usr/bin/busybox")).filter(|path| path.exists());
    fs::copy(busybox.unwrap_or("/bin/busybox".into()), tree.join("busybox"))
        .expect("no BusyBox; run scripts/setup");
    fs::write(tree.join("init"), init).unwrap();
    fs::set_permissions(tree.join("init"), fs::Permissions::from_mode(0o755)).unwrap();
    for (position, module) in with_dependencies(kernel, modules).iter().enumerate() {
        let name = format!("modules/{position:02}-{}", module.file_name().unwrap().display());
        fs::copy(module, tree.join(name)).unwrap();
    }

    let archive = tree.with_extension("cpio");
    let pack = r#"find . | cpio --quiet -o -H newc -R 0:0 >"$0""#;
    Process::run(Command::new("sh").args(["-c", pack]).arg(&archive).current_dir(tree)).succeeds();
    archive
}

fn with_dependencies(kernel: &Path, modules: &[&str]) -> Vec<PathBuf> {
    let version = fs::read_to_string(kernel.join("version")).unwrap();
    let mut modprobe = Command::new("/sbin/modprobe");
    modprobe.args(["--show-depends", "--ignore-install", "--all", "-S", version.trim(), "-d"]);
    let listing = Process::run(modprobe.arg(kernel).args(modules)).succeeds().stdout;

    let mut files = Vec::new();
    for line in listing.lines().filter_map(|line| line.strip_prefix("insmod ")) {
        let file = PathBuf::from(line.trim());
        if !files.contains(&file) {
            files.push(file);
        }
    }
    files
}
