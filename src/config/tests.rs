use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::time::Duration;

use clap::FromArgMatches;
use tempfile::TempDir;

use super::*;
use crate::base::{Rotation, Scale, Size};

fn device(file: &[u8], kernel: &str) -> TempDir {
    let root = TempDir::new().unwrap();
    for (path, content) in [("etc/bootplay.toml", file), ("proc/cmdline", kernel.as_bytes())] {
        fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
        fs::write(root.path().join(path), content).unwrap();
    }
    root
}

/// The configuration, and the warnings without the root's path.
fn load(root: &TempDir, flags: &[&str]) -> (Config, Vec<String>) {
    let root = root.path().to_str().unwrap();
    let matches = layers::definition().get_matches_from([&["--root", root], flags].concat());
    let (config, warnings) = PlayOptions::from_arg_matches(&matches).unwrap().load_with_warnings();
    (config, warnings.iter().map(|warning| warning.to_string().replace(root, "")).collect())
}

fn origin(config: &Config, key: &str) -> Origin {
    config.describe().iter().find(|entry| entry.key == key).unwrap().origin.clone()
}

#[test]
fn flags_beat_the_kernel_which_beats_the_file() {
    let root = device(b"volume = 10\nfps = 10\nlinger = 10", "bootplay.fps=20 bootplay.linger=20");
    let (config, warnings) = load(&root, &["--linger", "30"]);
    assert_eq!((config.volume, config.fps, config.linger.as_secs()), (10, 20.0, 30));
    assert_eq!(warnings, [""; 0]);
    assert!(matches!(origin(&config, "volume"), Origin::File { line: 1, .. }));
    let origins = ["fps", "linger", "scale"].map(|key| origin(&config, key));
    assert_eq!(origins, [Origin::Kernel, Origin::Flag, Origin::Default]);
}

#[test]
fn a_stronger_layer_can_undo_a_weaker_one() {
    let file = b"timeout = 3\nrotate = 90\nconnector = 'DP-1'\nno-fallback = true";
    let root = device(file, "bootplay.connector= bootplay.enable=0 bootplay.shutdown");
    let (config, _) = load(&root, &["--timeout=none", "--rotate=auto", "--no-fallback=false"]);
    assert_eq!((config.timeout, config.rotate, config.connector), (None, None, None));
    assert_eq!((config.no_fallback, config.enable, config.shutdown), (false, false, true));
}

#[test]
fn a_mistake_costs_only_its_own_line_and_is_explained() {
    let file = "My splash\nvolume = 50\nscale = \"huge\"\nvolum = 1\nmusic = \"a\nfps = 5\nfps = 6\n\
                help = 1\n[shutdown]\nlinger = 1";
    let (config, warnings) = load(&device(file.as_bytes(), "bootplay.volume=101"), &[]);
    assert_eq!((config.volume, config.fps, config.linger.as_secs()), (50, 6.0, 5));
    let expected = [
        r#"/etc/bootplay.toml:1: ignoring "My splash"; write KEY = VALUE"#,
        r#"/etc/bootplay.toml:3: ignoring scale = "huge"; expected one of auto, native, fit"#,
        r#"/etc/bootplay.toml:4: there is no option "volum"; did you mean volume?"#,
        r#"/etc/bootplay.toml:5: ignoring "music = "a"; write one number, or text within"#,
        r#"/etc/bootplay.toml:7: fps is also set on line 6"#,
        r#"/etc/bootplay.toml:8: there is no option "help""#,
        r#"/etc/bootplay.toml:9: ignoring everything under [shutdown]"#,
        r#"kernel command line: ignoring volume = "101"; expected a whole number"#,
    ];
    assert_eq!(warnings.len(), expected.len(), "{warnings:#?}");
    for (warning, expected) in warnings.iter().zip(expected) {
        assert!(warning.starts_with(expected), "{warning}");
    }
}

#[test]
fn a_file_as_people_type_it_reads_like_a_clean_one() {
    let typed = "[Bootplay]\r\n  Scale=FILL  # cover it\r\rdisplay = headless:64x48\n\
                 EXIT_DEADLINE\t= 1_0.5\nbootplay.rotate = '90'\nmedia = “-a #1.mp4” # curly\n\
                 \"no fallback\" = Yes\nmusic = /a#b.wav";
    let utf16: Vec<u8> =
        format!("\u{feff}{typed}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [typed.as_bytes(), &utf16] {
        let (config, warnings) = load(&device(file, ""), &[]);
        assert_eq!(warnings, [""; 0]);
        assert_eq!((config.scale, config.rotate), (Scale::Fill, Some(Rotation::Quarter)));
        assert_eq!(config.display, DisplayChoice::Headless(Some(Size::new(64, 48))));
        assert_eq!(config.exit_deadline, Duration::from_millis(10_500));
        assert!(config.no_fallback);
        assert_eq!(config.media, Some("-a #1.mp4".into()));
        assert_eq!(config.music, Some("/a#b.wav".into()));
    }
}

#[test]
fn the_devices_media_is_under_its_root_and_is_not_for_the_shutdown() {
    let root = device(b"media = '/etc/intro.mp4'\nmusic = '/absent.wav'", "");
    fs::write(root.path().join("etc/intro.mp4"), "").unwrap();
    assert_eq!(load(&root, &[]).0.media, Some(root.path().join("etc/intro.mp4")));
    assert_eq!(load(&root, &["/etc/intro.mp4"]).0.media, Some("/etc/intro.mp4".into()));
    fs::write(root.path().join("proc/cmdline"), "bootplay.pipeline=/etc/a.gst").unwrap();
    fs::write(root.path().join("etc/a.gst"), "").unwrap();
    assert_eq!(load(&root, &[]).0.pipeline.map(PathBuf::from), Some(root.path().join("etc/a.gst")));
    let (config, _) = load(&root, &["--shutdown"]);
    assert_eq!(origin(&config, "media"), Origin::Default);
    assert_eq!((config.media, config.music), (None, None));
}

#[test]
fn the_packaged_file_shows_the_real_defaults() {
    let file = include_str!("../../packaging/bootplay.toml");
    let uncommented = file.lines().filter_map(|line| line.strip_prefix('#'));
    let settings: Vec<_> = uncommented.filter(|l| l.starts_with(char::is_alphabetic)).collect();
    assert!(settings.len() > 20);
    let [(shown, warnings), (defaults, _)] =
        [settings.join("\n"), String::new()].map(|file| load(&device(file.as_bytes(), ""), &[]));
    assert_eq!(warnings, [""; 0]);
    for (shown, default) in shown.describe().iter().zip(defaults.describe()) {
        assert!(shown.value == default.value || shown.key == "root", "{shown:?}");
    }
}

#[test]
fn the_manual_lists_every_option() {
    let manual = include_str!("../../docs/configuration.md");
    for Entry { key, .. } in load(&device(b"", ""), &[]).0.describe() {
        assert!(manual.contains(&format!("| `{key}` |")), "{key} is not in the manual");
    }
}

#[test]
fn every_option_is_read_from_an_entry_just_as_clap_reads_its_flag() {
    let texts = "auto NONE Yes 0 90 2.5 101 64x48 64x48@50 headless:9x9 plymouth FILL Cpu Loop finish \
                 #123456 /a ttyS0 é";
    let values = texts.split(' ').map(OsString::from).chain([OsString::from_vec(vec![0xff])]);
    let defaults = load(&device(b"", ""), &[]).0.entries;
    let mut definition = layers::definition();
    for (value, index) in values.flat_map(|it| std::iter::repeat(it).zip(0..defaults.len())) {
        let mut entries = defaults.clone();
        (entries[index].value, entries[index].origin) = (value, Origin::Flag);
        let flags = layers::words(entries.iter().filter(|it| it.origin == Origin::Flag));
        let matches = definition.try_get_matches_from_mut(flags).ok();
        let claps = matches.map(|it| Config::from_arg_matches(&it).unwrap());
        let ours = Config::of(&entries);
        assert_eq!(format!("{ours:?}"), format!("{claps:?}"), "{:?}", entries[index]);
    }
}
