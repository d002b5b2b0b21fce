//! Lowering conditions to jumps. In this file, `sense` is the truth value on which to jump.

use ebbvm_machine::bytecode::{Instr, SourceLocation};

use super::assembler::Jumps;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{Expr, ExprKind, Operator};

impl Lowering<'_> {
    /// Jumps to `label` if the truth of `condition` is `sense`, and otherwise goes on.
    pub(super) fn branch(&mut self, condition: &Expr, sense: bool, label: &mut Jumps) {
        let mark = self.asm.top;
        let for_sense = |comparison: Operator| {
            if sense { comparison } else { comparison.negated().expect("it is a comparison") }
        };
        match &condition.kind {
            ExprKind::Not(inner) => self.branch(inner, !sense, label),
            ExprKind::Attempt(inner) => {
                let outer = self.escape.replace(Jumps::new());
                self.branch(inner, sense, label);
                let escape = std::mem::replace(&mut self.escape, outer).unwrap_or_default();
                // An escape makes the condition false.
                if sense { self.asm.label(escape) } else { label.extend(escape) }
            }
            ExprKind::All(parts) => self.short_circuit(parts, false, sense, label),
            ExprKind::Any(parts) => self.short_circuit(parts, true, sense, label),
            ExprKind::Chain(first, links)
                if let Some((last, rest)) = links.split_last()
                    && last.operator.is_comparison() =>
            {
                let left = self.chain(first, rest);
                let (left, right) = self.link_operands(left, first, rest, last);
                self.jump_if(left, for_sense(last.operator), right, last.location, label);
            }
            _ => {
                let value = self.released_value(condition);
                let zero = Operand::Const(0);
                self.jump_if(value, for_sense(Operator::Ne), zero, condition.location, label);
            }
        }
        self.asm.top = mark;
    }

    /// Branches on `and` or `or`. A part whose truth is `decisive` decides the whole.
    fn short_circuit(&mut self, parts: &[Expr], decisive: bool, sense: bool, label: &mut Jumps) {
        let Some((last, rest)) = parts.split_last() else { return };
        let mut past = Jumps::new();
        for part in rest {
            self.branch(part, decisive, if decisive == sense { label } else { &mut past });
        }
        self.branch(last, sense, label);
        self.asm.label(past);
    }

    pub(super) fn jump_if(
        &mut self,
        left: Operand,
        comparison: Operator,
        right: Operand,
        location: SourceLocation,
        label: &mut Jumps,
    ) {
        self.asm.at(location);
        if let (Operand::Const(a), Operand::Const(b)) = (left, right) {
            if comparison.apply(a, b) == Some(1) {
                self.asm.jump(label);
            }
            return;
        }
        let (a, comparison, b) = self.arrange(left, comparison, right);
        // Placing the label fills in `to` and `way`.
        label.push(self.asm.emit(match comparison {
            Operator::Eq => Instr::JumpEq { a, b, to: 0, way: 0 },
            Operator::Ne => Instr::JumpNe { a, b, to: 0, way: 0 },
            Operator::Lt => Instr::JumpLt { a, b, to: 0, way: 0 },
            Operator::Le => Instr::JumpLe { a, b, to: 0, way: 0 },
            Operator::Gt => Instr::JumpGt { a, b, to: 0, way: 0 },
            Operator::Ge => Instr::JumpGe { a, b, to: 0, way: 0 },
            _ => unreachable!("only a comparison makes a jump"),
        }));
    }

    /// Inside an `Attempt`, leaves it if the comparison holds. Elsewhere this emits nothing.
    pub(super) fn escape_if(
        &mut self,
        left: Operand,
        comparison: Operator,
        right: Operand,
        location: SourceLocation,
    ) {
        let Some(mut escape) = self.escape.take() else { return };
        let mark = self.asm.top;
        self.jump_if(left, comparison, right, location, &mut escape);
        self.asm.top = mark;
        self.escape = Some(escape);
    }
}
