//! What a process is about to do, in the terms of the source.

use super::execution::{Execution, Transition};
use super::parts::Next;
use crate::bytecode::{AccessKind, Instr};
use crate::process::{Access, ChoiceOrder, ProcessIndex};

/// What a transition does.
#[derive(Clone, Debug)]
pub enum Action {
    /// One shared access, to the variable or element with this name.
    Access {
        kind: AccessKind,
        name: String,
        /// `None` for the output, and for a part of an object that is freed or does not have it.
        found: Option<i64>,
    },
    Choice(i64),
    Block(BlockAction),
    /// The process ends the daemons of its `par`.
    Dismissal,
    /// It goes on from a merge, which no other process can see.
    Resumption,
}

#[derive(Clone, Debug, Default)]
pub struct BlockAction {
    /// It is an `await`, and not an `atomic`.
    pub is_await: bool,
    /// If it is part of a predefined routine, that routine's name and what it works on.
    pub predefined: Option<(String, String)>,
    pub choices: Vec<i64>,
    /// What it reads and writes, in order. If it is blocked, what it has read before that.
    pub effects: Vec<Effect>,
}

/// The first read of a location by a block, or the last write.
#[derive(Clone, Debug)]
pub struct Effect {
    pub kind: AccessKind,
    pub name: String,
    /// What it read, or what it left.
    pub value: i64,
    /// It is to an object that only predefined routines use.
    pub is_predefined: bool,
}

impl Execution<'_> {
    /// What a transition would do. The process must be waiting, but need not be enabled.
    pub fn preview(&mut self, transition: Transition) -> Action {
        let process = self.tree.process(transition.process);
        match self.next(transition.process) {
            Next::Access(access) => Action::Access {
                kind: access.kind,
                name: process.access_name(access, self.world.bytecode),
                found: process.load(access.location),
            },
            Next::Choice { low, .. } => Action::Choice(low.wrapping_add_unsigned(transition.way)),
            Next::Block { .. } => Action::Block(self.preview_block(transition)),
            Next::Dismissal { .. } => Action::Dismissal,
            Next::Resumption { .. } => Action::Resumption,
        }
    }

    fn preview_block(&mut self, transition: Transition) -> BlockAction {
        let world = &self.world;
        let bytecode = world.bytecode;
        let engine = self.system.blocks.as_ref().expect("the program has a block");
        let survey = self.states[transition.process.get()].survey.as_ref().expect("it is waiting");
        let process = self.tree.leaf_mut(transition.process).expect("it has no children");
        let is_await = bytecode.subject(process.pc()) == "await";
        let predefined =
            process.predefined_call(bytecode).map(|(name, subject)| (name.into(), subject));
        let Some(way) = survey.ways.get(transition.way as usize) else {
            engine.explain(process, world);
            let reads =
                process.transaction().obstruction.take().map(|obstruction| obstruction.reads);
            let effect = |(name, value)| Effect {
                kind: AccessKind::Read,
                name,
                value,
                is_predefined: false,
            };
            let effects = reads.unwrap_or_default().into_iter().map(effect).collect();
            return BlockAction { is_await, predefined, choices: Vec::new(), effects };
        };
        let mut trial =
            engine.trial(process, world, u64::MAX, &way.choices, ChoiceOrder::Ascending);
        trial.transaction().notes_uses = true;
        trial.first_way(|_| ());
        let mut effects = Vec::new();
        let mut written = rustc_hash::FxHashSet::default();
        for used in trial.process.uses() {
            let Access { kind, location, .. } = used.access;
            if kind.writes() {
                written.insert(location);
            } else if written.contains(&location) {
                continue;
            }
            let name = trial.process.access_name(&used.access, bytecode);
            let is_predefined =
                location.object().is_some_and(|object| object.is_predefined(bytecode));
            effects.push(Effect { kind, name, value: used.new, is_predefined });
        }
        trial.abandon();
        BlockAction { is_await, predefined, choices: way.choices.to_vec(), effects }
    }

    /// The accesses that an enabled process can really make now, each with a transition that makes it.
    pub fn possible_accesses(&self, process: ProcessIndex) -> Vec<(Access, Transition)> {
        let with_way = |(access, way)| (access, Transition { process, way });
        match self.next(process) {
            Next::Access(access) => vec![with_way((self.as_it_would_be(process, *access), 0))],
            Next::Choice { .. } | Next::Dismissal { .. } | Next::Resumption { .. } => Vec::new(),
            Next::Block { .. } => self.survey(process).made_accesses().map(with_way).collect(),
        }
    }

    /// Whether an access finds its location, which it does not in a freed object or out of range.
    pub fn finds_location(&self, process: ProcessIndex, access: &Access) -> bool {
        let process = self.leaf(process);
        access.location.object().is_none_or(|object| {
            process.object(object).is_some() && process.load(access.location).is_some()
        })
    }

    /// A `cas` or a `try_lock` that would change nothing now is a read.
    fn as_it_would_be(&self, process: ProcessIndex, access: Access) -> Access {
        let process = self.leaf(process);
        let found = process.load(access.location).unwrap_or(0);
        let left = match self.world.bytecode.code[access.pc as usize] {
            Instr::Cas { old, new, .. } if process.memory.slot(old) == found => {
                process.memory.slot(new)
            }
            Instr::TryLock { .. } if found == 0 => 1,
            _ => found,
        };
        access.with_values(found, left)
    }
}
