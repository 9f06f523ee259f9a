use proptest::prelude::*;
use serde_json::Value;

use super::*;

fn shape(on_exit: Ending, count: u32, pause: u32, frames: usize) -> Shape {
    Shape { frames: Some(frames), count, pause, on_exit, closes_include: false }
}

/// All ticks, with the flag first seen once `exit_after` are out.
fn play(parts: &[Shape], exit_after: usize) -> Vec<Tick> {
    let mut timeline = Timeline::new(parts.iter().copied());
    let mut ticks: Vec<_> = timeline.by_ref().take(exit_after).collect();
    timeline.raise_flag();
    ticks.extend(timeline.take(100_000));
    ticks
}

fn places(ticks: impl IntoIterator<Item = Tick>) -> Vec<(usize, usize)> {
    ticks.into_iter().map(|tick| (tick.part, tick.frame)).collect()
}

#[test]
#[ignore = "needs the worked cases"]
fn gives_the_worked_cases() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/timeline-cases.jsonl");
    let cases = std::fs::read_to_string(path).expect("the worked cases are absent");
    assert!(cases.lines().count() >= 16);
    let number = |value: &Value| value.as_u64().unwrap() as u32;
    for case in cases.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let parts = case["parts"].as_array().unwrap().iter().map(|part| {
            let on_exit = match part["type"].as_str().unwrap() {
                "p" => Ending::Cut,
                "c" => Ending::Complete,
                _ => Ending::Fade(number(&part["fade"])),
            };
            let [count, pause, frames] = ["count", "pause", "frames"].map(|key| number(&part[key]));
            shape(on_exit, count, pause, frames as usize)
        });
        let ticks = play(&parts.collect::<Vec<_>>(), number(&case["exit_after"]) as usize);
        let ticks: Vec<_> = ticks.iter().map(|tick| (tick.part, tick.frame, tick.fade)).collect();
        let expected: Vec<(usize, usize, f32)> =
            serde_json::from_value(case["ticks"].clone()).unwrap();
        assert_eq!(ticks, expected, "{}", case["name"]);
    }
}

#[test]
fn an_include_that_ends_under_the_flag_ends_everything() {
    let included = Shape { closes_include: true, ..shape(Ending::Complete, 1, 0, 2) };
    let parts = [included, shape(Ending::Complete, 1, 0, 1)];
    assert_eq!(places(play(&parts, 1)), [(0, 0), (0, 1)]);
    assert_eq!(places(play(&parts, 3)), [(0, 0), (0, 1), (1, 0)]);
}

#[test]
fn a_video_runs_until_told_and_knows_what_may_follow() {
    let video = |on_exit, count| Shape { frames: None, ..shape(on_exit, count, 0, 0) };
    let mut timeline = Timeline::new([video(Ending::Cut, 0), video(Ending::Complete, 1)]);
    assert_eq!(places(timeline.by_ref().take(3)), [(0, 0), (0, 1), (0, 2)]);
    assert_eq!(timeline.successors(), [Some(0), Some(1)]);
    timeline.end_pass();
    assert_eq!(timeline.next().map(|tick| (tick.pass, tick.frame)), Some((1, 0)));
}

#[test]
fn repeats_only_what_has_frames() {
    let looped = Timeline::new([shape(Ending::Cut, 1, 0, 2)]).repeating();
    assert_eq!(places(looped.take(3)), [(0, 0), (0, 1), (0, 0)]);
    assert_eq!(Timeline::new([shape(Ending::Cut, 0, 0, 0)]).repeating().next(), None);
}

#[test]
fn one_endless_frame_is_a_still_until_the_flag() {
    let mut timeline = Timeline::new([shape(Ending::Cut, 1, 0, 1), shape(Ending::Cut, 0, 0, 1)]);
    timeline.next();
    assert!(!timeline.is_still());
    timeline.next();
    assert!(timeline.is_still());
    timeline.raise_flag();
    assert!(!timeline.is_still());
}

fn any_parts() -> impl Strategy<Value = Vec<Shape>> {
    let ending =
        prop_oneof![Just(Ending::Cut), Just(Ending::Complete), (0..6u32).prop_map(Ending::Fade)];
    let part = (ending, 0..4u32, 0..4u32, 0..5usize)
        .prop_map(|(ending, count, pause, frames)| shape(ending, count, pause, frames));
    prop::collection::vec(part, 0..6)
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn after_the_flag_only_what_is_owed_plays(parts in any_parts(), exit_after in 0..40usize) {
        let ticks = play(&parts, exit_after);
        let after = ticks.get(exit_after..).unwrap_or_default();
        let owed = |part: &Shape| match part.on_exit {
            Ending::Cut => 0,
            Ending::Complete => part.frames.unwrap() * part.count.max(1) as usize,
            Ending::Fade(ticks) => ticks as usize,
        };
        for (index, part) in parts.iter().enumerate() {
            prop_assert!(after.iter().filter(|tick| tick.part == index).count() <= owed(part));
        }
        prop_assert!(after.iter().all(|tick| !tick.held));
        prop_assert!(after.iter().filter(|tick| tick.fade == 1.0).count() <= 1);
        prop_assert!(ticks.is_sorted_by_key(|tick| tick.part));
    }

    #[test]
    fn every_c_part_is_seen_to_its_last_frame(parts in any_parts(), exit_after in 0..40usize) {
        let ticks = play(&parts, exit_after);
        for (index, part) in parts.iter().enumerate().filter(|(_, it)| it.on_exit == Ending::Complete) {
            let last = ticks.iter().rfind(|tick| tick.part == index);
            prop_assert_eq!(last.map_or(0, |tick| tick.frame + 1), part.frames.unwrap());
        }
    }
}
