//! What all executions of one program share.

use std::sync::atomic::Ordering::Relaxed;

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
    pub(super) liveness: Liveness<'a>,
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
            liveness: Liveness::new(bytecode),
        }
    }

    pub fn is_interrupted(&self) -> bool {
        self.machine.interrupt.is_some_and(|flag| flag.load(Relaxed))
    }

    pub fn limits(&self) -> Limits {
        self.machine.limits
    }

    pub fn bytecode(&self) -> &'a Bytecode {
        self.machine.bytecode
    }
}
