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

/// Parses a number of bytes. `512M`, `512MB` and `512MiB` all count in powers of 1024.
pub(super) fn size(text: &str) -> Result<u64, &'static str> {
    const EXPECTED: &str =
        "expected a whole number of bytes with an optional K, M, G or T, such as 512M";
    let text = text.trim().to_ascii_uppercase();
    let digit_count = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
    let (digits, unit) = text.split_at(digit_count);
    let number: u64 = digits.parse().map_err(|_| EXPECTED)?;
    let unit = unit.trim().trim_end_matches('B').trim_end_matches('I');
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == unit).ok_or(EXPECTED)?;
    number.checked_mul(1 << (10 * power)).ok_or(EXPECTED)
}
