//! Orders a rule's reads and writes. Every read means the state before the rule, so a value that
//! one action destroys and a later one needs goes into a temporary.

use std::mem;

use crate::action::{Action, Handler};
use crate::description::Attribute;
use crate::rule::{Change, FieldWord, Formula};

/// Puts first the changes that destroy nothing that the others read, since those need no temporary.
/// Changes that read each other in a cycle keep their order.
pub(crate) fn order(changes: &mut [Change]) {
    for done in 0..changes.len() {
        let rest = &mut changes[done..];
        let next = (0..rest.len()).find(|index| !is_read_by_others(rest, *index)).unwrap_or(0);
        rest[..=next].rotate_right(1);
    }
}

fn is_read_by_others(changes: &[Change], index: usize) -> bool {
    let word = &changes[index].word;
    let reads_word = |part: &Formula| matches!(part, Formula::Read(read) if read.may_overlap(word));
    let others = changes[..index].iter().chain(&changes[index + 1..]);
    others
        .flat_map(|other| other.word.indices.iter().chain(&other.new))
        .any(|formula| formula.contains(&reads_word))
}

/// Saves what an action would destroy before a later one reads it. Whatever may fail is saved too,
/// so that it is evaluated before anything has changed.
pub(crate) fn add_temporaries(handler: &mut Handler) {
    for arm in &mut handler.arms {
        let mut pending = mem::take(&mut arm.actions);
        let mut schedule = Schedule::default();
        while !pending.is_empty() {
            let action = pending.remove(0);
            for formula in pending.iter_mut().flat_map(Action::formulas_mut) {
                formula.rewrite(&mut |part| schedule.save_before(&action, part));
            }
            schedule.actions.push(action);
        }
        arm.actions = schedule.actions;
    }
}

#[derive(Default)]
struct Schedule<'d> {
    actions: Vec<Action<'d>>,
    /// The value of each temporary, by its number.
    saved: Vec<Formula<'d>>,
}

impl<'d> Schedule<'d> {
    /// Gives a temporary for `formula`, if that must and can be evaluated before `action`.
    fn save_before(&mut self, action: &Action<'d>, formula: &Formula<'d>) -> Option<Formula<'d>> {
        let is_at_risk = match formula {
            Formula::Read(word) => word.may_fail() || destroys(action, word),
            Formula::Call(function, _) => function.has(Attribute::Fails),
            _ => false,
        };
        let is_unbound = |part: &Formula| match part {
            Formula::Local(name) => !self.actions.iter().any(|earlier| earlier.binds(name)),
            _ => false,
        };
        if !is_at_risk || formula.contains(&is_unbound) {
            return None;
        }
        if let Some(number) = self.saved.iter().position(|saved| saved == formula) {
            return Some(Formula::Local(format!("saved{number}")));
        }
        let name = format!("saved{}", self.saved.len());
        self.saved.push(formula.clone());
        self.actions.push(Action::Let(name.clone(), formula.clone()));
        Some(Formula::Local(name))
    }
}

fn destroys(action: &Action, read: &FieldWord) -> bool {
    match action {
        Action::Write { word, .. } => word.may_overlap(read),
        _ => action.has(Attribute::Moves),
    }
}
