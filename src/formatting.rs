//! Formatting a source, in the encoding and with the line ends that it has.

use ebbvm_compiler::{Source, encoding_of, par};

use crate::compile_options::SourceLanguage;
use crate::{CompileOptions, Error, Program, analysis};

const BYTE_ORDER_MARK: char = '\u{feff}';
const REPLACEMENT: char = char::REPLACEMENT_CHARACTER;

/// Lays out the content of a file in ebb's one style. Only white space changes. A source with errors is
/// refused. Messages refer to it by `name`, which also tells the language.
///
/// ```
/// assert_eq!(ebbvm::format("a.par", b"var x;x=x+1")?, b"var x; x = x + 1\n");
/// # Ok::<(), ebbvm::Error>(())
/// ```
pub fn format(name: &str, content: &[u8]) -> Result<Vec<u8>, Error> {
    let (source, _) = Program::load(name, content, &CompileOptions::new())?;
    let formatted = lay_out(source)?;
    Ok(match encoding_of(content).name() {
        "UTF-16LE" => encode_utf16(&formatted, content, u16::from_le_bytes, u16::to_le_bytes),
        "UTF-16BE" => encode_utf16(&formatted, content, u16::from_be_bytes, u16::to_be_bytes),
        _ => encode_utf8(&formatted, content),
    })
}

/// The same for the text that an editor has open.
pub(crate) fn format_text(name: &str, text: &str) -> Result<String, Error> {
    Ok(in_manner_of(&lay_out(Source::aligned(name, text))?, text))
}

fn lay_out(source: Source) -> Result<String, Error> {
    let program = analysis::compile(source)?;
    let max_nesting = program.inputs.max_nesting;
    let formatted = match program.inputs.language {
        SourceLanguage::Par => par::format(program.source(), max_nesting),
        SourceLanguage::Roopl => ebbvm_roopl::format(program.source(), max_nesting),
    };
    Ok(formatted.expect("a text that compiles has no syntax errors"))
}

/// Gives a text the byte order mark of the original, and the line end that is most common there.
fn in_manner_of(text: &str, original: &str) -> String {
    let pairs = original.matches("\r\n").count();
    let alone = |end: char| original.matches(end).count() - pairs;
    let ends = [(alone('\r'), "\r"), (pairs, "\r\n"), (alone('\n'), "\n")];
    let (_, line_end) = ends.into_iter().max_by_key(|(count, _)| *count).unwrap_or_default();
    let mark = original.starts_with(BYTE_ORDER_MARK).then_some(BYTE_ORDER_MARK);
    String::from_iter(mark) + &text.replace('\n', line_end)
}

/// Comments may be in a legacy encoding. Each run of bytes that is not UTF-8 was decoded as one U+FFFD,
/// and those are still in order, so each gets its bytes back.
fn encode_utf8(text: &str, original: &[u8]) -> Vec<u8> {
    let mut undecoded = original.utf8_chunks().flat_map(|chunk| {
        let literal = chunk.valid().matches(REPLACEMENT).map(str::as_bytes);
        literal.chain(Some(chunk.invalid()).filter(|bytes| !bytes.is_empty()))
    });
    let text = in_manner_of(text, &String::from_utf8_lossy(original));
    let mut bytes = Vec::with_capacity(text.len());
    for piece in text.split(REPLACEMENT) {
        bytes.extend(piece.as_bytes());
        bytes.extend(undecoded.next().unwrap_or_default());
    }
    bytes
}

/// As in [`encode_utf8`], half a surrogate pair gets its unit back.
fn encode_utf16(
    text: &str,
    original: &[u8],
    from_bytes: fn([u8; 2]) -> u16,
    to_bytes: fn(u16) -> [u8; 2],
) -> Vec<u8> {
    let units: Vec<u16> = original.as_chunks().0.iter().copied().map(from_bytes).collect();
    let mut undecoded =
        char::decode_utf16(units.iter().copied()).filter_map(|decoded| match decoded {
            Ok(character) => (character == REPLACEMENT).then_some(REPLACEMENT as u16),
            Err(error) => Some(error.unpaired_surrogate()),
        });
    let text = in_manner_of(text, &String::from_utf16_lossy(&units));
    let restore =
        |unit| if unit == REPLACEMENT as u16 { undecoded.next().unwrap_or(unit) } else { unit };
    text.encode_utf16().map(restore).flat_map(to_bytes).collect()
}
