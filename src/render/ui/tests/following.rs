//! When the screens are drawn again, and with what.

use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::*;
use crate::base::os::Runtime;
use crate::base::{Readable, Rotation, Size, Trace, Waker, sync};
use crate::config::PlayOptions;
use crate::properties::{PROGRESS, Properties};
use crate::render::scene::Layer;
use crate::render::ui::{Prompt, Typed, Ui, message};

struct Device {
    root: TempDir,
    runtime: Runtime,
    properties: Properties,
    waker: Waker,
}

fn start(flags: &[&str]) -> (Device, Ui) {
    let root = tempfile::tempdir().unwrap();
    let runtime = Runtime::open(Some(&root.path().join("run"))).unwrap();
    let (properties, waker) = (Properties::new(root.path(), Some(&runtime)), Waker::new().unwrap());
    let root_flag = format!("--root={}", root.path().display());
    let words = Vec::from_iter(flags.iter().chain([&&*root_flag]).map(Into::into));
    let (config, _) = PlayOptions::parse(&words).unwrap().load_with_warnings();
    let ui = Ui::new(&config, &properties, Some(&runtime), &waker, &Trace::default());
    (Device { root, runtime, properties, waker }, ui)
}

fn update(ui: &mut Ui) -> bool {
    ui.update(&Readable::default())
}

fn prompt(question: &str, bullets: usize) -> Option<Prompt> {
    Some(Prompt { question: question.to_owned(), typed: Typed::Bullets(bullets) })
}

/// What is shown while the media has no picture.
fn labels(ui: &Ui, panel: Rotation) -> Option<Vec<Layer>> {
    Some(ui.over(None)?.scene(Size::new(400, 200), panel).labels)
}

#[test]
fn a_prompt_is_due_at_once_if_it_differs_and_needs_no_media() {
    let (_device, mut ui) = start(&[]);
    assert!(!update(&mut ui) && labels(&ui, Rotation::None).is_none());
    for (wanted, differs) in
        [(prompt("?", 0), true), (prompt("?", 0), false), (prompt("?", 1), true), (None, true)]
    {
        ui.set_prompt(wanted.clone());
        assert_eq!((sync::has_passed(ui.deadline()), update(&mut ui)), (differs, differs));
        assert_eq!(labels(&ui, Rotation::None).unwrap().len(), wanted.iter().len());
        assert_eq!(ui.deadline(), None);
    }
}

#[test]
fn each_screen_has_its_own_layout_that_turns_with_it() {
    let (_device, mut ui) = start(&[]);
    ui.set_prompt(prompt("?", 0));
    update(&mut ui);
    let [upright, turned, again] = [Rotation::None, Rotation::Quarter, Rotation::None]
        .map(|panel| labels(&ui, panel).unwrap().remove(0));
    assert!(upright == again);
    assert!(upright.place.y > 80 && upright.place.width > 200);
    assert!(turned.place.right() < 200 && turned.orientation == Rotation::Quarter.into());
    assert_eq!(turned.scaled_size(), turned.picture.size());
}

#[test]
fn a_prompt_is_drawn_before_its_font_is_there_and_again_when_it_is() {
    let (device, mut ui) = start(&["--font", DEJAVU]);
    ui.set_prompt(prompt("שלום", 0));
    // As if the file were slow.
    let font = ui.font.take();
    assert!(update(&mut ui));
    let before = labels(&ui, Rotation::None).unwrap();
    ui.font = font;
    if !update(&mut ui) {
        let (waker, deadline) = (device.waker.as_fd(), Instant::now() + Duration::from_secs(90));
        assert!(sync::sleep(&[waker], Some(deadline)).has(waker));
        assert!(update(&mut ui));
    }
    assert!(labels(&ui, Rotation::None).unwrap() != before);
    assert_eq!(ui.deadline(), None);
}

#[test]
fn a_message_waits_for_a_slow_font_until_a_deadline_or_a_prompt() {
    for is_asked in [false, true] {
        let (device, mut ui) = start(&[]);
        let (font, _never_sent) = crate::render::ui::font_file::FontFile::stalled();
        ui.font = Some(font);
        message::set(&device.runtime, "soon").unwrap();
        assert!(!update(&mut ui) && ui.deadline().is_some());
        match is_asked {
            true => ui.set_prompt(prompt("?", 0)),
            false => ui.font.as_mut().unwrap().deadline = Some(Instant::now()),
        }
        assert!(update(&mut ui));
        assert_eq!((&*ui.shown.message, ui.shown.prompt.is_some()), ("soon", is_asked));
    }
}

#[test]
fn the_message_is_set_and_read_after_the_runtime_folder_has_moved() {
    let (device, mut ui) = start(&[]);
    std::fs::rename(device.runtime.path(), device.root.path().join("elsewhere")).unwrap();
    message::set(&device.runtime, &"é".repeat(5000)).unwrap();
    let readable = sync::sleep(&Vec::from_iter(ui.fds()), Some(Instant::now()));
    assert!(ui.update(&readable));
    assert_eq!(ui.shown.message, "é".repeat(1024));
}

#[test]
fn the_bar_takes_any_number_and_nothing_else() {
    let (device, mut ui) = start(&["--progress-bar"]);
    let shown = ["0", " 42 ", "-30", "99.6%", "1e9", "", "nan", "half"].map(|value| {
        device.properties.set(PROGRESS, value).unwrap();
        update(&mut ui);
        ui.shown.progress
    });
    assert_eq!(shown, [Some(0), Some(42), Some(-30), Some(100), Some(100), None, None, None]);
}
