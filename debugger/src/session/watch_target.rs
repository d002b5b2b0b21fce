//! The location that a watchpoint, `history` or `why` looks for stores to. If the location holds
//! an array, stores to the elements count too.

use ebbvm_machine::bytecode::{Bytecode, Pc};
use ebbvm_machine::timeline::{MemoryEvent, ValueRange};
use ebbvm_machine::{Binding, Content, Location, ProcessView};

use super::display::brief;
use super::evaluate::{EvaluationError, Evaluator};
use super::expression::{self, Expression};
use super::refusal::Refusal;
use super::value_range::RangeAnalysis;

pub(super) struct WatchTarget {
    /// The target as the user wrote it.
    text: String,
    expression: Expression,
    /// This is `None` if the target was not in scope, and so is looked up at each store.
    extent: Option<Extent>,
}

/// The memory that a target stands for.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// The target's own location. An array of the block language has none.
    own: Option<Location>,
    /// The first element and the length, if the target is an array or refers to one.
    elements: Option<(Location, i64)>,
}

/// The part of a target that a store is to.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Whole,
    Element(i64),
}

impl Extent {
    fn of(evaluator: &Evaluator, expression: &Expression) -> Result<Extent, EvaluationError> {
        let binding = evaluator.resolve(expression)?;
        let own = match binding {
            Binding::Cell(location) => Some(location),
            Binding::Array(..) | Binding::Grid(_) => None,
        };
        let elements = match evaluator.read(binding)? {
            Content::Array(first, length) => Some((first, length)),
            _ => None,
        };
        Ok(Extent { own, elements })
    }

    /// The part that is at a location, if any is.
    #[inline]
    pub(super) fn part_at(self, location: Location) -> Option<Part> {
        if self.own == Some(location) {
            return Some(Part::Whole);
        }
        let (first, length) = self.elements?;
        location.offset_in(first, length).map(Part::Element)
    }

    /// Whether the target begins to exist with this allocation.
    pub(super) fn is_made_by(self, allocation: Binding) -> bool {
        let Some(start) = self.own.or(self.elements.map(|(first, _)| first)) else { return false };
        match allocation {
            Binding::Cell(location) => location == start,
            Binding::Array(first, length) => start.offset_in(first, length.max(1)).is_some(),
            Binding::Grid(grid) => start.offset_in(grid.first, grid.elements.max(1)).is_some(),
        }
    }
}

impl WatchTarget {
    /// A target that is looked up once, now. This fails unless it is in scope.
    pub(super) fn resolved(
        evaluator: &Evaluator,
        text: &str,
    ) -> Result<(WatchTarget, Extent), Refusal> {
        let expression = expression::parse(text)?;
        let extent = Extent::of(evaluator, &expression)?;
        Ok((WatchTarget { text: text.into(), expression, extent: Some(extent) }, extent))
    }

    /// A target that is looked up at each store, in the frame that makes the store.
    pub(super) fn deferred(text: &str, expression: Expression) -> WatchTarget {
        WatchTarget { text: text.into(), expression, extent: None }
    }

    /// The variable that the target starts from.
    pub(super) fn root(&self) -> &str {
        self.expression.root().unwrap_or_default()
    }

    /// The part of the target that a store is to, if any.
    #[inline]
    pub(super) fn part_stored(
        &self,
        view: ProcessView,
        store: &MemoryEvent,
        bytecode: &Bytecode,
    ) -> Option<Part> {
        let extent = match self.extent {
            Some(extent) => extent,
            None if self.may_concern(store.pc, bytecode) => {
                Extent::of(&Evaluator::new(view.frame()), &self.expression).ok()?
            }
            None => return None,
        };
        if let Some(part) = extent.part_at(store.location) {
            return Some(part);
        }
        // A reference may have been given an array since it was looked up.
        let Content::Array(first, length) = view.read(extent.own?)? else { return None };
        store.location.offset_in(first, length).map(Part::Element)
    }

    /// Whether an instruction may access or allocate the target. Where there are objects, any may
    /// do so through a reference.
    pub(super) fn may_concern(&self, pc: Pc, bytecode: &Bytecode) -> bool {
        bytecode.language.has_objects() || self.root() == bytecode.subject(pc)
    }

    /// The words that can meet a condition, if the target is a single location and they are known.
    pub(super) fn value_range(
        &self,
        condition: &Expression,
        evaluator: &Evaluator,
    ) -> Option<ValueRange> {
        let Extent { own: Some(watched), elements: None } = self.extent? else { return None };
        RangeAnalysis { watched, evaluator }.range(condition)
    }

    /// Says what a store did, as in `a[1]: 0 -> 7`.
    pub(super) fn describe_store(
        &self,
        part: Part,
        view: ProcessView,
        store: &MemoryEvent,
    ) -> String {
        let old = brief(view, view.decode(store.old));
        let new = brief(view, view.decode(store.new));
        match part {
            Part::Whole => format!("{}: {old} -> {new}", self.text),
            Part::Element(index) => format!("{}[{index}]: {old} -> {new}", self.text),
        }
    }
}
