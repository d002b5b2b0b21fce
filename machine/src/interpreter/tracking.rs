//! What the interpreter tells differential execution about a run.

use crate::memory::Memory;

/// A tracker. Its type is known at compile time, so a run with [`Untracked`] pays nothing.
///
/// A piece of `work` is a call, a loop or a `par`. The methods that give a `bool` are asked at the
/// marks around one, and tell whether to pause there.
pub(crate) trait Tracking {
    const IS_ACTIVE: bool;

    /// The same tracker, to be passed by value to code that is not inlined.
    fn reborrow(&mut self) -> impl Tracking;

    /// A word of process 0's heap is about to be read or written.
    fn touch(&self, _memory: &Memory, _address: i64) {}

    #[inline(always)]
    fn touch_all(&self, memory: &Memory, addresses: &mut dyn Iterator<Item = i64>) {
        if Self::IS_ACTIVE {
            for address in addresses {
                self.touch(memory, address);
            }
        }
    }

    /// The heap may have grown.
    fn fit(&mut self, _memory: &Memory) {}

    /// A region of the code has run.
    fn cover(&mut self, _region: u32) {}

    /// The `warn` that was covered last has given a warning.
    fn warn(&mut self, _message: impl FnOnce() -> Box<str>) {}

    fn pauses_before(&mut self, _work: u32) -> bool {
        false
    }

    fn pauses_behind(&self, _work: u32, _frames: usize) -> bool {
        false
    }

    fn pauses_at_pass(&self, _work: u32, _frames: usize, _pass: i64) -> bool {
        false
    }

    /// The run pauses at the mark with this index among those of its position.
    fn pause(&mut self, _mark: crate::bytecode::Instr, _index: usize) {}
}

pub(crate) struct Untracked;

impl Tracking for Untracked {
    const IS_ACTIVE: bool = false;

    fn reborrow(&mut self) -> impl Tracking {
        Untracked
    }
}
