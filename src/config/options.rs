//! Every field of `Config`, defined once: as a flag, a key of the file and a kernel argument.

use std::path::PathBuf;
use std::time::Duration;

use clap::ArgAction;

use super::Entry;
use super::reading::{Value, options, read};
use super::values::{
    self, AtEnd, DisplayChoice, ModeChoice, OnExit, ProtocolChoice, RendererChoice,
};
use crate::base::{Pixel, Rotation, Scale, Size};

/// An `Option` that its parser fills in, because a word such as `none` stands for `None`.
type Maybe<T> = Option<T>;

const SCREEN: &str = "Screen";
const PLAYING: &str = "Playing";
const STATUS: &str = "Status";
const SOUND: &str = "Sound";
const ENDING: &str = "Ending";
const CLIENTS: &str = "Other programs";
const PLACES: &str = "Places";

options! {
    /// A video, a zip, an unpacked animation, a folder of images, one image, or firmware for the
    /// firmware's logo [default: the first usable media on the device]
    #[arg(value_name = "MEDIA")]
    media: Option<PathBuf>;

    /// auto, kms[:DEVICE], fbdev[:DEVICE], window or headless[:WxH]
    #[arg(long, help_heading = SCREEN)]
    display: DisplayChoice = "auto";

    /// Use only this output, such as HDMI-A-1 [default: all that are connected]
    #[arg(long, help_heading = SCREEN, value_name = "NAME")]
    connector: Option<String>;

    /// The display mode; auto keeps the one already set, or takes the kernel's video= or the preferred one
    #[arg(long, help_heading = SCREEN, value_name = "WxH[@HZ]")]
    mode: Maybe<ModeChoice> = "auto", values::mode;

    /// What draws the picture
    #[arg(long, help_heading = SCREEN, ignore_case = true)]
    renderer: RendererChoice = "auto";

    /// How the picture is sized for the screen
    #[arg(long, help_heading = SCREEN, ignore_case = true)]
    scale: Scale = "auto";

    /// 0, 90, 180 or 270, clockwise; auto follows the panel's own orientation
    #[arg(long, help_heading = SCREEN, value_name = "DEGREES")]
    rotate: Maybe<Rotation> = "auto", values::rotation;

    /// The device's screen, for the preview window to imitate
    #[arg(long, help_heading = SCREEN, value_name = "WxH")]
    size: Option<Size>;

    /// Whether to play at all
    #[arg(long, help_heading = PLAYING, switch())]
    enable: bool = "true", values::boolean;

    /// Play the shutdown media, clearing the exit flag first
    #[arg(long, help_heading = PLAYING, switch())]
    shutdown: bool = "false", values::boolean;

    /// A GStreamer description to use in place of the built-in one
    #[arg(long, help_heading = PLAYING, value_name = "NAME|FILE")]
    pipeline: Option<String>;

    /// The rate of a folder of images
    #[arg(long, help_heading = PLAYING, value_name = "N")]
    fps: f64 = "30", values::rate;

    /// How long to wait for a display that is not there yet
    #[arg(long, help_heading = PLAYING, value_name = "SECONDS")]
    display_wait: Duration = "10", values::seconds;

    /// How long a video may yield no picture before the next media takes over
    #[arg(long, help_heading = PLAYING, value_name = "SECONDS")]
    stall_timeout: Duration = "5", values::positive_seconds;

    /// Fail with status 1 instead of falling back to other media
    #[arg(long, help_heading = PLAYING, switch())]
    no_fallback: bool = "false", values::boolean;

    /// End with status 1 if the media, a decoder or a renderer fell back, if over 1% of the pictures
    /// were dropped, or if one was over 0.5 s late. It changes nothing that plays
    #[arg(long, help_heading = PLAYING, switch())]
    strict: bool = "false", values::boolean;

    /// Record what happens, as JSON lines
    #[arg(long, help_heading = PLAYING, value_name = "FILE")]
    trace: Option<PathBuf>;

    /// Show service.bootanim.progress as a bar
    #[arg(long, help_heading = STATUS, value_name = "auto|BOOL")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    progress_bar: Maybe<bool> = "auto", values::boolean_or_auto;

    /// How far down the screen the bar is, in percent, with a prompt above it and the message below
    #[arg(long, help_heading = STATUS, value_name = "0..100")]
    status_position: u8 = "80", values::percent;

    /// The filled part of the bar, as RRGGBB or RRGGBBAA
    #[arg(long, help_heading = STATUS, value_name = "COLOUR")]
    bar_colour: Pixel = "#ffffff", values::colour;

    /// The empty part of the bar
    #[arg(long, help_heading = STATUS, value_name = "COLOUR")]
    track_colour: Pixel = "#80808080", values::colour;

    /// Messages and prompts
    #[arg(long, help_heading = STATUS, value_name = "COLOUR")]
    text_colour: Pixel = "#ffffff", values::colour;

    /// The size of the text, which the bar's follows; auto suits the screen
    #[arg(long, help_heading = STATUS, value_name = "PIXELS")]
    text_size: Maybe<u32> = "auto", values::text_size;

    /// A TTF, OTF or TTC file [default: built in, for Latin, Greek and Cyrillic]
    #[arg(long, help_heading = STATUS, value_name = "FILE")]
    font: Option<PathBuf>;

    /// A sound file, such as WAV, MP3, M4A or Ogg, to play in place of the media's own sound
    #[arg(long, help_heading = SOUND, value_name = "FILE")]
    music: Option<PathBuf>;

    /// Play the media's sound only on its first pass, and loop in silence after that
    #[arg(long, help_heading = SOUND, switch())]
    sound_once: bool = "false", values::boolean;

    /// How loud the sound is
    #[arg(long, help_heading = SOUND, value_name = "0..100")]
    volume: u8 = "100", values::percent;

    /// An ALSA PCM name, or none for silence. auto prefers a screen with speakers to card 0
    #[arg(long, help_heading = SOUND, value_name = "NAME|auto|none")]
    audio_device: Maybe<String> = "auto", values::audio_device;

    /// A mixer control to unmute before playing, such as Master
    #[arg(long, help_heading = SOUND, value_name = "CONTROL")]
    unmute: Option<String>;

    /// What to do when the media ends before the boot does
    #[arg(long, help_heading = ENDING, value_name = "ACTION", ignore_case = true)]
    at_end: AtEnd = "hold";

    /// What to do when the boot ends before a plain video does
    #[arg(long, help_heading = ENDING, value_name = "ACTION", ignore_case = true)]
    on_exit: OnExit = "cut";

    /// The longest that anything plays after the exit flag
    #[arg(long, help_heading = ENDING, value_name = "SECONDS")]
    exit_deadline: Duration = "10", values::seconds;

    /// How long the last picture stays up for a successor, with the display already released
    #[arg(long, help_heading = ENDING, value_name = "SECONDS")]
    linger: Duration = "5", values::seconds;

    /// Raise the exit flag after this long
    #[arg(long, help_heading = ENDING, value_name = "SECONDS")]
    timeout: Maybe<Duration> = "none", values::timeout;

    /// Whose clients to serve: plymouth, psplash, both with a comma between, or none
    #[arg(long, help_heading = CLIENTS, value_name = "LIST")]
    protocols: ProtocolChoice = "none";

    /// Where passphrases are typed. auto is the keyboard and each serial console
    #[arg(long, help_heading = CLIENTS, value_name = "DEVICE")]
    console: Maybe<PathBuf> = "auto", values::console;

    /// Look for media, configuration and property files under DIR [env: BOOTPLAY_ROOT]
    #[arg(long, help_heading = PLACES, global = true, value_name = "DIR")]
    root: PathBuf = "/";

    /// Where the properties and the player's lock are kept [env: BOOTPLAY_RUNTIME_DIR] [default:
    /// /run/bootplay, or $XDG_RUNTIME_DIR/bootplay for a user who cannot write there]
    #[arg(long, help_heading = PLACES, global = true, value_name = "DIR")]
    runtime_dir: Option<PathBuf>;

    /// Also take properties from the shared memory that Android's init keeps in DIR, such as
    /// /dev/__properties__
    #[arg(long, help_heading = PLACES, value_name = "DIR")]
    property_area: Option<PathBuf>;
}

trait Switch {
    /// Makes `--NAME` mean true, and lets `--NAME=false` overrule the file and the kernel.
    fn switch(self) -> Self;
}

impl Switch for clap::Arg {
    fn switch(self) -> Self {
        self.action(ArgAction::Set)
            .value_name("BOOL")
            .required(false)
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true")
    }
}
