//! What the tests that run the binary share.

// Several test crates include this module, and each uses a part of it.
#![allow(dead_code, unused_imports)]

pub mod brittle;
pub mod corpus;
pub mod gl;
pub mod machine;
pub mod media;
pub mod picture;
pub mod plymouth;
pub mod process;
pub mod sandbox;
pub mod scenes;
pub mod sound;
pub mod speaker;
pub mod stranger;
pub mod trace;
pub mod x_server;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use picture::{BLACK, BLUE, GREEN, Picture, RED, Rgb, WHITE, YELLOW};
pub use process::{Outcome, Process, after_mounting, limit, wrap};
pub use sandbox::{Player, Sandbox};
pub use sound::Sound;
pub use speaker::Speaker;
pub use stranger::STRANGER;
pub use trace::{Event, Trace};
pub use x_server::XServer;

pub const BINARY: &str = env!("CARGO_BIN_EXE_bootplay");

/// The service as Android ships it.
pub const STOCK_BOOTANIM_RC: &str = include_str!("bootanim.rc");

/// How long any one wait may take. Only a failing test gets near it, so it is generous.
pub const PATIENCE: Duration = Duration::from_secs(90);

/// A path in the checkout.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Asks until there is an answer, or [`PATIENCE`] runs out.
pub fn poll<T>(mut probe: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        let answer = probe();
        if answer.is_some() || start.elapsed() > PATIENCE {
            return answer;
        }
        std::thread::sleep(
            (start.elapsed() / 10).clamp(Duration::from_millis(1), Duration::from_millis(25)),
        );
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    assert!(poll(|| condition().then_some(())).is_some(), "gave up waiting until {what}");
}

/// The entries of a folder, sorted.
#[track_caller]
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap_or_else(|e| panic!("{}: {e}", folder.display()));
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

/// A path as a command-line argument.
pub fn arg(path: &Path) -> &str {
    path.to_str().unwrap()
}
