//! The bytecode as text, forward and inverted.

use std::collections::HashMap;

use super::instr::{Instr, Target, Value};
use super::position::{Pc, Slot};
use super::program::Bytecode;
use super::scope::Entered;
use super::tables::Piece;

/// One instruction of a listing.
#[derive(Clone, Debug)]
pub struct Line {
    pub text: String,
    pub source_line: u32,
}

/// A slot of the frame of a given unit.
#[derive(PartialEq, Eq, Hash)]
struct UnitSlot {
    unit: u32,
    slot: Slot,
}

/// Spells out the operands of one instruction.
struct Names<'a> {
    bytecode: &'a Bytecode,
    pc: Pc,
    /// The names of the variables in scope.
    variables: &'a HashMap<UnitSlot, &'a str>,
}

impl Bytecode {
    /// A line for each instruction. The inverse listing has their inverses, last first.
    pub fn listing(&self, inverse: bool) -> Vec<Line> {
        let mut variables = HashMap::new();
        let mut lines = Vec::with_capacity(self.code.len());
        for (pc, instr) in (0..).zip(&self.code) {
            // An instruction may name the variable that it brings into scope.
            for position in [pc, pc + 1] {
                if let Some((slot, name)) = self.innermost_variable(position) {
                    variables.insert(slot, name);
                }
            }
            let names = Names { bytecode: self, pc, variables: &variables };
            let text = spell(*instr, inverse, &names);
            lines.push(Line { text, source_line: self.site(pc).location.line });

            let parent = self.scopes[self.site(pc).scope as usize].parent;
            let leaves_scope = parent == Some(self.site(pc + 1).scope);
            if leaves_scope && let Some((slot, _)) = self.innermost_variable(pc) {
                variables.remove(&slot);
            }
        }
        if inverse {
            lines.reverse();
        }
        lines
    }

    /// The slot and name of the variable that the innermost scope at `pc` declares, if any.
    fn innermost_variable(&self, pc: Pc) -> Option<(UnitSlot, &str)> {
        let scope = &self.scopes[self.site(pc).scope as usize];
        let Entered::Variable(variable) = scope.entered else { return None };
        let variable = &self.variables[variable as usize];
        Some((UnitSlot { unit: scope.unit, slot: variable.slot }, &variable.name))
    }
}

/// The generated `spell` calls these. There is one for each kind of operand, and one for each other
/// hole in the texts of `instructions.rules`.
impl Names<'_> {
    /// The name of what the instruction is about.
    fn subject(&self) -> &str {
        self.bytecode.subject(self.pc)
    }

    /// The name of the variable in a slot, or the slot's number if it has none.
    fn var(&self, slot: Slot) -> String {
        let unit = self.bytecode.unit_at(self.pc);
        match self.variables.get(&UnitSlot { unit, slot }) {
            Some(name) if !name.is_empty() => name.to_string(),
            _ => format!("%{slot}"),
        }
    }

    fn temp(&self, slot: Slot) -> String {
        self.var(slot)
    }

    fn value(&self, value: Value) -> String {
        match value {
            Value::Slot(slot) => self.var(slot),
            Value::Const(number) => number.to_string(),
        }
    }

    fn target(&self, target: Target) -> String {
        let (Target::Temp(slot) | Target::Var(slot)) = target;
        self.var(slot)
    }

    fn number(&self, number: i64) -> i64 {
        number
    }

    fn small(&self, number: i32) -> i32 {
        number
    }

    fn whole(&self, number: u32) -> u32 {
        number
    }

    /// A jump goes to the position after its label, and that is the label's number.
    fn position(&self, pc: Pc) -> Pc {
        pc
    }

    fn far(&self, pc: Pc) -> Pc {
        pc + 1
    }

    fn name(&self, name: u32) -> &str {
        &self.bytecode.names[name as usize]
    }

    fn class(&self, class: u32) -> &str {
        &self.bytecode.classes[class as usize].name
    }

    fn keyword(&self, function: bool) -> &str {
        if function { "func" } else { "proc" }
    }

    /// The first letter of the keyword.
    fn initial(&self, function: bool) -> &str {
        &self.keyword(function)[..1]
    }

    fn text(&self, text: u32) -> String {
        let pieces = self.bytecode.texts[text as usize].iter().map(|piece| match piece {
            Piece::Text(bytes) => format!("{:?}", String::from_utf8_lossy(bytes)),
            Piece::Number(value)
            | Piece::Word(value)
            | Piece::Typed(value)
            | Piece::Plain(value) => self.value(*value),
            Piece::Context(context) => format!("${context:?}").to_lowercase(),
            Piece::Side(_, value) => format!("with {}", self.value(*value)),
        });
        pieces.collect::<Vec<_>>().join(", ")
    }

    /// A shared variable, with its index if it is an array.
    fn place(&self, var: u32, index: Slot) -> String {
        let variable = &self.bytecode.variables[var as usize];
        if variable.is_indexed() {
            format!("{}[{}]", variable.name, self.var(index))
        } else {
            variable.name.clone()
        }
    }
}

include!(concat!(env!("OUT_DIR"), "/listing.rs"));
