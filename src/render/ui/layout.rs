//! Where the prompt, the bar and the message go on one screen: in that order, from the top down.

use std::sync::Arc;

use super::font::Fonts;
use super::prompt::Prompt;
use super::widgets::{MESSAGE_HEIGHT, Style, Widgets};
use crate::base::{Rect, Size, Still};
use crate::render::scene::Widget;

/// All that there is to show.
#[derive(Clone, Default, PartialEq)]
pub struct Status {
    pub message: String,
    /// A percentage, negative for a bar that fills from the right.
    pub progress: Option<i8>,
    pub prompt: Option<Prompt>,
}

pub struct Layout {
    pub screen: Size,
    widgets: Widgets,
    /// Each with the height that was left for it.
    prompt: Drawn<(Prompt, u32)>,
    message: Drawn<(String, u32)>,
    bar: Drawn<i8>,
}

/// A picture and what it shows. Renderers know a picture by its address, so an unchanged one is
/// neither drawn nor uploaded again.
struct Drawn<T>(Option<(T, Option<Arc<Still>>)>);

impl<T: PartialEq> Drawn<T> {
    fn showing(
        &mut self,
        wanted: Option<T>,
        draw: impl FnOnce(&T) -> Option<Arc<Still>>,
    ) -> Option<Arc<Still>> {
        if self.0.as_ref().map(|(shown, _)| shown) != wanted.as_ref() {
            let picture = wanted.as_ref().and_then(draw);
            self.0 = wanted.map(|wanted| (wanted, picture));
        }
        self.0.as_ref()?.1.clone()
    }
}

impl Layout {
    /// `screen` is its size as the viewer sees it.
    pub fn new(screen: Size, style: Style) -> Self {
        let side = screen.width.min(screen.height);
        // A small panel has fewer lines to its height, or they could not be read.
        let suitable = (side / 36).max((side / 60 + 10).min(side / 5));
        let em = style.text_size.map_or(suitable, |size| size.min(side / 4)).max(4) as f32;
        let widgets = Widgets { style, em, width: screen.width - screen.width / 16 };
        Self { screen, widgets, prompt: Drawn(None), message: Drawn(None), bar: Drawn(None) }
    }

    pub fn widgets(&mut self, status: &Status, fonts: Fonts<'_>) -> Vec<Widget> {
        let (widgets, Size { width, height }) = (self.widgets, self.screen);
        let (gap, margin) = (widgets.pixels(0.5), height / 32);
        let taken = |it: &Option<Arc<Still>>| it.as_ref().map_or(0, |it| it.size.height + gap);

        // On a screen that is too low for all, the prompt comes first and the message last.
        let room = height - 2 * margin;
        let wanted = status.prompt.clone().map(|prompt| (prompt, room));
        let prompt =
            self.prompt.showing(wanted, |(it, room)| Some(widgets.prompt(it, fonts, *room)));
        let room = room.saturating_sub(taken(&prompt));
        let bar = self.bar.showing(status.progress, |percent| Some(widgets.bar(*percent)));
        let bar = bar.filter(|bar| bar.size.height <= room);
        let room = room.saturating_sub(taken(&bar)).min(widgets.pixels(MESSAGE_HEIGHT));
        let wanted = (!status.message.is_empty()).then(|| (status.message.clone(), room));
        let message = self.message.showing(wanted, |(it, room)| widgets.message(it, fonts, *room));

        // The prompt grows upwards and the message downwards, so neither moves the other or the bar
        // unless it meets the edge of the screen.
        let all = (taken(&prompt) + taken(&bar) + taken(&message)).saturating_sub(gap);
        let top = (height * u32::from(widgets.style.position) / 100).saturating_sub(taken(&prompt));
        let mut y = top.min((height - margin).saturating_sub(all)).max(margin);
        let place = |still: Arc<Still>| {
            let Size { width: own, height } = still.size;
            let place = Rect::new((width.saturating_sub(own) / 2) as i32, y as i32, own, height);
            y += height + gap;
            Widget { still, place }
        };
        [prompt, bar, message].into_iter().flatten().map(place).collect()
    }
}
