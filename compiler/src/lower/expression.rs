//! Expressions and conditions.
//!
//! A temporary is scratch: going backward nothing restores it, and going forward again recomputes
//! it. That fails across a *barrier*, a call or a shared read, where the process can be stopped
//! with the expression half evaluated. A temporary that is live there is *held*: it is in scope
//! like a variable, and a `keep` logs it just before it is used up.

use ebbvm_machine::bytecode::{Entered, Instr, Slot, SourceLocation, Target, Value};

use super::Lowering;
use super::assembler::Jumps;
use crate::ir::{Expr, ExprKind, Link, Operator, VarId};

/// Where the value of an expression is.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Const(i64),
    Variable(VarId, Slot),
    Scratch(Slot),
    Held(Slot),
}

impl Operand {
    pub(super) fn value(self) -> Value {
        match self {
            Operand::Const(number) => Value::Const(number),
            Operand::Variable(_, slot) | Operand::Scratch(slot) | Operand::Held(slot) => {
                Value::Slot(slot)
            }
        }
    }
}

impl Lowering<'_> {
    /// Evaluates an expression. If it needs a temporary, that is the first slot that was free.
    pub(super) fn value(&mut self, expression: &Expr) -> Operand {
        match &expression.kind {
            ExprKind::Number(number) => Operand::Const(*number),
            ExprKind::Load(place) => self.load(place, expression.location),
            ExprKind::Chain(first, links) => self.chain(first, links),
            ExprKind::Call(call) => Operand::Scratch(self.call(call, expression.location)),
            ExprKind::Not(_) | ExprKind::All(_) | ExprKind::Any(_) | ExprKind::Attempt(_) => {
                let number = |number| Expr { kind: ExprKind::Number(number), ..*expression };
                self.select([(expression, &number(1))], &number(0))
            }
            ExprKind::Select(arms, otherwise) => {
                self.select(arms.iter().map(|(when, then)| (when, then)), otherwise)
            }
            ExprKind::Let(variable, both) => {
                let slot = self.next_slot(&both[0]);
                self.name_slot(*variable, slot, false);
                let v = self.value(&both[1]).value();
                self.asm.top = slot + 1;
                self.asm.emit(Instr::Move { d: slot, v });
                Operand::Scratch(slot)
            }
            ExprKind::Outside(bits) => self.computed(|d| Instr::Outside { d, bits: *bits }),
            ExprKind::Who => self.computed(|d| Instr::Who { d }),
            _ => self.tagged_value(expression),
        }
    }

    /// Emits an instruction that puts a value in the first free slot.
    pub(super) fn computed(&mut self, instr: impl FnOnce(Slot) -> Instr) -> Operand {
        let d = self.asm.slots(1);
        self.asm.emit(instr(d));
        Operand::Scratch(d)
    }

    fn select<'e>(
        &mut self,
        arms: impl IntoIterator<Item = (&'e Expr, &'e Expr)>,
        otherwise: &Expr,
    ) -> Operand {
        let mut done = Jumps::new();
        for (when, then) in arms {
            let mut next = Jumps::new();
            self.branch(when, false, &mut next);
            self.asm.top = self.next_slot(then);
            self.asm.jump(&mut done);
            self.asm.label(next);
        }
        let slot = self.next_slot(otherwise);
        self.asm.label(done);
        Operand::Scratch(slot)
    }

    /// Inside an attempt, leaves it if the comparison holds.
    pub(super) fn escape_if(
        &mut self,
        comparison: Operator,
        operands: (Operand, Operand),
        location: SourceLocation,
    ) {
        if let Some(mut escape) = self.escape.take() {
            let mark = self.asm.top;
            self.jump_if(comparison, operands, true, location, &mut escape);
            (self.asm.top, self.escape) = (mark, Some(escape));
        }
    }

    /// A variable that names a scratch slot may be read again.
    pub(super) fn is_used_up(&self, operand: Operand) -> bool {
        !matches!(operand, Operand::Variable(variable, _) if self.scratch[variable])
    }

    fn is_barrier(&self, expression: &Expr) -> bool {
        // In a program with classes, expressions make no calls and nothing is shared.
        (self.program.classes.is_empty() || self.asm.in_advice())
            && expression.any(&mut |part| match &part.kind {
                ExprKind::Call(_) => true,
                ExprKind::Load(place) => {
                    self.is_shared(place.variable) || self.takes_turn(place.advice.as_deref())
                }
                _ => false,
            })
    }

    /// Makes an operand last across a barrier.
    pub(super) fn hold(&mut self, operand: Operand) -> Operand {
        let operand = match operand {
            // A call may assign the variable before its old value is used.
            Operand::Variable(variable, _) if self.sharing.usage[variable].written_from_afar => {
                self.in_temporary(operand)
            }
            _ => operand,
        };
        let Operand::Scratch(slot) = operand else { return operand };
        self.asm.enter(Entered::Held(slot));
        Operand::Held(slot)
    }

    /// Ends the holding of operands, given in the order they were made. Their values stay in
    /// their slots for the instructions that follow.
    pub(super) fn release(&mut self, operands: &[Operand]) {
        for operand in operands.iter().rev() {
            if let Operand::Held(t) = *operand {
                self.asm.emit(Instr::Keep { t });
                self.asm.leave();
            }
        }
    }

    pub(super) fn in_temporary(&mut self, operand: Operand) -> Operand {
        let (Operand::Const(_) | Operand::Variable(..)) = operand else { return operand };
        self.computed(|d| Instr::Move { d, v: operand.value() })
    }

    pub(super) fn in_slot(&mut self, operand: Operand) -> Slot {
        match operand.value() {
            Value::Slot(slot) => slot,
            Value::Const(_) => {
                let temporary = self.in_temporary(operand);
                self.in_slot(temporary)
            }
        }
    }

    /// Evaluates expressions left to right and releases them. With `copy`, they end up in
    /// consecutive slots.
    pub(super) fn values<'e>(
        &mut self,
        expressions: impl IntoIterator<Item = &'e Expr>,
        copy: bool,
    ) -> Vec<Operand> {
        let expressions: Vec<&Expr> = expressions.into_iter().collect();
        let later = expressions.get(1..).unwrap_or_default();
        let held =
            later.iter().rposition(|later| self.is_barrier(later)).map_or(0, |last| last + 1);
        let mut operands = Vec::with_capacity(expressions.len());
        for (position, expression) in expressions.into_iter().enumerate() {
            let operand = self.value(expression);
            let operand = if copy { self.in_temporary(operand) } else { operand };
            operands.push(if position < held { self.hold(operand) } else { operand });
        }
        self.release(&operands);
        operands
    }

    /// Evaluates the right operand of `left`, and releases both.
    fn pair(&mut self, left: Operand, right: &Expr) -> (Operand, Operand) {
        let left = if self.is_barrier(right) { self.hold(left) } else { left };
        let right = self.value(right);
        self.release(&[left, right]);
        (left, right)
    }

    fn chain(&mut self, first: &Expr, links: &[Link]) -> Operand {
        let mark = self.asm.top;
        let mut total = self.value(first);
        for link in links {
            let (left, right) = self.pair(total, &link.operand);
            if let (Operand::Const(a), Operand::Const(b)) = (left, right)
                && let Some(folded) = link.operator.apply(a, b)
            {
                total = Operand::Const(folded);
                continue;
            }
            if matches!(link.operator, Operator::Div | Operator::Rem) {
                self.escape_if(Operator::Eq, (right, Operand::Const(0)), link.location);
            }
            let (operator, a, b) = self.arrange(link.operator, left, right);
            self.asm.top = mark;
            let d = self.asm.slots(1);
            let used_up = self.is_used_up(left) && self.is_used_up(right);
            self.asm.at(link.location).last_use(used_up).emit(compute(
                operator,
                Target::Temp(d),
                a,
                b,
            ));
            total = Operand::Scratch(d);
        }
        total
    }

    /// Only the second operand of an instruction can be a constant.
    fn arrange(
        &mut self,
        operator: Operator,
        left: Operand,
        right: Operand,
    ) -> (Operator, Slot, Value) {
        match (left, mirrored(operator)) {
            (Operand::Const(_), Some(mirrored)) => (mirrored, self.in_slot(right), left.value()),
            _ => (operator, self.in_slot(left), right.value()),
        }
    }

    /// Jumps to `label` if the truth of `condition` is `sense`, and otherwise goes on.
    pub(super) fn branch(&mut self, condition: &Expr, sense: bool, label: &mut Jumps) {
        let mark = self.asm.top;
        match &condition.kind {
            ExprKind::Not(inner) => self.branch(inner, !sense, label),
            ExprKind::Attempt(inner) => {
                let outer = self.escape.replace(Jumps::new());
                self.branch(inner, sense, label);
                let escape = std::mem::replace(&mut self.escape, outer).unwrap_or_default();
                if sense { self.asm.label(escape) } else { label.extend(escape) }
            }
            ExprKind::All(parts) => self.short_circuit(parts, false, sense, label),
            ExprKind::Any(parts) => self.short_circuit(parts, true, sense, label),
            ExprKind::Chain(first, links)
                if let Some((last, rest)) = links.split_last()
                    && last.operator.is_comparison() =>
            {
                let left = self.chain(first, rest);
                let operands = self.pair(left, &last.operand);
                self.jump_if(last.operator, operands, sense, last.location, label);
            }
            _ => {
                let operands = (self.values([condition], false)[0], Operand::Const(0));
                self.jump_if(Operator::Ne, operands, sense, condition.location, label);
            }
        }
        self.asm.top = mark;
    }

    /// Branches on parts of which any one that is `decisive` decides the whole.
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
        comparison: Operator,
        (left, right): (Operand, Operand),
        sense: bool,
        location: SourceLocation,
        label: &mut Jumps,
    ) {
        let comparison =
            if sense { comparison } else { comparison.negated().expect("a comparison") };
        self.asm.at(location);
        if let (Operand::Const(a), Operand::Const(b)) = (left, right) {
            if comparison.apply(a, b) == Some(1) {
                self.asm.jump(label);
            }
            return;
        }
        let ((comparison, a, b), to, way) = (self.arrange(comparison, left, right), 0, 0);
        label.push(self.asm.emit(match comparison {
            Operator::Eq => Instr::JumpEq { a, b, to, way },
            Operator::Ne => Instr::JumpNe { a, b, to, way },
            Operator::Lt => Instr::JumpLt { a, b, to, way },
            Operator::Le => Instr::JumpLe { a, b, to, way },
            Operator::Gt => Instr::JumpGt { a, b, to, way },
            _ => Instr::JumpGe { a, b, to, way },
        }));
    }
}

fn compute(operator: Operator, d: Target, a: Slot, b: Value) -> Instr {
    match operator {
        Operator::Add => Instr::Add { d, a, b },
        Operator::Sub => Instr::Sub { d, a, b },
        Operator::Mul => Instr::Mul { d, a, b },
        Operator::Div => Instr::Div { d, a, b },
        Operator::Rem => Instr::Rem { d, a, b },
        Operator::And => Instr::And { d, a, b },
        Operator::Or => Instr::Or { d, a, b },
        Operator::Xor => Instr::Xor { d, a, b },
        Operator::Shr => Instr::Shr { d, a, b },
        Operator::Eq => Instr::Eq { d, a, b },
        Operator::Ne => Instr::Ne { d, a, b },
        Operator::Lt => Instr::Lt { d, a, b },
        Operator::Le => Instr::Le { d, a, b },
        Operator::Gt => Instr::Gt { d, a, b },
        Operator::Ge => Instr::Ge { d, a, b },
    }
}

/// The operator that gives the same result with its operands exchanged.
fn mirrored(operator: Operator) -> Option<Operator> {
    use Operator::*;
    match operator {
        Add | Mul | And | Or | Xor | Eq | Ne => Some(operator),
        Lt => Some(Gt),
        Le => Some(Ge),
        Gt => Some(Lt),
        Ge => Some(Le),
        Sub | Div | Rem | Shr => None,
    }
}
