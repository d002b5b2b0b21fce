//! Emits the instruction types, the inverter, and what a verifier needs to know of the operands.

use super::syntax::{
    RustFile, braced, capitalised, enum_case, join, names, open_pattern, rust_type, used_by,
};
use crate::description::{Description, Form, Operand};
use crate::handlers::Derived;
use crate::lexer::Token;

const DERIVES: &str = "#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]";
const LEAVES: &str = "Whether control never goes on to the next instruction.";

/// A case of `Inverse`. It keeps only the operands that the backward handler needs.
struct InverseCase<'d> {
    name: Token<'d>,
    operands: Vec<Operand<'d>>,
}

pub(crate) fn types(description: &Description, instructions: &[Derived]) -> String {
    let mut inverses = Vec::new();
    for Derived { instruction, backward, .. } in instructions {
        if !backward.does_nothing() {
            let operands = used_by(backward, &instruction.operands);
            inverses.push(InverseCase { name: instruction.name, operands });
        }
    }
    let mut file = RustFile::new();
    add_operand_types(&mut file, description);

    file.add(format!("/// A forward instruction.\n{DERIVES}\npub enum Instr {{"));
    for Derived { instruction, .. } in instructions {
        for sentence in &instruction.doc {
            file.add(format!("/// {sentence}"));
        }
        file.add(enum_case(description, instruction.name, &instruction.operands));
    }
    file.add("}\n");

    file.add("/// A backward instruction, named after the one that it undoes.");
    file.add(format!("{DERIVES}\npub enum Inverse {{\nNop,"));
    for inverse in &inverses {
        file.add(enum_case(description, inverse.name, &inverse.operands));
    }
    file.add("}\n");

    add_instr_methods(&mut file, instructions, &inverses);
    add_inverse_methods(&mut file, instructions, &inverses);
    file.finish()
}

fn add_operand_types(file: &mut RustFile, description: &Description) {
    for kind in &description.kinds {
        let Form::Modes(modes) = &kind.form else { continue };
        file.add(format!("{DERIVES}\npub enum {} {{", capitalised(kind.name)));
        for mode in modes {
            file.add(format!("{}({}),", mode.name, rust_type(description, mode.kind)));
        }
        file.add("}\n");
    }
    file.add("/// An operand, by its kind.\npub enum Operand<'a> {");
    for kind in &description.kinds {
        let rust_type = rust_type(description, kind.name);
        file.add(format!("{}(&'a mut {rust_type}),", capitalised(kind.name)));
    }
    file.add("}\n");
}

fn add_instr_methods(file: &mut RustFile, instructions: &[Derived], inverses: &[InverseCase]) {
    file.add("impl Instr {\npub fn invert(self) -> Inverse {\nmatch self {");
    for InverseCase { name, operands } in inverses {
        let pattern = open_pattern(name, names(operands));
        file.add(format!("Self::{pattern} => Inverse::{},", braced(name, names(operands))));
    }
    if inverses.len() < instructions.len() {
        file.add("_ => Inverse::Nop,");
    }
    file.add("}\n}\n");

    file.add(format!("/// {LEAVES}"));
    file.add(predicate("leaves", instructions, |derived| derived.unfused().record.leaves()));
    file.add("/// Whether it does nothing in a plain run.");
    file.add(predicate("is_idle", instructions, |derived| derived.unfused().plain.does_nothing()));
    file.add("/// Whether it does nothing even when recording.");
    file.add(predicate("is_marker", instructions, |derived| {
        derived.unfused().record.does_nothing()
    }));

    file.add("pub fn visit(&mut self, mut visit: impl FnMut(Operand)) {\nmatch self {");
    for Derived { instruction, .. } in instructions {
        file.add(visit_arm(instruction.name, &instruction.operands));
    }
    file.add("}\n}\n}\n");
}

fn add_inverse_methods(file: &mut RustFile, instructions: &[Derived], inverses: &[InverseCase]) {
    file.add(format!("impl Inverse {{\n/// {LEAVES}"));
    file.add(predicate("leaves", instructions, |derived| derived.backward.leaves()));
    file.add("pub fn visit(&mut self, mut visit: impl FnMut(Operand)) {\nmatch self {");
    file.add("Self::Nop => {}");
    for inverse in inverses {
        file.add(visit_arm(inverse.name, &inverse.operands));
    }
    file.add("}\n}\n}");
}

/// A method that is true of just those instructions that pass `test`.
fn predicate(name: &str, instructions: &[Derived], test: fn(&Derived) -> bool) -> String {
    let passing = instructions.iter().filter(|derived| test(derived));
    let patterns = passing.map(|derived| format!("Self::{} {{ .. }}", derived.instruction.name));
    let patterns = join(patterns, "\n    | ");
    let body =
        if patterns.is_empty() { "false".into() } else { format!("matches!(self, {patterns})") };
    format!("pub fn {name}(&self) -> bool {{\n{body}\n}}\n")
}

fn visit_arm(name: Token, operands: &[Operand]) -> String {
    let visit = |operand: &Operand| {
        format!(" visit(Operand::{}({}));", capitalised(operand.kind), operand.name)
    };
    let visits = join(operands.iter().map(visit), "");
    format!("Self::{} => {{{visits} }}", braced(name, names(operands)))
}
