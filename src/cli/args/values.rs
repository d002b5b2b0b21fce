//! Parsing the values of flags.

use std::ops::RangeInclusive;

pub(super) fn assignment(text: &str) -> Result<(String, i64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=INT, such as n=10")?;
    let value = value.trim().parse().map_err(|_| format!("`{value}` is not a 64-bit integer"))?;
    Ok((name.trim().into(), value))
}

pub(super) fn seeds(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let ends = text
        .split_once("..")
        .and_then(|(a, b)| a.trim().parse::<u64>().ok().zip(b.trim().parse::<u64>().ok()));
    let (first, end) = ends.ok_or("expected a range such as 0..1000")?;
    if first < end {
        Ok(first..=end - 1)
    } else {
        Err("the range is empty: it does not include its end")
    }
}

pub(super) fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_uppercase();
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.trim().trim_end_matches('B').trim_end_matches('I');
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == unit);
    let bytes = power
        .zip(digits.parse::<u64>().ok())
        .and_then(|(power, n)| n.checked_mul(1 << (10 * power)));
    bytes.ok_or("expected a whole number of bytes with an optional K, M, G or T, such as 512M")
}
