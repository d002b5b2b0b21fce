//! What the page is told about a program and its outcomes. page/protocol.js has the shapes.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::{Duration, Instant};

use ebbvm_compiler::par;
use ebbvm_compiler::syntax::Category;
use serde_json::{Value, json};

use crate::analysis;
use crate::compile_options::SourceLanguage;
use crate::{Diagnostic, Error, Exploration, Found, Outcome, Program, Status, Vars};

/// The most bytes of output for the run that is shown.
pub(super) const MOST_OUTPUT: usize = 64 << 10;
/// The most bytes of output for each outcome in the list of a search.
const MOST_LISTED_OUTPUT: usize = 200;
const MOST_ELEMENTS: usize = 200;
const MOST_VARIABLES: usize = 500;
const MOST_INPUTS: usize = 50;
const MOST_OUTCOMES: usize = 200;
const MOST_LISTING: Duration = Duration::from_secs(1);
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
        "values": outcome.compared_values(),
        "vars": variables(outcome.vars()),
        "output": output,
    })
}

/// The outcome of the run that is shown.
pub(super) fn run(edit: u64, program: &Program, outcome: &Outcome, output: &str) -> Value {
    let mut answer = ending(outcome, clip(output, MOST_OUTPUT));
    answer["edit"] = json!(edit);
    answer["language"] = json!(program.inputs.language);
    answer["inputs"] = inputs(program);
    answer["schedules"] = json!(has_schedules(program));
    answer["warnings"] = program.warnings().iter().chain(&outcome.warnings()).map(remark).collect();
    answer
}

/// Whether a program can run in more ways than one.
pub(super) fn has_schedules(program: &Program) -> bool {
    !program.bytecode.pars.is_empty() || program.bytecode.features.choices
}

/// The names that can be set, each with its value if it is a constant.
fn inputs(program: &Program) -> Value {
    let bytecode = &program.bytecode;
    let input = |name: &String| {
        let namesakes = bytecode.constants.iter().filter(|constant| constant.name == *name);
        let outermost = namesakes.min_by_key(|constant| constant.scope.start);
        json!([name, outermost.map(|constant| constant.value.to_string())])
    };
    bytecode.inputs.iter().take(MOST_INPUTS).map(input).collect()
}

/// What tells an outcome of a search from the others, in whichever round it is found.
pub(super) fn key(outcome: &Outcome) -> String {
    let mut document = json!(outcome);
    if outcome.status() != Status::Finished {
        let lines = |key: &str| {
            let entries = document[key].as_array().into_iter().flatten();
            entries.filter_map(|entry| entry["line"].as_u64()).collect::<BTreeSet<_>>()
        };
        document = json!([outcome.status(), outcome.line(), lines("blocked"), lines("processes")]);
    }
    format!("{:x}", BuildHasherDefault::<DefaultHasher>::default().hash_one(document.to_string()))
}

/// The outcomes of a search. Each takes a run to describe, so the list ends early if that is slow.
pub(super) fn explored(exploration: &Exploration) -> Value {
    let start = Instant::now();
    let describe = |found: Found| {
        let outcome = found.outcome().ok()?;
        let mut entry = ending(&outcome, clip(outcome.output(), MOST_LISTED_OUTPUT));
        entry["key"] = json!(key(&outcome));
        Some(entry)
    };
    let listed = exploration.outcomes().take(MOST_OUTCOMES);
    let outcomes: Value =
        listed.take_while(|_| start.elapsed() < MOST_LISTING).map_while(describe).collect();
    json!({
        "outcomes": outcomes,
        "count": exploration.outcomes().len(),
        "failures": exploration.outcomes().take_while(Found::is_failure).count(),
        "states": exploration.covered(),
        "gap": exploration.gap(),
        "hint": exploration.hint(),
    })
}

/// The words that can stand at an offset of a text, which counts UTF-16.
pub(super) fn completions(text: &str, offset: usize) -> Value {
    let mut units = 0;
    let is_before = |(_, character): &(usize, char)| {
        units += character.len_utf16();
        units <= offset
    };
    let at =
        text.char_indices().skip_while(is_before).map(|(at, _)| at).next().unwrap_or(text.len());
    let words = analysis::completions("", text, at);
    let words: Value = words.iter().map(|word| json!([word.name, word.signature])).collect();
    json!({"offset": offset, "words": words})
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
