//! Lowering assertions, and the other checks that a statement makes.
//!
//! A failed assertion reports the sides of its comparison. It takes them from the slots in which they
//! were compared, so they are the values that were really read, and an assertion that holds costs no more.

use ebbvm_machine::bytecode::{self, Instr, Language, SourceLocation};

use super::assembler::Jumps;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{CheckKind, Expr, ExprKind, Operator, Piece};

impl Lowering<'_> {
    pub(super) fn check(
        &mut self,
        condition: &Expr,
        kind: CheckKind,
        message: &[Piece],
        location: SourceLocation,
    ) {
        // A message with values says what its writer wants to know, and ROOPL++ writes its own.
        if kind == CheckKind::Assertion
            && self.program.language == Language::Block
            && message.iter().all(|piece| piece.value().is_none())
        {
            return self.assertion(condition, message, location);
        }
        let mut holds = Jumps::new();
        self.branch(condition, true, &mut holds);
        let pieces = self.text(message);
        let text = self.asm.text(pieces);
        let instr = match kind {
            CheckKind::Assertion => Instr::Fail { assertion: true, text },
            CheckKind::Error => Instr::Fail { assertion: false, text },
            CheckKind::Warning => Instr::Warn { text, site: self.asm.pc() },
        };
        self.asm.at(location).emit(instr);
        self.asm.label(holds);
    }

    /// Each part of an `and` fails by itself. Of an `or`, the last part is the one that fails.
    fn assertion(&mut self, condition: &Expr, message: &[Piece], location: SourceLocation) {
        let mark = self.asm.top;
        let mut holds = Jumps::new();
        match &condition.kind {
            ExprKind::All(parts) => {
                parts.iter().for_each(|part| self.assertion(part, message, location));
                return;
            }
            ExprKind::Any(parts) if let Some((last, rest)) = parts.split_last() => {
                rest.iter().for_each(|part| self.branch(part, true, &mut holds));
                self.assertion(last, message, location);
            }
            _ => {
                let sides = self.jump_keeping_sides(condition, &mut holds);
                let mut pieces = self.text(message);
                pieces.extend(sides.into_iter().filter_map(|(text, side)| self.side(text, side)));
                let text = self.asm.text(pieces);
                self.asm.at(location).emit(Instr::Fail { assertion: true, text });
            }
        }
        self.asm.top = mark;
        self.asm.label(holds);
    }

    /// Jumps to `holds` if the condition is true. Gives what it has compared, with its place in the source.
    fn jump_keeping_sides(
        &mut self,
        condition: &Expr,
        holds: &mut Jumps,
    ) -> Vec<(SourceLocation, Operand)> {
        match &condition.kind {
            ExprKind::Chain(first, links)
                if let Some((last, rest)) = links.split_last()
                    && last.operator.is_comparison() =>
            {
                let left = self.chain(first, rest);
                let (left, right) = self.link_operands(left, first, rest, last);
                self.jump_if(left, last.operator, right, last.location, holds);
                let left_text = match rest {
                    [] => first.location,
                    // A link starts at its operator.
                    _ => SourceLocation { end: last.location.start, ..condition.location },
                };
                vec![(left_text, left), (last.operand.location, right)]
            }
            ExprKind::Not(inner) if matches!(inner.kind, ExprKind::Load(_) | ExprKind::Call(_)) => {
                let value = self.released_value(inner);
                self.jump_if(value, Operator::Eq, Operand::Const(0), inner.location, holds);
                vec![(inner.location, value)]
            }
            _ => {
                self.branch(condition, true, holds);
                Vec::new()
            }
        }
    }

    /// There is none for a literal, whose value is plain to see.
    fn side(&self, text: SourceLocation, value: Operand) -> Option<bytecode::Piece> {
        let source = self.quote(text).trim().to_string();
        let is_literal = matches!(value, Operand::Const(_))
            && (source.parse::<i64>().is_ok() || matches!(&*source, "true" | "false" | "nil"));
        (!is_literal && !source.is_empty()).then(|| bytecode::Piece::Side(source, value.value()))
    }
}
