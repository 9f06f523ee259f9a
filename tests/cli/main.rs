//! Tests that run the binary as a user would, with no display and no sound card.

#[path = "../support/mod.rs"]
mod support;

mod fallback;
mod leaving;
mod pipelines;
mod playing;
mod renderers;
mod sound;
mod video;
