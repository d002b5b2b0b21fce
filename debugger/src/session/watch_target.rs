//! The location that a watchpoint, `history` or `why` looks for stores to. If the location holds
//! an array, stores to the elements count too, and so do those through `ref` parameters.

use ebbvm_machine::bytecode::{Bytecode, Pc};
use ebbvm_machine::timeline::{MemoryEvent, ValueRange, is_through_reference};
use ebbvm_machine::{Binding, Content, FrameView, Grid, Location, ProcessView};

use super::display::brief;
use super::evaluate::{EvaluationError, Evaluator, variable_of};
use super::expression::{self, Expression};
use super::refusal::Refusal;
use super::value_range::RangeAnalysis;

pub(super) struct WatchTarget {
    /// The target as the user wrote it.
    text: String,
    expression: Expression,
    /// This is `None` if the target was not in scope, and so is looked up at each store.
    extent: Option<Extent>,
    /// The name of the variable that it is part of, which through a `ref` parameter is the caller's.
    /// This is `None` if it can be any.
    variable: Option<String>,
}

/// The memory that a target stands for.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// The target's own location. An array of the block language has none.
    own: Option<Location>,
    /// The first element and the length, if the target is an array or refers to one.
    elements: Option<(Location, i64)>,
    /// The shape of the elements, if the target is an array of arrays.
    grid: Option<Grid>,
}

/// The part of a target that a store is to.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Whole,
    Element(i64),
    /// An element of an array of arrays, by its flat index.
    Nested(Grid, i64),
}

impl Extent {
    fn of(evaluator: &Evaluator, expression: &Expression) -> Result<Extent, EvaluationError> {
        let binding = evaluator.resolve(expression)?;
        let own = match binding {
            Binding::Cell(location) => Some(location),
            Binding::Array(..) | Binding::Grid(_) => None,
        };
        let (elements, grid) = match evaluator.read(binding)? {
            Content::Array(first, length) => (Some((first, length)), None),
            Content::Grid(grid) => (Some((grid.first, grid.elements)), Some(grid)),
            Content::Number(_) | Content::Channel(_) | Content::Freed(_) | Content::Object(_) => {
                (None, None)
            }
        };
        Ok(Extent { own, elements, grid })
    }

    /// The name of the variable that has this memory. A reference is only ever passed down, so of
    /// all the names for it, that is the outermost.
    fn variable<'a>(self, view: ProcessView<'a>) -> Option<&'a str> {
        let names = view.frames().flat_map(FrameView::locals);
        let (name, _) = names.filter(|(_, binding)| self.is_made_by(*binding)).last()?;
        Some(name)
    }

    /// The part that is at a location, if any is.
    #[inline]
    pub(super) fn part_at(self, location: Location) -> Option<Part> {
        if self.own == Some(location) {
            return Some(Part::Whole);
        }
        let (first, length) = self.elements?;
        let index = location.offset_in(first, length)?;
        Some(self.grid.map_or(Part::Element(index), |grid| Part::Nested(grid, index)))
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
        let view = evaluator.frame.view;
        let root = expression.root().unwrap_or_default();
        let variable = if view.bytecode().language.has_objects() {
            None
        } else if is_reference(root, view.bytecode()) {
            extent.variable(view).map(String::from)
        } else {
            Some(root.into())
        };
        Ok((WatchTarget { text: text.into(), expression, extent: Some(extent), variable }, extent))
    }

    /// A target that is looked up at each store, in the frame that makes the store. One through a
    /// `ref` parameter may be to a variable of a caller, so there it is looked up in those too.
    pub(super) fn deferred(text: &str, expression: Expression, bytecode: &Bytecode) -> WatchTarget {
        let is_direct =
            |root: &&str| !bytecode.language.has_objects() && !is_reference(root, bytecode);
        let variable = expression.root().filter(is_direct).map(String::from);
        WatchTarget { text: text.into(), expression, extent: None, variable }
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
        let part_in = |extent: Extent| {
            if let Some(part) = extent.part_at(store.location) {
                return Some(part);
            }
            // A reference may have been given an array since it was looked up.
            let Content::Array(first, length) = view.read(extent.own?)? else { return None };
            store.location.offset_in(first, length).map(Part::Element)
        };
        let look_up = |frame| part_in(Extent::of(&Evaluator::new(frame), &self.expression).ok()?);
        let part = match self.extent {
            Some(extent) => part_in(extent)?,
            None if !self.may_concern(store.pc, bytecode) => return None,
            None if !bytecode.features.references => look_up(view.frame())?,
            None => {
                let declares =
                    |frame: &FrameView| frame.locals().iter().any(|(name, _)| *name == self.root());
                let mut frames = view.frames().filter(declares);
                look_up(view.frame()).or_else(|| frames.find_map(look_up))?
            }
        };
        self.is_own_store(view, store).then_some(part)
    }

    /// Whether a store to the target's memory is to its variable, and not to another that has come
    /// to lie there.
    pub(super) fn is_own_store(&self, view: ProcessView, store: &MemoryEvent) -> bool {
        let Some(variable) = &self.variable else { return true };
        !is_through_reference(view.bytecode(), store.pc)
            || variable_of(&view.subject_name(store.pc, store.index)) == variable
    }

    /// Whether an instruction may access or allocate the target.
    pub(super) fn may_concern(&self, pc: Pc, bytecode: &Bytecode) -> bool {
        self.variable.as_ref().is_none_or(|variable| variable == bytecode.subject(pc))
            || is_through_reference(bytecode, pc)
    }

    /// The words that can meet a condition, if the target is a single location and they are known.
    pub(super) fn value_range(
        &self,
        condition: &Expression,
        evaluator: &Evaluator,
    ) -> Option<ValueRange> {
        let Extent { own: Some(watched), elements: None, .. } = self.extent? else { return None };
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
            Part::Nested(grid, index) => {
                format!("{}{}: {old} -> {new}", self.text, subscripts(view, grid, index))
            }
        }
    }
}

/// Whether the program has a `ref` parameter of this name.
fn is_reference(name: &str, bytecode: &Bytecode) -> bool {
    bytecode.variables.iter().any(|variable| variable.by_reference && variable.name == name)
}

/// The subscripts of the element with a flat index, as in `[1][2]`.
fn subscripts(view: ProcessView, grid: Grid, index: i64) -> String {
    let per_row = grid.elements / grid.rows;
    let row = index / per_row;
    match view.row(grid, row) {
        Some(Binding::Grid(inner)) => {
            format!("[{row}]{}", subscripts(view, inner, index % per_row))
        }
        _ => format!("[{row}][{}]", index % per_row),
    }
}
