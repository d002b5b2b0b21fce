//! The bytecode as text, forward and inverted.

use std::collections::HashMap;

use super::{Bytecode, Entered, Instr, Pc, Piece, Slot, Target, Value};

/// One instruction of a listing.
#[derive(Clone, Debug)]
pub struct Line {
    pub text: String,
    pub source_line: u32,
}

/// Spells out operands for one instruction.
struct Names<'a> {
    bytecode: &'a Bytecode,
    pc: Pc,
    /// The variables in scope, by unit and slot.
    variables: &'a HashMap<(u32, Slot), &'a str>,
}

impl Bytecode {
    pub fn listing(&self, inverse: bool) -> Vec<Line> {
        let variable_at = |pc: Pc| {
            let scope = &self.scopes[self.site(pc).scope as usize];
            let Entered::Variable(variable) = scope.entered else { return None };
            let variable = &self.variables[variable as usize];
            Some(((scope.unit, variable.slot), variable.name.as_str()))
        };
        let mut variables = HashMap::new();
        let mut lines = Vec::with_capacity(self.code.len());
        for (pc, instr) in (0..).zip(&self.code) {
            variables.extend(variable_at(pc).into_iter().chain(variable_at(pc + 1)));
            let names = Names { bytecode: self, pc, variables: &variables };
            let text = spell(*instr, inverse, &names);
            lines.push(Line { text, source_line: self.site(pc).location.line });
            let parent = self.scopes[self.site(pc).scope as usize].parent;
            if let Some((key, _)) = variable_at(pc)
                && parent == Some(self.site(pc + 1).scope)
            {
                variables.remove(&key);
            }
        }
        if inverse {
            lines.reverse();
        }
        lines
    }
}

/// A method for each kind of operand, and for each other hole in an instruction's text.
impl Names<'_> {
    fn it(&self) -> &str {
        self.bytecode.subject(self.pc)
    }

    fn var(&self, slot: Slot) -> String {
        let name = self.variables.get(&(self.bytecode.unit_at(self.pc), slot));
        name.filter(|name| !name.is_empty())
            .map_or_else(|| format!("%{slot}"), |name| name.to_string())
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

    fn target(&self, (Target::Temp(slot) | Target::Var(slot)): Target) -> String {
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

    fn initial(&self, function: bool) -> &str {
        &self.keyword(function)[..1]
    }

    fn text(&self, text: u32) -> String {
        let pieces = self.bytecode.texts[text as usize].iter().map(|piece| match piece {
            Piece::Text(bytes) => format!("{:?}", String::from_utf8_lossy(bytes)),
            Piece::Number(value) | Piece::Typed(value) | Piece::Plain(value) => self.value(*value),
            Piece::Context(context) => format!("${context:?}").to_lowercase(),
        });
        pieces.collect::<Vec<_>>().join(", ")
    }

    fn place(&self, var: u32, index: Slot) -> String {
        let variable = &self.bytecode.variables[var as usize];
        match variable.array {
            true => format!("{}[{}]", variable.name, self.var(index)),
            false => variable.name.clone(),
        }
    }
}

include!(concat!(env!("OUT_DIR"), "/listing.rs"));
