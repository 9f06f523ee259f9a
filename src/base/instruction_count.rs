//! The side that a workload has in `benches/counting`.

/// `start` begins a count, and `done UNITS NAME` ends it. It is one write, so that the emulator's
/// log cannot get into the line.
pub fn mark(text: &str) {
    rustix::io::write(std::io::stderr(), format!("mark: {text}\n").as_bytes()).unwrap();
}
