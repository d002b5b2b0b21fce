//! The grammar of probes, on top of the block language's.

use std::collections::BTreeSet;

use super::ast::{Pattern, Probe, ProbeText};
use crate::ir::Operator;
use crate::par::hints;
use crate::par::lexer::{Spanned, Token};
use crate::par::parser::{
    Parser, declarations, eat_word, expression, name, skip_semicolons, statements,
};
use crate::syntax::{self, Expected, Failed, Parsed};
use crate::weaving::Event;
use crate::{Diagnostic, Source};

const SHAPE: &str = "a probe is `on read X`, `on write X`, `before F`, `after F`, `at LINE` or \
                     `at end`, and then `within F`, `if CONDITION` and `do … od`";

/// `declarations {probe {";"} declarations}`
pub(super) fn parse<'s>(
    tokens: &'s [Spanned<'s>],
    source: &Source,
) -> Result<ProbeText<'s>, Vec<Diagnostic>> {
    let mut parser = Parser::new(tokens);
    let mut text = ProbeText { declarations: declarations(&mut parser), probes: Vec::new() };
    while parser.expect_end().is_err() {
        let Ok(probe) = probe(&mut parser) else {
            parser.report_mismatch();
            break;
        };
        text.probes.push(probe);
        skip_semicolons(&mut parser);
        text.declarations.extend(declarations(&mut parser));
    }
    let errors =
        parser.finish(|mismatch| with_probe_help(hints::explain(mismatch, tokens, source), source));
    if errors.is_empty() { Ok(text) } else { Err(syntax::tidy(errors)) }
}

/// Says what a probe looks like, where that is what went wrong.
fn with_probe_help(error: Diagnostic, source: &Source) -> Diagnostic {
    let (before, rest) = source.text().split_at(error.span.start as usize);
    if before.trim_end().ends_with(" if") && !source.text().contains('$') {
        return error.help("if the shell has taken a `$name` out, put the probe in single quotes");
    }
    if !error.message.contains("a probe") {
        return error;
    }
    error.help(match rest.chars().next() {
        Some('=') => "compare with `==`",
        Some('[') => "name the array, and pick an element with `if $index == N`",
        Some('.') => "a field is matched by its own name alone",
        _ => SHAPE,
    })
}

/// `event targets {"within" pattern | "if" expression} ["do" statements "od"]`
fn probe<'s>(parser: &mut Parser<'s>) -> Parsed<Probe<'s>> {
    let start = parser.position();
    let event = event(parser)?;
    let targets = targets(parser, event)?;
    let mut within = Vec::new();
    let mut conditions = Vec::new();
    loop {
        if eat_word(parser, "within") {
            within.push(pattern(parser)?);
        } else if eat_word(parser, "if") {
            conditions.push(expression(parser)?);
        } else {
            break;
        }
    }
    let mut advice = None;
    if parser.eat("do") {
        advice = Some(statements(parser));
        parser.close("od");
    }
    let mentions = names_among(parser.tokens_since(start));
    Ok(Probe { event, targets, within, conditions, advice, mentions })
}

fn names_among<'s>(tokens: &[Spanned<'s>]) -> BTreeSet<&'s str> {
    let name = |spanned: &Spanned<'s>| match spanned.token {
        Token::Name(name) => Some(name),
        _ => None,
    };
    tokens.iter().filter_map(name).collect()
}

/// `"on" ("read" | "write") | "before" | "after" | "at"`
fn event(parser: &mut Parser) -> Parsed<Event> {
    let event = match parser.peek() {
        Some(Token::Name("on")) => return access_event(parser),
        Some(Token::Name("before")) => Event::Before,
        Some(Token::Name("after")) => Event::After,
        Some(Token::Name("at")) if parser.peek_second() == Some(Token::Key("end")) => Event::End,
        Some(Token::Name("at")) => Event::Line,
        _ => return parser.fail("a probe"),
    };
    parser.advance();
    Ok(event)
}

fn access_event(parser: &mut Parser) -> Parsed<Event> {
    parser.advance();
    if eat_word(parser, "read") {
        Ok(Event::Read)
    } else if eat_word(parser, "write") {
        Ok(Event::Write)
    } else {
        Err(Failed)
    }
}

/// After `at`, `"end" | line {"," line}`. After the other events, `pattern {"," pattern}`.
fn targets(parser: &mut Parser, event: Event) -> Parsed<Vec<Pattern>> {
    let target = match event {
        Event::End => return Ok(vec![Pattern { text: "*".into(), span: parser.advance() }]),
        Event::Line => {
            parser.note(Expected::Text("end"));
            line
        }
        _ => pattern,
    };
    let mut targets = vec![target(parser)?];
    while parser.eat_quietly(",") {
        targets.push(target(parser)?);
    }
    Ok(targets)
}

/// `NUMBER`
fn line(parser: &mut Parser) -> Parsed<Pattern> {
    match parser.peek() {
        Some(Token::Number(digits)) => Ok(Pattern { text: digits.into(), span: parser.advance() }),
        _ => parser.fail("a line"),
    }
}

/// `"*" | NAME ["::" NAME]`
fn pattern(parser: &mut Parser) -> Parsed<Pattern> {
    if parser.peek() == Some(Token::Operator(Operator::Mul)) {
        return Ok(Pattern { text: "*".into(), span: parser.advance() });
    }
    let start = parser.position();
    let mut text = name(parser)?.text.to_string();
    if parser.eat_quietly("::") {
        text = format!("{text}::{}", name(parser)?.text);
    }
    Ok(Pattern { text, span: parser.span_since(start) })
}
