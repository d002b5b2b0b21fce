//! A place whose stores are being looked for.

use ebbvm_machine::bytecode::{Bytecode, Pc};
use ebbvm_machine::timeline::{MemoryEvent, ValueRange};
use ebbvm_machine::{Binding, Content, Location, ProcessView};

use super::Refusal;
use super::expression::{self, Expr};
use super::sieves::Analysis;
use super::values::{Mistake, Scope, brief};

/// A place, and the elements of an array that it holds.
pub(super) struct Watched {
    text: String,
    expr: Expr,
    /// `None` if it was not in scope, and so is looked up at each store.
    cells: Option<Cells>,
}

#[derive(Clone, Copy)]
pub(super) struct Cells {
    cell: Option<Location>,
    elements: Option<(Location, i64)>,
}

impl Cells {
    fn of(scope: &Scope, expr: &Expr) -> Result<Cells, Mistake> {
        let place = scope.place(expr)?;
        let elements = if let Content::Array(first, length) = scope.fetch(place)? {
            Some((first, length))
        } else {
            None
        };
        Ok(Cells {
            cell: if let Binding::Cell(cell) = place { Some(cell) } else { None },
            elements,
        })
    }

    /// Whether it has this cell, and if as an element then as which.
    #[inline]
    pub(super) fn find(self, cell: Location) -> Option<Option<i64>> {
        if self.cell == Some(cell) {
            Some(None)
        } else {
            self.elements.and_then(|(first, length)| cell.offset_in(first, length)).map(Some)
        }
    }

    /// Whether it begins to exist with this place.
    pub(super) fn is_born_with(self, place: Binding) -> bool {
        let own = self.cell.or(self.elements.map(|(first, _)| first));
        own.is_some_and(|own| match place {
            Binding::Cell(cell) => cell == own,
            Binding::Array(first, length) => own.offset_in(first, length.max(1)).is_some(),
        })
    }
}

impl Watched {
    /// Fails unless it is in scope.
    pub(super) fn here(scope: &Scope, text: &str) -> Result<(Watched, Cells), Refusal> {
        let expr = expression::parse(text)?;
        let cells = Cells::of(scope, &expr)?;
        Ok((Watched { text: text.into(), expr, cells: Some(cells) }, cells))
    }

    /// The variable that it starts from.
    pub(super) fn root(&self) -> &str {
        self.expr.root().unwrap_or_default()
    }

    /// One that is looked up at each store.
    pub(super) fn elsewhere(text: &str, expr: Expr) -> Watched {
        Watched { text: text.into(), expr, cells: None }
    }

    /// Whether a store is to it, as [`Cells::find`] answers.
    #[inline]
    pub(super) fn find(
        &self,
        view: ProcessView,
        touch: &MemoryEvent,
        bytecode: &Bytecode,
    ) -> Option<Option<i64>> {
        let here = || Cells::of(&Scope::of(view.frame()), &self.expr).ok();
        let cells = self.cells.or_else(|| self.may_concern(touch.pc, bytecode).then(here)?)?;
        // A reference may have been given its array since.
        cells.find(touch.location).or_else(|| match view.read(cells.cell?)? {
            Content::Array(first, length) => touch.location.offset_in(first, length).map(Some),
            _ => None,
        })
    }

    /// Whether an instruction may be about it. With references, any store may be.
    pub(super) fn may_concern(&self, pc: Pc, bytecode: &Bytecode) -> bool {
        !bytecode.classes.is_empty() || self.root() == bytecode.subject(pc)
    }

    /// The words that can meet a condition, if it is a single cell and they are known.
    pub(super) fn sieve(&self, condition: &Expr, scope: &Scope) -> Option<ValueRange> {
        let Cells { cell: Some(cell), elements: None } = self.cells? else { return None };
        Analysis { cell, scope }.sieve(condition)
    }

    /// What a store did to it, given the answer of [`Cells::find`].
    pub(super) fn change(
        &self,
        element: Option<i64>,
        view: ProcessView,
        touch: &MemoryEvent,
    ) -> String {
        let [old, new] = [touch.old, touch.new].map(|word| brief(view, view.decode(word)));
        format!(
            "{}{}: {old} -> {new}",
            self.text,
            element.map_or(String::new(), |index| format!("[{index}]"))
        )
    }
}
