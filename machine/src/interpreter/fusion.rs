//! Pairs of instructions that execute as one. A fused pair logs just what its two halves would,
//! no process can stop between them and at most one can fail, so nothing but the time tells
//! the difference.

use crate::bytecode::{Instr, Operand, Site, Target, Value};

/// A cheaper instruction with the same effect.
pub(super) fn reduce(instr: Instr) -> Instr {
    let shift = |divisor: i64| (divisor > 0 && divisor.count_ones() == 1).then(|| divisor.ilog2());
    match instr {
        Instr::Div { d, a, b: Value::Const(b) } if let Some(shift) = shift(b) => {
            Instr::Halve { d, a, shift }
        }
        Instr::Rem { d, a, b: Value::Const(b) } if let Some(shift) = shift(b) => {
            Instr::LowBits { d, a, shift }
        }
        _ => instr,
    }
}

/// Whether the second of a fused pair is the one that can fail, and so the one to report.
pub(super) fn is_to_blame(second: &Instr) -> bool {
    matches!(second, Instr::LoadItem { .. })
}

/// Fuses two instructions that both log. This holds in either direction.
pub(super) fn fuse_history(first: Instr, second: Instr) -> Option<Instr> {
    match (first, second) {
        (Instr::Free { x }, Instr::Free { x: y }) => Some(Instr::FreeTwo { x, y }),
        (Instr::Keep { t }, Instr::Keep { t: u }) => Some(Instr::KeepTwo { t, u }),
        _ => None,
    }
}

/// Fuses a computation with the instruction after it, at `site`, if only that uses its result.
pub(super) fn fuse(mut first: Instr, second: Instr, site: &Site) -> Option<Instr> {
    let mut result = None;
    first.visit(|operand| {
        if let Operand::Target(Target::Temp(slot)) = operand {
            result = Some(*slot).filter(|_| site.last_use);
        }
    });
    let result = result?;
    let small = |number: i64| i32::try_from(number).ok();
    // What is added to the result, if that is all that `second` does.
    let addend = match second {
        Instr::Add { d, a, b } if a == result && b != Value::Slot(result) => Some((d, b)),
        Instr::Add { d, a, b } if a != result && b == Value::Slot(result) => {
            Some((d, Value::Slot(a)))
        }
        _ => None,
    };
    if let Instr::LoadItem { d, address: array, length, i } = second {
        return match first {
            _ if i != result || length != array + 1 => None,
            Instr::Add { a, b, .. } => Some(Instr::LoadSum { d, array, a, b }),
            Instr::Sub { a, b: Value::Const(b), .. } => {
                Some(Instr::LoadSum { d, array, a, b: Value::Const(b.wrapping_neg()) })
            }
            Instr::MulAdd { a, b: Value::Slot(b), c, .. } => {
                Some(Instr::LoadProduct { d, array, a, b, c })
            }
            _ => None,
        };
    }
    Some(match (first, second, addend) {
        (_, Instr::Store { x, v }, _) if v == Value::Slot(result) => {
            first.visit(|operand| {
                if let Operand::Target(target) = operand {
                    *target = Target::Var(x);
                }
            });
            first
        }
        (Instr::Mul { a, b, .. }, _, Some((d, Value::Slot(c)))) => Instr::MulAdd { d, a, b, c },
        (Instr::Mul { a, b: Value::Const(b), .. }, _, Some((d, Value::Const(c)))) => {
            Instr::Scale { d, a, b: small(b)?, c: small(c)? }
        }
        _ => return None,
    })
}
