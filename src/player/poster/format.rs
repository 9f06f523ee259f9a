//! A poster's file: a header of little-endian words, and then each plane without its margin.

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use super::margin::Core;
use super::{Fingerprint, Poster};
use crate::base::frame::{Encoding, Layout, Matrix, PixelPlane, VideoFrame};
use crate::base::{Error, Orientation, Size, memory};

const MAGIC: &[u8; 16] = b"bootplay poster\n";
/// The number is the format's. Another release may also find another first frame in a video.
const VERSION: &str = concat!("1 ", env!("CARGO_PKG_VERSION"));

/// A file names them by their places here.
const LAYOUTS: [Layout; 6] =
    [Layout::Yuv420, Layout::Nv12, Layout::Yuv422, Layout::Yuv444, Layout::Bgrx, Layout::Rgbx];
const MATRICES: [Matrix; 5] =
    [Matrix::Bt601, Matrix::Bt709, Matrix::Bt2020, Matrix::Smpte240, Matrix::Fcc];

/// The version, the fingerprint (4), the picture (7), three planes (4 each), and two checksums:
/// that of the planes, and that of all before it.
const WORDS: usize = 26;
pub const HEADER_BYTES: usize = MAGIC.len() + 4 * WORDS;

/// Why a file is not shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    Stale,
    OtherVersion,
    CutShort,
    Damaged,
    Failed(Error),
}

pub struct Header {
    pub fingerprint: Fingerprint,
    encoding: Encoding,
    shape: Size,
    orientation: Orientation,
    cores: Vec<Core>,
    checksum: u32,
}

struct StoredFrame {
    encoding: Encoding,
    planes: Vec<Vec<u8>>,
}

/// One plane's bytes across, its rows, and the bytes of one sample.
#[derive(Clone, Copy)]
struct Extent {
    width: usize,
    height: usize,
    unit: usize,
}

fn extents(Encoding { layout, size, .. }: Encoding) -> impl Iterator<Item = Extent> {
    let count = match layout {
        Layout::Bgrx | Layout::Rgbx => 1,
        Layout::Nv12 => 2,
        _ => 3,
    };
    (0..count).map(move |index| {
        let Size { width, height } = layout.plane_size(index, size);
        let unit = layout.plane_size(index, Size::new(1, 1)).width;
        Extent { width: width as usize, height: height as usize, unit: unit as usize }
    })
}

/// `None` for a frame that the processor cannot read.
pub fn encode(poster: &Poster, fingerprint: Fingerprint) -> Option<Vec<u8>> {
    let (encoding, planes) = (poster.frame.encoding(), poster.frame.planes());
    let (mut file, mut cores) = (vec![0; HEADER_BYTES], Vec::new());
    for (index, Extent { width, height, unit }) in extents(encoding).enumerate() {
        let mut rows = planes.get(index)?.rows();
        let rows: Vec<_> = (0..height).map(|_| rows.next()?.get(..width)).collect::<Option<_>>()?;
        let core = Core::of(&rows, unit);
        rows[core.down.clone()].iter().for_each(|row| file.extend(&row[core.across.clone()]));
        cores.push(core);
    }
    let (shape, orientation) = (poster.shape, poster.orientation);
    let checksum = crc32fast::hash(&file[HEADER_BYTES..]);
    let header = Header { fingerprint, encoding, shape, orientation, cores, checksum };
    file[..HEADER_BYTES].copy_from_slice(&header.bytes()?);
    Some(file)
}

impl Header {
    pub fn read(file: &mut impl Read) -> Result<Self, Refusal> {
        let mut bytes = [0; HEADER_BYTES];
        file.read_exact(&mut bytes)?;
        let stored = bytes.strip_prefix(MAGIC).ok_or(Refusal::Damaged)?.as_chunks().0;
        let words: [u32; WORDS] = std::array::from_fn(|index| u32::from_le_bytes(stored[index]));
        let [version, fields @ .., checksum] = words;
        if version != crc32fast::hash(VERSION.as_bytes()) {
            return Err(Refusal::OtherVersion);
        }
        let is_whole = checksum == crc32fast::hash(&bytes[..HEADER_BYTES - 4]);
        Self::of(fields).filter(|it| is_whole && it.makes_sense()).ok_or(Refusal::Damaged)
    }

    /// Reads the rest of the file, straight into the frame's memory.
    pub fn read_poster(self, file: &mut impl Read) -> Result<Poster, Refusal> {
        let Self { encoding, shape, orientation, .. } = self;
        let (mut planes, mut hasher) = (Vec::new(), crc32fast::Hasher::new());
        for (core, Extent { width, height, unit }) in self.cores.iter().zip(extents(encoding)) {
            let plane = memory::zeroed(width * height, encoding.size);
            let mut plane = plane.map_err(Refusal::Failed)?;
            let stored = &mut plane[..core.bytes()];
            file.read_exact(stored)?;
            hasher.update(stored);
            core.spread(&mut plane, width, unit);
            planes.push(plane);
        }
        if hasher.finalize() != self.checksum {
            return Err(Refusal::Damaged);
        }
        Ok(Poster { frame: Arc::new(StoredFrame { encoding, planes }), shape, orientation })
    }

    fn of(words: [u32; WORDS - 2]) -> Option<Self> {
        let [low, high, content, pipeline, picture @ .., checksum] = words;
        let [width, height, layout, matrix, flags, shape_width, shape_height, edges @ ..] = picture;
        let [full_range, transpose, mirror_x, mirror_y] = flags.to_le_bytes().map(|it| it != 0);
        let (layout, matrix) = (*LAYOUTS.get(layout as usize)?, *MATRICES.get(matrix as usize)?);
        let edges = edges.map(|edge| edge as usize);
        let core = |&[left, right, top, bottom]: &[usize; 4]| Core {
            across: left..right,
            down: top..bottom,
        };
        let size = u64::from(high) << 32 | u64::from(low);
        Some(Self {
            fingerprint: Fingerprint { size, content, pipeline },
            encoding: Encoding { size: Size::new(width, height), layout, matrix, full_range },
            shape: Size::new(shape_width, shape_height),
            orientation: Orientation { transpose, mirror_x, mirror_y },
            cores: edges.as_chunks().0.iter().map(core).collect(),
            checksum,
        })
    }

    fn makes_sense(&self) -> bool {
        // Pixels that are not square make a picture up to four times as wide as any other.
        let is_a_shape = |side| (1..=4 * Size::MAX_SIDE).contains(&side);
        let fits = |(it, core): (Extent, &Core)| core.fits(it.width, it.height, it.unit);
        self.encoding.size.within_limits()
            && [self.shape.width, self.shape.height].into_iter().all(is_a_shape)
            && extents(self.encoding).zip(&self.cores).all(fits)
    }

    fn bytes(&self) -> Option<Vec<u8>> {
        let Fingerprint { size: length, content, pipeline } = self.fingerprint;
        let Encoding { size, layout, matrix, full_range } = self.encoding;
        let Orientation { transpose, mirror_x, mirror_y } = self.orientation;
        let layout = LAYOUTS.iter().position(|it| *it == layout)? as u32;
        let matrix = MATRICES.iter().position(|it| *it == matrix)? as u32;
        let flags = u32::from_le_bytes([full_range, transpose, mirror_x, mirror_y].map(u8::from));

        let mut words = vec![crc32fast::hash(VERSION.as_bytes())];
        words.extend([length as u32, (length >> 32) as u32, content, pipeline]);
        words.extend([size.width, size.height, layout, matrix, flags]);
        words.extend([self.shape.width, self.shape.height]);
        for Core { across, down } in &self.cores {
            words.extend([across.start, across.end, down.start, down.end].map(|it| it as u32));
        }
        words.resize(WORDS - 2, 0);
        words.push(self.checksum);
        let mut bytes = MAGIC.to_vec();
        bytes.extend(words.into_iter().flat_map(u32::to_le_bytes));
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Some(bytes)
    }
}

impl Refusal {
    pub fn explain(&self, file: &Path, remedy: &str) -> Error {
        let cause = match self {
            Self::Stale => "it was made from another video, or by another pipeline",
            Self::OtherVersion => "it was made by another version of bootplay",
            Self::CutShort => "it is cut short",
            Self::Damaged => "it is damaged",
            Self::Failed(error) => return error.clone().in_file(file.display()),
        };
        let error = Error::new(format_args!("this poster is not shown, as {cause}"));
        error.in_file(file.display()).remedy(remedy)
    }
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::CutShort,
            _ => Self::Failed(crate::base::os::file::unreadable(error)),
        }
    }
}

impl VideoFrame for StoredFrame {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn planes(&self) -> Vec<PixelPlane<'_>> {
        let planes = self.planes.iter().zip(extents(self.encoding));
        planes.map(|(bytes, extent)| PixelPlane { bytes, stride: extent.width }).collect()
    }
}
