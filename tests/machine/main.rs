//! Tests on a real kernel, in an emulated machine, judged by its screens and its speaker.

#[path = "../support/mod.rs"]
mod support;

mod devices;
mod doctor;
mod firmware;
mod handover;
mod playing;
mod protocols;
mod rig;
mod sound;
mod sound_servers;
mod status;

use support::scenes;
