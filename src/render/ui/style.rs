//! The colours and sizes that the options give the widgets.

use crate::base::picture::Pixel;
use crate::config::Config;

#[derive(Clone, Copy)]
pub struct Style {
    pub text: Pixel,
    pub bar: Pixel,
    pub track: Pixel,
    pub text_size: Option<u32>,
    /// How far down the screen the bar is, in percent.
    pub position: u8,
}

impl Style {
    pub fn of(config: &Config) -> Self {
        Self {
            text: config.text_colour,
            bar: config.bar_colour,
            track: config.track_colour,
            text_size: config.text_size,
            position: config.status_position,
        }
    }
}
