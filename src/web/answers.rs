//! What the page is told about a program and its outcomes. page/protocol.js has the shapes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ebbvm_compiler::par;
use ebbvm_compiler::syntax::Category;
use serde_json::{Value, json};

use crate::compile_options::SourceLanguage;
use crate::{Diagnostic, Error, Exploration, Outcome, Program, Vars};

/// The most bytes of output for the run that is shown.
pub(super) const MOST_OUTPUT: usize = 64 << 10;
/// The most bytes of output for each outcome in the list of a search.
const MOST_LISTED_OUTPUT: usize = 200;
const MOST_ELEMENTS: usize = 200;
const MOST_VARIABLES: usize = 500;
const MOST_OUTCOMES: usize = 200;
const MOST_INSTRUCTIONS: usize = 5000;

/// The start of a text that may be too long to show.
pub(super) fn clip(text: &str, most_bytes: usize) -> String {
    if text.len() <= most_bytes {
        return text.into();
    }
    format!("{}…", &text[..text.floor_char_boundary(most_bytes)])
}

/// Converts byte offsets into those of JavaScript, which counts in UTF-16. It goes through the
/// text once, so the offsets must come in ascending order.
struct Utf16Offsets<'a> {
    text: &'a str,
    bytes: usize,
    units: usize,
}

impl<'a> Utf16Offsets<'a> {
    fn new(text: &'a str) -> Self {
        Utf16Offsets { text, bytes: 0, units: 0 }
    }

    fn convert(&mut self, offset: u32) -> usize {
        self.units += self.text[self.bytes..offset as usize].encode_utf16().count();
        self.bytes = offset as usize;
        self.units
    }
}

/// The spans of a text that have a colour.
pub(super) fn colours(text: &str) -> Value {
    let parts = match SourceLanguage::detect("", text) {
        SourceLanguage::Par => par::highlight(text),
        SourceLanguage::Roopl => ebbvm_roopl::highlight(text),
    };
    let mut offsets = Utf16Offsets::new(text);
    let spans = parts.into_iter().map(|(span, category)| {
        let name = match category {
            Category::Keyword => "keyword",
            Category::Number => "number",
            Category::Text => "string",
            Category::Comment => "comment",
        };
        json!([offsets.convert(span.start), offsets.convert(span.end), name])
    });
    spans.collect()
}

/// A diagnostic, with its span if that is in the editor's text and not in a probe.
fn remark(diagnostic: &Diagnostic) -> Value {
    let mut remark = json!(diagnostic);
    if diagnostic.probe().is_none() {
        let span = diagnostic.span();
        let mut offsets = Utf16Offsets::new(diagnostic.source().text());
        remark["span"] = json!([offsets.convert(span.start), offsets.convert(span.end)]);
    }
    remark
}

/// Why an edit could not be run.
pub(super) fn errors(edit: u64, error: &Error) -> Value {
    let errors: Value = match error {
        Error::Source(errors) => errors.iter().map(remark).collect(),
        _ => json!([{"message": error.to_string()}]),
    };
    json!({"edit": edit, "errors": errors})
}

fn variables(vars: &Vars) -> Value {
    let row = |(name, value)| {
        let mut room = MOST_ELEMENTS;
        json!([name, show(value, &mut room)])
    };
    vars.iter().take(MOST_VARIABLES).map(row).collect()
}

/// A value in one line. Each element and each row that it shows takes one from `room`.
fn show(value: &crate::Value, room: &mut usize) -> String {
    fn list<T>(items: &[T], room: &mut usize, show: fn(&T, &mut usize) -> String) -> String {
        let mut shown = Vec::new();
        for item in items {
            if *room == 0 {
                shown.push("…".into());
                break;
            }
            *room -= 1;
            shown.push(show(item, room));
        }
        format!("[{}]", shown.join(", "))
    }
    match value {
        crate::Value::Ints(numbers) => list(numbers, room, |number, _| number.to_string()),
        crate::Value::Items(items) => list(items, room, show),
        _ => value.to_string(),
    }
}

fn ending(outcome: &Outcome, output: String) -> Value {
    json!({
        "status": outcome.status(),
        "message": outcome.message(),
        "line": outcome.line(),
        "vars": variables(outcome.vars()),
        "output": output,
    })
}

/// The outcome of the run that is shown.
pub(super) fn run(edit: u64, program: &Program, outcome: &Outcome, output: &str) -> Value {
    let mut answer = ending(outcome, clip(output, MOST_OUTPUT));
    answer["edit"] = json!(edit);
    answer["language"] = json!(program.inputs.language);
    answer["warnings"] = program.warnings().iter().chain(&outcome.warnings()).map(remark).collect();
    answer
}

/// The outcomes of a search. Each takes a run to describe, so the list ends early on `cancel`.
pub(super) fn explored(exploration: &Exploration, cancel: &AtomicBool) -> Result<Value, Error> {
    let mut outcomes = Vec::new();
    for found in exploration.outcomes().take(MOST_OUTCOMES) {
        if cancel.load(Relaxed) {
            break;
        }
        let outcome = found.outcome()?;
        outcomes.push(ending(&outcome, clip(outcome.output(), MOST_LISTED_OUTPUT)));
    }
    let gap =
        if exploration.interrupted() { Some("it was stopped".into()) } else { exploration.gap() };
    Ok(json!({
        "outcomes": outcomes,
        "count": exploration.outcomes().len(),
        "states": exploration.covered(),
        "gap": gap,
        "endless": exploration.may_not_end(),
    }))
}

/// The bytecode, with each instruction beside its inverse, and the inverse of a ROOPL++ source.
pub(super) fn code(program: &Program) -> Value {
    let forward = program.bytecode.listing(false);
    let backward = program.bytecode.listing(true);
    let pairs = forward.iter().zip(backward.iter().rev()).take(MOST_INSTRUCTIONS);
    let rows: Value = pairs.map(|(line, inverse)| json!([line.text, inverse.text])).collect();
    let inverse =
        program.inverse_source().map(|text| json!({"spans": colours(&text), "text": text}));
    json!({"count": forward.len(), "rows": rows, "inverse": inverse})
}
