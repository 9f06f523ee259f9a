//! Damaged media is never called sound, and healthy media is never called damaged.

use crate::support::media::Animation;
use crate::support::*;

const PICTURES: &str = "-f lavfi -i testsrc2=s=160x90:r=25:d=4";
const TONE: &str = "-f lavfi -i anoisesrc=d=4:r=48000:seed=1";
const H264: &str = "-c:v libx264 -g 25";

/// `line` is ffmpeg's, up to the name of the file.
fn make(sandbox: &Sandbox, name: &str, line: &str) -> Vec<u8> {
    let mut ffmpeg = sandbox.program("ffmpeg");
    Process::run(ffmpeg.args(["-v", "error", "-y"]).args(line.split_whitespace()).arg(name))
        .succeeds();
    sandbox.read(name)
}

/// With zeros from one percentage of its length to another.
fn holed(whole: &[u8], [from, to]: [f64; 2]) -> Vec<u8> {
    let (mut bytes, at) =
        (whole.to_vec(), |percent: f64| (whole.len() as f64 * percent / 100.0) as usize);
    bytes[at(from)..at(to)].fill(0);
    bytes
}

/// The times in a report, in seconds.
fn times_in(report: &str) -> Vec<f64> {
    let words = Vec::from_iter(report.split([' ', ',', ';', ')']));
    words.windows(2).filter(|pair| pair[1] == "s").filter_map(|pair| pair[0].parse().ok()).collect()
}

fn assert_holes_are_placed(sandbox: &Sandbox, name: &str, line: &str) {
    let whole = make(sandbox, name, line);
    sandbox.run(&["check", "--strict", name]).succeeds();
    for hole in [[45.0, 55.0], [70.0, 100.0]] {
        sandbox.write(name, holed(&whole, hole));
        let report = sandbox.run(&["check", "--strict", "--json", name]).exits_with(1).json();
        let cause =
            report["problems"].as_array().unwrap().last().unwrap()["cause"].as_str().unwrap();
        let is_placed = times_in(cause).iter().any(|time| (0.9..3.7).contains(time));
        assert!(
            is_placed && (cause.contains("damaged") || cause.contains("truncated")),
            "{name}: {cause}"
        );
    }
}

#[test]
fn in_every_container_a_hole_or_a_lost_end_is_placed_and_measured() {
    let sandbox = Sandbox::new();
    let videos = [
        ("a.mp4", format!("{H264} -movflags +faststart")),
        ("fragments.mp4", format!("{H264} -movflags frag_keyframe+empty_moov")),
        ("a.mkv", H264.into()),
        ("a.webm", "-c:v libvpx -deadline realtime -g 25".into()),
        ("a.ts", H264.into()),
        ("a.flv", H264.into()),
        ("a.h264", H264.into()),
        ("a.mpg", "-c:v mpeg2video -q:v 4".into()),
        ("a.avi", "-c:v mjpeg".into()),
        ("a.ogv", "-q:v 6".into()),
        ("a.ivf", "-c:v libvpx -deadline realtime -g 25".into()),
        ("a.webp", "-c:v libwebp_anim -compression_level 0".into()),
        ("a.gif", String::new()),
    ];
    let videos = videos.map(|(name, options)| (name, format!("{PICTURES} {options}")));
    let sounds = ["a.opus", "a.ogg", "a.flac", "a.mka", "a.aac", "a.mp3"]
        .map(|name| (name, TONE.to_owned()));
    let more = [("bare.mp3", "-write_xing 0"), ("a.m4a", "-c:a alac -movflags +faststart")]
        .map(|(name, options)| (name, format!("{TONE} {options}")));
    for (name, line) in videos.into_iter().chain(sounds).chain(more) {
        assert_holes_are_placed(&sandbox, name, &line);
    }
}

#[test]
fn in_wmv_too() {
    assert_holes_are_placed(&Sandbox::new(), "a.wmv", &format!("{PICTURES} -q:v 4"));
}

#[test]
fn whole_pieces_that_are_missing_are_found_and_padding_is_no_damage() {
    let sandbox = Sandbox::new();
    let starts = |whole: &[u8], mark: &[u8]| {
        Vec::from_iter((0..whole.len()).filter(|start| whole[*start..].starts_with(mark)))
    };
    let fails = |name: &str, bytes: Vec<u8>| {
        sandbox.write(name, bytes);
        sandbox.run(&["check", "--strict", name]).exits_with(1).prints("damaged");
    };
    let fragmented = format!("{PICTURES} {H264} -movflags frag_keyframe+empty_moov");
    let whole = make(&sandbox, "a.mp4", &fragmented);
    let fragments = starts(&whole, b"moof");
    fails("a.mp4", [&whole[..fragments[1] - 4], &whole[fragments[2] - 4..]].concat());
    let whole = make(&sandbox, "a.opus", TONE);
    fails("a.opus", whole[..starts(&whole, b"OggS")[4]].to_vec());
    let whole = make(&sandbox, "a.aac", TONE);
    fails("a.aac", [&whole[..10_000], &whole[15_000..]].concat());

    let plain = format!("{PICTURES} {H264}");
    for (name, line) in
        [("a.mp4", &*fragmented), ("a.ts", &plain), ("a.flv", &plain), ("a.aac", TONE)]
    {
        let mut padded = make(&sandbox, name, line);
        padded.resize(padded.len().next_multiple_of(4096), 0);
        sandbox.write(name, padded);
        sandbox.run(&["check", "--strict", name]).succeeds();
    }
}

#[test]
fn every_command_says_it_once_with_the_count_that_is_lost() {
    let sandbox = Sandbox::new();
    let whole = make(&sandbox, "a.mp4", &format!("{PICTURES} {TONE} {H264} -movflags +faststart"));
    sandbox.write("a.mp4", holed(&whole, [45.0, 55.0]));
    let check = sandbox.run(&["check", "a.mp4", "--json"]).succeeds().json();
    let lost = 100 - check["parts"][0]["frames"].as_u64().unwrap();
    let cause = check["problems"][0]["cause"].as_str().unwrap();
    assert!(
        lost > 5 && cause.contains(&format!("it lacks {lost} of 100 pictures between 1.")),
        "{cause}"
    );
    assert!(cause.contains("s of sound between 1."), "{cause}");

    let commands: [&[&str]; 4] = [
        &["pack", "a.mp4", "--out", "a.zip"],
        &["pack", "a.mp4", "--keep-video", "--out", "a.zip"],
        &["render", "a.mp4", "--out", "frames"],
        &[
            "play",
            "a.mp4",
            "--display",
            "headless:160x90",
            "--at-end",
            "exit",
            "--stall-timeout",
            "60",
        ],
    ];
    for args in commands {
        let said = sandbox.run(args).succeeds().says("a.mp4: it is damaged: ").stderr;
        assert_eq!(said.matches("it is damaged").count(), 1, "{args:?}: {said}");
        // A player that is behind leaves pictures out by itself, and then counts none.
        assert!(
            args[0] == "play" || said.contains(&format!("it lacks {lost} of 100 pictures")),
            "{said}"
        );
    }
}

#[test]
fn a_smear_a_sound_past_the_pictures_and_a_changed_bit_in_a_zip_are_found() {
    let sandbox = Sandbox::new();
    let fails = |name: &str, words: &str| {
        sandbox.run(&["check", "--strict", name]).exits_with(1).prints(words)
    };
    // No picture is lost, and only the decoder can tell.
    let mut smeared =
        make(&sandbox, "a.mp4", &format!("{PICTURES} -c:v mpeg4 -q:v 2 -movflags +faststart"));
    let middle = smeared.len() / 2;
    smeared[middle..middle + 200].fill(0xff);
    sandbox.write("a.mp4", smeared);
    fails("a.mp4", "pictures are spoiled").prints("  100  ");

    let line = format!("-t 0.2 {PICTURES} {TONE} {H264} -movflags +faststart");
    let whole = make(&sandbox, "a.mp4", &line);
    sandbox.write("a.mp4", holed(&whole, [80.0, 85.0]));
    fails("a.mp4", "of sound between");

    let zip =
        Animation::new("160 90 25\np 1 0 part\n").part("part", &[Picture::solid(160, 90, RED)]);
    let mut zip = zip.file("part/audio.wav", Sound::tone(440.0, 1.0).wav()).zip();
    let middle = zip.len() / 2;
    zip[middle] ^= 1;
    sandbox.write("a.zip", zip);
    fails("a.zip", "it does not match its checksum in the zip");
    let packed = sandbox.run(&["pack", "a.zip", "--out", "b.zip"]).succeeds();
    assert!(packed.to_string().contains("it does not match its checksum"), "{packed}");

    let line = format!("-t 0.2 {PICTURES} {TONE} {H264} -c:a libopus -movflags +faststart");
    let whole = make(&sandbox, "a.mp4", &line);
    sandbox.write("a.mp4", holed(&whole, [70.0, 85.0]));
    fails("a.mp4", "sound");
}

#[test]
fn a_variable_rate_an_edit_and_a_cut_are_no_damage() {
    let sandbox = Sandbox::new();
    make(&sandbox, "whole.mp4", &format!("{PICTURES} {TONE} {H264}"));
    let uneven =
        format!("{PICTURES} {TONE} -vf select=not(between(n\\,20\\,50)) -fps_mode vfr {H264}");
    make(&sandbox, "uneven.mp4", &uneven);
    let mut cases = vec![
        ("uneven.mp4".to_owned(), uneven),
        (
            "pause.mkv".into(),
            format!("{PICTURES} {TONE} -af aselect=not(between(t\\,1\\,2)) {H264}"),
        ),
        ("live.webm".into(), format!("{PICTURES} {TONE} -c:v libvpx -deadline realtime -live 1")),
        ("still.ogv".into(), "-f lavfi -i color=red:s=160x90:d=2".into()),
        (
            "padded.mp4".into(),
            format!("{PICTURES} {H264} -x264-params nal-hrd=cbr -b:v 2M -maxrate 2M -bufsize 1M"),
        ),
    ];
    for format in ["mov", "mkv", "ts", "flv"] {
        cases.push((format!("uneven.{format}"), "-i uneven.mp4 -c copy".into()));
        cases.push((format!("cut.{format}"), "-ss 1.3 -i whole.mp4 -t 1.9 -c copy".into()));
    }
    for (name, line) in cases {
        make(&sandbox, &name, &line);
        assert_eq!(sandbox.run(&["check", "--strict", &name]).succeeds().stderr, "", "{name}");
    }
    let broadcast = make(&sandbox, "a.ts", &format!("{PICTURES} {TONE} {H264}"));
    sandbox.write("joined-late.ts", &broadcast[188 * 100..]);
    sandbox.run(&["check", "--strict", "joined-late.ts"]).succeeds();
}
