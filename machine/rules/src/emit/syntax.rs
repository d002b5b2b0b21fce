//! The pieces of Rust syntax that the emitters share.

use std::fmt::Display;

use crate::action::Handler;
use crate::description::{Description, Form, Operand};
use crate::handlers::Variant;
use crate::lexer::Token;
use crate::rule::Formula;

/// A file of Rust in the making. It indents its lines by their braces.
pub(super) struct RustFile {
    text: String,
    depth: usize,
}

impl RustFile {
    pub(super) fn new() -> RustFile {
        let notice =
            "// Generated from a description of the instructions. Change that instead.\n\n";
        RustFile { text: notice.into(), depth: 0 }
    }

    /// Adds one line or several.
    pub(super) fn add(&mut self, lines: impl AsRef<str>) {
        for line in lines.as_ref().split('\n') {
            if line.starts_with('}') {
                self.depth -= 1;
            }
            if !line.is_empty() {
                self.text += &"    ".repeat(self.depth);
            }
            self.text += line;
            self.text.push('\n');
            if line.ends_with('{') && !line.starts_with("//") {
                self.depth += 1;
            }
        }
    }

    pub(super) fn finish(self) -> String {
        self.text
    }
}

pub(super) fn join(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

pub(super) fn capitalised(name: Token) -> String {
    name.text[..1].to_uppercase() + &name.text[1..]
}

/// The type of an operand. A kind with modes has an enum that is named after it.
pub(super) fn rust_type(description: &Description, kind: Token) -> String {
    match description.kind(kind).map(|kind| &kind.form) {
        Ok(Form::Simple { rust_type, .. }) => rust_type.to_string(),
        _ => capitalised(kind),
    }
}

/// `Name { a, b }`
pub(super) fn braced(name: impl Display, fields: impl IntoIterator<Item = impl Display>) -> String {
    let fields = join(fields, ", ");
    if fields.is_empty() { format!("{name} {{}}") } else { format!("{name} {{ {fields} }}") }
}

/// `Name { a, b, .. }`
pub(super) fn open_pattern(
    name: impl Display,
    fields: impl IntoIterator<Item = impl Display>,
) -> String {
    let fields = fields.into_iter().map(|field| field.to_string());
    braced(name, fields.chain(["..".to_string()]))
}

/// `Name { a, b: Value::Const(_), .. }`, which matches one variant and binds the given operands.
pub(super) fn variant_pattern(name: Token, variant: &Variant, bound: &[Operand]) -> String {
    let mut fields = Vec::new();
    for choice in &variant.choices {
        let Operand { name, kind } = choice.operand;
        let is_bound = bound.iter().any(|operand| operand.name == name);
        if let Some(mode) = choice.mode {
            let binding = if is_bound { name.text } else { "_" };
            fields.push(format!("{name}: {}::{}({binding})", capitalised(kind), mode.name));
        } else if is_bound {
            fields.push(name.to_string());
        }
    }
    open_pattern(name, fields)
}

/// `Name { a: A, b: B },`
pub(super) fn enum_case(
    description: &Description,
    name: impl Display,
    operands: &[Operand],
) -> String {
    let field =
        |operand: &Operand| format!("{}: {}", operand.name, rust_type(description, operand.kind));
    braced(name, operands.iter().map(field)) + ","
}

pub(super) fn names<'d>(operands: &[Operand<'d>]) -> Vec<Token<'d>> {
    operands.iter().map(|operand| operand.name).collect()
}

/// Those of `operands` that the handler needs.
pub(super) fn used_by<'d>(handler: &Handler<'d>, operands: &[Operand<'d>]) -> Vec<Operand<'d>> {
    let is_used = |operand: &Operand<'d>| {
        handler.evaluates(&|part| *part == Formula::Operand(operand.name.text))
    };
    operands.iter().copied().filter(is_used).collect()
}
