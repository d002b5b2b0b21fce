//! Lowering expressions for their values.

use ebbvm_machine::bytecode::{Instr, Slot, SourceLocation, Target, Value};

use super::assembler::Jumps;
use super::checks::Known;
use super::kinds::Kind;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{Expr, ExprKind, Function, Link, Operator};

/// Where the values of a list of expressions end up.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Placement {
    Anywhere,
    /// In new slots, one after the other, as the arguments of a call must be.
    Consecutive,
}

impl Lowering<'_> {
    /// Evaluates an expression. If it needs a temporary, that is the first slot that was free.
    pub(super) fn value(&mut self, expression: &Expr) -> Operand {
        let location = expression.location;
        match &expression.kind {
            ExprKind::Number(number) => Operand::Const(*number),
            ExprKind::Load(lvalue) => self.load(lvalue, location),
            ExprKind::Chain(first, links) => self.chain(first, links),
            ExprKind::Call(call) => Operand::Scratch(self.call(call, location)),
            ExprKind::Dimension(array) => self.dimension(array, location),
            ExprKind::Function(function, arguments) => {
                self.function(*function, arguments, location)
            }
            ExprKind::Heap(operation, arguments) => {
                self.heap_operation(*operation, arguments, location)
            }
            ExprKind::Choose(bounds) => self.choose(bounds, location),
            ExprKind::ReadModifyWrite(access) => self.read_modify_write(access, location),
            ExprKind::Reference(_) => unreachable!("a reference is only ever an argument"),
            ExprKind::Not(_) | ExprKind::All(_) | ExprKind::Any(_) | ExprKind::Attempt(_) => {
                self.select([(expression, &Expr::number(1, location))], &Expr::number(0, location))
            }
            ExprKind::Select(arms, otherwise) => {
                self.select(arms.iter().map(|(when, then)| (when, then)), otherwise)
            }
            ExprKind::Let { variable, value, body } => {
                let slot = self.value_in_next_slot(value);
                self.name_scratch(*variable, slot);
                let result = self.value(body);
                self.asm.top = slot + 1;
                self.asm.emit(Instr::Move { d: slot, v: result.value() });
                Operand::Scratch(slot)
            }
            ExprKind::Outside(bits) => self.computed(|d| Instr::Outside { d, bits: *bits }),
            ExprKind::ProcessNumber => self.computed(|d| Instr::Who { d }),
            _ => self.tagged_value(expression),
        }
    }

    /// Evaluates an expression, and releases its value if that is held.
    pub(super) fn released_value(&mut self, expression: &Expr) -> Operand {
        let value = self.value(expression);
        self.release(&[value]);
        value
    }

    /// Evaluates an expression into the first free slot.
    pub(super) fn value_in_next_slot(&mut self, expression: &Expr) -> Slot {
        let value = self.values([expression], Placement::Consecutive)[0];
        self.in_slot(value)
    }

    /// Evaluates expressions from left to right, and releases them. A reference gives three values.
    pub(super) fn values<'e>(
        &mut self,
        expressions: impl IntoIterator<Item = &'e Expr>,
        placement: Placement,
    ) -> Vec<Operand> {
        let operands = self.held_values(expressions, placement);
        self.release(&operands);
        operands
    }

    /// Evaluates expressions from left to right. The caller must release them.
    pub(super) fn held_values<'e>(
        &mut self,
        expressions: impl IntoIterator<Item = &'e Expr>,
        placement: Placement,
    ) -> Vec<Operand> {
        let expressions: Vec<&Expr> = expressions.into_iter().collect();
        // The values in front of the last barrier have to be held.
        let last_barrier =
            (1..expressions.len()).rfind(|position| self.has_barrier(expressions[*position]));
        let mut operands = Vec::with_capacity(expressions.len());
        for (position, expression) in expressions.into_iter().enumerate() {
            let first = operands.len();
            if let ExprKind::Reference(place) = &expression.kind {
                operands.extend(self.reference(place, expression.location));
            } else {
                operands.push(self.value(expression));
            }
            for operand in &mut operands[first..] {
                if placement == Placement::Consecutive {
                    *operand = self.in_temporary(*operand);
                }
                if last_barrier.is_some_and(|barrier| position < barrier) {
                    *operand = self.hold(*operand);
                }
            }
        }
        operands
    }

    /// Evaluates the `then` of the first arm whose `when` holds. Every arm uses the same slot.
    fn select<'e>(
        &mut self,
        arms: impl IntoIterator<Item = (&'e Expr, &'e Expr)>,
        otherwise: &Expr,
    ) -> Operand {
        let mut done = Jumps::new();
        for (when, then) in arms {
            let mut next = Jumps::new();
            self.branch(when, false, &mut next);
            self.asm.top = self.value_in_next_slot(then);
            self.asm.jump(&mut done);
            self.asm.label(next);
        }
        let slot = self.value_in_next_slot(otherwise);
        self.asm.label(done);
        Operand::Scratch(slot)
    }

    /// Evaluates the right operand that goes with `left`, and releases both.
    pub(super) fn operands(&mut self, left: Operand, right: &Expr) -> (Operand, Operand) {
        let left = if self.has_barrier(right) { self.hold(left) } else { left };
        let right = self.value(right);
        self.release(&[left, right]);
        (left, right)
    }

    /// Evaluates the operand of `link`, and checks it and `left`, which `first` and the `earlier`
    /// links have given.
    pub(super) fn link_operands(
        &mut self,
        left: Operand,
        first: &Expr,
        earlier: &[Link],
        link: &Link,
    ) -> (Operand, Operand) {
        let (left, right) = self.operands(left, &link.operand);
        let known_left = match earlier.last() {
            Some(last) => {
                Known { kind: Kind::of_result(last.operator.is_comparison()), text: last.location }
            }
            None => self.known(first),
        };
        let right = (right, self.known(&link.operand));
        self.checked_operands((left, known_left), link.operator, right, link.location)
    }

    pub(super) fn chain(&mut self, first: &Expr, links: &[Link]) -> Operand {
        let mark = self.asm.top;
        let mut total = self.value(first);
        for (position, link) in links.iter().enumerate() {
            let (left, right) = self.link_operands(total, first, &links[..position], link);
            if let (Operand::Const(a), Operand::Const(b)) = (left, right)
                && let Some(folded) = link.operator.apply(a, b)
            {
                total = Operand::Const(folded);
                continue;
            }
            if matches!(link.operator, Operator::Div | Operator::Rem) {
                self.escape_if(right, Operator::Eq, Operand::Const(0), link.location);
            }
            total = self.operate(left, link.operator, right, mark, link.location);
        }
        total
    }

    /// Emits an operation that uses up its operands. The result goes to the slot `mark`, and the
    /// slots above that become free.
    pub(super) fn operate(
        &mut self,
        left: Operand,
        operator: Operator,
        right: Operand,
        mark: Slot,
        location: SourceLocation,
    ) -> Operand {
        let (a, operator, b) = self.arrange(left, operator, right);
        self.asm.top = mark;
        let result = self.asm.slots(1);
        let used_up = self.is_used_up(left) && self.is_used_up(right);
        let instr = arithmetic(operator, Target::Temp(result), a, b);
        self.asm.at(location).last_use(used_up).emit(instr);
        Operand::Scratch(result)
    }

    /// Emits an operation into a new slot. Its operands can still be used afterwards.
    pub(super) fn derive(&mut self, left: Operand, operator: Operator, right: Operand) -> Operand {
        let (a, operator, b) = self.arrange(left, operator, right);
        self.computed(|d| arithmetic(operator, Target::Temp(d), a, b))
    }

    /// Evaluates `min`, `max` or `abs`. They have no jumps, so a recording logs nothing for them.
    fn function(
        &mut self,
        function: Function,
        arguments: &[Expr],
        location: SourceLocation,
    ) -> Operand {
        let mark = self.asm.top;
        let operands = self.values(arguments, Placement::Anywhere);
        self.asm.at(location);
        self.require_integers(&operands, arguments);
        let a = operands[0];
        if function == Function::Abs {
            // The sign is 0 or -1, and (a ^ -1) + 1 is -a.
            let sign = self.derive(a, Operator::Shr, Operand::Const(63));
            let flipped = self.derive(a, Operator::Xor, sign);
            return self.operate(flipped, Operator::Sub, sign, mark, location);
        }
        // The result is b + (a - b) if a wins, and otherwise b + 0. Wrapping does no harm.
        let b = operands[1];
        let comparison = if function == Function::Min { Operator::Lt } else { Operator::Gt };
        let wins = self.derive(a, comparison, b);
        let difference = self.derive(a, Operator::Sub, b);
        let change = self.derive(difference, Operator::Mul, wins);
        self.operate(change, Operator::Add, b, mark, location)
    }

    /// Puts an operation in the form that instructions have, in which only the right operand can
    /// be a constant.
    pub(super) fn arrange(
        &mut self,
        left: Operand,
        operator: Operator,
        right: Operand,
    ) -> (Slot, Operator, Value) {
        match (left, operator.mirrored()) {
            (Operand::Const(_), Some(mirrored)) => (self.in_slot(right), mirrored, left.value()),
            _ => (self.in_slot(left), operator, right.value()),
        }
    }
}

fn arithmetic(operator: Operator, d: Target, a: Slot, b: Value) -> Instr {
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
