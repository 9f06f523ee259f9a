//! The preview window, on a real X server.

use crate::support::media::{self, Animation};
use crate::support::*;

struct Desktop {
    server: XServer,
    sandbox: Sandbox,
}

impl Desktop {
    fn start() -> Self {
        let sandbox = Sandbox::new();
        Self { server: XServer::start(&sandbox), sandbox }
    }

    fn preview(&self, args: &[&str]) -> Player {
        let args = [args, &["--display", "auto"]].concat();
        let mut player =
            self.sandbox.play_with(&args, |command| _ = command.env("DISPLAY", &self.server.name));
        player.wait_for("frame");
        self.on_window("windowfocus --sync");
        player
    }

    #[track_caller]
    fn xdotool(&self, words: &str) -> String {
        let mut command = self.sandbox.program("xdotool");
        Process::run(command.env("DISPLAY", &self.server.name).args(words.split(' ')))
            .succeeds()
            .stdout
    }

    #[track_caller]
    fn on_window(&self, words: &str) -> String {
        self.xdotool(&format!("search --sync --onlyvisible --name bootplay {words}"))
    }

    #[track_caller]
    fn wait_for_title(&self, title: &str) {
        wait_until(title, || self.on_window("getwindowname").trim_end() == title);
    }

    /// With no window manager, the window is at the top left.
    #[track_caller]
    fn wait_for_picture(&self, expected: &Picture) {
        let (file, (width, height)) = (self.sandbox.path("screen.png"), expected.size());
        let grab = format!(
            "-y -f x11grab -draw_mouse 0 -video_size {width}x{height} -i {} -frames:v 1",
            self.server.name
        );
        let screenshot = || {
            media::ffmpeg(&grab.split(' ').chain([arg(&file)]).collect::<Vec<_>>());
            Picture::open(&file)
        };
        poll(|| (screenshot().distance(expected) < 2.0).then_some(()));
        screenshot().assert_like(expected, 2.0, "the window");
    }
}

#[test]
fn keys_pause_restart_step_and_raise_the_flag() {
    let desktop = Desktop::start();
    let (body, outro) = (media::numbered(320, 180, BLUE, 30), media::numbered(320, 180, RED, 3));
    let animation = Animation::new("320 180 10\np 0 0 body\nc 1 0 outro\n");
    desktop.sandbox.write("a.zip", animation.part("body", &body).part("outro", &outro).zip());
    let mut player = desktop.preview(&["a.zip"]);
    player.wait_for_frames("frames", 3);

    desktop.xdotool("key space r");
    desktop.wait_for_title("bootplay: part 0, frame 0");
    desktop.wait_for_picture(&body[0]);
    desktop.xdotool("key Right Right");
    desktop.wait_for_title("bootplay: part 0, frame 2");
    desktop.wait_for_picture(&body[2]);

    desktop.xdotool("key e");
    player.wait().succeeds();
    assert_eq!(player.trace().shown("frames").last(), Some(&(1, 2)));
}

#[test]
fn it_imitates_a_screen_follows_its_size_and_reloads_an_edited_folder() {
    let desktop = Desktop::start();
    let frame = |colour| Picture::solid(100, 100, colour);
    let animation = Animation::new("100 100 10\np 0 0 a\n").part("a", &[frame(BLUE)]);
    animation.unpack(&desktop.sandbox.path("folder"));
    let mut player = desktop.preview(&["folder", "--size", "400x200"]);
    desktop.wait_for_picture(&frame(BLUE).on_screen(400, 200));

    desktop.on_window("windowsize %1 800 400");
    desktop.wait_for_picture(&Picture::solid(200, 200, BLUE).on_screen(800, 400));

    std::fs::write(&files_in(&desktop.sandbox.path("folder/a"))[0], frame(GREEN).png()).unwrap();
    desktop.wait_for_picture(&Picture::solid(200, 200, GREEN).on_screen(800, 400));
    desktop.xdotool("key q");
    player.wait().succeeds();
}

#[test]
fn a_bar_in_the_given_colours_comes_and_goes_over_a_still() {
    let desktop = Desktop::start();
    let still = Picture::solid(200, 40, BLUE);
    desktop.sandbox.write("a.png", still.png());
    let style = "a.png --progress-bar --text-size 10 --status-position 50 --bar-colour #dc1e1e \
        --track-colour 1ec83c";
    let mut player = desktop.preview(&Vec::from_iter(style.split_whitespace()));
    desktop.sandbox.setprop("service.bootanim.progress", "50");
    desktop.wait_for_picture(&Picture::from_fn(200, 40, |x, y| match (x, y) {
        (11..100, 21..24) => RED,
        (100..189, 21..24) => GREEN,
        (10..190, 20..25) => [9, 14, 53],
        _ => BLUE,
    }));
    desktop.sandbox.setprop("service.bootanim.progress", "");
    desktop.wait_for_picture(&still);
    player.stop();
}

#[test]
fn gl_elements_draw_in_it() {
    let desktop = Desktop::start();
    desktop.sandbox.write("a.gst", gl::EVERY_ELEMENT);
    desktop.sandbox.write("a.mp4", gl::video());
    let mut player = desktop.preview(&["a.mp4", "--pipeline", "a.gst", "--audio-device", "none"]);
    desktop.wait_for_picture(&gl::expected(1));
    player.stop();
}

#[test]
fn without_a_desktop_it_says_so() {
    Sandbox::new().play(&["--display", "window"]).wait().exits_with(1).says("DISPLAY");
}
