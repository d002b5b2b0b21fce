//! Reading input of unknown size, so that a wrong file or an endless pipe cannot fill the memory.

use std::io::{self, Read};

/// What [`read_capped`] has read.
pub struct Capped {
    /// The whole input, or its start if it is too large. That start is one byte longer than the
    /// cap, so a second reader with the same cap also finds it too large.
    pub bytes: Vec<u8>,
    /// Whether the input has more bytes than the cap.
    pub is_too_large: bool,
}

/// Reads `input` to its end, or until it proves to have more than `cap` bytes.
pub fn read_capped(input: impl Read, cap: u64) -> io::Result<Capped> {
    let mut bytes = Vec::new();
    input.take(cap.saturating_add(1)).read_to_end(&mut bytes)?;
    let is_too_large = bytes.len() as u64 > cap;
    Ok(Capped { bytes, is_too_large })
}
