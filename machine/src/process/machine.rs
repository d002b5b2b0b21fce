//! What every kind of run starts from.

use std::sync::atomic::AtomicBool;

use crate::limits::Limits;
use crate::memory::Image;

/// A program, and the bounds within which to run it.
#[derive(Clone, Copy)]
pub struct Machine<'a> {
    pub bytecode: &'a Image,
    pub limits: Limits,
    /// Once this is true, the run ends as soon as it can.
    pub interrupt: Option<&'a AtomicBool>,
}
