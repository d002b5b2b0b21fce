//! The place that a watchpoint, `history` or `why` looks for changes of. If it holds an array,
//! stores to the elements count too, and so do those through `ref` parameters.

use ebbvm_machine::bytecode::{Address, Bytecode, Instr, Pc};
use ebbvm_machine::timeline::{Change, MemoryEvent, ValueRange, is_through_reference};
use ebbvm_machine::{Binding, FrameView, Grid, Location, ProcessView};

use super::display::word;
use super::evaluate::Evaluator;
use super::expression::{self, Expression};
use super::extent::{Extent, Part};
use super::named_values::variable_of;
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
    /// It is on the shared heap, or may lead there.
    reaches_heap: bool,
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
        let reaches_heap = extent.on_heap().is_some() || may_hold_reference(root, view.bytecode());
        let target = WatchTarget {
            text: text.into(),
            expression,
            extent: Some(extent),
            variable,
            reaches_heap,
        };
        Ok((target, extent))
    }

    /// A target that is looked up at each store, in the frame that makes the store. One through a
    /// `ref` parameter may be to a variable of a caller, so there it is looked up in those too.
    pub(super) fn deferred(text: &str, expression: Expression, bytecode: &Bytecode) -> WatchTarget {
        let is_direct =
            |root: &&str| !bytecode.language.has_objects() && !is_reference(root, bytecode);
        let variable = expression.root().filter(is_direct).map(String::from);
        let reaches_heap = expression.root().is_some_and(|root| may_hold_reference(root, bytecode));
        WatchTarget { text: text.into(), expression, extent: None, variable, reaches_heap }
    }

    /// The target as the user wrote it, with its name on the shared heap if that is another.
    pub(super) fn title(&self, bytecode: &Bytecode) -> String {
        match self.extent.and_then(|extent| extent.on_heap()?.heap_name(bytecode)) {
            Some(name) if name != self.text => format!("{} ({name})", self.text),
            _ => self.text.clone(),
        }
    }

    /// Has a condition mean the watched field or element wherever it names that now, whatever
    /// becomes of the references that lead there.
    pub(super) fn bind_in(&self, condition: &mut Expression, evaluator: &Evaluator) {
        let Some(own) = self.extent.and_then(Extent::on_heap).map(Binding::Cell) else { return };
        condition.visit(&mut |part| {
            if evaluator.resolve(part).is_ok_and(|binding| binding == own) {
                *part = Expression::Bound(self.text.as_str().into(), own);
            }
        });
    }

    /// The variable that the target starts from.
    pub(super) fn root(&self) -> &str {
        self.expression.root().unwrap_or_default()
    }

    /// The part of the target that is at the location which a store has changed, if any is.
    #[inline]
    pub(super) fn part_stored(
        &self,
        view: ProcessView,
        store: &MemoryEvent,
        location: Location,
    ) -> Option<Part> {
        let bytecode = view.bytecode();
        // A reference may have been given another array or object since it was looked up.
        let part_in = |extent: Extent| {
            let current = || Some(extent.holding(view.read(extent.own?)?));
            if location.object().is_some() {
                return current().unwrap_or(extent).part_at(location);
            }
            extent.part_at(location).or_else(|| current()?.part_at(location))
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
            || store.location.object().is_some()
            || variable_of(&view.subject_name(store.pc, store.index)) == variable
    }

    /// Whether an instruction may access or allocate the target.
    pub(super) fn may_concern(&self, pc: Pc, bytecode: &Bytecode) -> bool {
        self.variable.as_ref().is_none_or(|variable| variable == bytecode.subject(pc))
            || is_through_reference(bytecode, pc)
            || self.reaches_heap && is_on_heap(&bytecode.code[pc as usize])
    }

    /// The words that can meet a condition, if the target is a single location and they are known.
    pub(super) fn value_range(
        &self,
        condition: &Expression,
        evaluator: &Evaluator,
    ) -> Option<ValueRange> {
        let Extent { own: Some(watched), elements: None, .. } = self.extent? else { return None };
        RangeAnalysis { watched, evaluator }.range(condition).filter(|_| !self.reaches_heap)
    }

    /// Says what a store did to a part at some location, as in `a[1]: 0 -> 7`.
    pub(super) fn describe(
        &self,
        part: Part,
        location: Location,
        change: Change,
        view: ProcessView,
        store: &MemoryEvent,
    ) -> String {
        let name = location.heap_name(view.bytecode()).unwrap_or_else(|| match part {
            Part::Whole | Part::Object => self.text.clone(),
            Part::Element(index) => format!("{}[{index}]", self.text),
            Part::Nested(grid, index) => self.text.clone() + &subscripts(view, grid, index),
        });
        let routine = view.bytecode().predefined_name(store.pc).unwrap_or_default();
        match change {
            Change::Store => {
                format!("{name}: {} -> {}", word(view, store.old), word(view, store.new))
            }
            Change::Free => format!("{name}: free"),
            Change::Send(sent) => format!("{name}: send {}", word(view, sent)),
            Change::Receive(received) => format!("{name}: receive {}", word(view, received)),
            Change::Wait => format!("{name}: {routine}"),
            Change::Wake(waiter) => format!("{name}: {routine} wakes {}", waiter.name()),
        }
    }
}

/// Whether the program has a `ref` parameter of this name.
fn is_reference(name: &str, bytecode: &Bytecode) -> bool {
    bytecode.variables.iter().any(|variable| variable.by_reference && variable.name == name)
}

fn may_hold_reference(name: &str, bytecode: &Bytecode) -> bool {
    bytecode.variables.iter().any(|variable| variable.holds_references && variable.name == name)
}

/// Whether an instruction makes or changes an object of the shared heap.
fn is_on_heap(instr: &Instr) -> bool {
    use Address::{Channel, Field, HeapElement, Whole};
    let address = instr.access().map(|access| access.address);
    matches!(instr, Instr::Make { .. } | Instr::MakeArray { .. } | Instr::MakeChannel { .. })
        || matches!(
            address,
            Some(Field { .. } | HeapElement { .. } | Channel { .. } | Whole { .. })
        )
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
