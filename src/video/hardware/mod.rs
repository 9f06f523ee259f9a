//! The hardware decoders that this device has, or is about to have, and its processor.

mod instances;
mod v4l2;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

pub use self::instances::Instance;
use super::select::{Device, HardwareDecoder, Processor};
use crate::render::gpu;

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
    names_in(Path::new("/dev")).filter(is_of_interest).collect()
}

pub fn probe(nodes: &BTreeSet<String>) -> Device {
    let starting_with = |prefix| nodes.iter().filter(move |node| node.starts_with(prefix));
    let unknown = |name, plugins, package| HardwareDecoder {
        name,
        plugins,
        package,
        media_types: None,
        fault: None,
    };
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
    Device { decoders, coming: coming(Path::new("/sys"), nodes) }
}

pub fn processor() -> Processor {
    static PROCESSOR: LazyLock<Processor> = LazyLock::new(|| match cfg!(target_arch = "x86_64") {
        true => Processor::OutOfOrder,
        false => Processor::of_arm(&fs::read_to_string("/proc/cpuinfo").unwrap_or_default()),
    });
    *PROCESSOR
}

fn is_nxp_decoder(node: &str) -> bool {
    node.starts_with("mxc_vpu") || node.starts_with("mxc_hantro")
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

/// A decoder that no driver has taken yet, or one that lacks a node.
fn coming(sys: &Path, nodes: &BTreeSet<String>) -> Option<String> {
    let on_bus = |bus| {
        let folder = sys.join("bus").join(bus).join("devices");
        let names = Vec::from_iter(names_in(&folder).filter(|name| is_named_like_a_decoder(name)));
        let alias = |name: &String| fs::read_to_string(folder.join(name).join("modalias")).ok();
        let is_bound = |name: &String| folder.join(name).join("driver").exists();
        let is_coming = |name: &&String| {
            let device = folder.join(name);
            if is_bound(name) {
                let mut own_nodes = names_in(&device.join("video4linux"))
                    .chain(names_in(&device).filter(|name| name.starts_with("media")));
                return !own_nodes.all(|node| nodes.contains(&node));
            }
            let Some(own) = alias(name) else { return true };
            // Amlogic's "vpu" is a display controller, and RK3588's drivers take one core of several.
            let is_display = own.contains("amlogic") && name.ends_with("vpu");
            !is_display && !names.iter().any(|it| is_bound(it) && alias(it).as_ref() == Some(&own))
        };
        names.iter().find(is_coming).cloned()
    };
    ["platform", "vchiq-bus"].into_iter().find_map(on_bus)
}

/// Device trees name them `1c0e000.video-codec` and the like; drivers' own devices end in a number.
fn is_named_like_a_decoder(device: &str) -> bool {
    let names = [
        "video-codec",
        "video-decoder",
        "vpu",
        "vdec",
        "rkvdec",
        "vcodec",
        "bcm2835-codec",
        "rpivid",
        "visl",
    ];
    device.split('.').any(|word| names.contains(&word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decoder_is_coming_until_it_has_a_driver_and_all_its_nodes() {
        let sys = tempfile::tempdir().unwrap();
        let devices = sys.path().join("bus/platform/devices");
        let after = |folder: &str, nodes: &[&str]| {
            fs::create_dir_all(devices.join(folder)).unwrap();
            coming(sys.path(), &nodes.iter().map(ToString::to_string).collect())
        };
        assert_eq!(after("1c22e00.codec", &[]), None, "that is for sound");
        fs::create_dir(devices.join("ff900000.vpu")).unwrap();
        fs::write(devices.join("ff900000.vpu/modalias"), "of:NvpuCamlogic,meson-g12a-vpu").unwrap();
        assert_eq!(after("serial8250", &[]), None);

        let cedrus = Some("1c0e000.video-codec".to_owned());
        assert_eq!(after("1c0e000.video-codec/video4linux/video0", &["video0"]), cedrus);
        assert_eq!(after("1c0e000.video-codec/driver", &[]), cedrus);
        assert_eq!(after("1c0e000.video-codec/media0", &["video0"]), cedrus);
        assert_eq!(after("serial8250", &["video0", "media0"]), None);

        for core in ["fdc38000.video-codec", "fdc40000.video-codec"] {
            assert!(after(core, &["video0", "media0"]).is_some());
            fs::write(devices.join(core).join("modalias"), "of:Crockchip,rk3588-vdec").unwrap();
        }
        assert_eq!(after("fdc38000.video-codec/driver", &["video0", "media0"]), None);
    }
}
