//! Tells from sysfs whether there is a real GPU, which is far cheaper than asking Mesa.

use std::fs;
use std::path::Path;

/// The kernel drivers of the devices that can run GL themselves.
pub fn drivers() -> Vec<String> {
    drivers_in(Path::new("/sys/class/drm"))
}

/// A GPU in the device tree that no driver has taken.
pub fn without_driver() -> Option<String> {
    let devices = fs::read_dir("/sys/bus/platform/devices").into_iter().flatten().flatten();
    let is_gpu = |name: &String| name.ends_with(".gpu") || name.ends_with(".v3d");
    let named = devices.filter_map(|device| Some((device.file_name().into_string().ok()?, device)));
    let mut gpus = named.filter(|(name, _)| is_gpu(name));
    gpus.find(|(_, device)| !device.path().join("driver").exists()).map(|(name, _)| name)
}

/// Whether the GL that gives this as its renderer's name runs on the processor.
pub fn is_software(renderer: &str) -> bool {
    ["llvmpipe", "softpipe", "swrast", "SwiftShader"].iter().any(|name| renderer.contains(name))
}

fn drivers_in(class: &Path) -> Vec<String> {
    let nodes = fs::read_dir(class).into_iter().flatten().flatten();
    nodes
        .filter(|node| node.file_name().as_encoded_bytes().starts_with(b"renderD"))
        .filter_map(|node| {
            let device = node.path().join("device");
            let driver = fs::read_link(device.join("driver")).ok()?;
            let driver = driver.file_name()?.to_str()?;
            let renders = match driver {
                "vgem" | "vkms" | "faux_driver" => false,
                _ if driver.starts_with("virtio") => has_virgl(&device),
                _ => true,
            };
            renders.then(|| driver.to_owned())
        })
        .collect()
}

/// A virtual card has a render node even when its host does not render. Feature bit 0 tells.
fn has_virgl(device: &Path) -> bool {
    let children = fs::read_dir(device).into_iter().flatten().flatten();
    children
        .filter(|child| child.file_name().as_encoded_bytes().starts_with(b"virtio"))
        .map(|child| child.path())
        .chain([device.to_owned()])
        .any(|path| fs::read(path.join("features")).is_ok_and(|bits| bits.starts_with(b"1")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_render_node_with_hardware_behind_it_counts() {
        let class = tempfile::tempdir().unwrap();
        let add = |node: &str, driver: &str, features: &str| {
            let device = class.path().join(node).join("device");
            fs::create_dir_all(device.join("virtio0")).unwrap();
            fs::write(device.join("virtio0/features"), features).unwrap();
            std::os::unix::fs::symlink(format!("../{driver}"), device.join("driver")).unwrap();
            drivers_in(class.path())
        };
        assert!(add("card0", "simple-framebuffer", "").is_empty());
        assert!(add("renderD128", "virtio-pci", "0100").is_empty());
        assert_eq!(add("renderD129", "virtio-pci", "1100"), ["virtio-pci"]);
        assert_eq!(add("renderD130", "panfrost", "").len(), 2);
    }
}
