//! Chooses a sound card, opens it and feeds it.

pub mod choice;
pub mod controls;
mod definitions;
mod eld;
pub mod output;
pub mod pcm;
pub mod ports;
mod server;
pub mod stream;
