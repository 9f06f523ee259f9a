//! Real `desc.txt` files, which lie beside the checkout where there are any.

use std::path::Path;

use super::*;

#[test]
#[ignore = "needs the corpus"]
fn every_real_desc_txt_is_read_in_full_or_refused_for_a_known_cause() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus/desc");
    let files = folder.read_dir().expect("there is no corpus");
    for path in files.map(|entry| entry.unwrap().path()) {
        let bytes = std::fs::read(&path).unwrap();
        let is_part = |line: &&[u8]| matches!(line, [b'p' | b'P' | b'c' | b'f', b' ', ..]);
        let parts = bytes.split(|&byte| byte == b'\n').filter(is_part).count();
        let parsed = crate::formats::animation::desc::parse(&bytes, &mut Findings::default());
        match bytes[0] {
            b'{' => assert_refused(parsed, "RTF"),
            b'c' => assert_refused(parsed, "no header"),
            _ if bytes.windows(7).any(|it| it == b"(width)") => assert_refused(parsed, "template"),
            _ => assert_eq!(parsed.map(|desc| desc.steps.len()), Ok(parts), "{path:?}"),
        }
    }
}
