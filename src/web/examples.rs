//! The programs that the page offers.

use serde_json::{Value, json};

use crate::internal::{EXAMPLES, Example};

/// The examples, in the order of the menu. With no file to serve, the page opens with the first.
pub(super) fn all() -> Value {
    EXAMPLES.iter().map(describe).collect()
}

fn describe(example: &Example) -> Value {
    json!({
        "name": example.file,
        "topic": example.topic.replace('_', " "),
        "summary": example.summary(),
        "fault": fault(example),
        "text": example.text(),
        "library": example.needs_library(),
    })
}

/// Whether an example fails, or with which constants, as its header says.
fn fault(example: &Example) -> Option<String> {
    let text = example.text();
    let verdicts =
        text.lines().filter_map(|line| line.strip_prefix("// explore")?.split_once("->"));
    let failing = verdicts.filter(|(_, verdict)| verdict.trim().starts_with("failure"));
    let mut settings = failing.map(|(flags, _)| flags.replace("--set ", ""));
    let constants = settings.find(|flags| !flags.contains("--"))?;
    Some(if constants.trim().is_empty() {
        "fails".into()
    } else {
        format!("fails with {}", constants.trim())
    })
}
