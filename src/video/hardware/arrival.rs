//! Tells from `/sys` whether a decoder that cannot be used yet is worth waiting for.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::CString;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::names_in;
use crate::base::lock;
use crate::video::select::Unready;

const BUSES: [&str; 2] = ["platform", "vchiq-bus"];

/// V4L2 decoders' drivers, and whether a decoder needs the media node that they add last. The kernel
/// links a device to its driver before the probe, so only the nodes tell that the probe is over.
/// Vendors' drivers make none, and are not waited for once they are bound.
const DRIVERS: [(&str, bool); 10] = [
    ("amphion-vpu", false),
    ("bcm2835-codec", false),
    ("coda", false),
    ("meson-vdec", false),
    ("vdec", false),
    ("cedrus", true),
    ("hantro-vpu", true),
    ("rkvdec", true),
    ("rpivid", true),
    ("visl", true),
];

/// `root` has `sys` and `lib/modules`, and `nodes` is what is in `/dev`.
pub fn unready_decoder(root: &Path, nodes: &BTreeSet<String>) -> Option<Unready> {
    let mut driverless = None;
    for bus in BUSES.map(|bus| root.join("sys/bus").join(bus)) {
        let folder = bus.join("devices");
        let names = names_in(&folder).filter(|name| is_named_like_a_decoder(name));
        let devices = Vec::from_iter(names.map(|name| Device { path: folder.join(&name), name }));
        for device in &devices {
            if let Some(driver) = device.driver() {
                if device.lacks_a_node(&driver, nodes) {
                    return Some(Unready::Coming(device.name.clone()));
                }
            } else if device.needs_a_driver(&devices) {
                if device.may_get_a_driver(root, &bus) {
                    return Some(Unready::Coming(device.name.clone()));
                }
                driverless = Some(Unready::Driverless(device.name.clone()));
            }
        }
    }
    driverless
}

/// Device trees name them `1c0e000.video-codec` and the like; drivers' own devices end in a number.
fn is_named_like_a_decoder(device: &str) -> bool {
    let generic = ["video-codec", "video-decoder", "vpu", "vdec", "vcodec"];
    let of_drivers = ["rkvdec", "bcm2835-codec", "rpivid", "visl"];
    device.split('.').any(|word| generic.contains(&word) || of_drivers.contains(&word))
}

struct Device {
    name: String,
    path: PathBuf,
}

impl Device {
    fn driver(&self) -> Option<String> {
        Some(fs::read_link(self.path.join("driver")).ok()?.file_name()?.to_str()?.to_owned())
    }

    fn alias(&self) -> Option<String> {
        Some(fs::read_to_string(self.path.join("modalias")).ok()?.trim().to_owned())
    }

    fn lacks_a_node(&self, driver: &str, nodes: &BTreeSet<String>) -> bool {
        let video = Vec::from_iter(names_in(&self.path.join("video4linux")));
        let media = Vec::from_iter(names_in(&self.path).filter(|name| name.starts_with("media")));
        let is_probing = DRIVERS.iter().any(|&(name, needs_media)| {
            name == driver && (video.is_empty() || (needs_media && media.is_empty()))
        });
        is_probing || !video.iter().chain(&media).all(|node| nodes.contains(node))
    }

    /// Amlogic's "vpu" is a display controller, and RK3588's drivers take one core of several.
    fn needs_a_driver(&self, others: &[Self]) -> bool {
        let Some(alias) = self.alias() else { return true };
        let is_display = alias.contains("amlogic") && self.name.ends_with("vpu");
        let is_bound_twin =
            |other: &Self| other.driver().is_some() && other.alias().as_ref() == Some(&alias);
        !is_display && !others.iter().any(is_bound_twin)
    }

    /// A driver that is loaded may be waiting for a clock or a power domain. Any other has to be
    /// among the kernel's modules, and where those are not listed, it may be.
    fn may_get_a_driver(&self, root: &Path, bus: &Path) -> bool {
        DRIVERS.iter().any(|(name, _)| bus.join("drivers").join(name).exists())
            || self.alias().and_then(|alias| has_module(root, alias)).unwrap_or(true)
    }
}

/// Answers are kept, as the list is over a megabyte.
fn has_module(root: &Path, alias: String) -> Option<bool> {
    static KNOWN: Mutex<BTreeMap<String, bool>> = Mutex::new(BTreeMap::new());
    if let Some(known) = lock(&KNOWN).get(&alias) {
        return Some(*known);
    }
    let modules = root.join("lib/modules").join(rustix::system::uname().release().to_str().ok()?);
    let list = fs::read_to_string(modules.join("modules.alias")).ok()?;
    let (bus, _) = alias.split_once(':')?;
    let patterns = list.lines().filter_map(|line| line.split(' ').nth(1));
    let is_listed =
        patterns.filter(|pattern| pattern.starts_with(bus)).any(|pattern| matches(pattern, &alias));
    lock(&KNOWN).insert(alias, is_listed);
    Some(is_listed)
}

fn matches(pattern: &str, alias: &str) -> bool {
    let (Ok(pattern), Ok(alias)) = (CString::new(pattern), CString::new(alias)) else {
        return false;
    };
    // SAFETY: both are C strings.
    unsafe { libc::fnmatch(pattern.as_ptr(), alias.as_ptr(), 0) == 0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Board(tempfile::TempDir);

    impl Board {
        fn add(&self, folder: &str) -> PathBuf {
            let path = self.0.path().join("sys/bus/platform").join(folder);
            fs::create_dir_all(&path).unwrap();
            path
        }

        fn add_device(&self, name: &str, alias: &str) {
            fs::write(self.add(&format!("devices/{name}")).join("modalias"), alias).unwrap();
        }

        fn bind(&self, device: &str, driver: &str) {
            let link = self.add(&format!("devices/{device}")).join("driver");
            std::os::unix::fs::symlink(self.add(&format!("drivers/{driver}")), link).unwrap();
        }

        fn unready(&self, nodes: &[&str]) -> Option<Unready> {
            unready_decoder(self.0.path(), &nodes.iter().map(ToString::to_string).collect())
        }
    }

    #[test]
    fn a_decoder_is_coming_until_it_has_a_driver_and_all_its_nodes() {
        let board = Board(tempfile::tempdir().unwrap());
        board.add_device("1c22e00.codec", "of:NcodecCallwinner,sun8i-h3-codec");
        board.add_device("ff900000.vpu", "of:NvpuCamlogic,meson-g12a-vpu");
        board.add_device("fdf80200.rkvdec", "of:NrkvdecCrockchip,rkv-decoder-v2");
        board.bind("fdf80200.rkvdec", "mpp_rkvdec2");
        let why = "those are for sound, for the display, and a vendor's";
        assert_eq!(board.unready(&[]), None, "{why}");

        let cedrus = Some(Unready::Coming("1c0e000.video-codec".to_owned()));
        board.add("devices/1c0e000.video-codec");
        assert_eq!(board.unready(&[]), cedrus);
        board.bind("1c0e000.video-codec", "cedrus");
        assert_eq!(board.unready(&[]), cedrus);
        board.add("devices/1c0e000.video-codec/video4linux/video0");
        assert_eq!(board.unready(&["video0"]), cedrus);
        board.add("devices/1c0e000.video-codec/media0");
        assert_eq!(board.unready(&["video0"]), cedrus);
        assert_eq!(board.unready(&["video0", "media0"]), None);

        for core in ["fdc38000.video-codec", "fdc40000.video-codec"] {
            board.add_device(core, "of:Crockchip,rk3588-vdec");
            assert!(board.unready(&["video0", "media0"]).is_some());
        }
        board.bind("fdc38000.video-codec", "another");
        assert_eq!(board.unready(&["video0", "media0"]), None);
    }

    #[test]
    fn a_decoder_that_the_kernel_has_no_driver_for_is_not_waited_for() {
        const NAME: &str = "30210000.video-codec";
        let board = Board(tempfile::tempdir().unwrap());
        let release = rustix::system::uname().release().to_str().unwrap().to_owned();
        let modules = board.0.path().join("lib/modules").join(release);
        board.add_device(NAME, "of:Nvideo-codecT(null)Cti,j721s2-wave521cCcnm,wave521c\n");
        assert_eq!(board.unready(&[]), Some(Unready::Coming(NAME.into())), "there is no list");

        fs::create_dir_all(&modules).unwrap();
        fs::write(modules.join("modules.alias"), "alias of:N*T*Cnxp,imx8mm-vpu-g1C* hantro_vpu\n")
            .unwrap();
        assert_eq!(board.unready(&[]), Some(Unready::Driverless(NAME.into())));
        board.add_device(NAME, "of:Nvideo-codecT(null)Cnxp,imx8mm-vpu-g1Cnxp,imx8m-vpu\n");
        assert_eq!(board.unready(&[]), Some(Unready::Coming(NAME.into())), "it has a module");

        board.add_device(NAME, "of:Nvideo-codecT(null)Cti,j721s2-wave521cCcnm,wave521c\n");
        board.add("drivers/vdec");
        assert_eq!(board.unready(&[]), Some(Unready::Coming(NAME.into())), "it is built in");
    }
}
