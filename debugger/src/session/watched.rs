//! A place whose stores are being looked for.

use ebbvm_machine::bytecode::{Bytecode, Pc};
use ebbvm_machine::timeline::{Sieve, Touch};
use ebbvm_machine::{CellId, Content, Place, View};

use super::Refusal;
use super::expression::{self, Expr, Operator};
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
    cell: Option<CellId>,
    elements: Option<(CellId, i64)>,
}

impl Cells {
    fn of(scope: &Scope, expr: &Expr) -> Result<Cells, Mistake> {
        let place = scope.place(expr)?;
        let elements = if let Content::Array(first, length) = scope.fetch(place)? {
            Some((first, length))
        } else {
            None
        };
        Ok(Cells { cell: if let Place::Cell(cell) = place { Some(cell) } else { None }, elements })
    }

    /// Whether it has this cell, and if as an element then as which.
    #[inline]
    pub(super) fn find(self, cell: CellId) -> Option<Option<i64>> {
        if self.cell == Some(cell) {
            Some(None)
        } else {
            self.elements.and_then(|(first, length)| cell.offset_in(first, length)).map(Some)
        }
    }

    /// Whether it begins to exist with this place.
    pub(super) fn is_born_with(self, place: Place) -> bool {
        let own = self.cell.or(self.elements.map(|(first, _)| first));
        own.is_some_and(|own| match place {
            Place::Cell(cell) => cell == own,
            Place::Array(first, length) => own.offset_in(first, length.max(1)).is_some(),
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
        view: View,
        touch: &Touch,
        bytecode: &Bytecode,
    ) -> Option<Option<i64>> {
        let here = || Cells::of(&Scope::of(view.frame()), &self.expr).ok();
        let cells = self.cells.or_else(|| self.may_concern(touch.pc, bytecode).then(here)?)?;
        // A reference may have been given its array since.
        cells.find(touch.cell).or_else(|| match view.read(cells.cell?)? {
            Content::Array(first, length) => touch.cell.offset_in(first, length).map(Some),
            _ => None,
        })
    }

    /// Whether an instruction may be about it. With references, any store may be.
    pub(super) fn may_concern(&self, pc: Pc, bytecode: &Bytecode) -> bool {
        !bytecode.classes.is_empty() || self.root() == bytecode.subject(pc)
    }

    /// If the condition compares this variable with a number, the words that meet it. The machine
    /// can skip the other stores several times as fast as a condition can be evaluated.
    pub(super) fn sieve(&self, condition: &Expr, scope: &Scope) -> Option<Sieve> {
        let (Expr::Binary(operator, operands), Cells { cell: Some(cell), elements: None }) =
            (condition, self.cells?)
        else {
            return None;
        };
        let [place, bound] = &**operands;
        let is_fixed = |place: &Expr| match place {
            Expr::Index(array, index) => {
                matches!(**array, Expr::Bound(_, Place::Array(..))) && index.is_constant()
            }
            _ => matches!(place, Expr::Bound(..)),
        };
        if !is_fixed(place) || !bound.is_constant() || scope.place(place).ok()? != Place::Cell(cell)
        {
            return None;
        }
        let Content::Number(bound) = scope.value(bound).ok()? else { return None };
        let bound = if scope.frame.this().is_some() { bound.checked_mul(2)? } else { bound };
        let (first, last) = match operator {
            Operator::Eq => (bound, bound),
            Operator::Ne => (bound.wrapping_add(1), bound.wrapping_sub(1)),
            Operator::Lt => (i64::MIN, bound.checked_sub(1)?),
            Operator::Le => (i64::MIN, bound),
            Operator::Gt => (bound.checked_add(1)?, i64::MAX),
            Operator::Ge => (bound, i64::MAX),
            _ => return None,
        };
        Some(Sieve { first, span: last.wrapping_sub(first) as u64 })
    }

    /// What a store did to it, given the answer of [`Cells::find`].
    pub(super) fn change(&self, element: Option<i64>, view: View, touch: &Touch) -> String {
        let [old, new] = [touch.old, touch.new].map(|word| brief(view, view.decode(word)));
        format!(
            "{}{}: {old} -> {new}",
            self.text,
            element.map_or(String::new(), |index| format!("[{index}]"))
        )
    }
}
