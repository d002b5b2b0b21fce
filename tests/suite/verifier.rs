//! The verifier refuses code that the interpreter's unchecked accesses could not survive.

use ebbvm_machine::bytecode::{Bytecode, Instr, Operand, Pc, Target, Value};
use proptest::prelude::*;

use crate::blocks::all_forms;
use crate::properties::bytecode;
use crate::support::{Tally, seeded, text};

fn compiled(source: &str) -> Bytecode {
    Bytecode::clone(&bytecode(source))
}

/// Spoils one operand of the instruction at `pc`, and tells whether unchecked code relies on it.
fn spoil(code: &mut Bytecode, pc: Pc, operand: usize) -> bool {
    let frame_size = code.unit(pc).frame_size;
    let elsewhere = (0..code.end()).find(|other| code.unit_at(*other) != code.unit_at(pc));
    let elsewhere = elsewhere.map_or(code.end() + 1, |seam| seam + 1);
    let is_elsewhere = elsewhere > code.end() || code.unit_at(elsewhere) != code.unit_at(pc);
    let mut is_spoilt = false;
    let mut position = 0;
    code.code[pc as usize].visit(|found| {
        position += 1;
        if position != operand + 1 {
            return;
        }
        is_spoilt = true;
        match found {
            Operand::Temp(slot)
            | Operand::Var(slot)
            | Operand::Value(Value::Slot(slot))
            | Operand::Target(Target::Temp(slot)) => *slot = frame_size,
            Operand::Position(to) | Operand::Site(to) if is_elsewhere => *to = elsewhere,
            Operand::Far(to) => *to += 1,
            Operand::Variable(row) | Operand::Text(row) | Operand::Name(row) => *row = u32::MAX,
            _ => is_spoilt = false,
        }
    });
    is_spoilt
}

fn every_spoilt_operand_is_refused(source: &str, refused: &Tally) {
    let good = compiled(source);
    for pc in (0..good.end()).take(400) {
        for operand in 0..5 {
            let mut bad = good.clone();
            if spoil(&mut bad, pc, operand) {
                let instr = bad.code[pc as usize];
                assert!(bad.verify().is_err(), "{instr:?} at {pc} passes\n{source}");
                refused.count();
            }
        }
    }
}

#[test]
fn mutated_code_is_refused() {
    let refused = Tally::new("had a spoilt operand");
    proptest!(seeded(20), |(tree in all_forms())| {
        every_spoilt_operand_is_refused(&tree.to_string(), &refused);
    });
    every_spoilt_operand_is_refused(&text("programs/reversible/fibonacci.rplpp"), &refused);
    refused.assert_at_least(1000);
}

#[test]
fn an_array_needs_both_its_slots() {
    let mut code = compiled("var a[2], x; x = a[x]");
    let array = code.units[0].frame_size - 1;
    let load = code.code.iter().position(|instr| matches!(instr, Instr::LoadItem { .. })).unwrap();
    code.code[load] = Instr::LoadSum { d: Target::Temp(0), array, a: 0, b: Value::Const(0) };
    assert_eq!(code.verify().unwrap_err().reason, "a slot lies outside the frame");
}

#[test]
fn a_call_needs_the_whole_frame_of_its_routine() {
    let mut code = compiled("proc p(a, b) is skip end call p(1, 2)");
    for instr in &mut code.code {
        if let Instr::Call { size, .. } | Instr::Resume { size, .. } = instr {
            *size -= 1;
        }
    }
    assert_eq!(code.verify().unwrap_err().reason, "a call does not fit its routine");
}
