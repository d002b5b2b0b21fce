//! The numbers by which instructions refer to frames and to code.

/// A word of the running frame.
pub type Slot = u32;

/// A position between instructions: at `pc`, instruction `pc` is next going forward and the
/// inverse of instruction `pc - 1` is next going backward.
pub type Pc = u32;

/// The `hops` of a variable in the outermost frame, which needs no walk along static links.
pub const GLOBAL: u32 = u32::MAX;
