//! The words outside the heap that a unit uses.
//!
//! The machine does not track accesses to these. Instead, a snapshot is taken of all that are in
//! scope at the unit's start. At its end, those that its regions name are kept.

use ebbvm_machine::bytecode::{Bytecode, Slot};
use ebbvm_machine::incremental::{Paused, ScalarAddress};

use super::footprint::HeapArray;
use crate::plan::{KnownVariable, LAST_INDEX, OUTPUT_STAMP, Plan, Work, lengths_of};

/// The name of a word, which is the same in every version.
#[derive(Clone, Copy, PartialEq)]
enum ScalarName {
    /// One of the words of a variable.
    Variable { identity: u32, word: u32 },
    /// One of the slots of an array that hold its lengths.
    Length { identity: u32, word: u32 },
    /// An operand of the work, by its position.
    Operand(u32),
    /// The slot that tells the passes of a loop apart.
    PassCount,
}

/// A word that a unit has used.
pub(super) struct Scalar {
    name: ScalarName,
    /// If the word points into the stack, `before` and `after` are about its target. This is then
    /// the index of the unit's first scalar with that target, so that aliasing must match as well.
    first_alias: Option<usize>,
    before: i64,
    after: i64,
}

/// Where the value of a word is in this run.
#[derive(Clone, Copy)]
struct Resolved {
    address: ScalarAddress,
    /// The word itself is a pointer to `address`.
    is_indirect: bool,
}

struct SavedWord {
    name: ScalarName,
    resolved: Resolved,
    value: i64,
}

/// All that a unit may turn out to use, as it was at the unit's start.
pub(super) struct Snapshot {
    words: Vec<SavedWord>,
    /// The arrays in scope, by address. Where there are objects this is `None`, since any of the
    /// heap may be reached.
    pub(super) arrays: Option<Vec<HeapArray>>,
}

/// The address of a slot in the frame that starts at `base`.
pub(super) fn frame_slot(base: usize, slot: Slot) -> ScalarAddress {
    ScalarAddress::Stack(base + slot as usize)
}

/// Follows the word at an address, if it is a pointer into the stack.
fn resolve(run: &Paused, address: ScalarAddress, bytecode: &Bytecode) -> Resolved {
    if bytecode.language.has_tagged_words()
        && matches!(address, ScalarAddress::Stack(_))
        && let Some(target) = ScalarAddress::pointed_to(run.get(address))
    {
        return Resolved { address: target, is_indirect: true };
    }
    Resolved { address, is_indirect: false }
}

/// How many units enclose the code of the running frame.
fn static_level(run: &Paused, bytecode: &Bytecode) -> u32 {
    let (pc, _) = run.enclosing(0);
    bytecode.unit(pc).level
}

/// The variable with this identity that the running frame can reach, and the base of its frame.
fn find_variable<'a>(
    run: &Paused,
    identity: u32,
    plan: &'a Plan,
    bytecode: &Bytecode,
) -> Option<(&'a KnownVariable, usize)> {
    let level = static_level(run, bytecode);
    plan.variables.with_identity(identity).find_map(|variable| {
        let hops = level.checked_sub(bytecode.units[variable.unit as usize].level)?;
        let (pc, base) = run.enclosing(hops);
        let is_in_scope = bytecode.unit_at(pc) == variable.unit && variable.scope.contains(&pc);
        is_in_scope.then_some((variable, base))
    })
}

/// The array with this identity that the running frame can reach.
pub(super) fn find_array(
    run: &Paused,
    identity: u32,
    plan: &Plan,
    bytecode: &Bytecode,
) -> Option<HeapArray> {
    let (variable, base) = find_variable(run, identity, plan, bytecode)?;
    Some(heap_array(run, variable, base))
}

fn heap_array(run: &Paused, variable: &KnownVariable, base: usize) -> HeapArray {
    HeapArray {
        identity: variable.identity,
        address: run.get(frame_slot(base, variable.slot)),
        length: run.get(frame_slot(base, variable.slot + 1)),
        words_per_element: variable.words_per_value,
    }
}

impl Snapshot {
    /// Takes the snapshot for a unit of `work` that starts now. If the unit is some passes of a
    /// loop, then `pass_count` is the slot that tells them apart.
    pub(super) fn take(
        run: &Paused,
        work: &Work,
        pass_count: Option<Slot>,
        plan: &Plan,
        bytecode: &Bytecode,
    ) -> Snapshot {
        let mut words = Vec::with_capacity(16);
        let mut save = |name, address| {
            let resolved = resolve(run, address, bytecode);
            words.push(SavedWord { name, resolved, value: run.get(resolved.address) });
        };
        for (position, slot) in (0..).zip(work.operands.clone()) {
            save(ScalarName::Operand(position), run.slot(slot));
        }
        if let Some(slot) = pass_count {
            save(ScalarName::PassCount, run.slot(slot));
        }
        save(ScalarName::Variable { identity: LAST_INDEX, word: 0 }, ScalarAddress::Index);
        save(ScalarName::Variable { identity: OUTPUT_STAMP, word: 0 }, ScalarAddress::Output);

        let has_objects = bytecode.language.has_objects();
        // A method sees only its own frame, and other code sees all that enclose it.
        let visible_frames = if work.is_method {
            0
        } else if has_objects {
            1
        } else {
            static_level(run, bytecode) + 1
        };
        let mut arrays = Vec::new();
        for hops in 0..visible_frames {
            let (pc, base) = run.enclosing(hops);
            for variable in plan.variables.in_scope(bytecode, pc) {
                if variable.is_array {
                    arrays.push(heap_array(run, variable, base));
                    for word in 1..variable.width {
                        let name = ScalarName::Length { identity: variable.identity, word };
                        save(name, frame_slot(base, variable.slot + word));
                    }
                    continue;
                }
                for word in 0..variable.words_per_value {
                    let name = ScalarName::Variable { identity: variable.identity, word };
                    save(name, frame_slot(base, variable.slot + word));
                }
            }
        }
        arrays.sort_unstable_by_key(|array| (array.address, array.length));
        Snapshot { words, arrays: if has_objects { None } else { Some(arrays) } }
    }

    /// Counts the lines that the unit has touched, but for those of arrays that it made and freed.
    pub(super) fn lasting_lines(&self, run: &Paused) -> usize {
        if self.arrays.is_none() {
            return run.line_count();
        }
        let mut lines = 0;
        run.lines(|address, _, _| lines += usize::from(address < run.heap().len()));
        lines
    }

    /// The words that the unit has used, now that it ends. `mentions` has the identities that its
    /// regions name, sorted. It does not depend on the first `unused_operands` of its work.
    pub(super) fn used_scalars(
        &self,
        run: &Paused,
        mentions: &[u32],
        unused_operands: u32,
    ) -> Box<[Scalar]> {
        let used = self.words.iter().filter(|word| match word.name {
            ScalarName::Variable { identity, .. } => mentions.binary_search(&identity).is_ok(),
            ScalarName::Length { identity, .. } => {
                mentions.binary_search(&lengths_of(identity)).is_ok()
            }
            ScalarName::Operand(position) => position >= unused_operands,
            ScalarName::PassCount => true,
        });
        let scalar = |word: &SavedWord| {
            let Resolved { address, is_indirect } = word.resolved;
            let is_alias =
                |other: &SavedWord| other.resolved.is_indirect && other.resolved.address == address;
            let first_alias = if is_indirect { used.clone().position(is_alias) } else { None };
            Scalar { name: word.name, first_alias, before: word.value, after: run.get(address) }
        };
        used.clone().map(scalar).collect()
    }
}

/// The address of each scalar in this run, if all hold what they did at the start of their unit.
pub(super) fn check(
    scalars: &[Scalar],
    run: &Paused,
    work: &Work,
    plan: &Plan,
    bytecode: &Bytecode,
) -> Option<Vec<ScalarAddress>> {
    let mut addresses = Vec::with_capacity(scalars.len());
    for scalar in scalars {
        let own_address = match scalar.name {
            ScalarName::Variable { identity: LAST_INDEX, .. } => ScalarAddress::Index,
            ScalarName::Variable { identity: OUTPUT_STAMP, .. } => ScalarAddress::Output,
            ScalarName::Variable { identity, word } | ScalarName::Length { identity, word } => {
                let (variable, base) = find_variable(run, identity, plan, bytecode)?;
                frame_slot(base, variable.slot + word)
            }
            ScalarName::Operand(position) => {
                run.slot(work.operands.clone().nth(position as usize)?)
            }
            ScalarName::PassCount => run.slot(work.as_loop?.pass),
        };
        let Resolved { address, is_indirect } = resolve(run, own_address, bytecode);
        addresses.push(address);
        let first_alias =
            if is_indirect { addresses.iter().position(|other| *other == address) } else { None };
        if first_alias != scalar.first_alias || run.get(address) != scalar.before {
            return None;
        }
    }
    Some(addresses)
}

/// Stores what the unit left in its scalars, at the addresses that [`check`] has found.
pub(super) fn apply(scalars: &[Scalar], addresses: &[ScalarAddress], run: &mut Paused) {
    for (scalar, address) in scalars.iter().zip(addresses) {
        run.set(*address, scalar.after);
    }
}
