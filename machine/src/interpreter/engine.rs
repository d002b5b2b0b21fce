//! The bytecode, decoded and fused for one way of running it at full speed.

use super::attempt::BlockEngine;
use super::code::{Code, Decoding};
use super::handlers::{Op, run_backward, run_plain, run_recording, run_tracked};
use super::slice::{Slice, Stop};
use super::tracking::Tracking;
use crate::bytecode::{Instr, Inverse, Pc, Verified};
use crate::process::{Leaves, Mode, Process, Wait, World};

pub(crate) struct Engine {
    code: Decoded,
    /// Going forward, it takes over at each atomic block that has to be tried.
    blocks: Option<BlockEngine>,
}

enum Decoded {
    Plain(Code<Op>),
    Recording(Code<Op>),
    Backward(Code<Inverse>),
}

impl Engine {
    /// The engine that runs forward in this mode.
    pub(crate) fn forward(bytecode: &Verified, mode: Mode) -> Engine {
        let code = if mode.logs() {
            Decoded::Recording(Code::forward(bytecode, Decoding::Recording, &[]))
        } else {
            Decoded::Plain(Code::forward(bytecode, Decoding::Plain, &[]))
        };
        Engine { code, blocks: BlockEngine::new(bytecode) }
    }

    pub(crate) fn backward(bytecode: &Verified) -> Engine {
        Engine {
            code: Decoded::Backward(Code::backward(bytecode, Decoding::Recording)),
            blocks: None,
        }
    }

    /// Runs `process`, which must belong to the bytecode that this engine was made from.
    pub(crate) fn run(&self, process: &mut Process, slice: &mut Slice) -> Stop {
        with_blocks(self.blocks.as_ref(), process, slice, |process, slice| match &self.code {
            Decoded::Plain(code) => run_plain(code, process, slice),
            Decoded::Recording(code) => run_recording(code, process, slice),
            Decoded::Backward(code) => run_backward::<false>(code, process, slice),
        })
    }
}

/// Has `run` carry out the instructions between atomic blocks, and `blocks` try each of those.
#[inline(always)]
fn with_blocks(
    blocks: Option<&BlockEngine>,
    process: &mut Process,
    slice: &mut Slice,
    mut run: impl FnMut(&mut Process, &mut Slice) -> Stop,
) -> Stop {
    loop {
        let stop = run(process, slice);
        let (Stop::AtBlock, Some(blocks)) = (stop, blocks) else { return stop };
        if let Err(stop) = blocks.run(process, slice) {
            return stop;
        }
    }
}

/// Finds out, for the report of a deadlock, why each atomic block does not get through.
pub(crate) fn explain_deadlock(leaves: &mut Leaves, world: &World) {
    let Some(blocks) = BlockEngine::new(world.bytecode) else { return };
    for process in &mut leaves.processes {
        if let Some(Wait::Block) = process.wait {
            blocks.explain(process, world);
        }
    }
}

/// A recording engine with marks in its code, at which a tracker can pause the run. The tracker
/// is told nothing of what happens inside an atomic block.
pub(crate) struct TrackedEngine {
    code: Code<Op>,
    blocks: Option<BlockEngine>,
}

impl TrackedEngine {
    /// Each of the `marks`, which are in order, goes in front of its position's instruction.
    pub(crate) fn new(bytecode: &Verified, marks: &[(Pc, Instr)]) -> TrackedEngine {
        // The marks have not been through the verifier.
        for (pc, mark) in marks {
            assert!(*pc < bytecode.end(), "a mark lies outside the code");
            match *mark {
                Instr::Cover { .. } | Instr::Reach { .. } | Instr::Depart { .. } => {}
                Instr::Round { pass, .. } => {
                    assert!(pass < bytecode.unit(*pc).frame_size, "a slot lies outside the frame");
                }
                _ => panic!("{mark:?} is no mark"),
            }
        }
        let code = Code::forward(bytecode, Decoding::Recording, marks);
        TrackedEngine { code, blocks: BlockEngine::new(bytecode) }
    }

    /// Like [`Engine::run`], but it starts behind so many of the marks at the process's position.
    pub(crate) fn run(
        &self,
        process: &mut Process,
        slice: &mut Slice,
        mut tracker: impl Tracking,
        mut marks_passed: usize,
    ) -> Stop {
        with_blocks(self.blocks.as_ref(), process, slice, |process, slice| {
            let marks_passed = std::mem::take(&mut marks_passed);
            run_tracked(&self.code, process, slice, tracker.reborrow(), marks_passed)
        })
    }
}
