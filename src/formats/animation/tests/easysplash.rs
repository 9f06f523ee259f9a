use super::*;

fn load_manifest(text: &str) -> Result<Loaded> {
    let files = [("animation.toml", text.as_bytes()), ("a.mp4", MP4), ("in/b.mp4", MP4)];
    load_in(&unpacked(&files), "")
}

fn story(loaded: &Loaded) -> Vec<String> {
    let parts = loaded.animation.parts.iter().filter(|part| !part.is_empty());
    parts.map(|it| format!("{} {} {}", it.on_exit.letter(), it.count, it.short_name())).collect()
}

#[test]
fn modes_and_repeats_become_types_and_counts() {
    let clean = "[[part]]\nfile = \"a.mp4\"\nrepeat = 2\n\
        [[part]]\nfile = \"in/b.mp4\"\nmode = \"interruptable\"\n\
        [[part]]\nfile = \"a.mp4\"\nmode = \"forever\"\nrepeat = 5\n";
    let loose = "\u{feff}[[Part]]\r\nFile='./a.mp4' # intro\r\nrepeat='2'\r\n\
        [[Part]]\r\nmode='Interruptible'\r\nfile='/lib/easysplash/in/b.mp4'\r\n\
        [[Part]]\r\nfile='a.mp4'\r\nmode='FOREVER'";
    for loaded in [clean, loose].map(|text| load_manifest(text).unwrap()) {
        assert_eq!(story(&loaded), ["c 3 a.mp4", "p 1 b.mp4", "p 0 a.mp4"]);
        assert_says(&[loaded.warnings, loaded.remarks].concat(), &[]);
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let with = |rest: &str| load_manifest(&format!("[[part]]\nfile = 'a.mp4'\n{rest}"));
    for (rest, warning) in [
        ("repeats = 2", "animation.toml:3: the unknown key `repeats`"),
        ("[[parts]]\nfile = 'a.mp4'", "animation.toml:3: the unknown key `parts`"),
        ("[[part]]\nfile = 'c.mp4'", "animation.toml:4: `c.mp4` is missing, so the part is"),
        ("[[part]]\nfile = 'animation.toml'", "is not a video, so the part is skipped"),
    ] {
        let loaded = with(rest).unwrap();
        assert_eq!(story(&loaded), ["c 1 a.mp4"]);
        assert_says(&loaded.warnings, &[warning]);
    }
    let outro = with("mode = 'forever'\n[[part]]\nfile = 'in/b.mp4'").unwrap();
    assert_says(&outro.warnings, &["after a `forever`"]);
    assert_refused(with("mode = 'loop'"), "animation.toml:3: the mode `loop` is not valid");
    assert_refused(with("repeat = -1"), "animation.toml:3: the repeat is not valid");
    assert_refused(with("mode = forever"), "animation.toml:3: it is not valid TOML");
    assert_refused(with("[[part]]"), "animation.toml:3: this part has no `file`");
    assert_refused(load_manifest(""), "it lists no parts");
    assert_refused(load_manifest("[part]\nfile = '../a.mp4'"), "no part can play: `../a.mp4`");
}
