//! Every option of the player, defined once: as a flag, a key of the file and a kernel argument.

use std::path::PathBuf;
use std::time::Duration;

use clap::ArgAction;

use super::Entry;
use super::values::{
    self, AtEnd, DisplayChoice, ModeChoice, OnExit, ProtocolChoice, RendererChoice,
};
use crate::geometry::{Rotation, Scale, Size};
use crate::image::Pixel;

/// An `Option` that its parser fills in, because a word such as `none` stands for `None`.
type Maybe<T> = Option<T>;

const SCREEN: &str = "Screen";
const PLAYING: &str = "Playing";
const STATUS: &str = "Status";
const SOUND: &str = "Sound";
const ENDING: &str = "Ending";
const CLIENTS: &str = "Other programs";
const PLACES: &str = "Places";

#[derive(Clone, Debug, clap::Args)]
pub struct Config {
    /// A video, a zip, an unpacked animation, a folder of images, one image, or firmware for the
    /// firmware's logo [default: the first usable media on the device]
    #[arg(value_name = "MEDIA")]
    pub media: Option<PathBuf>,

    /// auto, kms[:DEVICE], fbdev[:DEVICE], window or headless[:WxH]
    #[arg(long, help_heading = SCREEN, default_value = "auto")]
    pub display: DisplayChoice,

    /// Use only this output, such as HDMI-A-1 [default: all that are connected]
    #[arg(long, help_heading = SCREEN, value_name = "NAME")]
    pub connector: Option<String>,

    /// The display mode; auto keeps the one already set, or takes the preferred one
    #[arg(long, help_heading = SCREEN, value_name = "WxH[@HZ]", default_value = "auto")]
    #[arg(value_parser = values::mode)]
    pub mode: Maybe<ModeChoice>,

    /// What draws the picture
    #[arg(long, help_heading = SCREEN, default_value = "auto", ignore_case = true)]
    pub renderer: RendererChoice,

    /// How the picture is sized for the screen
    #[arg(long, help_heading = SCREEN, default_value = "auto", ignore_case = true)]
    pub scale: Scale,

    /// 0, 90, 180 or 270, clockwise; auto follows the panel's own orientation
    #[arg(long, help_heading = SCREEN, value_name = "DEGREES", default_value = "auto")]
    #[arg(value_parser = values::rotation)]
    pub rotate: Maybe<Rotation>,

    /// The device's screen, for the preview window to imitate
    #[arg(long, help_heading = SCREEN, value_name = "WxH")]
    pub size: Option<Size>,

    /// Whether to play at all
    #[arg(long, help_heading = PLAYING, switch = true)]
    pub enable: bool,

    /// Play the shutdown media, clearing the exit flag first
    #[arg(long, help_heading = PLAYING, switch = false)]
    pub shutdown: bool,

    /// A GStreamer description to use in place of the built-in one
    #[arg(long, help_heading = PLAYING, value_name = "NAME|FILE")]
    pub pipeline: Option<String>,

    /// The rate of a folder of images
    #[arg(long, help_heading = PLAYING, value_name = "N", default_value = "30")]
    #[arg(value_parser = values::rate)]
    pub fps: f64,

    /// How long to wait for a display that is not there yet
    #[arg(long, help_heading = PLAYING, value_name = "SECONDS", default_value = "10")]
    #[arg(value_parser = values::seconds)]
    pub display_wait: Duration,

    /// How long a video may yield no picture before the next media takes over
    #[arg(long, help_heading = PLAYING, value_name = "SECONDS", default_value = "5")]
    #[arg(value_parser = values::positive_seconds)]
    pub stall_timeout: Duration,

    /// Fail with status 1 instead of falling back to other media
    #[arg(long, help_heading = PLAYING, switch = false)]
    pub no_fallback: bool,

    /// Record what happens, as JSON lines
    #[arg(long, help_heading = PLAYING, value_name = "FILE")]
    pub trace: Option<PathBuf>,

    /// Show service.bootanim.progress as a bar
    #[arg(long, help_heading = STATUS, value_name = "auto|BOOL", default_value = "auto")]
    #[arg(value_parser = values::boolean_or_auto)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub progress_bar: Maybe<bool>,

    /// How far down the screen the bar is, in percent, with a prompt above it and the message below
    #[arg(long, help_heading = STATUS, value_name = "0..100", default_value = "80")]
    #[arg(value_parser = values::percent)]
    pub status_position: u8,

    /// The filled part of the bar, as RRGGBB or RRGGBBAA
    #[arg(long, help_heading = STATUS, value_name = "COLOUR", default_value = "#ffffff")]
    #[arg(value_parser = values::colour)]
    pub bar_colour: Pixel,

    /// The empty part of the bar
    #[arg(long, help_heading = STATUS, value_name = "COLOUR", default_value = "#80808080")]
    #[arg(value_parser = values::colour)]
    pub track_colour: Pixel,

    /// Messages and prompts
    #[arg(long, help_heading = STATUS, value_name = "COLOUR", default_value = "#ffffff")]
    #[arg(value_parser = values::colour)]
    pub text_colour: Pixel,

    /// The size of the text, which the bar's follows; auto suits the screen
    #[arg(long, help_heading = STATUS, value_name = "PIXELS", default_value = "auto")]
    #[arg(value_parser = values::text_size)]
    pub text_size: Maybe<u32>,

    /// A TTF, OTF or TTC file [default: built in, for Latin, Greek and Cyrillic]
    #[arg(long, help_heading = STATUS, value_name = "FILE")]
    pub font: Option<PathBuf>,

    /// A sound file, such as WAV, MP3, M4A or Ogg, to play in place of the media's own sound
    #[arg(long, help_heading = SOUND, value_name = "FILE")]
    pub music: Option<PathBuf>,

    /// How loud the sound is
    #[arg(long, help_heading = SOUND, value_name = "0..100", default_value = "100")]
    #[arg(value_parser = values::percent)]
    pub volume: u8,

    /// An ALSA PCM name, or none for silence. auto is default, or the card if its server is down
    #[arg(long, help_heading = SOUND, value_name = "NAME|auto|none", default_value = "auto")]
    #[arg(value_parser = values::audio_device)]
    pub audio_device: Maybe<String>,

    /// A mixer control to unmute before playing, such as Master
    #[arg(long, help_heading = SOUND, value_name = "CONTROL")]
    pub unmute: Option<String>,

    /// What to do when the media ends before the boot does
    #[arg(long, help_heading = ENDING, value_name = "ACTION", default_value = "hold")]
    #[arg(ignore_case = true)]
    pub at_end: AtEnd,

    /// What to do when the boot ends before a plain video does
    #[arg(long, help_heading = ENDING, value_name = "ACTION", default_value = "cut")]
    #[arg(ignore_case = true)]
    pub on_exit: OnExit,

    /// The longest that anything plays after the exit flag
    #[arg(long, help_heading = ENDING, value_name = "SECONDS", default_value = "10")]
    #[arg(value_parser = values::seconds)]
    pub exit_deadline: Duration,

    /// How long the last picture stays up for a successor, with the display already released
    #[arg(long, help_heading = ENDING, value_name = "SECONDS", default_value = "5")]
    #[arg(value_parser = values::seconds)]
    pub linger: Duration,

    /// Raise the exit flag after this long
    #[arg(long, help_heading = ENDING, value_name = "SECONDS", default_value = "none")]
    #[arg(value_parser = values::timeout)]
    pub timeout: Maybe<Duration>,

    /// Whose clients to serve: plymouth, psplash, both with a comma between, or none
    #[arg(long, help_heading = CLIENTS, value_name = "LIST", default_value = "none")]
    pub protocols: ProtocolChoice,

    /// Where passphrases are typed. auto is the keyboard and each serial console
    #[arg(long, help_heading = CLIENTS, value_name = "DEVICE", default_value = "auto")]
    #[arg(value_parser = values::console)]
    pub console: Maybe<PathBuf>,

    /// Look for media, configuration and property files under DIR [env: BOOTPLAY_ROOT]
    #[arg(long, help_heading = PLACES, global = true, value_name = "DIR", default_value = "/")]
    pub root: PathBuf,

    /// Where the properties and the player's lock are kept [env: BOOTPLAY_RUNTIME_DIR] [default:
    /// /run/bootplay, or $XDG_RUNTIME_DIR/bootplay for a user who cannot write there]
    #[arg(long, help_heading = PLACES, global = true, value_name = "DIR")]
    pub runtime_dir: Option<PathBuf>,

    /// Also take properties from the shared memory that Android's init keeps in DIR, such as
    /// /dev/__properties__
    #[arg(long, help_heading = PLACES, value_name = "DIR")]
    pub property_area: Option<PathBuf>,

    #[arg(skip)]
    pub(super) entries: Vec<Entry>,
}

trait Switch {
    /// Makes `--NAME` mean true, and lets `--NAME=false` overrule the file and the kernel.
    fn switch(self, default: bool) -> Self;
}

impl Switch for clap::Arg {
    fn switch(self, default: bool) -> Self {
        self.action(ArgAction::Set)
            .value_name("BOOL")
            .value_parser(values::boolean)
            .required(false)
            .num_args(0..=1)
            .require_equals(true)
            .default_value(if default { "true" } else { "false" })
            .default_missing_value("true")
    }
}
