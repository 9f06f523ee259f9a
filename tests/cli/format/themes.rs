//! The animations of Plymouth and EasySplash.

use super::*;

fn plymouth_theme(folder: &str) -> Animation {
    let settings = "[Plymouth Theme]\nModuleName=two-step\n\n[two-step]\n\
        ImageDir=/usr/share/plymouth/themes/spin\nBackgroundStartColor=0x0000c8\n";
    let mut theme = Animation::default()
        .file(&format!("{folder}spin.plymouth"), settings)
        .file(&format!("{folder}entry.png"), Picture::solid(120, 20, WHITE).png())
        .file(&format!("{folder}keymap-render.png"), Picture::solid(8500, 2, WHITE).png());
    for (prefix, frames) in
        [("throbber", numbered(32, 16, RED, 3)), ("animation", numbered(64, 32, GREEN, 2))]
    {
        for (frame, number) in frames.iter().zip(9..) {
            theme = theme.file(&format!("{folder}{prefix}-{number}.png"), frame.png());
        }
    }
    theme
}

#[test]
fn a_plymouth_theme_plays_and_packs_however_it_is_given() {
    let sandbox = Sandbox::new();
    plymouth_theme("outer/spin/").unpack(sandbox.root());
    sandbox.write("flat.zip", plymouth_theme("").zip());
    sandbox.write("wrapped.zip", plymouth_theme("spin/").zip());
    std::os::unix::fs::symlink("outer/spin/spin.plymouth", sandbox.path("default.plymouth"))
        .unwrap();
    sandbox.run(&["check", "--strict", "outer/spin"]).succeeds();
    sandbox.run(&["pack", "outer/spin", "--out", "packed.zip"]).succeeds();

    let centred = |frame: &Picture| {
        let inside = |x, y| (16..48).contains(&x) && (8..24).contains(&y);
        let colour = |x, y| if inside(x, y) { frame.at(x - 16, y - 8) } else { [0, 0, 200] };
        Picture::from_fn(64, 32, colour)
    };
    let throbber: Vec<_> = numbered(32, 16, RED, 3).iter().map(centred).collect();
    let expected = [throbber.clone(), throbber, numbered(64, 32, GREEN, 2)].concat();
    let names = "outer outer/spin outer/spin/spin.plymouth default.plymouth flat.zip wrapped.zip";
    for media in names.split(' ').chain(["packed.zip"]) {
        assert_eq!(sandbox.render(&[media, "--exit-after", "4"]), expected, "{media}");
    }
}

fn easysplash(sandbox: &Sandbox, parts: [&str; 3]) {
    let mut manifest = String::new();
    for (part, (name, colour)) in parts.iter().zip([("r", RED), ("g", GREEN), ("b", BLUE)]) {
        sandbox.write(&format!("splash/{name}.mp4"), video(colour, 2, 10));
        manifest += &format!("[[part]]\nfile = \"{name}.mp4\"\n{part}\n\n");
    }
    sandbox.write("splash/animation.toml", manifest);
}

#[test]
fn an_easysplash_folder_plays_and_packs_with_its_modes_and_repeats() {
    let sandbox = Sandbox::new();
    easysplash(&sandbox, ["repeat = 1", "mode = \"interruptable\"", "mode = \"forever\""]);
    sandbox.run(&["pack", "splash", "--out", "packed.zip"]).succeeds();
    for media in ["splash", "splash/animation.toml", "packed.zip"] {
        let until = |tick| story(&sandbox.render(&[media, "--exit-after", tick]));
        assert_eq!(until("1"), "r0 r1 r0 r1", "{media}");
        assert_eq!(until("11"), "r0 r1 r0 r1 g0 g1 b0 b1 b0 b1 b0", "{media}");
    }
}

#[test]
fn easysplash_ends_in_the_first_part_that_can_be_interrupted() {
    let sandbox = Sandbox::new();
    easysplash(&sandbox, ["", "mode = \"interruptable\"", "mode = \"complete\""]);
    let until = |tick| story(&sandbox.render(&["splash", "--exit-after", tick]));
    assert_eq!(until("1"), "r0 r1");
    assert_eq!(until("3"), "r0 r1 g0");
    assert_eq!(until("5"), "r0 r1 g0 g1 b0 b1");
}
