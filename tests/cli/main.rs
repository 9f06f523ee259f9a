//! Tests that run the binary as a user would, with no display and no sound card.

#[path = "../support/mod.rs"]
mod support;

mod documentation;
mod fallback;
mod init;
mod leaving;
mod pipelines;
mod playing;
mod propd;
mod properties;
mod renderers;
mod sound;
mod video;
