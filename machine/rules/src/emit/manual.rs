//! What is for people: the listing, and the instruction reference.

use super::{indent, joined, names, pattern};
use crate::description::{Error, Instruction, Word};
use crate::handlers::Derived;

/// The quoted text of the inverse. With nothing to undo, it may be left out.
fn inverse_text<'d>(derived: &Derived<'d>) -> Option<&'d str> {
    derived
        .instruction
        .inverse_text
        .map(|it| it.text)
        .or(derived.backward.is_empty().then_some("\"nop\""))
}

/// An expression that fills in a text. `{operand}` is spelt by the host's method for the
/// operand's kind, and `{method(operands)}` by that method.
fn fill<'d>(
    text: &str,
    instruction: &Instruction<'d>,
    needed: &mut Vec<Word<'d>>,
) -> Result<String, Error> {
    let mut parts = text.split('{');
    let (mut template, mut arguments) =
        (parts.next().unwrap_or_default().to_string(), String::new());
    for (hole, rest) in parts.map(|part| part.split_once('}').unwrap_or((part, "\""))) {
        let (method, operands) = hole
            .strip_suffix(')')
            .and_then(|it| it.split_once('('))
            .map_or((None, hole), |(it, rest)| (Some(it), rest));
        let mut kind = "";
        for name in operands.split(", ").filter(|name| !name.is_empty()) {
            let operand = instruction.operands.iter().find(|(known, _)| known.text == name);
            let operand =
                operand.ok_or_else(|| instruction.text.error(format!("unbound name `{name}`")))?;
            needed.push(operand.0);
            kind = operand.1.text;
        }
        template += &format!("{{}}{rest}");
        arguments += &format!(", names.{}({operands})", method.unwrap_or(kind));
    }
    Ok(if arguments.is_empty() {
        template + ".into()"
    } else {
        format!("format!({template}{arguments})")
    })
}

pub(crate) fn listing(all: &[Derived]) -> Result<String, Error> {
    let mut lines = vec![
        "fn spell(instr: Instr, inverse: bool, names: &Names) -> String {\nmatch instr {"
            .to_string(),
    ];
    for derived in all {
        let (instruction, mut needed) = (derived.instruction, Vec::new());
        let inverse = inverse_text(derived).ok_or_else(|| {
            instruction.text.error("its inverse does something, so give that a text after `<->`")
        })?;
        let [forward, inverse] =
            [instruction.text.text, inverse].map(|text| fill(text, instruction, &mut needed));
        let case = pattern(
            instruction.name,
            names(&instruction.operands).filter(|name| needed.contains(name)),
            true,
        );
        lines.push(format!(
            "Instr::{case} => {{\nif inverse {{ {} }} else {{ {} }}\n}}",
            inverse?, forward?
        ));
    }
    Ok(indent(lines.into_iter().chain(["}\n}".into()])))
}

pub(crate) fn reference(all: &[Derived]) -> String {
    let mut page = String::new();
    for derived @ Derived { instruction, logged, .. } in all {
        if let Some(section) = instruction.section {
            page += &format!(
                "\n## {section}\n\n| Forward | Backward | Meaning | Rules | Derived history |\n|---|---|---|---|---|\n"
            );
        }
        let code = |text: &str| format!("`{}`", text.trim_matches('"').replace('|', "\\|"));
        let cells = [
            code(instruction.text.text),
            code(inverse_text(derived).unwrap_or_default()),
            joined(&instruction.doc, " "),
            joined(instruction.source.iter().map(|line| code(line)), "<br>"),
            joined(logged, ", "),
        ];
        page += &format!("| {} |\n", cells.join(" | "));
    }
    page
}
