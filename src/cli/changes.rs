//! How the results of two runs differ.

use ebbvm::{Value, Vars};

/// Further changes are only counted.
const MOST_ROWS: usize = 40;

/// A variable's lines of the result: itself, or each of its elements.
fn parts(value: Option<&Value>) -> Box<dyn Iterator<Item = (Option<usize>, Value)> + '_> {
    match value {
        Some(Value::Ints(all)) => {
            Box::new(all.iter().enumerate().map(|(at, it)| (Some(at), Value::Int(*it))))
        }
        Some(Value::Items(all)) => {
            Box::new(all.iter().enumerate().map(|(at, it)| (Some(at), it.clone())))
        }
        _ => Box::new(value.map(|it| (None, it.clone())).into_iter()),
    }
}

/// The variables that are new, different or gone.
pub(crate) fn names<'a>(old: &'a Vars, new: &'a Vars) -> Vec<&'a str> {
    let [before, after] =
        [old, new].map(|vars| vars.iter().collect::<std::collections::HashMap<_, _>>());
    let changed = new.iter().filter(|(name, value)| before.get(name) != Some(value));
    changed
        .chain(old.iter().filter(|(name, _)| !after.contains_key(name)))
        .map(|(name, _)| name)
        .collect()
}

pub(crate) fn describe(old: &Vars, new: &Vars) -> String {
    let (mut text, mut count) = (String::new(), 0);
    for name in names(old, new) {
        if count >= MOST_ROWS {
            count += 1;
            continue;
        }
        let (mut before, mut after) = (parts(old.get(name)), parts(new.get(name)));
        let pairs = std::iter::from_fn(|| {
            Some((before.next(), after.next())).filter(|it| *it != (None, None))
        });
        for pair in pairs.filter(|(before, after)| before != after) {
            count += 1;
            let place = |index: Option<usize>| {
                index.map_or(name.into(), |index| format!("{name}[{index}]"))
            };
            text += &match pair {
                _ if count > MOST_ROWS => continue,
                (Some((was, old)), Some((index, new))) if was == index => {
                    format!("{} = {new} (was {old})\n", place(index))
                }
                (_, Some((index, new))) => format!("{} = {new} (new)\n", place(index)),
                (old, None) => format!("{} is gone\n", place(old.and_then(|(index, _)| index))),
            };
        }
    }
    match count {
        0 => "no result has changed\n".into(),
        1..=MOST_ROWS => text,
        _ => text + &format!("… and {} more\n", count - MOST_ROWS),
    }
}
