//! The ways in which other hardware differs, each with its flag.

mod buffers;
mod busy;
mod decoders;
mod formats;
mod lacking;
mod link;
mod modesets;
mod old_kernel;

use std::path::PathBuf;

use crate::call::Call;
use lacking::Lacking;

/// An `errno`, and what was asked for.
pub struct Refusal(pub i32, pub String);

pub trait Quirk {
    fn before(&mut self, _call: &Call) -> Result<(), Refusal> {
        Ok(())
    }

    /// The call has succeeded, and the command has not yet seen the answer.
    fn after(&mut self, _call: &Call) {}
}

#[derive(clap::Args)]
pub struct Flags {
    /// Primary planes take only these formats, such as RG16, BG16 or XB24 (tilcdc)
    #[arg(long, value_name = "FOURCC", value_delimiter = ',', value_parser = formats::parse)]
    primary_formats: Vec<u32>,
    /// A change of a primary plane's format takes a modeset (i.MX6)
    #[arg(long)]
    format_needs_modeset: bool,
    /// The driver has only the legacy calls
    #[arg(long)]
    no_atomic: bool,
    /// An RGB buffer that is imported, or made by GBM, cannot be a framebuffer (mxsfb)
    #[arg(long)]
    no_foreign_rgb: bool,
    /// No DMA-BUF can be imported
    #[arg(long)]
    no_import: bool,
    /// Planes have no COLOR_ENCODING and no COLOR_RANGE
    #[arg(long)]
    no_colour_properties: bool,
    /// The kernel has only the system calls and the DRM calls of Linux 4.19, on its terms
    #[arg(long = "linux-4.19")]
    pub linux_4_19: bool,
    /// The driver fails to make anyone its master, though the card is free
    #[arg(long)]
    no_master: bool,
    /// The card has no memory left for buffers
    #[arg(long)]
    no_memory: bool,
    /// So many real commits fail, from the third on
    #[arg(long, value_name = "COUNT")]
    busy: Option<usize>,
    /// Links are bad while this file exists; the modeset that retrains one removes it
    #[arg(long, value_name = "FILE")]
    bad_link: Option<PathBuf>,
    /// A process can have a video device open only so many times at once
    #[arg(long, value_name = "COUNT")]
    pub decoders: Option<usize>,
}

impl Flags {
    pub fn into_quirks(self) -> Vec<Box<dyn Quirk>> {
        fn boxed(quirk: impl Quirk + 'static) -> Box<dyn Quirk> {
            Box::new(quirk)
        }
        let formats = Some(self.primary_formats).filter(|formats| !formats.is_empty());
        let quirks = [
            formats.map(formats::PrimaryFormats::new).map(boxed),
            self.no_atomic.then_some(Lacking::Atomic).map(boxed),
            self.no_import.then_some(Lacking::Import).map(boxed),
            self.no_colour_properties.then_some(Lacking::ColourProperties).map(boxed),
            self.no_master.then_some(Lacking::Master).map(boxed),
            self.no_memory.then_some(Lacking::Memory).map(boxed),
            self.linux_4_19.then_some(old_kernel::Linux4_19).map(boxed),
            self.no_foreign_rgb.then(buffers::NoForeignRgb::default).map(boxed),
            self.busy.map(busy::Busy::new).map(boxed),
            self.bad_link.map(link::BadLink).map(boxed),
            self.decoders.map(decoders::Instances).map(boxed),
            Some(boxed(modesets::Modesets::new(self.format_needs_modeset))),
        ];
        quirks.into_iter().flatten().collect()
    }
}
