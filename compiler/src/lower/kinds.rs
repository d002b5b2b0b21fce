//! Which values may be references.
//!
//! Words have no tags: a reference is a word outside the 63-bit integers. So a location that can
//! hold one has room for only those integers, and any other keeps 64 bits. The analysis follows the
//! copies of references through the whole program, in any order.

use std::collections::{HashMap, HashSet};

use super::copies::{Copies, End, Region, source_of};
use super::ranks::Ranks;
use crate::ir::{Expr, ExprKind, Lvalue, Program, VarId};

/// What is known of a value. Of two kinds, the greater covers both, since no location mixes wide
/// integers with references.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// An integer of 63 bits.
    Narrow,
    /// An integer of 64 bits, which may look like a reference.
    Wide,
    /// A reference, or an integer of 63 bits.
    Word,
}

impl Kind {
    pub(super) fn of_number(number: i64) -> Kind {
        if (number << 1) >> 1 == number { Kind::Narrow } else { Kind::Wide }
    }

    /// The kind of what an operator gives.
    pub(super) fn of_result(is_comparison: bool) -> Kind {
        if is_comparison { Kind::Narrow } else { Kind::Wide }
    }
}

type Edges<'p> = HashMap<Region<'p>, Vec<Region<'p>>>;

pub(super) struct Kinds<'p> {
    program: &'p Program,
    pub(super) ranks: Ranks,
    /// The regions that a reference can get into.
    references: HashSet<Region<'p>>,
    /// The regions that share a `ref` parameter with the heap, and so have its integers.
    beside_heap: HashSet<Region<'p>>,
}

impl<'p> Kinds<'p> {
    pub(super) fn of(program: &'p Program) -> Kinds<'p> {
        let Copies { copies, made, passings, makes_arrays } = Copies::of(program);
        let ranks = Ranks::of(program, &passings, makes_arrays);
        let mut aliases = Edges::new();
        for (place, param) in passings {
            for region in regions(End::Place(place), &ranks) {
                aliases.entry(region).or_default().push(Region::Variable(param));
                aliases.entry(Region::Variable(param)).or_default().push(region);
            }
        }
        let heap = aliases.keys().copied().filter(|region| !matches!(region, Region::Variable(_)));
        let beside_heap = reached(heap.collect(), &aliases);
        let mut flows = aliases;
        for (source, destination) in copies {
            for region in regions(source, &ranks) {
                flows.entry(region).or_default().extend(regions(destination, &ranks));
            }
        }
        let first = made.into_iter().flat_map(|destination| regions(destination, &ranks));
        let references = reached(first.collect(), &flows);
        Kinds { program, ranks, references, beside_heap }
    }

    fn of_region(&self, region: Region) -> Kind {
        if self.references.contains(&region) {
            Kind::Word
        } else if matches!(region, Region::Variable(_)) && !self.beside_heap.contains(&region) {
            Kind::Wide
        } else {
            Kind::Narrow
        }
    }

    fn of_end(&self, end: End) -> Kind {
        let kinds = regions(end, &self.ranks).map(|region| self.of_region(region));
        kinds.max().expect("a place is in its variable or on the heap")
    }

    pub(super) fn of_variable(&self, variable: VarId) -> Kind {
        self.of_region(Region::Variable(variable))
    }

    pub(super) fn of_place(&self, place: &Lvalue) -> Kind {
        self.of_end(End::Place(place))
    }

    pub(super) fn of_value(&self, value: &Expr) -> Kind {
        if let Some(source) = source_of(value, self.program) {
            return self.of_end(source);
        }
        match &value.kind {
            ExprKind::Number(number) => Kind::of_number(*number),
            ExprKind::Heap(operation, _) if operation.makes() => Kind::Word,
            ExprKind::Chain(_, links) => {
                Kind::of_result(links.last().is_some_and(|last| last.operator.is_comparison()))
            }
            ExprKind::ReadModifyWrite(access) if access.operation.is_conditional() => Kind::Narrow,
            ExprKind::Heap(..)
            | ExprKind::Dimension(_)
            | ExprKind::Not(_)
            | ExprKind::All(_)
            | ExprKind::Any(_) => Kind::Narrow,
            _ => Kind::Wide,
        }
    }
}

/// The regions that one end of a copy may be in.
fn regions<'p>(end: End<'p>, ranks: &Ranks) -> impl Iterator<Item = Region<'p>> + use<'p> {
    let regions = match end {
        End::Region(region) => [Some(region), None],
        End::Place(place) => match place.fields.last() {
            Some(field) if field.subscripts.is_empty() => [Some(Region::Field(&field.name)), None],
            _ => [
                ranks.may_be_in_variable(place).then_some(Region::Variable(place.variable)),
                ranks.may_be_on_heap(place).then_some(Region::Elements),
            ],
        },
    };
    regions.into_iter().flatten()
}

fn reached<'p>(mut roots: Vec<Region<'p>>, edges: &Edges<'p>) -> HashSet<Region<'p>> {
    let mut reached = HashSet::new();
    while let Some(region) = roots.pop() {
        if reached.insert(region) {
            roots.extend(edges.get(&region).into_iter().flatten());
        }
    }
    reached
}
