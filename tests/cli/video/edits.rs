//! Cut and oddly timed videos have the pictures and the length that ffmpeg gives them.

use serde_json::json;

use super::{numbers, summary};
use crate::support::media::{self, Animation, Video};
use crate::support::*;

/// Ten seconds with B-frames and a tone, and keyframes at 0 and 6 s only.
fn long_gop(options: &[&str]) -> Vec<u8> {
    let (frames, tone) = (media::numbered(160, 90, GREEN, 250), Sound::tone(440.0, 10.0));
    let gop = ["-g", "150", "-keyint_min", "150", "-sc_threshold", "0", "-bf", "3"];
    Video::new(&frames, 25).sound(&tone).options(&[&gop, options].concat()).encode()
}

fn cut(sandbox: &Sandbox, from: &str, seconds: &str, name: &str) {
    let (whole, cut) = (sandbox.path("whole.mp4"), sandbox.path(name));
    media::ffmpeg(&["-ss", from, "-i", arg(&whole), "-t", seconds, "-c", "copy", arg(&cut)]);
}

#[track_caller]
fn assert_pictures_like_ffmpeg(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    let expected = numbers(&media::decode(&sandbox.path(name), &[]));
    assert_eq!(numbers(&sandbox.render(&[name])), expected, "{name}");
    expected
}

/// Where the first box of this name starts in the index, which ffmpeg writes last.
fn place_of(file: &[u8], name: &[u8]) -> usize {
    let index = file.windows(4).rposition(|it| it == b"moov").unwrap();
    index + file[index..].windows(4).position(|it| it == name).unwrap() - 4
}

fn word(file: &mut [u8], at: usize) -> &mut [u8; 4] {
    file[at..].first_chunk_mut().unwrap()
}

#[test]
fn a_cut_without_encoding_keeps_all_of_its_pictures_and_its_sound() {
    let sandbox = Sandbox::new();
    sandbox.write("whole.mp4", long_gop(&[]));
    let cuts =
        [("4", "5", "a.mp4"), ("5", "2", "b.mp4"), ("2", "3", "c.mov"), ("3.013", "2", "d.mp4")];
    for (from, seconds, name) in cuts {
        cut(&sandbox, from, seconds, name);
        assert_pictures_like_ffmpeg(&sandbox, name);
        sandbox.run(&["render", name, "--out", "out.mp4"]).succeeds();
        let (sound, seconds) =
            (Sound::decode(&sandbox.path("out.mp4")), seconds.parse::<f64>().unwrap());
        assert!((sound.seconds() - seconds).abs() < 0.3, "{name}: {} s", sound.seconds());
        for start in [0.05, seconds / 2.0, seconds - 0.2] {
            sound.between(start, start + 0.1).assert_pitch(440.0);
        }
    }
}

#[test]
fn a_cut_plays_whole_from_a_zip_on_a_loop_and_through_a_users_pipeline() {
    let sandbox = Sandbox::new();
    sandbox.write("whole.mp4", long_gop(&[]));
    cut(&sandbox, "5.6", "0.8", "cut.mp4");
    let pictures = assert_pictures_like_ffmpeg(&sandbox, "cut.mp4");
    let twice =
        Animation::new("160 90 25\np 2 0 cut.mp4\n").file("cut.mp4", sandbox.read("cut.mp4"));
    sandbox.write("twice.zip", twice.zip());
    assert_eq!(numbers(&sandbox.render(&["twice.zip"])), pictures.repeat(2));

    let args = ["cut.mp4", "--pipeline", "h264-software", "--at-end", "exit", "--no-fallback"];
    let mut player = sandbox.play(&args);
    player.wait().succeeds();
    assert_eq!(player.trace().due("video").last(), Some(&(pictures.len() as u64 - 1)));
}

#[test]
fn an_edit_list_may_start_with_a_gap_and_join_pieces_in_any_order() {
    const GAP: u32 = u32::MAX;
    let sandbox = Sandbox::new();
    let whole = long_gop(&["-an", "-video_track_timescale", "1000"]);
    // Length and start in milliseconds. B-frames put every picture off by 80.
    let lists: [&[[u32; 2]]; 3] = [
        &[[400, GAP], [1000, 3080]],
        &[[800, 1080], [1200, 6880]],
        &[[400, 7080], [600, 480], [400, 4080]],
    ];
    for edits in lists {
        let mut file = whole.clone();
        let list = place_of(&file, b"elst");
        for name in [b"moov", b"trak", b"edts", b"elst"] {
            let size = word(&mut file, place_of(&whole, name));
            *size = (u32::from_be_bytes(*size) + 12 * (edits.len() as u32 - 1)).to_be_bytes();
        }
        let length: u32 = edits.iter().map(|edit| edit[0]).sum();
        *word(&mut file, place_of(&whole, b"mvhd") + 24) = length.to_be_bytes();
        let words = edits.iter().flat_map(|&[length, start]| [length, start, 1 << 16]);
        let words = [edits.len() as u32].into_iter().chain(words);
        file.splice(list + 12..list + 28, words.flat_map(u32::to_be_bytes));
        sandbox.write("edited.mp4", file);

        let shown = edits.iter().filter(|edit| edit[1] != GAP);
        let range = |&[length, start]: &[u32; 2]| (start - 80) / 40..(start - 80 + length) / 40;
        let expected: Vec<_> = shown.flat_map(range).map(|number| number as u8).collect();
        assert_eq!(numbers(&sandbox.render(&["edited.mp4"])), expected, "{edits:?}");
        assert_eq!(summary(&sandbox, "edited.mp4")[2], expected.len() as f64 / 25.0, "{edits:?}");
    }
}

#[test]
fn pictures_past_the_length_in_the_header_are_shown() {
    let (sandbox, frames) = (Sandbox::new(), media::numbered(160, 90, GREEN, 50));
    let lag = "-bf 0 -use_editlist 0 -video_track_timescale 1000 -bsf:v setts=pts=PTS+40*min(N\\,12):dts=DTS";
    let cases = [
        (lag, Some(2000)),
        ("-bf 0 -use_editlist 0 -video_track_timescale 1000", Some(900)),
        ("-bf 3 -use_editlist 0", None),
        ("-bf 3 -g 20 -movflags frag_keyframe+empty_moov", None),
        ("-bf 3 -g 20 -movflags frag_keyframe", None),
    ];
    for (options, stated) in cases {
        let mut file =
            Video::new(&frames, 25).options(&Vec::from_iter(options.split(' '))).encode();
        for (name, offset) in [(b"mvhd", 24), (b"tkhd", 28), (b"mdhd", 24)] {
            let Some(milliseconds) = stated else { break };
            let at = place_of(&file, name) + offset;
            *word(&mut file, at) = u32::to_be_bytes(milliseconds);
        }
        sandbox.write("a.mp4", file);
        assert_eq!(numbers(&sandbox.render(&["a.mp4"])), numbers(&frames), "{options}");
        assert_eq!(summary(&sandbox, "a.mp4")[1], 25.0, "{options}");
    }
}

#[test]
fn an_avi_with_b_frames_keeps_its_rate() {
    let (sandbox, frames) = (Sandbox::new(), media::numbered(160, 90, GREEN, 50));
    for codec in ["mpeg4", "libx264", "mpeg2video", "mjpeg"] {
        let b_frames = if codec == "mjpeg" { "0" } else { "2" };
        let options = ["-c:v", codec, "-bf", b_frames, "-g", "12", "-strict", "-1", "-f", "avi"];
        sandbox.write("a.avi", Video::new(&frames, 25).options(&options).encode());
        assert_eq!(summary(&sandbox, "a.avi"), json!([50, 25.0, 2.0, false]), "{codec}");
        sandbox.run(&["pack", "a.avi", "--out", "a.zip"]).succeeds().prints("25 fps");
        assert_eq!(numbers(&sandbox.render(&["a.zip"])), numbers(&frames), "{codec}");

        // A capture that has dropped frames leaves their places empty.
        let dropping = ["-vf", "select='lt(n,10)+gt(n,29)'", "-fps_mode", "vfr"];
        sandbox.write(
            "a.avi",
            Video::new(&frames, 25).options(&[&options[..], &dropping].concat()).encode(),
        );
        let summary = summary(&sandbox, "a.avi");
        assert_eq!(json!([summary[0], summary[1]]), json!([30, 25.0]), "{codec}");
        assert!((summary[2].as_f64().unwrap() - 2.0).abs() < 0.1, "{codec}: {summary}");
    }
}
