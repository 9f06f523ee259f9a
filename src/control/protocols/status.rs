//! Passes clients' messages and progress on, as `bootplay message` and `setprop` would.

use crate::base::Result;
use crate::base::os::Runtime;
use crate::properties::{PROGRESS, Properties, Property};
use crate::render::ui::message;

pub struct Status {
    runtime: Option<Runtime>,
    properties: Properties,
    /// The last that a client has sent.
    pub message: String,
    has_set_progress: bool,
    has_warned: bool,
}

impl Status {
    pub fn new(runtime: Option<&Runtime>, properties: &Properties) -> Self {
        Self {
            runtime: runtime.cloned(),
            properties: properties.clone(),
            message: String::new(),
            has_set_progress: false,
            has_warned: false,
        }
    }

    /// Takes what a predecessor's clients have set for our own.
    pub fn adopt(&mut self) {
        self.message = self.runtime.as_ref().map(message::get).unwrap_or_default();
        self.has_set_progress = self.properties.get(PROGRESS).is_some();
    }

    /// Leaves the bar to a successor.
    pub fn disown(&mut self) {
        self.has_set_progress = false;
    }

    pub fn show_message(&mut self, text: &str) {
        text.clone_into(&mut self.message);
        let outcome = self.runtime.as_ref().map_or(Ok(()), |runtime| message::set(runtime, text));
        self.warn_once(outcome);
    }

    /// Leaves a message that has replaced this one.
    pub fn hide_message(&mut self, text: &str) {
        if self.message == text {
            self.show_message("");
        }
    }

    pub fn show_progress(&mut self, percent: i8) {
        self.has_set_progress = true;
        self.store_progress(&percent.to_string());
    }

    fn store_progress(&mut self, value: &str) {
        let property = Property::new(PROGRESS.as_bytes(), value.as_bytes());
        let outcome = property.and_then(|property| self.properties.store(property));
        self.warn_once(outcome.map_err(Into::into));
    }

    fn warn_once(&mut self, outcome: Result<()>) {
        if let Err(error) = outcome
            && !std::mem::replace(&mut self.has_warned, true)
        {
            log::warn!("{error}");
        }
    }
}

impl Drop for Status {
    /// The next player must not begin with this one's bar.
    fn drop(&mut self) {
        if self.has_set_progress {
            self.store_progress("");
        }
    }
}

/// From -100 to 100. What follows the digits is ignored, as by the programs that we stand in for.
pub fn percentage(text: &str) -> Option<i8> {
    let text = text.trim_start();
    let is_digit = |(at, c): (usize, char)| c.is_ascii_digit() || (at == 0 && "+-".contains(c));
    let length = text.char_indices().take_while(|it| is_digit(*it)).count();
    Some(text[..length].parse::<f64>().ok()?.clamp(-100.0, 100.0) as i8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentage_is_its_leading_number_within_bounds() {
        let texts = ["60", " +7%", "33.9", "-40", "250", &"9".repeat(400), "", "-", "nan", "é5"];
        let expected = [60, 7, 33, -40, 100, 100].map(Some).into_iter().chain([None; 4]);
        assert!(texts.map(percentage).into_iter().eq(expected));
    }
}
