//! Memory that grows with a picture. Its lack is an error, where Rust would abort.

use bytemuck::Zeroable;

use crate::error::{Error, Result};
use crate::geometry::Size;

const CAUSE: &str = "there is not enough memory for a picture";

pub fn out_of_memory(size: Size) -> Error {
    Error::new(format_args!("{CAUSE} of {size}")).remedy("make it smaller, or allow more memory")
}

pub fn is_out_of_memory(error: &Error) -> bool {
    error.cause.starts_with(CAUSE)
}

/// Zeroed pages cost nothing until they are written, so a header that lies is cheap.
pub fn zeroed<T: Zeroable>(length: usize, picture: Size) -> Result<Vec<T>> {
    bytemuck::allocation::try_zeroed_vec(length).map_err(|()| out_of_memory(picture))
}

/// For a library that is about to take this much, and would abort without it.
pub fn require_room(bytes: usize, picture: Size) -> Result<()> {
    const FOR_ROWS_AND_TABLES: usize = 1 << 20;
    if bytes == 0 {
        return Ok(());
    }
    let mut room = Vec::<u8>::new();
    let reserved = room.try_reserve_exact(bytes.saturating_add(FOR_ROWS_AND_TABLES));
    // The optimiser would remove an allocation that nothing uses.
    std::hint::black_box(&room);
    reserved.map_err(|_| out_of_memory(picture))
}
