//! Refusing a source that would take more memory to compile than there is.

use crate::compile_options::SourceLanguage;
use crate::internal::system;
use crate::{Error, report};

/// The most bytes that a token takes in the compiler and the machine. These are a little above what
/// was measured on programs made of the costliest statements.
const BLOCK_TOKEN: u64 = 640;
const ROOPL_TOKEN: u64 = 1100;

/// The routines on conditions are expanded at each call.
const EXPANDED: [&str; 3] = ["notify", "notify_all", "cond_wait"];
const EXPANSION: u64 = 25_000;

/// An upper bound. It reads the text only roughly, since the real tokens might already be too many.
fn bytes_to_compile(text: &str, language: SourceLanguage) -> u64 {
    let token = if language == SourceLanguage::Roopl { ROOPL_TOKEN } else { BLOCK_TOKEN };
    let is_in_word = |character: char| character.is_alphanumeric() || character == '_';
    let cost_of_line = |line: &str| {
        let is_comment = line.trim_start().starts_with("//");
        let code = if is_comment { "" } else { line };
        let symbols = code.chars().filter(|c| !is_in_word(*c) && !c.is_whitespace()).count();
        let words = code.split(|c| !is_in_word(c)).filter(|word| !word.is_empty());
        let words = words.map(|word| if EXPANDED.contains(&word) { EXPANSION } else { token });
        symbols as u64 * token + words.sum::<u64>()
    };
    text.lines().map(cost_of_line).sum()
}

pub(crate) fn check(name: &str, text: &str, language: SourceLanguage) -> Result<(), Error> {
    // Asking the system would slow the start of every small program.
    const SMALL: usize = 10_000;
    if text.len() <= SMALL {
        return Ok(());
    }
    let available = system::all_memory();
    if bytes_to_compile(text, language) <= available {
        return Ok(());
    }
    let available = report::size(available >> 20 << 20);
    Err(Error::Input(format!(
        "{name} may take more memory to compile than the {available} that there is; make it shorter, with loops and routines"
    )))
}
