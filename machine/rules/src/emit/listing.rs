//! Emits `spell`, which gives an instruction's text in the forward or the backward listing.
//!
//! A text may have holes. `{operand}` is filled by the host's method for the operand's kind, and
//! `{method(operands)}` by that method.

use super::syntax::{RustFile, names, open_pattern};
use crate::description::Instruction;
use crate::handlers::Derived;
use crate::lexer::Error;

pub(crate) fn listing(instructions: &[Derived]) -> Result<String, Error> {
    let mut file = RustFile::new();
    file.add("fn spell(instr: Instr, inverse: bool, names: &Names) -> String {\nmatch instr {");
    for derived in instructions {
        let instruction = derived.instruction;
        let Some(inverse_text) = inverse_text(derived) else {
            let message = "its inverse does something, so give that a text after `<->`";
            return Err(instruction.text.error(message));
        };
        let mut shown = Vec::new();
        let forward = fill(instruction.text.text, instruction, &mut shown)?;
        let backward = fill(inverse_text, instruction, &mut shown)?;
        let mut bound = names(&instruction.operands);
        bound.retain(|name| shown.contains(&name.text));
        file.add(format!("Instr::{} => {{", open_pattern(instruction.name, bound)));
        file.add(format!("if inverse {{ {backward} }} else {{ {forward} }}\n}}"));
    }
    file.add("}\n}");
    Ok(file.finish())
}

/// The quoted text of the inverse. An instruction with nothing to undo need not give one.
pub(super) fn inverse_text<'d>(derived: &Derived<'d>) -> Option<&'d str> {
    match derived.instruction.inverse_text {
        Some(token) => Some(token.text),
        None if derived.backward.does_nothing() => Some("\"nop\""),
        None => None,
    }
}

/// Gives an expression that fills the holes of a quoted text, and adds their operands to `shown`.
fn fill<'d>(
    text: &'d str,
    instruction: &Instruction,
    shown: &mut Vec<&'d str>,
) -> Result<String, Error> {
    let mut template = String::new();
    let mut arguments = String::new();
    let mut rest = text;
    while let Some((before, opened)) = rest.split_once('{') {
        let Some((hole, after)) = opened.split_once('}') else {
            return Err(instruction.text.error("expected `}`"));
        };
        template += &format!("{before}{{}}");
        arguments += &format!(", names.{}", hole_call(hole, instruction, shown)?);
        rest = after;
    }
    if arguments.is_empty() {
        return Ok(format!("{text}.into()"));
    }
    template += rest;
    if template == "\"{}\"" {
        return Ok(format!("{}.to_string()", arguments.trim_start_matches(", ")));
    }
    Ok(format!("format!({template}{arguments})"))
}

/// The call of the host's method that fills a hole.
fn hole_call<'d>(
    hole: &'d str,
    instruction: &Instruction,
    shown: &mut Vec<&'d str>,
) -> Result<String, Error> {
    let mut show = |name: &'d str| {
        shown.push(name);
        let operand = instruction.operands.iter().find(|operand| operand.name.text == name);
        operand.ok_or_else(|| instruction.text.error(format!("unbound name `{name}`")))
    };
    let Some((_, arguments)) = hole.strip_suffix(')').and_then(|call| call.split_once('(')) else {
        return Ok(format!("{}({hole})", show(hole)?.kind));
    };
    for name in arguments.split_terminator(", ") {
        show(name)?;
    }
    Ok(hole.into())
}
