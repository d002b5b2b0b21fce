//! Giving the steps of a schedule the numbers that they have in the debugger.
//!
//! A recording orders only the steps that conflict, and the debugger lays them in an order of its own.
//! That is the same run, so the schedule takes that order too.

use std::collections::{BTreeMap, VecDeque};

use ebbvm_debugger::session::TransitionStep;
use ebbvm_machine::ProcessNumber;

use super::step::{Step, StepKind};

pub(crate) struct Numbering {
    /// For each process, its transitions in the debugger that no step has taken yet.
    unmatched: BTreeMap<ProcessNumber, VecDeque<TransitionStep>>,
    /// The role of each process in its latest transition.
    roles: BTreeMap<ProcessNumber, Option<String>>,
    /// The number of the run's end.
    end: u64,
}

impl Numbering {
    pub(crate) fn new(transitions: Vec<TransitionStep>, end: u64) -> Numbering {
        let mut unmatched: BTreeMap<_, VecDeque<_>> = BTreeMap::new();
        for transition in transitions {
            unmatched.entry(transition.process.clone()).or_default().push_back(transition);
        }
        Numbering { unmatched, roles: BTreeMap::new(), end }
    }

    /// Numbers the next steps of the run, and sorts them by that.
    pub(crate) fn apply(&mut self, steps: &mut Vec<Step>) {
        steps.retain(|step| step.kind != StepKind::Resumption);
        for step in steps.iter_mut() {
            let fits = |next: &mut TransitionStep| match step.kind {
                StepKind::Transition => !next.ends_daemons,
                StepKind::Dismissal => next.ends_daemons,
                StepKind::Advice | StepKind::Resumption | StepKind::End => false,
            };
            let next = self.unmatched.get_mut(&step.process).and_then(|all| all.pop_front_if(fits));
            let role = self.roles.entry(step.process.clone()).or_default();
            // A step that fails or blocks is not taken, so the run ends in front of it.
            step.step = Some(next.as_ref().map_or(self.end, |next| next.step));
            if step.kind == StepKind::Advice
                && let Some(following) = self.unmatched.get(&step.process).and_then(VecDeque::front)
            {
                step.step = Some(following.step);
            }
            if let Some(next) = next {
                step.begins_call = next.begins_call;
                *role = next.role;
            }
            step.role.clone_from(role);
        }
        steps.sort_by_key(|step| step.step);
    }
}
