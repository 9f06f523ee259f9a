//! Reading GIFs, with the timing and layering that browsers give them.

use std::io::BufReader;

use gif::{ColorOutput, DecodeOptions, DisposalMethod, MemoryLimit};

use crate::animation::Blob;
use crate::error::{Error, Result};
use crate::geometry::Size;
use crate::image::{self, Bitmap, Pixel};

/// Calls `each` with every whole picture, and the hundredths of a second for which it shows.
pub fn read(file: &Blob, mut each: impl FnMut(&Bitmap, u32) -> Result<()>) -> Result<()> {
    let damaged =
        |error| Error::new(format_args!("damaged GIF: {error}")).remedy("export it again");
    let mut options = DecodeOptions::new();
    options.set_color_output(ColorOutput::RGBA);
    options.set_memory_limit(
        Blob::MAX_BYTES.try_into().map_or(MemoryLimit::Unlimited, MemoryLimit::Bytes),
    );
    let mut decoder = options.read_info(BufReader::new(file.open()?)).map_err(damaged)?;
    let size = Size::new(decoder.width().into(), decoder.height().into());
    image::require_within_limits(size)?;

    let mut screen = Bitmap::filled(size, 0);
    while let Some(frame) = decoder.read_next_frame().map_err(damaged)? {
        let before = (frame.dispose == DisposalMethod::Previous).then(|| screen.clone());
        paint(&mut screen, frame, |[red, green, blue, alpha]| {
            (alpha > 0).then(|| image::argb(alpha, red, green, blue))
        });
        // Browsers slow the shortest delays down to this, and GIFs are made for browsers.
        each(&screen, if frame.delay < 2 { 10 } else { frame.delay.into() })?;
        if let Some(before) = before {
            screen = before;
        } else if frame.dispose == DisposalMethod::Background {
            paint(&mut screen, frame, |_| Some(0));
        }
    }
    Ok(())
}

fn paint(screen: &mut Bitmap, frame: &gif::Frame<'_>, colour: impl Fn([u8; 4]) -> Option<Pixel>) {
    let source = frame.buffer.as_chunks().0.chunks(frame.width.max(1).into());
    for (row, source) in screen.rows_mut().skip(frame.top.into()).zip(source) {
        for (pixel, &source) in row.iter_mut().skip(frame.left.into()).zip(source) {
            *pixel = colour(source).unwrap_or(*pixel);
        }
    }
}
