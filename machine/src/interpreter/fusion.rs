//! Pairs of instructions that execute as one. A fused pair logs just what its two halves would,
//! no process can stop between them and at most one can fail, so nothing but the time tells
//! the difference.

use crate::bytecode::{Instr, Operand, Site, Slot, Target, Value};

fn exact_log2(divisor: i64) -> Option<u32> {
    (divisor > 0 && divisor.count_ones() == 1).then(|| divisor.ilog2())
}

/// Replaces a division by a power of two with a cheaper instruction that has the same effect.
pub(super) fn reduce_strength(instr: Instr) -> Instr {
    match instr {
        Instr::Div { d, a, b: Value::Const(b) } if let Some(shift) = exact_log2(b) => {
            Instr::Halve { d, a, shift }
        }
        Instr::Rem { d, a, b: Value::Const(b) } if let Some(shift) = exact_log2(b) => {
            Instr::LowBits { d, a, shift }
        }
        _ => instr,
    }
}

/// Whether the second of a fused pair is the one that can fail, and so the one to report.
pub(super) fn takes_the_blame(second: &Instr) -> bool {
    matches!(second, Instr::LoadItem { .. } | Instr::ItemInt { .. })
}

/// Fuses two instructions that both log. This holds in either direction.
pub(super) fn fuse_history(first: Instr, second: Instr) -> Option<Instr> {
    match (first, second) {
        (Instr::Free { x }, Instr::Free { x: y }) => Some(Instr::FreeTwo { x, y }),
        (Instr::Keep { t }, Instr::Keep { t: u }) => Some(Instr::KeepTwo { t, u }),
        _ => None,
    }
}

/// Fuses two instructions in a way that holds only going forward.
pub(super) fn fuse_forward(first: Instr, second: Instr) -> Option<Instr> {
    match (first, second) {
        (Instr::Alloc { x }, Instr::Bind { x: y }) if x != y => Some(Instr::AllocBind { x, y }),
        (Instr::PutItem { a, i, v }, Instr::Keep { t }) => Some(Instr::PutItemKeep { a, i, v, t }),
        // The element takes the array's slot, so nothing else uses that.
        (Instr::Deref { d: array, p, offset }, Instr::ItemInt { d, a, i })
            if [d, a] == [array; 2] && i != array =>
        {
            Some(Instr::DerefItemInt { d, p, offset, i })
        }
        _ => None,
    }
}

/// Fuses a computation with the instruction after it, at `site`, if only that uses its result.
pub(super) fn fuse_computation(first: Instr, second: Instr, site: &Site) -> Option<Instr> {
    if !site.last_use {
        return None;
    }
    let result = temporary_written_by(first)?;
    match second {
        Instr::Store { x, v } if v == Value::Slot(result) => Some(with_target(first, x)),
        // The fused loads have no operand for the length, and take it from the next slot.
        Instr::LoadItem { d, address, length, i } if i == result && length == address + 1 => {
            fuse_load(first, d, address)
        }
        Instr::ItemInt { d, a, i } if i == result && a != result => fuse_item(first, d, a),
        Instr::Mul { d, a, b: Value::Const(2) } if a == result => fuse_tagging(first, d),
        // The result must be just one of the two terms.
        Instr::Add { d, a, b } if a == result && b != Value::Slot(result) => fuse_add(first, d, b),
        Instr::Add { d, a, b } if a != result && b == Value::Slot(result) => {
            fuse_add(first, d, Value::Slot(a))
        }
        _ => None,
    }
}

fn temporary_written_by(mut instr: Instr) -> Option<Slot> {
    let mut temporary = None;
    instr.visit(|operand| {
        if let Operand::Target(Target::Temp(slot)) = operand {
            temporary = Some(*slot);
        }
    });
    temporary
}

/// The same computation, with its result stored straight into a variable.
fn with_target(mut computation: Instr, variable: Slot) -> Instr {
    computation.visit(|operand| {
        if let Operand::Target(target) = operand {
            *target = Target::Var(variable);
        }
    });
    computation
}

/// One instruction for `d = array[index]` and the computation of the index.
fn fuse_load(index: Instr, d: Target, array: Slot) -> Option<Instr> {
    match index {
        Instr::Add { a, b, .. } => Some(Instr::LoadSum { d, array, a, b }),
        Instr::Sub { a, b: Value::Const(b), .. } => {
            Some(Instr::LoadSum { d, array, a, b: Value::Const(b.wrapping_neg()) })
        }
        Instr::MulAdd { a, b: Value::Slot(b), c, .. } => {
            Some(Instr::LoadProduct { d, array, a, b, c })
        }
        _ => None,
    }
}

/// The same for an array of tagged integers.
fn fuse_item(index: Instr, d: Slot, array: Slot) -> Option<Instr> {
    let (i, b) = match index {
        Instr::Add { a, b: Value::Const(b), .. } => (a, b),
        Instr::Sub { a, b: Value::Const(b), .. } => (a, b.wrapping_neg()),
        _ => return None,
    };
    Some(Instr::ItemSumInt { d, a: array, i, b })
}

/// One instruction for `d = quotient * 2` and the computation of the quotient.
fn fuse_tagging(quotient: Instr, d: Target) -> Option<Instr> {
    let Instr::Div { a, b: Value::Const(divisor), .. } = quotient else { return None };
    Some(Instr::HalveTagged { d, a, shift: exact_log2(divisor)? })
}

/// One instruction for `d = product + addend` and the computation of the product.
fn fuse_add(product: Instr, d: Target, addend: Value) -> Option<Instr> {
    let Instr::Mul { a, b, .. } = product else { return None };
    match (b, addend) {
        (_, Value::Slot(c)) => Some(Instr::MulAdd { d, a, b, c }),
        (Value::Const(b), Value::Const(c)) => {
            Some(Instr::Scale { d, a, b: i32::try_from(b).ok()?, c: i32::try_from(c).ok()? })
        }
        (Value::Slot(_), Value::Const(_)) => None,
    }
}
