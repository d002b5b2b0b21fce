//! Knowing where a transition leads without taking it.
//!
//! Most transitions lead to a state that has been seen. Most also involve only one process and one word,
//! and then the change in the fingerprint follows from the process's own state and the value that it
//! finds: from the transition's [cause](Execution::cause). So a worker remembers that change, and looks
//! the next state up before it runs anything.

use ebbvm_machine::{Execution, Transition};

/// The number of entries. A new one replaces whichever has its position.
const ENTRIES: usize = 1 << 12;

/// What a transition has been seen to do.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effect {
    cause: u128,
    /// What it adds to the fingerprint.
    pub(crate) change: u128,
    /// Where edges are kept, the number of the label of an edge that is this transition and no chain.
    pub(crate) label: Option<u32>,
}

#[derive(Default)]
pub(crate) struct Foresight {
    /// It is empty until it is first used.
    effects: Vec<Effect>,
}

impl Foresight {
    #[inline]
    pub(crate) fn effect(&self, execution: &Execution, transition: Transition) -> Option<&Effect> {
        let cause = execution.cause(transition)?;
        self.effects.get(cause as usize % ENTRIES).filter(|effect| effect.cause == cause)
    }

    #[inline]
    pub(crate) fn remember(&mut self, cause: u128, change: u128) {
        if self.effects.is_empty() {
            self.effects = vec![Effect::default(); ENTRIES];
        }
        let effect = &mut self.effects[cause as usize % ENTRIES];
        if effect.cause != cause {
            *effect = Effect { cause, change, label: None };
        }
    }

    /// The effect must just have been remembered.
    #[inline]
    pub(crate) fn set_label(&mut self, cause: u128, label: u32) {
        self.effects[cause as usize % ENTRIES].label = Some(label);
    }
}
