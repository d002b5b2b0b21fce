//! How the results of two runs differ.

use std::cmp::Ordering;
use std::collections::HashMap;

use ebbvm::{Value, Vars};

/// The most changes to list. Further ones are only counted.
const MOST_ROWS: usize = 40;

/// One line of a result: a variable that is no array, or one element of an array.
#[derive(PartialEq)]
struct Row {
    /// The last comes first.
    subscripts: Vec<usize>,
    value: Value,
}

impl Row {
    /// Which of two rows comes first in a result. Where a variable has changed its number of
    /// dimensions, rows are paired as they come.
    fn order(&self, other: &Row) -> Ordering {
        if self.subscripts.len() != other.subscripts.len() {
            return Ordering::Equal;
        }
        self.subscripts.iter().rev().cmp(other.subscripts.iter().rev())
    }

    fn label(&self, variable: &str) -> String {
        let subscripts = self.subscripts.iter().rev().map(|index| format!("[{index}]"));
        variable.to_string() + &subscripts.collect::<String>()
    }
}

/// The rows of a value, in the order of a result.
fn rows(value: &Value) -> Box<dyn Iterator<Item = Row> + '_> {
    match value {
        Value::Ints(numbers) => Box::new(
            (0..)
                .zip(numbers)
                .map(|(index, number)| Row { subscripts: vec![index], value: Value::Int(*number) }),
        ),
        Value::Items(items) => Box::new((0..).zip(items).flat_map(|(index, item)| {
            rows(item).map(move |mut row| {
                row.subscripts.push(index);
                row
            })
        })),
        value => Box::new(std::iter::once(Row { subscripts: Vec::new(), value: value.clone() })),
    }
}

/// The variables that are new, different or gone.
pub(crate) fn names<'a>(old: &'a Vars, new: &'a Vars) -> Vec<&'a str> {
    let before: HashMap<_, _> = old.iter().collect();
    let after: HashMap<_, _> = new.iter().collect();
    let changed = new.iter().filter(|(name, value)| before.get(name) != Some(value));
    let gone = old.iter().filter(|(name, _)| !after.contains_key(name));
    changed.chain(gone).map(|(name, _)| name).collect()
}

/// A line for each variable or element that has changed.
pub(crate) fn describe(old: &Vars, new: &Vars) -> String {
    let mut text = String::new();
    let mut count = 0;
    for name in names(old, new) {
        // Once the list is full, each further variable counts as one change.
        if count >= MOST_ROWS {
            count += 1;
            continue;
        }
        let mut old_rows = old.get(name).into_iter().flat_map(rows).peekable();
        let mut new_rows = new.get(name).into_iter().flat_map(rows).peekable();
        loop {
            let (before, after) = match (old_rows.peek(), new_rows.peek()) {
                (None, None) => break,
                (Some(before), Some(after)) => match before.order(after) {
                    Ordering::Less => (old_rows.next(), None),
                    Ordering::Equal => (old_rows.next(), new_rows.next()),
                    Ordering::Greater => (None, new_rows.next()),
                },
                _ => (old_rows.next(), new_rows.next()),
            };
            if before != after {
                count += 1;
                if count <= MOST_ROWS {
                    text += &describe_row(name, before, after);
                }
            }
        }
    }
    match count {
        0 => "no result has changed\n".into(),
        1..=MOST_ROWS => text,
        _ => text + &format!("… and {} more\n", count - MOST_ROWS),
    }
}

fn describe_row(name: &str, before: Option<Row>, after: Option<Row>) -> String {
    match (before, after) {
        (Some(before), Some(after)) if before.subscripts == after.subscripts => {
            format!("{} = {} (was {})\n", after.label(name), after.value, before.value)
        }
        (_, Some(after)) => format!("{} = {} (new)\n", after.label(name), after.value),
        (Some(before), None) => format!("{} is gone\n", before.label(name)),
        (None, None) => String::new(),
    }
}
