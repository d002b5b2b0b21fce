//! The values of numbers, characters and strings.

/// Whether a number is an integer of the language, which has 63 bits.
pub fn is_integer(number: i64) -> bool {
    number << 1 >> 1 == number
}

/// The value of a number or a character, or why it has none.
pub(crate) fn number(text: &str) -> Result<i64, &'static str> {
    if text.starts_with('\'') {
        return match string(text)?[..] {
            [byte] => Ok(byte.into()),
            _ => Err("a character is one byte or one escape"),
        };
    }
    // As in OCaml, a bit pattern may use the sign bit and a decimal number may not.
    let (digits, radix, bits) = match text.get(..2) {
        Some("0x" | "0X") => (&text[2..], 16, 63),
        Some("0b" | "0B") => (&text[2..], 2, 63),
        _ => (text, 10, 62),
    };
    let number = u64::from_str_radix(digits, radix).ok().filter(|number| *number < 1 << bits);
    // The shifts extend the sign from bit 62.
    number.map(|number| (number << 1) as i64 >> 1).ok_or("this number does not fit in 63 bits")
}

/// The bytes between the quotes.
pub(crate) fn string(quoted: &str) -> Result<Vec<u8>, &'static str> {
    let mut rest = &quoted.as_bytes()[1..quoted.len() - 1];
    let mut bytes = Vec::new();
    while !rest.is_empty() {
        let length = match *rest {
            [b'\\', a @ b'0'..=b'9', b @ b'0'..=b'9', c @ b'0'..=b'9', ..] => {
                let code =
                    [a, b, c].iter().fold(0, |code, digit| 10 * code + u32::from(digit - b'0'));
                // A decimal code above 255 is no escape, and stays as it is written.
                match u8::try_from(code) {
                    Ok(byte) => bytes.push(byte),
                    Err(_) => bytes.extend(&rest[..4]),
                }
                4
            }
            [b'\\', escaped, ..] => {
                bytes.push(match escaped {
                    b'n' => b'\n',
                    b't' => b'\t',
                    b'\\' | b'\'' | b'"' => escaped,
                    _ => {
                        return Err(
                            r#"unknown escape: there are `\n`, `\t`, `\\`, `\'`, `\"` and `\DDD`"#,
                        );
                    }
                });
                2
            }
            _ => {
                bytes.push(rest[0]);
                1
            }
        };
        rest = &rest[length..];
    }
    Ok(bytes)
}
