//! Tests that run the binary as a user would, with no display and no sound card.

#[path = "../support/mod.rs"]
mod support;

mod animated_images;
mod blocked;
mod built_in_sound;
mod check;
mod crashes;
mod damage;
mod doctor;
mod documentation;
mod export;
mod fallback;
mod firmware;
mod format;
mod gl_elements;
mod init;
mod initramfs;
mod keeping;
mod leaving;
mod limits;
mod pack;
mod pipelines;
mod playing;
mod poster;
mod propd;
mod properties;
mod property_area;
mod protocols;
mod real_zips;
mod remedies;
mod renderers;
mod search;
mod sound;
mod status;
mod strict;
mod takeover;
mod video;
mod window;
