//! `ebb examples`: lists the built-in programs, or prints one.

use ebbvm::Error;
use ebbvm::internal::{EXAMPLES, Example};
use serde_json::{Value, json};

use crate::exit::Exit;
use crate::terminal::Terminal;

pub(crate) fn examples(name: Option<&str>, terminal: &mut Terminal) -> Result<Exit, Error> {
    match name {
        Some(name) => print(Example::named(name)?, terminal)?,
        None => list(terminal)?,
    }
    Ok(Exit::Success)
}

fn print(example: &Example, terminal: &mut Terminal) -> Result<(), Error> {
    let source = example.text();
    let mut document = describe(example);
    document["source"] = json!(source);
    terminal.show(source, &document)
}

fn list(terminal: &mut Terminal) -> Result<(), Error> {
    let width = EXAMPLES.iter().map(|example| example.name().len()).max().unwrap_or(0);
    let mut text = String::new();
    for topic in EXAMPLES.chunk_by(|one, next| one.topic == next.topic) {
        text += &format!("{}\n", topic[0].topic);
        for example in topic {
            text += &format!("  {:width$}  {}\n", example.name(), example.summary());
        }
        text += "\n";
    }
    text += "`ebb examples NAME` prints one. Try `ebb examples philosophers | ebb explore -`.\n";
    let examples: Vec<Value> = EXAMPLES.iter().map(describe).collect();
    terminal.show(text, &json!({"examples": examples}))
}

fn describe(example: &Example) -> Value {
    json!({
        "name": example.name(),
        "topic": example.topic,
        "file": example.file,
        "summary": example.summary(),
    })
}
