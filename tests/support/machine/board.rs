//! A machine that stands in for a small board: a V4L2 decoder, and a display with YUV planes.

use super::{Machine, System};

/// The board's own shell functions, to be read after [`super::FUNCTIONS`].
pub const FUNCTIONS: &str = include_str!("board.sh");

/// Boots with no driver loaded. The console gives each output 640x360, as vkms composes slowly,
/// unless `kernel_args` name another mode, as in `video=1280x720`.
pub fn boot(name: &str, hardware: &[&str], kernel_args: &str) -> Machine {
    boot_system(&System::board(), name, hardware, kernel_args)
}

/// The board's kernel under the host's programs, whose GStreamer is 1.22.
pub fn boot_with_older_gstreamer(name: &str) -> Machine {
    boot_system(&System { root: "/".into(), ..System::board() }, name, &[], "")
}

fn boot_system(system: &System, name: &str, hardware: &[&str], kernel_args: &str) -> Machine {
    // With no cursor to blink, the console has one checksum. DAMON would only burn time.
    let quiet = "vt.global_cursor_default=0 damon_stat.enabled=0";
    let kernel_args = format!("video=640x360 cma=256M {quiet} {kernel_args}");
    Machine::boot_system(system, name, hardware, &kernel_args)
}
