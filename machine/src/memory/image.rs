//! A program as the machine loads it.

use std::ops::Deref;

use super::pools::Pools;
use crate::bytecode::Verified;

/// Verified bytecode, and the way in which its objects are laid out on the heap.
#[derive(Debug)]
pub struct Image {
    bytecode: Verified,
    /// Present if objects keep their addresses from one version of the program to the next.
    pub pools: Option<Pools>,
}

impl From<Verified> for Image {
    fn from(bytecode: Verified) -> Image {
        Image { bytecode, pools: None }
    }
}

impl Deref for Image {
    type Target = Verified;

    fn deref(&self) -> &Verified {
        &self.bytecode
    }
}
