//! Other splash programs' clients, against the player on a headless display.

mod device;
mod leaving;
mod plymouth;
mod prompts;
mod psplash;
mod stress;
mod takeover;
