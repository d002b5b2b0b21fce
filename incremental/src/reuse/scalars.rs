//! The words outside the heap that a unit uses. The machine does not track them: they are the
//! variables that the unit's regions name, of those that were in scope at its start.

use ebbvm_machine::bytecode::{Bytecode, Slot};
use ebbvm_machine::incremental::{Paused, ScalarAddress};

use crate::plan::{INDEX, OUTPUT, Plan, Variable, Work};

/// A word, as every version knows it.
#[derive(Clone, Copy, PartialEq)]
enum Name {
    /// By its identity, and which of its planes.
    Variable(u32, u32),
    /// By its position among those of the work.
    Operand(u32),
    /// The slot that counts the passes of a `while`.
    Pass,
}

pub(super) struct Scalar {
    name: Name,
    /// If the word points into the stack, it is what it points to that counts. Then this is the
    /// first of the unit's scalars that leads there, which may be itself.
    through: Option<usize>,
    before: i64,
    after: i64,
}

/// An array in the heap, with all its planes.
#[derive(Clone, Copy)]
pub(super) struct Array {
    pub(super) identity: u32,
    pub(super) address: i64,
    pub(super) length: i64,
    pub(super) planes: u32,
}

/// All that a unit may turn out to use, as it was at its start.
pub(super) struct Start {
    /// With where each is, whether that is through a pointer, and its value.
    words: Vec<(Name, ScalarAddress, bool, i64)>,
    /// By address. With objects there are none, and all of the heap counts.
    pub(super) arrays: Option<Vec<Array>>,
}

pub(super) fn slot(base: usize, slot: Slot) -> ScalarAddress {
    ScalarAddress::Stack(base + slot as usize)
}

/// Where a word leads, and whether it is a pointer into the stack.
fn follow(run: &Paused, spot: ScalarAddress, bytecode: &Bytecode) -> (ScalarAddress, bool) {
    let target = ScalarAddress::pointed_to(run.get(spot))
        .filter(|_| !bytecode.classes.is_empty() && matches!(spot, ScalarAddress::Stack(_)));
    (target.unwrap_or(spot), target.is_some())
}

impl Array {
    fn new(run: &Paused, variable: &Variable, base: usize) -> Array {
        let [address, length] = [0, 1].map(|word| run.get(slot(base, variable.slot + word)));
        Array { identity: variable.identity, address, length, planes: variable.planes }
    }

    pub(super) fn end(self) -> i64 {
        self.address + self.length * i64::from(self.planes)
    }
}

/// The variable with this identity that the running frame can reach, and the base of its frame.
fn find<'a>(
    run: &Paused,
    identity: u32,
    plan: &'a Plan,
    bytecode: &Bytecode,
) -> Option<(&'a Variable, usize)> {
    let level = bytecode.unit(run.enclosing(0).0).level;
    plan.variables.with_identity(identity).find_map(|variable| {
        let (pc, base) =
            run.enclosing(level.checked_sub(bytecode.units[variable.unit as usize].level)?);
        (bytecode.unit_at(pc) == variable.unit && variable.scope.contains(&pc))
            .then_some((variable, base))
    })
}

pub(super) fn find_array(
    run: &Paused,
    identity: u32,
    plan: &Plan,
    bytecode: &Bytecode,
) -> Option<Array> {
    find(run, identity, plan, bytecode).map(|(variable, base)| Array::new(run, variable, base))
}

impl Start {
    /// `passes` is whether the unit is some passes of a loop, and not all of the work.
    pub(super) fn new(
        run: &Paused,
        work: &Work,
        passes: bool,
        plan: &Plan,
        bytecode: &Bytecode,
    ) -> Start {
        let (mut words, mut arrays) = (Vec::with_capacity(16), Vec::new());
        let mut add = |name, spot| {
            let (spot, through) = follow(run, spot, bytecode);
            words.push((name, spot, through, run.get(spot)));
        };
        (0..)
            .zip(work.operands.clone())
            .for_each(|(at, slot)| add(Name::Operand(at), run.slot(slot)));
        // A counter is a variable.
        if let Some(looping) = work.looping.filter(|it| passes && it.bounds.is_none()) {
            add(Name::Pass, run.slot(looping.pass));
        }
        add(Name::Variable(INDEX, 0), ScalarAddress::Index);
        add(Name::Variable(OUTPUT, 0), ScalarAddress::Output);
        let level = bytecode.unit(run.enclosing(0).0).level;
        let frames = if work.is_method {
            0
        } else if bytecode.classes.is_empty() {
            level + 1
        } else {
            1
        };
        for (pc, base) in (0..frames).map(|hops| run.enclosing(hops)) {
            for variable in plan.variables.in_scope(bytecode, pc) {
                if variable.array {
                    arrays.push(Array::new(run, variable, base));
                    continue;
                }
                (0..variable.planes).for_each(|plane| {
                    add(Name::Variable(variable.identity, plane), slot(base, variable.slot + plane))
                });
            }
        }
        arrays.sort_unstable_by_key(|array| (array.address, array.length));
        Start { words, arrays: bytecode.classes.is_empty().then_some(arrays) }
    }

    /// The lines that the unit has touched, but for those of arrays that it made and freed itself.
    pub(super) fn lasting_lines(&self, run: &Paused) -> usize {
        if self.arrays.is_none() {
            return run.line_count();
        }
        let mut lines = 0;
        run.lines(|address, _, _| lines += usize::from(address < run.heap().len()));
        lines
    }

    /// At the end of the unit, given the identities that it has named, in order, and how many of
    /// its work's operands do not matter to it.
    pub(super) fn scalars(&self, run: &Paused, mentions: &[u32], idle: u32) -> Box<[Scalar]> {
        let is_used = |name: &Name| match name {
            Name::Variable(identity, _) => mentions.binary_search(identity).is_ok(),
            Name::Operand(at) => *at >= idle,
            Name::Pass => true,
        };
        let used = || self.words.iter().filter(|(name, ..)| is_used(name));
        let scalars = used().map(|&(name, spot, through, before)| {
            let through =
                through.then(|| used().position(|other| other.2 && other.1 == spot)).flatten();
            Scalar { name, through, before, after: run.get(spot) }
        });
        scalars.collect()
    }
}

/// Where each scalar is now, if all hold what they did.
pub(super) fn check(
    scalars: &[Scalar],
    run: &Paused,
    work: &Work,
    plan: &Plan,
    bytecode: &Bytecode,
) -> Option<Vec<ScalarAddress>> {
    let mut spots = Vec::with_capacity(scalars.len());
    for Scalar { name, through, before, .. } in scalars {
        let spot = match *name {
            Name::Variable(INDEX, _) => ScalarAddress::Index,
            Name::Variable(OUTPUT, _) => ScalarAddress::Output,
            Name::Variable(identity, plane) => find(run, identity, plan, bytecode)
                .map(|(variable, base)| slot(base, variable.slot + plane))?,
            Name::Operand(at) => run.slot(work.operands.clone().nth(at as usize)?),
            Name::Pass => run.slot(work.looping?.pass),
        };
        let (spot, is_through) = follow(run, spot, bytecode);
        spots.push(spot);
        let first = is_through.then(|| spots.iter().position(|other| *other == spot)).flatten();
        (first == *through && run.get(spot) == *before).then_some(())?;
    }
    Some(spots)
}

pub(super) fn apply(scalars: &[Scalar], spots: Vec<ScalarAddress>, run: &mut Paused) {
    scalars.iter().zip(spots).for_each(|(scalar, spot)| run.set(spot, scalar.after));
}
