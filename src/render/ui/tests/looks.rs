//! What is drawn, and where.

use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::base::picture::over;
use crate::base::{BLACK, Pixel, Rect, Size};
use crate::render::scene::Widget;
use crate::render::ui::layout::{Layout, Status};
use crate::render::ui::widgets::Style;
use crate::render::ui::{Prompt, Typed};

const WHITE: Pixel = Pixel::MAX;
const RED: Pixel = 0xffff_0000;
const STYLE: Style = Style { text: WHITE, bar: RED, track: BLACK, text_size: None, position: 80 };
const SCREEN: Size = Size::new(800, 480);

fn drawn(screen: Size, status: &Status) -> Vec<Widget> {
    Layout::new(screen, STYLE).widgets(status, BUILT_IN)
}

fn saying(text: &str) -> Status {
    Status { message: text.to_owned(), ..Status::default() }
}

fn asking(typed: Typed) -> Status {
    Status { prompt: Some(Prompt { question: "Passphrase:".into(), typed }), ..Status::default() }
}

fn everything(text: &str, typed: Typed) -> Status {
    let prompt = Some(Prompt { question: text.to_owned(), typed });
    Status { prompt, progress: Some(50), ..saying(text) }
}

#[track_caller]
fn assert_apart_and_inside(widgets: &[Widget], screen: Size) {
    for (index, Widget { place, .. }) in widgets.iter().enumerate() {
        assert_eq!(place.intersection(screen.into()), *place, "on {screen}");
        let is_below = |above: &Widget| above.place.bottom() <= place.y;
        assert!(widgets[..index].iter().all(is_below), "on {screen}");
    }
}

#[test]
fn everything_fits_on_screens_from_a_badge_to_4k() {
    let status = everything(&"A long text that goes on. ".repeat(99), Typed::Bullets(usize::MAX));
    for (width, height) in [(128, 32), (128, 64), (320, 240), (480, 1920), (3840, 2160)] {
        let screen = Size::new(width, height);
        let widgets = drawn(screen, &status);
        assert_apart_and_inside(&widgets, screen);
        assert!(widgets.len() == 3 || height < 240, "on {screen}");
    }
}

#[test]
fn text_stands_out_from_white_and_from_black_in_any_colour() {
    for (text, below) in [(WHITE, WHITE), (WHITE, BLACK), (BLACK, BLACK), (BLACK, WHITE)] {
        let style = Style { text, ..STYLE };
        let still = &Layout::new(SCREEN, style).widgets(&saying("l  l"), BUILT_IN)[0].still;
        let row =
            still.pixels.chunks(still.size.width as usize).nth(still.size.height as usize / 2);
        let greens = Vec::from_iter(row.unwrap().iter().map(|it| over(*it, below) >> 8 & 0xff));
        let between = greens[greens.len() / 2];
        assert!(greens.iter().any(|it| it.abs_diff(between) > 140), "{text:x} on {below:x}");
    }
}

#[test]
fn the_bar_fills_from_the_left_or_for_a_negative_value_from_the_right() {
    let filled = |percent| {
        let still = &drawn(SCREEN, &Status { progress: Some(percent), ..saying("") })[0].still;
        let Size { width, height } = still.size;
        let at =
            |tenth: u32| still.pixels[(height / 2 * width + width * (2 * tenth + 1) / 20) as usize];
        String::from_iter((0..10).map(|tenth| if at(tenth) == RED { '#' } else { '.' }))
    };
    let expected = ["..........", "###.......", "........##", "##########"];
    assert_eq!([0, 30, -20, 100].map(filled), expected);
}

#[test]
fn a_change_leaves_the_other_widgets_as_and_where_they_are() {
    let mut layout = Layout::new(SCREEN, STYLE);
    let status = Status { progress: Some(5), ..saying("one") };
    let before = layout.widgets(&status, BUILT_IN);
    let after = layout.widgets(&everything("one", Typed::Hidden), BUILT_IN);
    assert_eq!([before[0].place, before[1].place], [after[1].place, after[2].place]);
    assert!(Arc::ptr_eq(&before[1].still, &after[2].still));
    let taller = layout.widgets(&Status { message: "a\nb".into(), ..status }, BUILT_IN);
    assert_eq!(taller[0].place, before[0].place);
}

#[test]
fn each_key_shows_in_the_field_and_nowhere_else_however_many_there_are() {
    let prompt = |typed| drawn(SCREEN, &asking(typed)).remove(0);
    let empty = prompt(Typed::Hidden);
    let bullets = [0, 1, 1000].map(|count| [count, count + 1].map(Typed::Bullets));
    let texts = ["", "m", "שלום", &"m".repeat(5000)]
        .map(|text| [text.to_owned(), format!("{text}i")].map(Typed::Text));
    for pair in bullets.into_iter().chain(texts) {
        let [before, after] = pair.map(prompt);
        assert_eq!(after.place, empty.place);
        assert!(!after.still.difference(&before.still).is_empty());
        let Size { width, height } = empty.place.size();
        let field = Rect::new(20, height as i32 / 3, width - 40, height / 2);
        assert_eq!(after.still.difference(&empty.still).union(field), field);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, ..crate::seeded() })]

    #[test]
    fn any_text_can_be_drawn_on_any_screen(
        text in "(.|[\\x00-\\x20\u{85}\u{300}-\u{36f}א-תا-يक-्\u{200b}-\u{202e}\u{2066}-\u{2069}]){0,80}",
        (width, height) in (1..200u32, 1..200u32),
        text_size in prop::option::of(6..=200u32),
        position in 0..=100u8,
    ) {
        let status = everything(&text, Typed::Text(text.clone()));
        let (style, font) = (Style { text_size, position, ..STYLE }, installed(DEJAVU));
        let widgets = Layout::new(Size::new(width, height), style).widgets(&status, Fonts { own: Some(&font) });
        prop_assert!(widgets.iter().all(|it| it.place.width <= width));
    }

    #[test]
    fn a_damaged_font_is_refused_or_draws_within_bounds(
        damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..3000),
    ) {
        let mut bytes = std::fs::read(LOHIT).unwrap();
        damage.iter().for_each(|(index, byte)| *index.get_mut(&mut bytes) = *byte);
        if let Ok(font) = font::parse(bytes) {
            let status = saying("अद्यतन स्थापित किया जा रहा है, 50%");
            let widgets = Layout::new(SCREEN, STYLE).widgets(&status, Fonts { own: Some(&font) });
            assert_apart_and_inside(&widgets, SCREEN);
        }
    }
}
