//! Emits `Op`, the form in which instructions execute, and the three interpreters.

use super::body::body;
use super::syntax::{
    RustFile, braced, enum_case, join, names, open_pattern, used_by, variant_pattern,
};
use crate::action::Handler;
use crate::description::{Attribute, Description, Operand};
use crate::handlers::{Derived, Variant};
use crate::lexer::Token;

/// A case of `Op`. There is one for each variant that does something.
struct Operation<'a, 'd> {
    /// The name of the instruction, and then those of the modes.
    name: String,
    instruction: Token<'d>,
    operands: Vec<Operand<'d>>,
    variant: &'a Variant<'d>,
}

impl<'d> Operation<'_, 'd> {
    fn match_arm(&self, handler: &Handler<'d>) -> String {
        let pattern = open_pattern(&self.name, names(&used_by(handler, &self.operands)));
        format!("Op::{pattern} => {{\n{}\n}}", body(handler))
    }
}

pub(crate) fn handlers(description: &Description, instructions: &[Derived]) -> String {
    let operations = operations(instructions);
    let mut file = RustFile::new();

    file.add("/// An instruction in one mode of each operand, with only what its handlers need.");
    file.add("#[derive(Clone, Copy, Debug)]\npub(crate) enum Op {\nNop,");
    for operation in &operations {
        file.add(enum_case(description, &operation.name, &operation.operands));
    }
    file.add("}\n");

    file.add("impl From<Instr> for Op {\nfn from(instr: Instr) -> Op {\nmatch instr {");
    for Operation { name, instruction, operands, variant } in &operations {
        let pattern = variant_pattern(*instruction, variant, operands);
        file.add(format!("Instr::{pattern} => Op::{},", braced(name, names(operands))));
    }
    if instructions.iter().any(|derived| derived.unfused().record.does_nothing()) {
        file.add("_ => Op::Nop,");
    }
    file.add("}\n}\n}");

    let plain = operations.iter().map(|op| op.match_arm(&op.variant.plain));
    add_interpreter(&mut file, description, "plain", "Op", plain);
    let record = operations.iter().map(|op| op.match_arm(&op.variant.record));
    add_interpreter(&mut file, description, "record", "Op", record);
    let backward = instructions.iter().filter_map(backward_arm);
    add_interpreter(&mut file, description, "backward", "Inverse", backward);
    file.finish()
}

fn operations<'a, 'd>(instructions: &'a [Derived<'d>]) -> Vec<Operation<'a, 'd>> {
    let mut operations = Vec::new();
    for derived in instructions {
        let instruction = derived.instruction.name;
        for variant in derived.variants.iter().filter(|variant| !variant.record.does_nothing()) {
            let modes = variant.choices.iter().filter_map(|choice| Some(choice.mode?.name));
            let name = format!("{instruction}{}", join(modes, ""));
            let operands = used_by(&variant.record, &variant.operands());
            operations.push(Operation { name, instruction, operands, variant });
        }
    }
    operations
}

fn backward_arm(derived: &Derived) -> Option<String> {
    let Derived { instruction, backward, .. } = derived;
    if backward.does_nothing() {
        return None;
    }
    let pattern = braced(instruction.name, names(&used_by(backward, &instruction.operands)));
    Some(format!("Inverse::{pattern} => {{\n{}\n}}", body(backward)))
}

/// The loop is part of the function, so that each handler can jump straight to the next.
fn add_interpreter(
    file: &mut RustFile,
    description: &Description,
    name: &str,
    op_type: &str,
    arms: impl Iterator<Item = String>,
) {
    let is_unsafe =
        description.fields.iter().any(|field| field.signature.has(Attribute::Unchecked));
    let signature = format!(
        "fn {name}<const STEP: bool, S: Tracking>(m: &mut Registers<{op_type}, S>) -> Result<(), Stop>"
    );
    file.add("\n/// Runs until a handler stops, or with `STEP` for one operation.");
    if is_unsafe {
        file.add("///\n/// # Safety\n/// The code must be good for the unchecked methods of `m`.");
        file.add(format!("#[inline(always)]\nunsafe {signature} {{"));
        file.add("// SAFETY: the caller vouches for the code.\nunsafe {");
    } else {
        file.add(format!("#[inline(always)]\n{signature} {{"));
    }
    file.add(format!("loop {{\nmatch *m.op() {{\n{op_type}::Nop => m.advance(),"));
    for arm in arms {
        file.add(arm);
    }
    file.add("}\nif STEP {\nreturn Ok(());\n}\n}");
    if is_unsafe {
        file.add("}");
    }
    file.add("}");
}
