//! Sizes as users write them.

/// Parses a number of bytes. `512M`, `512MB` and `512MiB` all count in powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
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
