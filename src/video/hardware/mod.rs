//! The hardware decoders that this device has, or is about to have, and its processor.

mod arrival;
mod instances;
mod v4l2;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

pub use self::instances::Instance;
use super::select::{Device, HardwareDecoder, Processor};
use crate::base::memory::contiguous::{self, Need};
use crate::base::os::gpu;
use crate::base::{Error, Size};

/// How its node's name starts, and its plugins.
const VENDORS: [(&str, &[&str]); 4] = [
    ("mpp_service", &["rockchipmpp"]),
    ("mxc_", &["imxvpu", "vpu"]),
    ("nvhost-", &["nvvideo4linux2"]),
    ("nvidiactl", &["nvcodec"]),
];

/// The names in `/dev` that may be a decoder's. It touches no device, so the event loop may ask.
pub fn nodes() -> BTreeSet<String> {
    let prefixes = || VENDORS.iter().map(|(prefix, _)| *prefix).chain(["video", "media"]);
    let is_of_interest = |name: &String| prefixes().any(|prefix| name.starts_with(prefix));
    // VA-API decodes on a GPU's render node.
    let render_nodes = names_in(Path::new("/dev/dri")).filter(|name| name.starts_with("renderD"));
    names_in(Path::new("/dev")).filter(is_of_interest).chain(render_nodes).collect()
}

pub fn probe(nodes: &BTreeSet<String>) -> Device {
    let starting_with = |prefix| nodes.iter().filter(move |node| node.starts_with(prefix));
    let unknown =
        |name, plugins, package| HardwareDecoder { name, plugins, package, ..Default::default() };
    let is_nxp_decoder = |node: &str| node.starts_with("mxc_vpu") || node.starts_with("mxc_hantro");
    let mut decoders = Vec::new();
    for (prefix, plugins) in VENDORS {
        let node = starting_with(prefix).find(|node| prefix != "mxc_" || is_nxp_decoder(node));
        let package = "its vendor's GStreamer plugin";
        decoders.extend(node.map(|node| unknown(format!("/dev/{node}"), plugins, package)));
    }
    let has_va = |driver: &String| ["i915", "xe", "amdgpu", "radeon"].contains(&driver.as_str());
    let package = "gstreamer1.0-plugins-bad and the GPU's VA-API driver";
    let va = gpu::drivers().into_iter().find(has_va);
    decoders.extend(va.map(|driver| unknown(driver, &["va", "vaapi"], package)));
    decoders.extend(starting_with("video").filter_map(|node| v4l2::decoder(node)));
    Device { decoders, unready: arrival::unready_decoder(Path::new("/"), nodes) }
}

/// For a decoder that has got no buffers for pictures of this size, or too few.
pub fn lack_of_memory(decoder: &str, size: Size) -> Option<Error> {
    /// Its references, ours and its spares, with room for the motion vectors beside each.
    const PICTURES: u64 = 16;
    /// One plays while the next stands by.
    const DECODERS: u64 = 2;
    let nodes = Path::new("/sys/class/video4linux");
    let has_iommu = |node: String| nodes.join(node).join("device/iommu_group").exists();
    // Decoders other than V4L2's have an IOMMU too, or the GPU's memory.
    if !decoder.starts_with("v4l2") || names_in(nodes).any(has_iommu) {
        return None;
    }
    let now = PICTURES * size.area() as u64 * 3 / 2;
    contiguous::lack_for(format_args!("pictures of {size}"), Need { now, in_all: DECODERS * now })
}

pub fn processor() -> Processor {
    static PROCESSOR: LazyLock<Processor> = LazyLock::new(|| match cfg!(target_arch = "x86_64") {
        true => Processor::OutOfOrder,
        false => Processor::of_arm(&fs::read_to_string("/proc/cpuinfo").unwrap_or_default()),
    });
    *PROCESSOR
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}
