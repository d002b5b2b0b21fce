//! The outcomes of a search that finish, in brief: what they share, and what they differ in.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use ebbvm::{Error, Exploration, Outcome, Value};
use ebbvm_debugger::session::wrap;
use indicatif::HumanCount;

/// Up to so many outcomes get a line each. Of more, each variable gets one.
const MOST_LISTED: usize = 10;

/// Each outcome takes a run to describe, so no more than this are looked at.
const MOST_EXAMINED: usize = 10_000;

/// The most variables to name, and the most values of each.
const MOST_NAMED: usize = 12;

/// The most elements of an array, and the most characters of an output.
const MOST_ELEMENTS: usize = 12;
const MOST_CHARACTERS: usize = 60;

/// A variable or the output, and the values that it has in the outcomes.
struct Column {
    /// What stands in front of a value, such as `x = `.
    lead: String,
    distinct: HashSet<u64>,
    /// The first few distinct values, as text.
    samples: Vec<String>,
    /// Its text in each of the first outcomes.
    listed: Vec<String>,
}

impl Column {
    fn new(lead: String) -> Column {
        Column { lead, distinct: HashSet::new(), samples: Vec::new(), listed: Vec::new() }
    }

    fn note(&mut self, fingerprint: u64, text: impl Fn() -> String) {
        if self.distinct.insert(fingerprint) && self.samples.len() < MOST_NAMED {
            self.samples.push(text());
        }
        if self.listed.len() < MOST_LISTED {
            self.listed.push(text());
        }
    }
}

fn fingerprint(text: &str) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(text)
}

fn show(value: &Value) -> String {
    let list =
        |items: &mut dyn Iterator<Item = String>| format!("[{}]", first_of(items, MOST_ELEMENTS));
    match value {
        Value::Ints(numbers) => list(&mut numbers.iter().map(i64::to_string)),
        Value::Items(items) => list(&mut items.iter().map(show)),
        value => value.to_string(),
    }
}

fn first_of(items: impl IntoIterator<Item = String>, most: usize) -> String {
    let mut shown: Vec<String> = items.into_iter().take(most + 1).collect();
    if let Some(surplus) = shown.get_mut(most) {
        *surplus = "…".into();
    }
    shown.join(", ")
}

/// An output on one line.
fn quote(output: &str) -> String {
    let text = output.lines().take(MOST_CHARACTERS).collect::<Vec<_>>().join(" / ");
    match text.char_indices().nth(MOST_CHARACTERS) {
        _ if output.is_empty() => "nothing".into(),
        Some((cut, _)) => format!("\"{}…\"", &text[..cut]),
        None => format!("\"{text}\""),
    }
}

/// Takes an outcome into the columns. All outcomes have the same variables.
fn note(columns: &mut Vec<Column>, outcome: &Outcome) {
    if columns.is_empty() {
        columns.extend(outcome.vars().iter().map(|(name, _)| Column::new(format!("{name} = "))));
        columns.push(Column::new("prints ".into()));
    }
    let (output, variables) = columns.split_last_mut().expect("the output has a column");
    for (column, (_, value)) in variables.iter_mut().zip(outcome.vars().iter()) {
        column.note(fingerprint(&format!("{value:?}")), || show(value));
    }
    output.note(fingerprint(outcome.output()), || quote(outcome.output()));
}

/// Describes the outcomes after the first so many, which are the `failures`.
pub(crate) fn describe(
    exploration: &Exploration,
    failures: usize,
    width: usize,
) -> Result<String, Error> {
    let count = exploration.outcomes().len() - failures;
    let mut columns = Vec::new();
    let mut seeds = Vec::new();
    for found in exploration.outcomes().skip(failures).take(MOST_EXAMINED) {
        note(&mut columns, &found.outcome()?);
        seeds.push(found.seed());
    }
    columns.pop_if(|output| output.samples == ["nothing"]);
    let (same, differing): (Vec<_>, Vec<_>) =
        columns.iter().partition(|column| column.distinct.len() == 1);
    let entries = |columns: &[&Column], outcome: usize| {
        let entry = |column: &&Column| format!("{}{}", column.lead, column.listed[outcome]);
        first_of(columns.iter().map(entry), MOST_NAMED)
    };
    let name = |outcome: usize| {
        let seed = seeds[outcome].map_or(String::new(), |seed| format!(", with seed {seed}"));
        format!("outcome {} of {}{seed}", failures + outcome + 1, failures + count)
    };
    let shared =
        if same.is_empty() { String::new() } else { wrap("  ", &entries(&same, 0), width) };
    if count == 1 {
        return Ok(format!("{}: finished\n{shared}", name(0)));
    }
    let mut text = format!("{} outcomes finish", HumanCount(count as u64));
    if count > MOST_EXAMINED {
        text += &format!(", and the first {} are summed up here", HumanCount(MOST_EXAMINED as u64));
    }
    if same.is_empty() {
        text += ":\n";
    } else {
        text += &format!(". All have:\n{shared}They differ in:\n");
    }
    if count <= MOST_LISTED {
        for outcome in 0..count {
            text += &wrap(&format!("  {}: ", name(outcome)), &entries(&differing, outcome), width);
        }
        return Ok(text);
    }
    for Column { lead, distinct, samples, .. } in differing.iter().take(MOST_NAMED) {
        let values =
            first_of(samples.iter().cloned(), if lead == "prints " { 3 } else { MOST_NAMED - 1 });
        let values = format!("{values} ({} values)", HumanCount(distinct.len() as u64));
        text += &wrap(&format!("  {lead}"), &values, width);
    }
    Ok(text + "--all lists each of them\n")
}
