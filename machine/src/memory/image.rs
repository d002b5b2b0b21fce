//! A program as the machine loads it.

use std::any::Any;
use std::ops::Deref;
use std::sync::OnceLock;

use super::pools::Pools;
use crate::bytecode::Verified;

/// Verified bytecode, and the way in which its objects are laid out on the heap.
#[derive(Debug)]
pub struct Image {
    bytecode: Verified,
    /// Present if objects keep their addresses from one version of the program to the next.
    pub pools: Option<Pools>,
    /// The interpreter keeps here the code with which every kind of run tests invariants.
    pub(crate) plain_code: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl From<Verified> for Image {
    fn from(bytecode: Verified) -> Image {
        Image { bytecode, pools: None, plain_code: OnceLock::new() }
    }
}

impl Deref for Image {
    type Target = Verified;

    fn deref(&self) -> &Verified {
        &self.bytecode
    }
}
