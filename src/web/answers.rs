//! What the page is told about a program and its outcomes. live/page/protocol.js has the shapes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::viewer::clip;
use ebbvm_compiler::par;
use ebbvm_compiler::syntax::Category;
use serde_json::{Value, json};

use crate::options::Language;
use crate::{Diagnostic, Error, Exploration, Outcome, Program, Vars, program};

pub(super) const MOST_OUTPUT: usize = 64 << 10;
const MOST_ELEMENTS: usize = 200;
const MOST_VARIABLES: usize = 500;
const MOST_OUTCOMES: usize = 200;
const MOST_INSTRUCTIONS: usize = 5000;

/// Turns ascending offsets into those of JavaScript, which counts UTF-16.
fn recount(text: &str) -> impl FnMut(u32) -> usize {
    let (mut bytes, mut units) = (0, 0);
    move |offset| {
        units += text[bytes..offset as usize].encode_utf16().count();
        bytes = offset as usize;
        units
    }
}

/// The spans of a text that have a colour.
pub(super) fn colours(text: &str) -> Value {
    let parts = match program::language("", text) {
        Language::Par => par::highlight(text),
        Language::Roopl => ebbvm_roopl::highlight(text),
    };
    let mut at = recount(text);
    let spans = parts.into_iter().map(|(span, category)| {
        let name = match category {
            Category::Keyword => "keyword",
            Category::Number => "number",
            Category::Text => "string",
            Category::Comment => "comment",
        };
        json!([at(span.start), at(span.end), name])
    });
    spans.collect()
}

fn remark(diagnostic: &Diagnostic) -> Value {
    let (mut remark, (source, span)) = (json!(diagnostic), diagnostic.place());
    if diagnostic.probe().is_none() {
        remark["span"] = json!([span.start, span.end].map(recount(source.text())));
    }
    remark
}

pub(super) fn errors(edit: u64, error: &Error) -> Value {
    let errors: Value = match error {
        Error::Source(errors) => errors.iter().map(remark).collect(),
        _ => json!([{"message": error.to_string()}]),
    };
    json!({"edit": edit, "errors": errors})
}

fn variables(vars: &Vars) -> Value {
    fn list(items: &[impl ToString]) -> String {
        let shown: Vec<String> =
            items.iter().take(MOST_ELEMENTS).map(ToString::to_string).collect();
        format!("[{}{}]", shown.join(", "), if items.len() > MOST_ELEMENTS { ", …" } else { "" })
    }
    let row = |(name, value): (&str, &crate::Value)| match value {
        crate::Value::Ints(numbers) => json!([name, list(numbers)]),
        crate::Value::Items(items) => json!([name, list(items)]),
        _ => json!([name, value.to_string()]),
    };
    vars.iter().take(MOST_VARIABLES).map(row).collect()
}

fn ending(outcome: &Outcome, output: String) -> Value {
    json!({
        "status": outcome.status(), "message": outcome.message(), "line": outcome.line(),
        "vars": variables(outcome.vars()), "output": output,
    })
}

pub(super) fn run(edit: u64, program: &Program, outcome: &Outcome, output: &str) -> Value {
    let mut answer = ending(outcome, clip(output.into(), MOST_OUTPUT));
    answer["edit"] = json!(edit);
    answer["language"] = json!(program.inputs.language);
    answer["warnings"] = program.warnings().iter().chain(&outcome.warnings()).map(remark).collect();
    answer
}

/// Each outcome takes a run to describe, so the list ends early on `cancel`.
pub(super) fn explored(exploration: &Exploration, cancel: &AtomicBool) -> Result<Value, Error> {
    let outcomes =
        exploration.outcomes().take(MOST_OUTCOMES).take_while(|_| !cancel.load(Relaxed)).map(
            |found| {
                found.outcome().map(|outcome| ending(&outcome, clip(outcome.output().into(), 200)))
            },
        );
    Ok(json!({
        "outcomes": outcomes.collect::<Result<Value, Error>>()?,
        "count": exploration.outcomes().len(),
        "states": exploration.covered(),
        "gap": if exploration.interrupted() { Some("it was stopped".into()) } else { exploration.gap() },
        "endless": exploration.may_not_end(),
    }))
}

/// Each instruction is beside its inverse.
pub(super) fn code(program: &Program) -> Value {
    let [forward, backward] = [false, true].map(|inverse| program.bytecode.listing(inverse));
    let rows = forward.iter().zip(backward.iter().rev()).take(MOST_INSTRUCTIONS);
    let inverse =
        program.inverse_source().map(|text| json!({"spans": colours(&text), "text": text}));
    json!({
        "count": forward.len(),
        "rows": rows.map(|(it, inverse)| json!([it.text, inverse.text])).collect::<Value>(),
        "inverse": inverse,
    })
}
