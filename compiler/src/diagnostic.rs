//! Errors and warnings about a place in the source, and how they look.

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};

use crate::source::{Source, Span};

/// Of a very long line, a report shows so many characters on each side of the spot.
const CONTEXT: usize = 60;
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
    /// The probe text that the span is in, if it is not in the program.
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
        let (line, name) = (source.line(self.span.start), printable(source.name()));
        let (excerpt, marked) = self.excerpt(source);
        // Empty lines in front give the excerpt its number in the margin.
        let padding = line as usize - 1;
        let (kind, tint) = match self.severity {
            Severity::Error => ("error", Color::Red),
            Severity::Warning => ("warning", Color::Yellow),
        };
        let place = (name.as_str(), padding + marked.start..padding + marked.end);
        let label = printable(self.label.as_deref().unwrap_or("here"));
        let mut report = Report::build(ReportKind::Custom(kind, tint), place.clone())
            .with_config(Config::new().with_color(colour).with_index_type(IndexType::Char))
            .with_message(printable(&self.message))
            .with_label(Label::new(place).with_message(label).with_color(tint));
        report.with_helps(self.help.as_deref().map(printable));
        let excerpt = ariadne::Source::from("\n".repeat(padding) + &excerpt);
        let mut text = Vec::new();
        report.finish().write((name.as_str(), excerpt), &mut text).expect("it is a vector");
        let mut text = String::from_utf8_lossy(&text).into_owned();
        if !colour {
            // ariadne colours a custom kind whatever its configuration says.
            let heading = text.find(&format!("{kind}:")).unwrap_or(0);
            text = text[heading..].replacen("\x1b[0m", "", 1);
        }
        // The column that ariadne saw is one of the excerpt.
        let column = |column| format!("{name}:{line}:{column}");
        let real = source.column(self.span.start) as usize;
        let text = text.replacen(&column(marked.start + 1), &column(real), 1);
        text.lines().flat_map(|line| [line.trim_end(), "\n"]).collect()
    }

    /// The span's first line, cut down if it is very long, and the span's characters in that.
    fn excerpt(&self, source: &Source) -> (String, std::ops::Range<usize>) {
        let line = source.line_span(source.line(self.span.start));
        let (start, end) = (self.span.start, self.span.end.min(line.end));
        let part = |start, end| printable(&source.text()[Span { start, end }.range()]);
        let mut parts = [part(line.start, start), part(start, end), part(end, line.end)];
        if line.range().len() > LONG_LINE {
            let surplus = parts[0].chars().count().saturating_sub(CONTEXT);
            if surplus > 0 {
                parts[0] = ['…'].into_iter().chain(parts[0].chars().skip(surplus)).collect();
            }
            for part in &mut parts[1..] {
                if let Some((cut, _)) = part.char_indices().nth(CONTEXT) {
                    part.replace_range(cut.., "…");
                }
            }
        }
        let [before, marked] = [&parts[0], &parts[1]].map(|part| part.chars().count());
        // The added space gives an error at the end of the line something to point at.
        (parts.concat() + " ", before..before + marked.max(1))
    }
}
