//! What all executions of one program share.

use std::sync::atomic::Ordering::Relaxed;

use super::dataflow::Dataflow;
use super::liveness::Liveness;
use crate::bytecode::Bytecode;
use crate::interpreter::{BlockEngine, Engine};
use crate::limits::Limits;
use crate::process::{Machine, Mode};

pub struct TransitionSystem<'a> {
    pub(super) machine: Machine<'a>,
    pub(super) plain: Engine,
    pub(super) recording: Engine,
    pub(super) backward: Engine,
    pub(super) blocks: Option<BlockEngine>,
    /// All the slots in scope, and only those that are still to be read.
    pub(super) in_scope: Liveness<'a>,
    pub(super) still_needed: Liveness<'a>,
}

impl<'a> TransitionSystem<'a> {
    pub fn new(machine: Machine<'a>) -> Self {
        let bytecode = machine.bytecode;
        TransitionSystem {
            machine,
            plain: Engine::forward(bytecode, Mode::Plain),
            recording: Engine::forward(bytecode, Mode::Record),
            backward: Engine::backward(bytecode),
            blocks: BlockEngine::new(bytecode),
            in_scope: Liveness::new(bytecode, None),
            still_needed: Liveness::new(bytecode, Dataflow::new(bytecode)),
        }
    }

    pub fn is_interrupted(&self) -> bool {
        self.machine.interrupt.is_some_and(|flag| flag.load(Relaxed))
    }

    /// Whether an execution has left a dead variable out of a state.
    pub fn has_forgotten(&self) -> bool {
        let mut pairs = self.still_needed.known().map(|(pc, live)| (live, self.in_scope.at(pc)));
        pairs.any(|(live, all)| live.variables.len() < all.variables.len())
    }

    pub fn limits(&self) -> Limits {
        self.machine.limits
    }

    pub fn bytecode(&self) -> &'a Bytecode {
        self.machine.bytecode
    }
}
