//! What comes next, and nothing else: Android's rules for passes, pauses and leaving.
//!
//! It is cheap to clone, which is how callers look ahead.

use std::sync::Arc;

use crate::formats::animation::{Animation, Content, Ending};

/// As much of a part as decides the order of ticks.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// `None` for a video, whose player calls [`Timeline::end_pass`] when it runs out.
    pub frames: Option<usize>,
    pub count: u32,
    pub pause: u32,
    pub on_exit: Ending,
    pub closes_include: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tick {
    pub part: usize,
    /// Counts from 0 each time that the part is entered.
    pub pass: u32,
    pub frame: usize,
    /// From 0, the picture, to 1, the background.
    pub fade: f32,
    /// A tick of a pause, which repeats the picture before it.
    pub held: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Timeline {
    parts: Arc<[Shape]>,
    repeats: bool,
    flag_is_up: bool,
    /// Only one part ever fades.
    fade_is_spent: bool,
    at: Position,
}

#[derive(Clone, Copy, Debug, Default)]
struct Position {
    part: usize,
    pass: u32,
    /// Frames of this pass that are out.
    frames: usize,
    pass_is_over: bool,
    held: u32,
    faded: u32,
}

impl Tick {
    pub fn starts_pass(&self) -> bool {
        self.frame == 0 && !self.held
    }
}

impl Timeline {
    pub fn new(parts: impl IntoIterator<Item = Shape>) -> Self {
        Self { parts: parts.into_iter().collect(), ..Self::default() }
    }

    pub fn of(animation: &Animation) -> Self {
        Self::new(animation.parts.iter().map(|part| Shape {
            frames: match &part.content {
                Content::Frames(frames) => Some(frames.len()),
                Content::Logo => Some(crate::player::playback::logo::FRAMES),
                _ => None,
            },
            count: part.count,
            pause: part.pause,
            on_exit: part.on_exit,
            closes_include: part.closes_include,
        }))
    }

    /// Starts over whenever the parts run out before the flag is up.
    pub fn repeating(self) -> Self {
        Self { repeats: self.parts.iter().any(|part| part.frames != Some(0)), ..self }
    }

    /// Makes this frame the next one, or the last of its part if that has fewer.
    pub fn skip_to(&mut self, part: usize, pass: u32, frame: usize) {
        let count = self.parts.get(part).and_then(|shape| shape.frames).unwrap_or(0);
        let frames = frame.min(count.saturating_sub(1));
        self.at = Position { part, pass, frames, ..Position::default() };
    }

    pub fn raise_flag(&mut self) {
        self.flag_is_up = true;
    }

    pub fn flag_is_up(&self) -> bool {
        self.flag_is_up
    }

    pub fn peek(&self) -> Option<Tick> {
        self.clone().next()
    }

    /// Ends the pass that the last tick belongs to.
    pub fn end_pass(&mut self) {
        self.at.pass_is_over = true;
    }

    /// Passes over the pause that comes next, if one does, and returns its length in ticks.
    pub fn skip_pause(&mut self) -> u32 {
        let left = self.pause_left();
        self.at.held += left;
        left
    }

    /// Whether the last tick's picture is all that will be seen until the flag goes up.
    pub fn is_still(&self) -> bool {
        let Some(part) = self.parts.get(self.at.part) else { return false };
        let is_alone = || self.parts.iter().filter(|part| part.frames != Some(0)).count() == 1;
        let never_ends = part.count == 0 || (self.repeats && is_alone());
        !self.flag_is_up && self.at.frames > 0 && part.frames == Some(1) && never_ends
    }

    /// The parts whose pass may follow the current one: without the flag, and with it.
    pub fn successors(&self) -> [Option<usize>; 2] {
        [self.flag_is_up, true].map(|flag_is_up| {
            let mut ahead = Self { flag_is_up, ..self.clone() };
            ahead.end_pass();
            ahead.skip_pause();
            ahead.next().map(|tick| tick.part)
        })
    }

    fn pause_left(&self) -> u32 {
        match self.parts.get(self.at.part) {
            Some(part) if self.at.pass_is_over && !self.flag_is_up => part.pause - self.at.held,
            _ => 0,
        }
    }

    /// The length of the fade that this part owes, now that the flag is up.
    fn fade_of(&self, part: Shape) -> Option<u32> {
        match part.on_exit {
            Ending::Fade(ticks @ 1..) if self.flag_is_up && !self.fade_is_spent => Some(ticks),
            _ => None,
        }
    }

    fn has_another_pass(&self, part: Shape) -> bool {
        match part.count {
            _ if self.at.faded > 0 => true,
            0 => !self.flag_is_up || self.fade_of(part).is_some(),
            count => self.at.pass + 1 < count,
        }
    }

    fn leave_part(&mut self, part: Shape) {
        let next = match self.at.part + 1 {
            _ if self.flag_is_up && part.closes_include => self.parts.len(),
            next if next == self.parts.len() && self.repeats && !self.flag_is_up => 0,
            next => next,
        };
        self.at = Position { part: next, ..Position::default() };
    }

    fn tick(&self, fade: f32) -> Tick {
        let Position { part, pass, frames, held, .. } = self.at;
        Tick { part, pass, frame: frames.saturating_sub(1), fade, held: held > 0 }
    }
}

impl Iterator for Timeline {
    type Item = Tick;

    fn next(&mut self) -> Option<Tick> {
        loop {
            let part = *self.parts.get(self.at.part)?;
            let fade = self.fade_of(part);
            let is_cut = self.flag_is_up && part.on_exit != Ending::Complete && fade.is_none();
            if is_cut || part.frames == Some(0) {
                self.leave_part(part);
            } else if !self.at.pass_is_over {
                self.at.frames += 1;
                self.at.pass_is_over = part.frames == Some(self.at.frames);
                let Some(ticks) = fade else { return Some(self.tick(0.0)) };
                self.at.faded += 1;
                self.fade_is_spent = self.at.faded == ticks;
                return Some(self.tick(self.at.faded as f32 / ticks as f32));
            } else if self.pause_left() > 0 {
                self.at.held += 1;
                return Some(self.tick(0.0));
            } else if self.has_another_pass(part) {
                let pass = self.at.pass.saturating_add(1);
                self.at = Position { pass, frames: 0, pass_is_over: false, held: 0, ..self.at };
            } else {
                self.leave_part(part);
            }
        }
    }
}

#[cfg(test)]
mod tests;
