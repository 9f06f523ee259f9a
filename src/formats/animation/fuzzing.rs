//! One entry to every parser, for `cargo fuzz` and the property tests.

use super::findings::Findings;
use super::load::Loader;
use super::{LoadOptions, MAX_FPS, MAX_PARTS, desc, easysplash, plymouth, trim, videodesc};
use crate::base::Bitmap;
use crate::formats::blob::Blob;
use crate::formats::image::{self, Format};

/// Reads the bytes as each kind of file, and panics if a result breaks a promise of its parser.
pub fn exercise(bytes: &[u8]) {
    let findings = &mut Findings::default();
    if let Ok(desc) = desc::parse(bytes, findings) {
        assert!(desc.header.canvas.within_limits());
        assert!(desc.header.fps > 0.0 && desc.header.fps <= MAX_FPS);
        assert!((1..=MAX_PARTS).contains(&desc.steps.len()));
    }
    assert!(trim::parse(bytes, 3, findings).map_or(true, |places| places.len() == 3));
    assert!(videodesc::parse(bytes, 2, findings).map_or(true, |timings| timings.len() == 2));
    assert!(easysplash::parse(bytes, findings).map_or(true, |entries| !entries.is_empty()));
    let _ = plymouth::parse(bytes, findings);

    let mut bitmap = Bitmap::default();
    if Format::of(bytes) == Some(Format::Etc1) && image::decode(bytes, &mut bitmap).is_ok() {
        assert_eq!(bitmap.pixels.len(), bitmap.size.area());
    }

    let options = &LoadOptions { root: "/dev/null".into(), fps: 30.0 };
    let zip = Blob::memory("zip", bytes.into());
    if let Ok(animation) = Loader::new(options).archive(&zip, findings) {
        assert!(animation.parts.iter().any(|part| !part.is_empty()));
        for blob in animation.blobs().take(20) {
            let _ = (blob.read_up_to(1 << 20), crate::formats::kind::require_whole_video(blob));
        }
    }
    for finding in findings.warnings.iter().chain(&findings.remarks) {
        assert!(!finding.to_string().contains(char::is_control));
    }
}
