use proptest::prelude::*;

use super::*;

const BEGINNINGS: [&[u8]; 12] = [
    b"\x1a\x45\xdf\xa3\x80\x18\x53\x80\x67\xff",
    b"\0\0\0\x08ftyp\0\0\0\0moov",
    b"OggS",
    b"DKIF",
    b"ID3",
    b"\xff\xf1",
    b"0&\xb2\x75",
    b"FLV\x01\x05\0\0\0\x09",
    b"GIF89a",
    b"RIFF\xff\xff\xff\xffAVI ",
    b"\0\0\x01\xba",
    &[0x47; 800],
];

#[test]
fn the_demo_is_whole_until_its_index_loses_a_sector() {
    let mut video = include_bytes!("../../../media/demo.mp4").to_vec();
    assert_eq!(examine(&Blob::memory("a.mp4", video.clone())), None);
    let sizes = video.windows(4).position(|name| name == b"stsz").unwrap();
    video[sizes + 40..][..32].fill(0);
    assert!(examine(&Blob::memory("a.mp4", video)).unwrap().contains("of the file is broken"));
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn rubbish_in_any_container_causes_no_panic_and_is_placed_within_the_file(
        rest in prop::collection::vec(prop_oneof![Just(0), Just(1), Just(2), Just(0x47), Just(0xff), any::<u8>()], 0..2000),
    ) {
        for beginning in BEGINNINGS {
            let blob = Blob::memory("a", [beginning, &rest].concat());
            let (head, file) = (blob.head().unwrap(), blob.open().unwrap());
            declared_sound(&blob);
            if let Some(broken) = broken_bytes(&head, &file) {
                prop_assert!(!broken.is_empty() && broken.end <= file.size());
            }
        }
    }
}
