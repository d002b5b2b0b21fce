//! Ending daemons, once no process can step.
//!
//! A daemon is *dismissed* where it stands: it halts as at the end of a failed run, and merges into
//! its parent, which then goes on. Its descendants are *abandoned* in the same way.

use rustc_hash::{FxHashMap, FxHashSet};

use super::state::Process;
use super::world::World;
use crate::bytecode::Bytecode;
use crate::history::Exit;
use crate::memory::ProcessId;

impl Process {
    /// Whether its own branch is marked `daemon`.
    fn is_daemon_branch(&self, bytecode: &Bytecode) -> bool {
        self.origin.as_ref().is_some_and(|origin| {
            let par = bytecode.par_at(origin.fork.parent.pc).expect("a parent stands at its fork");
            par.is_daemon(origin.branch)
        })
    }

    /// Merges a process whose recording says that it was dismissed or abandoned where it now stands.
    /// Gives the ancestor that goes on, if that was waiting only for this one.
    pub(crate) fn end_as_dismissed(mut self: Box<Self>, world: &World) -> Option<Box<Process>> {
        loop {
            self = self.merge(false, world)?;
            if !(self.halted_in_par && self.exit.is_dismissal()) || self.is_root() {
                return Some(self);
            }
        }
    }
}

/// The processes whose `par` has only daemons left, except those inside another such `par`.
/// `unfinished` has every process that has no children and has not come to its end.
pub(crate) fn dismissing_parents<'p>(
    unfinished: impl Iterator<Item = &'p Process>,
    bytecode: &Bytecode,
) -> Vec<&'p Process> {
    // Each suspended process, and whether all its unfinished children are daemons.
    let mut parents: FxHashMap<ProcessId, (&Process, bool)> = FxHashMap::default();
    for leaf in unfinished {
        for child in leaf.lineage() {
            let Some(parent) = child.parent() else { break };
            let is_known = parents.contains_key(&parent.id);
            parents.entry(parent.id).or_insert((parent, true)).1 &=
                child.is_daemon_branch(bytecode);
            if is_known {
                break;
            }
        }
    }
    let has_only_daemons = |process: &Process| parents[&process.id].1;
    let is_outermost = |process: &Process| {
        let daemons = process.lineage().take_while(|ancestor| ancestor.is_daemon);
        !daemons.filter_map(Process::parent).any(has_only_daemons)
    };
    let all = parents.values().map(|(parent, _)| *parent);
    let mut dismissing: Vec<_> =
        all.filter(|parent| has_only_daemons(parent) && is_outermost(parent)).collect();
    dismissing.sort_by_key(|parent| parent.id);
    dismissing
}

/// Dismisses the daemons among the `blocked` processes of a run, if their `par`s have nothing else
/// left, and puts the parents in their place. Tells whether there were any.
pub(crate) fn dismiss_daemons(blocked: &mut Vec<Box<Process>>, world: &World) -> bool {
    let parents = dismissing_parents(blocked.iter().map(|leaf| &**leaf), world.bytecode);
    let parents: FxHashSet<ProcessId> = parents.iter().map(|parent| parent.id).collect();
    let has_dismissing_parent =
        |process: &Process| process.parent().is_some_and(|parent| parents.contains(&parent.id));
    let mut leaves = std::mem::take(blocked);
    // The wait queues give them up in an order that depends on addresses, and a seeded run must not.
    leaves.sort_by_key(|leaf| leaf.id);
    while let Some(mut process) = leaves.pop() {
        if process.lineage().take_while(|ancestor| ancestor.is_daemon).any(has_dismissing_parent) {
            process.exit =
                if has_dismissing_parent(&process) { Exit::Dismissed } else { Exit::Abandoned };
            leaves.extend(process.merge(false, world));
        } else {
            blocked.push(process);
        }
    }
    !parents.is_empty()
}
