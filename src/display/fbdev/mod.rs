//! A framebuffer device, for machines without KMS and for the time before its driver loads.
//!
//! Pictures are written to it rather than drawn in a mapping, which would show them half finished
//! and would raise SIGBUS once the real driver has taken the memory.

mod console;
mod frozen;
mod info;

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use log::debug;

use self::console::HiddenConsole;
pub use self::frozen::FrozenFramebuffer;
pub use self::info::Layout;
use super::{Display, Kind};
use crate::base::crash::Keeper;
use crate::base::os::Devices;
use crate::base::{Context, Result, Rotation};
use crate::render::Renderer;
use crate::render::cpu::{Cpu, Target};
use crate::render::scene::{Scene, View};

pub struct Fbdev {
    keeper: Keeper,
    device: File,
    node: PathBuf,
    layout: Layout,
    /// Until the first picture.
    terminal: Option<File>,
    console: Option<HiddenConsole>,
    cpu: Cpu,
    shadow: Vec<u32>,
    drawn: Option<Scene>,
    is_lit: bool,
}

impl Fbdev {
    pub fn open(devices: &Devices, node: &Path) -> Result<Self> {
        let device = devices.open(node)?;
        let layout = Layout::of(&device).map_err(|error| error.in_file(node.display()))?;
        debug!("{}: {} in {:?}", node.display(), layout.size, layout.format);
        Ok(Self {
            keeper: Keeper::default(),
            device,
            node: node.to_owned(),
            layout,
            terminal: devices.open(Path::new("/dev/tty0")).ok(),
            console: None,
            cpu: Cpu::default(),
            shadow: Vec::new(),
            drawn: None,
            is_lit: false,
        })
    }

    /// Where these rows go in the device, and their bytes.
    fn rows(&self, rows: Range<usize>) -> (u64, &[u8]) {
        let Layout { size, format, stride, start } = self.layout;
        let end = (rows.end - 1) * stride + size.width as usize * format.bytes_per_pixel();
        let first = rows.start * stride;
        (start + first as u64, &bytemuck::cast_slice(&self.shadow)[first..end])
    }
}

impl Display for Fbdev {
    fn kind(&self) -> Kind {
        Kind::Fbdev
    }

    fn show(&mut self, view: &View<'_>) -> Result<Option<Renderer>> {
        if !view.shot.picture.is_readable() {
            return Ok(None);
        }
        if let Some(terminal) = self.terminal.take() {
            let hidden = HiddenConsole::new(terminal);
            self.console = hidden.map_err(|error| debug!("cannot hide the console: {error}")).ok();
            self.keeper.keep(self.console.as_ref().map(|console| console.to_note(&self.device)));
            // The console scrolls by panning, and has only now stopped.
            self.rescan(false)?;
        }
        let Layout { size, format, stride, .. } = self.layout;
        let scene = view.scene(size, Rotation::None);
        let damage = scene.damage_since(self.drawn.as_ref());
        self.shadow.resize((stride * size.height as usize).div_ceil(4), 0);
        let bytes = bytemuck::cast_slice_mut(&mut self.shadow);
        self.cpu.draw(&scene, damage, Target { bytes, stride, format });
        self.drawn = Some(scene);
        if !damage.is_empty() {
            let (offset, bytes) = self.rows(damage.y as usize..damage.bottom() as usize);
            self.device.write_all_at(bytes, offset).context("cannot write to the framebuffer")?;
        }
        // After the first picture has been written, so that the panel does not light up on rubbish.
        if !std::mem::replace(&mut self.is_lit, true) {
            info::light_up(&self.device);
        }
        Ok(Some(Renderer::Cpu))
    }

    fn rescan(&mut self, _: bool) -> Result<()> {
        (self.layout, self.drawn) = (Layout::of(&self.device)?, None);
        Ok(())
    }

    fn node(&self) -> Option<&Path> {
        Some(&self.node)
    }

    fn still_shows_our_picture(&mut self) -> bool {
        let is_intact = |row: usize| {
            self.layout.read_row(&self.device, row).as_deref() == Some(self.rows(row..row + 1).1)
        };
        let is_ours = self.drawn.is_some() && self.layout.sample_rows().all(is_intact);
        if !is_ours && self.drawn.is_some() {
            self.hand_over();
        }
        is_ours
    }

    fn hand_over(&mut self) {
        if let Some(console) = &mut self.console {
            console.hand_over(&self.device);
        }
    }
}
