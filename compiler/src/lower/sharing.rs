//! Which variables are shared between processes.
//!
//! Code is *concurrent* if it is a branch of a `par`, an invariant, or a routine that concurrent
//! code calls. A variable is *shared* if concurrent code, other than the branch or routine that
//! declares it, writes it. Any other variable is constant for as long as a second process can see
//! it.
//!
//! A `ref` parameter counts as a variable. Passing a place to one counts as a write if the
//! parameter is written, or is passed on to one that is. What is then known of a parameter also
//! holds for its arguments.
//!
//! Recordings order exactly the shared accesses, so this rule is part of their format. It depends
//! only on the text, and must not get cleverer.

use ebbvm_machine::bytecode;

use super::kinds::{Kind, Kinds};
use super::survey::{Survey, WriteKind};
use crate::ir::{Modification, Program, RoutineId, SyncOperation, VarId};

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Usage {
    written: bool,
    /// A routine or a branch that does not declare the variable writes it.
    written_by_other_unit: bool,
    /// It is written through a `ref` parameter, or by a read-modify-write.
    written_by_operand: bool,
    pub(super) shared: bool,
    /// Some `lock`, `unlock` or `try_lock` names it.
    lock: bool,
    /// Some `lock` or `wait` names it.
    awaited: bool,
    /// An atomic block or an `await` may read or write it.
    guarded: bool,
    /// An invariant may read it.
    in_invariant: bool,
}

impl Usage {
    /// Whether evaluating one operand can change what an earlier one found in the variable.
    pub(super) fn may_change_in_expression(self) -> bool {
        self.written_by_other_unit || self.written_by_operand
    }

    fn union(self, other: Usage) -> Usage {
        Usage {
            written: self.written || other.written,
            written_by_other_unit: self.written_by_other_unit || other.written_by_other_unit,
            written_by_operand: self.written_by_operand || other.written_by_operand,
            shared: self.shared || other.shared,
            lock: self.lock || other.lock,
            awaited: self.awaited || other.awaited,
            guarded: self.guarded || other.guarded,
            in_invariant: self.in_invariant || other.in_invariant,
        }
    }
}

pub(super) struct Sharing {
    pub(super) usage: Vec<Usage>,
    /// Whether each unit is concurrent.
    concurrent: Vec<bool>,
    /// Whether a test of the invariants reaches each unit.
    in_invariant: Vec<bool>,
    pub(super) invariants_read_heap: bool,
    /// For each `ref` parameter, the variables that are passed to it.
    arguments: Vec<Vec<VarId>>,
}

impl Sharing {
    pub(super) fn of(program: &Program, survey: &Survey) -> Sharing {
        // The units of the branches come behind that of the invariants.
        let roots = (survey.invariant_unit..survey.units.len()).collect();
        let mut sharing = Sharing {
            usage: vec![Usage::default(); program.variables.len()],
            concurrent: survey.reached_from(roots),
            in_invariant: survey.reached_from(vec![survey.invariant_unit]),
            invariants_read_heap: false,
            arguments: vec![Vec::new(); program.variables.len()],
        };
        // Advice is not surveyed, so any of it may write a probe's variable.
        for (usage, variable) in sharing.usage.iter_mut().zip(&program.variables) {
            usage.written_by_other_unit = variable.probe;
        }
        for passing in &survey.passings {
            sharing.arguments[passing.param].extend(passing.argument);
        }
        for write in &survey.writes {
            sharing.note_write(write.unit, write.variable, write.kind, survey);
        }
        sharing.note_guarded(survey);
        sharing.note_invariants(survey);
        sharing.spread();
        // Only now is it known which parameters are written.
        for passing in &survey.passings {
            if let Some(argument) = passing.argument
                && sharing.usage[passing.param].written
            {
                sharing.note_write(passing.unit, argument, WriteKind::Passed, survey);
            }
        }
        sharing.spread();
        sharing
    }

    fn note_write(&mut self, unit: usize, variable: VarId, kind: WriteKind, survey: &Survey) {
        use SyncOperation::{Lock, Unlock, Wait};
        let usage = &mut self.usage[variable];
        usage.written = true;
        usage.written_by_operand |= matches!(kind, WriteKind::Modify(_) | WriteKind::Passed);
        usage.lock |= matches!(
            kind,
            WriteKind::Sync(Lock | Unlock) | WriteKind::Modify(Modification::TryLock)
        );
        usage.awaited |= matches!(kind, WriteKind::Sync(Lock | Wait));
        if unit != survey.declaring_units[variable] {
            usage.written_by_other_unit = true;
            usage.shared |= self.concurrent[unit];
        }
    }

    /// Marks what atomic blocks access, themselves or in the routines that they reach.
    fn note_guarded(&mut self, survey: &Survey) {
        let is_called = survey.reached_from(survey.atomic.callees.clone());
        let called = survey
            .units
            .iter()
            .zip(is_called)
            .filter_map(|(unit, is_called)| is_called.then_some(unit));
        for effects in called.chain([&survey.atomic]) {
            for variable in &effects.accessed {
                self.usage[*variable].guarded = true;
            }
        }
    }

    /// Marks what the invariants read. A test of them claims those cells, as an atomic block does.
    fn note_invariants(&mut self, survey: &Survey) {
        let reached =
            survey.units.iter().zip(&self.in_invariant).filter(|(_, is_reached)| **is_reached);
        for (effects, _) in reached {
            self.invariants_read_heap |= effects.reads_heap;
            for variable in &effects.accessed {
                self.usage[*variable].in_invariant = true;
                self.usage[*variable].guarded = true;
            }
        }
    }

    pub(super) fn is_in_invariant(&self, routine: RoutineId) -> bool {
        self.in_invariant[routine]
    }

    pub(super) fn is_concurrent(&self, routine: RoutineId) -> bool {
        self.concurrent[routine]
    }

    /// The table of variables, still without their slots.
    pub(super) fn variables(&self, program: &Program, kinds: &Kinds) -> Vec<bytecode::Variable> {
        let rows =
            program.variables.iter().zip(&self.usage).enumerate().map(|(id, (variable, usage))| {
                bytecode::Variable {
                    name: variable.name.clone(),
                    array: variable.is_array(),
                    dimensions: if variable.dimensions > 1 {
                        variable.dimensions as u32
                    } else {
                        0
                    },
                    by_reference: variable.by_reference,
                    lock: usage.lock,
                    awaited: usage.awaited,
                    shared: usage.shared,
                    guarded: usage.guarded && usage.shared,
                    in_invariant: usage.in_invariant && usage.shared,
                    holds_references: kinds.of_variable(id) != Kind::Wide,
                    probe: variable.probe,
                    ..bytecode::Variable::default()
                }
            });
        rows.collect()
    }

    /// Adds what is known of each parameter to its arguments, until nothing changes. That is a few
    /// flags that only get set, so this takes linear time.
    fn spread(&mut self) {
        let mut changed: Vec<VarId> = (0..self.usage.len()).collect();
        while let Some(param) = changed.pop() {
            for &argument in &self.arguments[param] {
                let all = self.usage[argument].union(self.usage[param]);
                if all != self.usage[argument] {
                    self.usage[argument] = all;
                    changed.push(argument);
                }
            }
        }
    }
}
