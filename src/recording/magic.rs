//! Telling a recording from a program by its first bytes.

/// As in PNG, these bytes are no text, and do not survive a conversion of line ends.
pub(crate) const MAGIC: &[u8; 8] = b"\x89EBB\r\n\x1a\n";

pub(crate) fn is_recording(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
}
