//! The operations that execute, and the three interpreters.

use super::{capitalised, code, indent, is_idle, joined, names, pattern, used, variant};
use crate::description::{Description, Word};
use crate::handlers::{Derived, Variant};

/// A variant that does something, as an operation.
struct Operation<'a, 'd> {
    name: String,
    operands: Vec<(Word<'d>, Word<'d>)>,
    derived: &'a Derived<'d>,
    variant: &'a Variant<'d>,
}

fn operations<'a, 'd>(all: &'a [Derived<'d>]) -> Vec<Operation<'a, 'd>> {
    let each = all
        .iter()
        .flat_map(|derived| derived.variants.iter().map(move |variant| (derived, variant)));
    let operation = |(derived, variant): (&'a Derived<'d>, &'a Variant<'d>)| Operation {
        name: format!(
            "{}{}",
            derived.instruction.name,
            joined(variant.operands.iter().filter_map(|it| Some(it.2?.name)), "")
        ),
        operands: used(variant.operands.iter().map(|it| (it.0, it.1)), &variant.record),
        derived,
        variant,
    };
    each.filter(|(_, variant)| !is_idle(&variant.record)).map(operation).collect()
}

pub(crate) fn handlers(description: &Description, all: &[Derived]) -> String {
    let operations = operations(all);
    let mut lines = vec![
        "/// An instruction in one mode of each operand, with only what its handlers need."
            .to_string(),
    ];
    lines.push("#[derive(Clone, Copy, Debug)]\npub(crate) enum Op {\nNop,".into());
    lines.extend(operations.iter().map(|op| variant(description, &op.name, &op.operands)));
    lines.push(
        "}\n\nimpl From<Instr> for Op {\nfn from(instr: Instr) -> Op {\nmatch instr {".into(),
    );
    for Operation { name, operands, derived, variant } in &operations {
        let fields = variant.operands.iter().zip(&derived.instruction.operands).filter_map(
            |((name, _, mode), (_, kind))| {
                let binding = if names(operands).any(|it| it == *name) { name.text } else { "_" };
                let plain = (binding != "_").then(|| binding.to_string());
                mode.map(|mode| format!("{name}: {}::{}({binding})", capitalised(*kind), mode.name))
                    .or(plain)
            },
        );
        let from = pattern(derived.instruction.name, fields, true);
        lines.push(format!("Instr::{from} => Op::{},", pattern(name, names(operands), false)));
    }
    let has_idle = all.iter().any(|derived| is_idle(&derived.variants[0].record));
    lines.push(format!("{}}}\n}}\n}}", if has_idle { "_ => Op::Nop,\n" } else { "" }));
    for (name, recording) in [("plain", false), ("record", true)] {
        let arms = operations.iter().map(|op| {
            let arms = if recording { &op.variant.record } else { &op.variant.plain };
            let fields = used(op.operands.iter().copied(), arms);
            format!(
                "Op::{} => {{\n{}\n}}",
                pattern(&op.name, names(&fields), true),
                code::body(arms)
            )
        });
        lines.push(interpreter(description, name, "Op", arms));
    }
    let arms = all.iter().filter(|derived| !derived.backward.is_empty()).map(|derived| {
        let fields = used(derived.instruction.operands.iter().copied(), &derived.backward);
        let rule = if derived.pops_rule { "let rule = m.pop();\n" } else { "" };
        format!(
            "Inverse::{} => {{\n{rule}{}\n}}",
            pattern(derived.instruction.name, names(&fields), false),
            code::body(&derived.backward)
        )
    });
    lines.push(interpreter(description, "backward", "Inverse", arms));
    indent(lines)
}

/// The loop is part of the function, so that each handler can jump straight to the next.
fn interpreter(
    description: &Description,
    name: &str,
    op: &str,
    arms: impl Iterator<Item = String>,
) -> String {
    let dispatch =
        format!("match *m.op() {{\n{op}::Nop => m.advance(),\n{}\n}}", joined(arms, "\n"));
    let body = format!("loop {{\n{dispatch}\nif STEP {{\nreturn Ok(());\n}}\n}}");
    let signature =
        format!("fn {name}<const STEP: bool>(m: &mut Machine<{op}>) -> Result<(), Stop> {{");
    let doc = "\n/// Runs until a handler stops, or with `STEP` for one operation.";
    match description.stores.iter().any(|store| store.signature.is("unchecked")) {
        false => format!("{doc}\n#[inline(always)]\n{signature}\n{body}\n}}"),
        true => format!(
            "{doc}\n///\n/// # Safety\n/// The code must be good for the unchecked methods of `m`.\n#[inline(always)]\n\
             unsafe {signature}\n// SAFETY: the caller vouches for the code.\nunsafe {{\n{body}\n}}\n}}"
        ),
    }
}
