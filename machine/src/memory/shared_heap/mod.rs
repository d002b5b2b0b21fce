//! The heap that all processes of a run share, with its records, arrays and channels.
//!
//! A [reference](super::reference) is a kind and an ordinal. Objects with neighbouring ordinals lie
//! on one *page*, whose memory is used again once all of them are freed. Where a page lies shows
//! nowhere in a run or its history. So a `free` can be undone without regard to who has had that
//! memory since, and no allocation has to be ordered with another.

mod arena;
mod channel;
mod graves;
mod heap;
mod object;
mod pages;
mod saving;
mod showing;

pub(crate) use channel::Channel;
pub(crate) use heap::SharedHeap;
pub(crate) use object::{Object, Part};
