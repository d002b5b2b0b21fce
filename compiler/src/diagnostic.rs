//! Errors and warnings about a place in the source, and how they look.

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};

use crate::source::{Source, Span};

/// Of a long line, a report shows this many characters on each side of the span.
const CONTEXT: usize = 60;
/// A line is long if it has more bytes than this.
const LONG_LINE: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    severity: Severity,
    pub span: Span,
    /// The index of the probe text that the span is in. With none, the span is in the program.
    pub probe: Option<u32>,
    pub message: String,
    /// A few words under the span.
    pub label: Option<String>,
    /// A likely fix.
    pub help: Option<String>,
}

/// Replaces the characters that a terminal would obey instead of showing.
pub fn printable(text: &str) -> String {
    let shown = |c: char| match c {
        '\t' => c,
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => '\u{fffd}',
        _ if c.is_control() => '\u{fffd}',
        _ => c,
    };
    text.chars().map(shown).collect()
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            span,
            probe: None,
            message: message.into(),
            label: None,
            help: None,
        }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    pub(crate) fn in_probe(self, source: u32) -> Diagnostic {
        Diagnostic { probe: Some(source), ..self }
    }

    pub fn label(self, label: impl Into<String>) -> Diagnostic {
        Diagnostic { label: Some(label.into()), ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Diagnostic {
        Diagnostic { help: Some(help.into()), ..self }
    }

    pub fn maybe_help(self, help: Option<String>) -> Diagnostic {
        Diagnostic { help: help.or(self.help), ..self }
    }

    /// The message, the source line with the span marked, and the help.
    pub fn render(&self, source: &Source, colour: bool) -> String {
        let line = source.line(self.span.start);
        let name = printable(source.name());
        let Excerpt { text: excerpt, marked } = self.excerpt(source);
        // Empty lines in front give the excerpt its number in the margin.
        let padding = line as usize - 1;
        let (kind, tint) = match self.severity {
            Severity::Error => ("error", Color::Red),
            Severity::Warning => ("warning", Color::Yellow),
        };
        let range = (name.as_str(), padding + marked.start..padding + marked.end);
        let label = printable(self.label.as_deref().unwrap_or("here"));
        let mut report = Report::build(ReportKind::Custom(kind, tint), range.clone())
            .with_config(Config::new().with_color(colour).with_index_type(IndexType::Char))
            .with_message(printable(&self.message))
            .with_label(Label::new(range).with_message(label).with_color(tint));
        report.with_helps(self.help.as_deref().map(printable));
        let excerpt = ariadne::Source::from("\n".repeat(padding) + &excerpt);
        let mut text = Vec::new();
        report
            .finish()
            .write((name.as_str(), excerpt), &mut text)
            .expect("a vector takes any write");
        let mut text = String::from_utf8_lossy(&text).into_owned();
        if !colour {
            // ariadne colours a custom kind whatever its configuration says.
            let heading = text.find(&format!("{kind}:")).unwrap_or(0);
            text = text[heading..].replacen("\x1b[0m", "", 1);
        }
        // ariadne counted the column in the excerpt, which may lack the start of the line.
        let column = |column| format!("{name}:{line}:{column}");
        let real = source.column(self.span.start) as usize;
        let text = text.replacen(&column(marked.start + 1), &column(real), 1);
        text.lines().flat_map(|line| [line.trim_end(), "\n"]).collect()
    }

    /// The span's first line, cut down if it is long.
    fn excerpt(&self, source: &Source) -> Excerpt {
        let line = source.line_span(source.line(self.span.start));
        let span_end = self.span.end.min(line.end);
        let part = |start, end| printable(&source.text()[Span { start, end }.range()]);
        let mut before = part(line.start, self.span.start);
        let mut inside = part(self.span.start, span_end);
        let mut after = part(span_end, line.end);
        if line.range().len() > LONG_LINE {
            let surplus = before.chars().count().saturating_sub(CONTEXT);
            if surplus > 0 {
                before = ['…'].into_iter().chain(before.chars().skip(surplus)).collect();
            }
            for part in [&mut inside, &mut after] {
                if let Some((cut, _)) = part.char_indices().nth(CONTEXT) {
                    part.replace_range(cut.., "…");
                }
            }
        }
        let start = before.chars().count();
        let marked = start..start + inside.chars().count().max(1);
        // The added space gives an error at the end of the line something to point at.
        Excerpt { text: format!("{before}{inside}{after} "), marked }
    }
}

/// The line that a report shows.
struct Excerpt {
    text: String,
    /// The characters of `text` to underline.
    marked: std::ops::Range<usize>,
}
