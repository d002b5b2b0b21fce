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
        "text": example.text(),
        "library": example.needs_library(),
    })
}
