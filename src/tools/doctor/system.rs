//! What a bug report has to say of the machine and its software.

use std::env::consts::ARCH;
use std::ffi::CStr;
use std::path::Path;

use serde_json::{Value, json};

use super::Report;
use crate::config::Config;
use crate::config::kernel::read_proc;
use crate::video;

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn examine(report: &mut Report, config: &Config) {
    let names = rustix::system::uname();
    // The kernel's machine is not the binary's where a 32-bit system runs on a 64-bit kernel.
    let [architecture, kernel] = [names.machine(), names.release()].map(CStr::to_string_lossy);
    let processors = std::thread::available_parallelism().map_or(1, usize::from);
    let (model, distribution) = (model(&config.root), distribution(&config.root));
    report.heading("System");
    report.line(format_args!("bootplay {VERSION}, built for {ARCH}"));
    report.line(format_args!("board: {}", model.as_deref().unwrap_or("unknown")));
    report.line(format_args!("processors: {processors}, {architecture}"));
    report.line(format_args!("kernel: {kernel}"));
    report.line(format_args!("distribution: {}", distribution.as_deref().unwrap_or("unknown")));
    let system = json!({
        "version": VERSION, "built_for": ARCH, "model": model, "architecture": architecture,
        "processors": processors, "kernel": kernel, "distribution": distribution, "gstreamer": null,
    });
    report.field("system", system);
}

/// Apart from the rest, because it loads libraries, which can hang.
pub fn gstreamer(report: &mut Report) {
    let version = video::init().map(|()| gst::version());
    let version = version.map(|(major, minor, micro, _)| format!("{major}.{minor}.{micro}"));
    match &version {
        Ok(version) => report.line(format_args!("GStreamer: {version}")),
        Err(error) => report.line(format_args!("GStreamer: none ({})", error.cause)),
    }
    if let Some(Value::Object(system)) = report.json.get_mut("system") {
        system.insert("gstreamer".into(), version.ok().into());
    }
}

fn model(root: &Path) -> Option<String> {
    let read = |path: &str| {
        // The kernel ends its strings with a zero byte or a newline.
        let text = read_proc(root, path).split('\0').next()?.trim().to_owned();
        Some(text).filter(|text| !text.is_empty())
    };
    let from_dmi = || {
        let dmi = |name| read(&format!("/sys/class/dmi/id/{name}"));
        let product = dmi("product_name").or_else(|| dmi("board_name"))?;
        Some(dmi("sys_vendor").map(|vendor| format!("{vendor} {product}")).unwrap_or(product))
    };
    let device_tree = ["/sys/firmware/devicetree/base/model", "/proc/device-tree/model"];
    device_tree.into_iter().find_map(read).or_else(from_dmi)
}

fn distribution(root: &Path) -> Option<String> {
    ["/etc/os-release", "/usr/lib/os-release"].into_iter().find_map(|path| {
        let text = read_proc(root, path);
        let name = text.lines().find_map(|line| line.strip_prefix("PRETTY_NAME="))?;
        Some(name.trim_matches(['"', '\'']).to_owned())
    })
}
