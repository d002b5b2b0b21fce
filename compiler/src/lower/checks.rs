//! The checks that keep references and integers apart. A program with no references gets none.

use ebbvm_machine::bytecode::{Instr, Slot, SourceLocation};

use super::kinds::Kind;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::Span;
use crate::ir::{Expr, Operator, VarId};

/// What a check needs to know about a value.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub(super) kind: Kind,
    /// The text by which a failure names the value.
    pub(super) text: SourceLocation,
}

impl Lowering<'_> {
    pub(super) fn known(&self, value: &Expr) -> Known {
        Known { kind: self.kinds.of_value(value), text: value.location }
    }

    /// Some text of the program, or inside advice of its probe.
    pub(super) fn quote(&self, text: SourceLocation) -> String {
        let source = match self.asm.advice_source() {
            Some(index) => self.probe_texts.get(index as usize),
            None => self.program.source.as_ref(),
        };
        let span = Span { start: text.start, end: text.end };
        source.map_or(String::new(), |source| source.quote(span))
    }

    /// Emits a check of a value, which takes no slot for longer than itself.
    fn check_value(&mut self, operand: Operand, known: Known, instr: impl FnOnce(Slot) -> Instr) {
        let mark = self.asm.top;
        let slot = self.in_slot(operand);
        let subject = self.quote(known.text);
        self.asm.about(&subject).emit(instr(slot));
        self.asm.top = mark;
    }

    pub(super) fn require_integer(&mut self, operand: Operand, known: Known) {
        if known.kind == Kind::Word {
            self.check_value(operand, known, |a| Instr::Numeric { a });
        }
    }

    pub(super) fn require_integers<'e>(
        &mut self,
        operands: &[Operand],
        values: impl IntoIterator<Item = &'e Expr>,
    ) {
        for (operand, value) in operands.iter().zip(values) {
            self.require_integer(*operand, self.known(value));
        }
    }

    /// Fails for an integer that could be taken for a reference.
    pub(super) fn require_narrow(&mut self, operand: Operand, known: Known) {
        if is_wide(operand, known.kind) {
            self.check_value(operand, known, |a| Instr::Narrow { a });
        }
    }

    /// Checks a value that is about to go into a location of this kind.
    pub(super) fn require_fit(&mut self, operand: Operand, value: &Expr, location: Kind) {
        if location != Kind::Wide {
            self.require_narrow(operand, self.known(value));
        }
    }

    pub(super) fn require_fit_in(&mut self, operand: Operand, value: &Expr, variable: VarId) {
        self.require_fit(operand, value, self.kinds.of_variable(variable));
    }

    /// An operand that equals a value of the kind `other` only if it is that value.
    pub(super) fn comparable(&mut self, operand: Operand, kind: Kind, other: Kind) -> Operand {
        if other != Kind::Word || !is_wide(operand, kind) {
            return operand;
        }
        let a = self.in_slot(operand);
        self.computed(|d| Instr::Comparable { d, a })
    }

    /// Checks the released operands of an operator, and gives those that it is to use.
    pub(super) fn checked_operands(
        &mut self,
        (left, known_left): (Operand, Known),
        operator: Operator,
        (right, known_right): (Operand, Known),
        location: SourceLocation,
    ) -> (Operand, Operand) {
        if known_left.kind != Kind::Word && known_right.kind != Kind::Word {
            return (left, right);
        }
        self.asm.at(location);
        if matches!(operator, Operator::Eq | Operator::Ne) {
            let left = self.comparable(left, known_left.kind, known_right.kind);
            let right = self.comparable(right, known_right.kind, known_left.kind);
            return (left, right);
        }
        self.require_integer(left, known_left);
        self.require_integer(right, known_right);
        (left, right)
    }
}

fn is_wide(operand: Operand, kind: Kind) -> bool {
    match operand {
        Operand::Const(number) => Kind::of_number(number) == Kind::Wide,
        _ => kind == Kind::Wide,
    }
}
