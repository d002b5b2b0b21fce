//! Writing out what has been derived.

mod code;
mod facts;
mod handlers;
mod manual;
mod types;

pub(crate) use facts::facts;
pub(crate) use handlers::handlers;
pub(crate) use manual::{listing, reference};
pub(crate) use types::types;

use crate::description::{Description, Form, Word};
use crate::transition::{Arm, Expr};

/// Lines of Rust, indented by their braces.
fn indent(lines: impl IntoIterator<Item = String>) -> String {
    let (mut text, mut depth) = (
        String::from(
            "// Generated from a description of the instructions. Change that instead.\n\n",
        ),
        0,
    );
    for line in lines.into_iter().collect::<Vec<_>>().join("\n").lines() {
        depth -= usize::from(line.starts_with('}'));
        text += (("    ".repeat(depth) + line).trim_end().to_string() + "\n").as_str();
        depth += usize::from(line.ends_with('{') && !line.starts_with("//"));
    }
    text
}

fn joined(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

fn capitalised(word: Word) -> String {
    word.text[..1].to_uppercase() + &word.text[1..]
}

fn rust_type(description: &Description, kind: Word) -> String {
    match description.kind(kind).map(|kind| &kind.form) {
        Ok(Form::Simple(rust, _)) => rust.to_string(),
        _ => capitalised(kind),
    }
}

/// `Name { a: A, b: B },`
fn variant(
    description: &Description,
    name: impl std::fmt::Display,
    operands: &[(Word, Word)],
) -> String {
    let fields =
        operands.iter().map(|(name, kind)| format!("{name}: {}", rust_type(description, *kind)));
    format!("{name} {{ {} }},", joined(fields, ", ")).replace("{  }", "{}")
}

/// `Name { a, b }`, to match with or to build.
fn pattern(
    name: impl std::fmt::Display,
    fields: impl IntoIterator<Item = impl ToString>,
    open: bool,
) -> String {
    let fields = fields.into_iter().map(|field| field.to_string()).chain(open.then(|| "..".into()));
    format!("{name} {{ {} }}", joined(fields, ", ")).replace("{  }", "{}")
}

/// Those of `operands` that some arm needs.
fn used<'d>(
    operands: impl IntoIterator<Item = (Word<'d>, Word<'d>)>,
    arms: &[Arm<'d>],
) -> Vec<(Word<'d>, Word<'d>)> {
    let mut arms = arms.to_vec();
    let all = arms.iter_mut().flat_map(|arm| {
        arm.actions.iter_mut().flat_map(|it| it.expressions()).chain(&mut arm.guard)
    });
    let all: Vec<&mut Expr> = all.collect();
    operands
        .into_iter()
        .filter(|(name, _)| {
            all.iter().any(|expr| expr.any(&|part| *part == Expr::Operand(name.text)))
        })
        .collect()
}

fn names<'a, 'd>(operands: &'a [(Word<'d>, Word<'d>)]) -> impl Iterator<Item = Word<'d>> + 'a {
    operands.iter().map(|(name, _)| *name)
}

fn is_idle(arms: &[Arm]) -> bool {
    arms.iter().all(|arm| arm.actions.is_empty())
}
