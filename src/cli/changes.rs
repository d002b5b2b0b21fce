//! How the results of two runs differ.

use std::collections::HashMap;

use ebbvm::{Value, Vars};

/// The most changes to list. Further ones are only counted.
const MOST_ROWS: usize = 40;

/// One line of a result: a variable that is no array, or one element of an array.
#[derive(PartialEq)]
struct Row {
    index: Option<usize>,
    value: Value,
}

impl Row {
    fn element(index: usize, value: Value) -> Row {
        Row { index: Some(index), value }
    }

    fn label(&self, variable: &str) -> String {
        match self.index {
            Some(index) => format!("{variable}[{index}]"),
            None => variable.into(),
        }
    }
}

/// The row at `position` among those of a variable, if it has so many.
fn row(variable: Option<&Value>, position: usize) -> Option<Row> {
    match variable? {
        Value::Ints(numbers) => Some(Row::element(position, Value::Int(*numbers.get(position)?))),
        Value::Items(items) => Some(Row::element(position, items.get(position)?.clone())),
        value if position == 0 => Some(Row { index: None, value: value.clone() }),
        _ => None,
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
        let old_value = old.get(name);
        let new_value = new.get(name);
        for position in 0.. {
            let before = row(old_value, position);
            let after = row(new_value, position);
            if before.is_none() && after.is_none() {
                break;
            }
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
        (Some(before), Some(after)) if before.index == after.index => {
            format!("{} = {} (was {})\n", after.label(name), after.value, before.value)
        }
        (_, Some(after)) => format!("{} = {} (new)\n", after.label(name), after.value),
        (Some(before), None) => format!("{} is gone\n", before.label(name)),
        (None, None) => String::new(),
    }
}
