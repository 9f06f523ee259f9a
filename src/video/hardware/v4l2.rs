//! Asks a V4L2 node whether it is a decoder.
//!
//! GStreamer's plugins probe only once, when they load, and cost much more to ask.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::sync::Mutex;

use rustix::ioctl::{Getter, Opcode, Updater, ioctl, opcode};

use crate::base::lock;
use crate::video::select::HardwareDecoder;

/// Media type, and its format on a stateful and on a stateless decoder.
const CODECS: [(&str, &[u8; 4], &[u8; 4]); 8] = [
    ("video/x-h264", b"H264", b"S264"),
    ("video/x-h265", b"HEVC", b"S265"),
    ("video/x-vp8", b"VP80", b"VP8F"),
    ("video/x-vp9", b"VP90", b"VP9F"),
    ("video/x-av1", b"AV01", b"AV1F"),
    ("video/mpeg", b"MPG2", b"MG2S"),
    ("video/mpeg", b"MPG4", b"MPG4"),
    ("image/jpeg", b"MJPG", b"MJPG"),
];

/// `struct v4l2_capability`
#[repr(C)]
struct Capability {
    _names: [u8; 80],
    _version: u32,
    _of_driver: u32,
    of_node: u32,
    _reserved: [u32; 3],
}

/// `struct v4l2_fmtdesc`
#[repr(C)]
#[derive(Default)]
struct FormatDescription {
    index: u32,
    queue: u32,
    _flags: u32,
    _name: [u8; 32],
    fourcc: [u8; 4],
    _rest: [u32; 4],
}

const QUERY_CAPABILITY: Opcode = opcode::read::<Capability>(b'V', 0);
const ENUMERATE_FORMAT: Opcode = opcode::read_write::<FormatDescription>(b'V', 2);

/// Answers are kept, since a board with one instance refuses to be opened while it decodes.
pub fn decoder(node: &str) -> Option<HardwareDecoder> {
    /// By inode, which is another once the driver has been loaded again.
    static KNOWN: Mutex<BTreeMap<u64, Option<HardwareDecoder>>> = Mutex::new(BTreeMap::new());
    let path = format!("/dev/{node}");
    let inode = std::fs::metadata(&path).ok()?.ino();
    if let Some(known) = lock(&KNOWN).get(&inode) {
        return known.clone();
    }
    let opened = File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK).open(&path);
    let file = match opened {
        Ok(file) => file,
        Err(error) => return unopened(node, path, &error),
    };
    let decoder = describe(path, &input_formats(&file));
    lock(&KNOWN).insert(inode, decoder.clone());
    decoder
}

/// All that is left to go by is the name that its driver has given it.
fn unopened(node: &str, name: String, error: &std::io::Error) -> Option<HardwareDecoder> {
    let label = std::fs::read_to_string(format!("/sys/class/video4linux/{node}/name")).ok()?;
    let is_decoder = ["dec", "cedrus", "visl"].iter().any(|word| label.contains(word));
    let fault = Some(error.to_string());
    is_decoder.then_some(HardwareDecoder { name, fault, ..Default::default() })
}

fn describe(name: String, formats: &[[u8; 4]]) -> Option<HardwareDecoder> {
    let is_stateful = CODECS.iter().any(|(_, stateful, _)| formats.contains(stateful));
    let has = |(_, stateful, stateless): &&(_, _, _)| {
        formats.contains(if is_stateful { *stateful } else { *stateless })
    };
    let mut media_types: Vec<_> = CODECS.iter().filter(has).map(|codec| codec.0).collect();
    media_types.dedup();
    let (plugins, package): (&[_], _) = match is_stateful {
        true => (&["video4linux2"], "gstreamer1.0-plugins-good"),
        false => (&["v4l2codecs"], "gstreamer1.0-plugins-bad"),
    };
    // A JPEG engine alone does not make a device one that should decode videos in hardware.
    let has_video = media_types.iter().any(|it| it.starts_with("video/"));
    let media_types = Some(media_types);
    has_video.then_some(HardwareDecoder { name, plugins, package, media_types, fault: None })
}

/// What a memory-to-memory device takes in; nothing for a camera.
fn input_formats(node: &File) -> Vec<[u8; 4]> {
    const M2M_MULTI_PLANAR: u32 = 0x4000;
    const M2M: u32 = 0x8000;
    // SAFETY: the type has the layout that this request fills in, and holds only numbers.
    let capability = unsafe { ioctl(node, Getter::<QUERY_CAPABILITY, Capability>::new()) };
    // V4L2_BUF_TYPE_VIDEO_OUTPUT, with and without _MPLANE.
    let queue = match capability.map_or(0, |it| it.of_node) {
        bits if bits & M2M_MULTI_PLANAR != 0 => 10,
        bits if bits & M2M != 0 => 2,
        _ => return Vec::new(),
    };
    let format = |index| {
        let mut format = FormatDescription { index, queue, ..Default::default() };
        // SAFETY: as above.
        unsafe { ioctl(node, Updater::<ENUMERATE_FORMAT, _>::new(&mut format)) }.ok()?;
        Some(format.fourcc)
    };
    (0..64).map_while(format).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_stateful_from_stateless_and_both_from_other_devices() {
        let of = |formats: &[[u8; 4]]| {
            describe(String::new(), formats).map(|it| (it.plugins[0], it.media_types.unwrap()))
        };
        let raspberry_pi_4 = Some(("video4linux2", vec!["video/x-h264", "image/jpeg"]));
        assert_eq!(of(&[*b"H264", *b"MJPG"]), raspberry_pi_4);
        assert_eq!(of(&[*b"S265"]), Some(("v4l2codecs", vec!["video/x-h265"])));
        assert_eq!((of(&[*b"NV12"]), of(&[*b"MJPG"])), (None, None));
        assert_eq!((size_of::<Capability>(), size_of::<FormatDescription>()), (104, 64));
    }
}
