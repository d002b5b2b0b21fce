//! Wording that several of the resolver's errors share.

use crate::Diagnostic;
use crate::par::ast::{self, Name};

/// `1 thing` or `2 things`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The error for a call that does not have `arity` arguments.
pub(super) fn wrong_arity(call: &ast::Call, arity: usize) -> Diagnostic {
    let Name { text, span } = call.name;
    let wanted = counted(arity, "argument");
    Diagnostic::error(span, format!("`{text}` takes {wanted}, but gets {}", call.arguments.len()))
}
