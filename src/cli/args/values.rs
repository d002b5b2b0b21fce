//! Parsing the values of flags, and applying them.

use std::ops::RangeInclusive;
use std::path::PathBuf;

/// Passes a flag's value to a setter of `options`, if the flag was given.
pub(crate) fn given<O, T>(options: O, flag: Option<T>, setter: fn(O, T) -> O) -> O {
    match flag {
        Some(value) => setter(options, value),
        None => options,
    }
}

/// Parses `NAME=INT`.
pub(crate) fn assignment(text: &str) -> Result<(String, i64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=INT, such as n=10")?;
    let value = value.trim().parse().map_err(|_| format!("`{value}` is not a 64-bit integer"))?;
    Ok((name.trim().into(), value))
}

pub(super) fn recording_path(path: PathBuf) -> Result<PathBuf, &'static str> {
    if path.as_os_str() == "-" {
        return Err("a recording cannot go to standard output: give it a file");
    }
    Ok(path)
}

/// Parses `A..B`, which does not include `B`.
pub(super) fn seeds(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    const EXPECTED: &str = "expected a range such as 0..1000";
    let (first, end) = text.split_once("..").ok_or(EXPECTED)?;
    let first: u64 = first.trim().parse().map_err(|_| EXPECTED)?;
    let end: u64 = end.trim().parse().map_err(|_| EXPECTED)?;
    if first >= end {
        return Err("the range is empty: it does not include its end");
    }
    Ok(first..=end - 1)
}
