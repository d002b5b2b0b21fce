//! The instruction types, the inverter, and the facts that a verifier needs.

use super::{capitalised, indent, is_idle, joined, names, pattern, rust_type, used, variant};
use crate::description::{Description, Form, Word};
use crate::handlers::Derived;
use crate::transition::{Action, Arm};

const DERIVES: &str = "#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]";

/// A case of an enum: its name and its operands.
type Case<'d> = (Word<'d>, Vec<(Word<'d>, Word<'d>)>);

pub(crate) fn types(description: &Description, all: &[Derived]) -> String {
    let mut lines = Vec::new();
    for kind in &description.kinds {
        if let Form::Modes(modes) = &kind.form {
            let modes = modes
                .iter()
                .map(|mode| format!("{}({}),", mode.name, rust_type(description, mode.kind)));
            lines.push(format!(
                "{DERIVES}\npub enum {} {{\n{}\n}}\n",
                capitalised(kind.name),
                joined(modes, "\n")
            ));
        }
    }
    let kinds = description.kinds.iter().map(|it| {
        format!("{}(&'a mut {}),", capitalised(it.name), rust_type(description, it.name))
    });
    lines.push(format!(
        "/// An operand, by its kind.\npub enum Operand<'a> {{\n{}\n}}\n",
        joined(kinds, "\n")
    ));

    let forward: Vec<Case> =
        all.iter().map(|it| (it.instruction.name, it.instruction.operands.clone())).collect();
    lines.push(format!("/// A forward instruction.\n{DERIVES}\npub enum Instr {{"));
    for (derived, (name, operands)) in all.iter().zip(&forward) {
        lines.extend(derived.instruction.doc.iter().map(|sentence| format!("/// {sentence}")));
        lines.push(variant(description, name, operands));
    }
    let undone = || all.iter().filter(|derived| !derived.backward.is_empty());
    let backward: Vec<Case> = undone()
        .map(|it| {
            (it.instruction.name, used(it.instruction.operands.iter().copied(), &it.backward))
        })
        .collect();
    lines.push(format!("}}\n\n/// A backward instruction, named after the one that it undoes.\n{DERIVES}\npub enum Inverse {{\nNop,"));
    lines.extend(backward.iter().map(|(name, operands)| variant(description, name, operands)));

    lines.push("}\n\nimpl Instr {\npub fn invert(self) -> Inverse {\nmatch self {".into());
    for (name, operands) in &backward {
        lines.push(format!(
            "Self::{} => Inverse::{},",
            pattern(name, names(operands), true),
            pattern(name, names(operands), false)
        ));
    }
    lines.push(format!(
        "{}}}\n}}\n",
        if backward.len() < all.len() { "_ => Inverse::Nop,\n" } else { "" }
    ));
    let leaves = |arms: &[Arm]| arms.iter().all(|arm| arm.actions.iter().any(Action::leaves));
    let test = |doc, name, holds: &dyn Fn(&Derived) -> bool| {
        let cases = all
            .iter()
            .filter(|it| holds(it))
            .map(|it| format!("Self::{} {{ .. }}", it.instruction.name));
        let body = Some(joined(cases, "\n    | "))
            .filter(|it| !it.is_empty())
            .map_or("false".into(), |it| format!("matches!(self, {it})"));
        format!("/// {doc}\npub fn {name}(&self) -> bool {{\n{body}\n}}\n")
    };
    const LEAVES: &str = "Whether control never goes on to the next instruction.";
    lines.push(test(LEAVES, "leaves", &|it| leaves(&it.variants[0].record)));
    lines.push(test("Whether it does nothing in a plain run.", "is_idle", &|it| {
        is_idle(&it.variants[0].plain)
    }));
    lines.push(test("Whether it does nothing even when recording.", "is_marker", &|it| {
        is_idle(&it.variants[0].record)
    }));
    lines.push(visit(&forward, ""));
    lines.push("}\n\nimpl Inverse {".into());
    lines.push(test(LEAVES, "leaves", &|it| !it.backward.is_empty() && leaves(&it.backward)));
    lines.push(visit(&backward, "Self::Nop => {}\n") + "\n}");
    indent(lines)
}

fn visit(cases: &[Case], others: &str) -> String {
    let arm = |(name, operands): &Case| {
        let visits = operands
            .iter()
            .map(|(name, kind)| format!(" visit(Operand::{}({name}));", capitalised(*kind)));
        format!("Self::{} => {{{} }}", pattern(name, names(operands), false), joined(visits, ""))
    };
    let arms = joined(cases.iter().map(arm), "\n");
    format!(
        "pub fn visit(&mut self, mut visit: impl FnMut(Operand)) {{\nmatch self {{\n{others}{arms}\n}}\n}}"
    )
}
