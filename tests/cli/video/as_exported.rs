//! Videos as real programs write them, which give what ffmpeg gives.

use crate::support::media::{self, Video};
use crate::support::*;

const B_FRAMES: &str = "-x264-params b-adapt=0:bframes=3";

fn encode(frames: &[Picture], fps: u32, sound: Option<&Sound>, options: &str) -> Vec<u8> {
    let options = Vec::from_iter(options.split_whitespace());
    let video = Video::new(frames, fps).options(&options);
    sound.into_iter().fold(video, Video::sound).encode()
}

fn numbers(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    assert_eq!(sandbox.run(&["check", "--strict", name]).succeeds().stderr, "");
    sandbox.render(&[name]).iter().map(Picture::number).collect()
}

#[test]
fn the_containers_square_pixels_win_over_the_streams_unless_it_says_nothing() {
    let sandbox = Sandbox::new();
    let squeezed = encode(&[Picture::quadrants(160, 120)], 30, None, "-vf setsar=1/2");
    let source = sandbox.write("source.mp4", squeezed);
    let size = |name| sandbox.run(&["check", "--json", name]).succeeds().json()["canvas"].clone();
    for name in ["a.mp4", "a.mkv"] {
        media::ffmpeg(&[
            "-i",
            arg(&source),
            "-c",
            "copy",
            "-aspect",
            "4:3",
            arg(&sandbox.path(name)),
        ]);
        assert_eq!(size(name), "160x120", "{name}");
    }
    let mut silent = sandbox.read("a.mp4");
    let statement = silent.windows(4).position(|name| name == b"pasp").unwrap();
    silent[statement..][..4].copy_from_slice(b"free");
    sandbox.write("silent.mp4", silent);
    assert_eq!([size("source.mp4"), size("silent.mp4")], ["80x120"; 2]);
}

#[test]
fn no_picture_is_lost_to_short_fragments_or_to_apples_negative_offsets() {
    let (sandbox, frames) = (Sandbox::new(), media::numbered(160, 90, GREEN, 30));
    let options = format!("{B_FRAMES} -frag_duration 60000 -use_editlist 0");
    sandbox.write("a.mp4", encode(&frames, 30, Some(&Sound::tone(440.0, 1.0)), &options));
    assert_eq!(numbers(&sandbox, "a.mp4"), Vec::from_iter(0..30));

    let options =
        format!("{B_FRAMES} -f mov -movflags negative_cts_offsets -video_track_timescale 600");
    let mut movie = encode(&frames, 30, None, &options);
    let edit = movie.windows(4).position(|name| name == b"elst").unwrap() + 12;
    for count in [17u8, 18, 19, 20] {
        movie[edit..][..4].copy_from_slice(&(u32::from(count) * 1000 / 30).to_be_bytes());
        sandbox.write("a.mov", &movie);
        assert_eq!(numbers(&sandbox, "a.mov"), Vec::from_iter(0..count));
    }
}

#[test]
fn dnxhr_plays_and_an_unknown_codec_gets_no_advice_to_install_what_is_there() {
    let sandbox = Sandbox::new();
    let options = "-f mov -c:v dnxhd -profile:v dnxhr_lb -pix_fmt yuv422p";
    let mut movie = encode(&media::numbered(256, 144, GREEN, 3), 30, None, options);
    sandbox.write("a.mov", &movie);
    assert_eq!(numbers(&sandbox, "a.mov"), [0, 1, 2]);

    let copy = sandbox.path("a.avi");
    media::ffmpeg(&["-i", arg(&sandbox.path("a.mov")), "-c", "copy", arg(&copy)]);
    sandbox.run(&["check", "a.avi"]).exits_with(1).prints("no decoder for DNxHR in this container");

    let code = movie.windows(4).rposition(|name| name == b"AVdh").unwrap();
    movie[code..][..4].copy_from_slice(b"Zzzz");
    sandbox.write("a.mov", movie);
    let outcome = sandbox.run(&["check", "a.mov"]).exits_with(1);
    outcome.prints("no decoder for Zzzz; re-encode it as H.264 in MP4");
}

#[test]
fn the_containers_of_editors_and_of_encoders_play_to_their_end() {
    let (sandbox, frames) = (Sandbox::new(), media::numbered(256, 144, GREEN, 3));
    for options in [
        "-f mxf -c:v dnxhd -profile:v dnxhr_lb -pix_fmt yuv422p",
        "-f ivf -c:v libvpx",
        "-f yuv4mpegpipe -c:v wrapped_avframe",
    ] {
        sandbox.write("a", encode(&frames, 25, None, options));
        assert_eq!(numbers(&sandbox, "a"), [0, 1, 2], "{options}");
    }
}

#[test]
fn a_sound_track_that_cannot_be_decoded_costs_a_warning_and_no_picture() {
    let (sandbox, frames) = (Sandbox::new(), media::numbered(160, 90, GREEN, 10));
    let _speaker = Speaker::attach(&sandbox);
    for (codec, words) in [("dca", "without its DTS sound track"), ("truehd", "plays without")] {
        let options = format!("-f mpegts -c:a {codec} -strict -2");
        sandbox.write("a.ts", encode(&frames, 10, Some(&Sound::tone(440.0, 1.0)), &options));
        sandbox.run(&["check", "--strict", "a.ts"]).exits_with(1).prints(words).prints("Playable");
        sandbox.run(&["pack", "a.ts", "--out", "a.zip"]).succeeds().says(words);
        sandbox.run(&["render", "a.ts", "--out", "a.mp4"]).succeeds().says(words);
        sandbox.play(&["a.ts", "--at-end", "exit", "--no-fallback"]).wait().succeeds().says(words);
    }
}

#[test]
fn a_click_stays_within_two_milliseconds_of_its_flash() {
    let sandbox = Sandbox::new();
    let frames = Vec::from_iter(
        (0..25).map(|index| Picture::solid(32, 32, if index == 10 { WHITE } else { BLACK })),
    );
    let click = Sound::silence(0.4).then(Sound::tone(2000.0, 0.01)).then(Sound::silence(0.59));
    let onset = |sound: Sound| {
        (0..1000)
            .find(|ms| sound.between(0.0, f64::from(ms + 1) / 1000.0).peak() > click.peak() / 2.0)
            .unwrap()
    };
    for options in [
        "",
        "-f webm -c:v libvpx -c:a libopus",
        "-f matroska -c:a libopus",
        "-f matroska -c:a libopus -application lowdelay",
        "-f matroska -c:a aac",
    ] {
        sandbox.write("video", encode(&frames, 25, Some(&click), options));
        sandbox.run(&["render", "video", "--out", "a.mp4"]).succeeds();
        sandbox.run(&["pack", "video", "--out", "a.zip"]).succeeds();
        let packed = std::fs::File::open(sandbox.path("a.zip")).unwrap();
        zip::ZipArchive::new(packed).unwrap().extract(sandbox.root()).unwrap();
        for (pictures, sound) in [("a.mp4", "a.mp4"), ("a.zip", "part0/audio.wav")] {
            let flash = sandbox.render(&[pictures]).iter().position(|it| it.share_of(WHITE) > 0.5);
            let heard = onset(Sound::decode(&sandbox.path(sound)));
            assert!(
                flash == Some(10) && (398..=401).contains(&heard),
                "{options}, {sound}: {flash:?}, {heard} ms"
            );
        }
        let mut times = sandbox.program("ffprobe");
        times.args(
            "-v error -select_streams v -show_entries packet=pts_time -of csv=p=0 a.mp4".split(' '),
        );
        let time: f64 = Process::run(&mut times).stdout.lines().nth(10).unwrap().parse().unwrap();
        assert!((time - 0.4).abs() < 0.001, "{options}: {time}");
    }
}
