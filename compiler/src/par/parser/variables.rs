//! The declarations that have no statements in them, and parameters.

use super::expression::{expression, subscripts};
use super::terminals::{Parser, name, skip_semicolons};
use crate::Diagnostic;
use crate::format::Mark;
use crate::par::ast::{Declaration, Name, Param, Record};
use crate::par::lexer::{Spanned, Token};
use crate::syntax::{Expected, Parsed};

/// `{("var" variable {"," variable} | "const" constant {"," constant} | "record" record
/// | "invariant" expression) ";" {";"}}`
pub(super) fn variables<'s>(parser: &mut Parser<'s>) -> Vec<Declaration<'s>> {
    let mut all = Vec::new();
    while let Some(Token::Key(text @ ("var" | "const" | "record" | "invariant"))) = parser.peek() {
        parser.mark(Mark::Item);
        let keyword = Name { text, span: parser.advance() };
        let items = |parser: &mut Parser<'s>| match text {
            "var" => parser.separated(",", variable),
            "const" => parser.separated(",", constant),
            "record" => Ok(vec![record(parser)?]),
            _ => Ok(vec![Declaration::Invariant { keyword, condition: expression(parser)? }]),
        };
        let start = parser.position();
        let declared = parser.head(items, ";");
        let has_list = matches!(text, "var" | "const");
        all.extend(declared.unwrap_or_else(|| {
            if has_list { salvage(parser.tokens_since(start)) } else { Vec::new() }
        }));
        skip_semicolons(parser);
    }
    all
}

/// The names that a bad list of variables was meant to declare, so that an editor still knows them.
fn salvage<'s>(tokens: &[Spanned<'s>]) -> Vec<Declaration<'s>> {
    let mut declared = Vec::new();
    let mut open_brackets = 0;
    let mut starts_item = true;
    for &Spanned { token, span } in tokens {
        match token {
            Token::Name(text) if starts_item => declared.push(Declaration::Variable {
                name: Name { text, span },
                lengths: Vec::new(),
                initialiser: None,
            }),
            Token::Key("(" | "[") => open_brackets += 1,
            Token::Key(")" | "]") => open_brackets -= 1,
            _ => {}
        }
        starts_item = token == Token::Key(",") && open_brackets == 0;
    }
    declared
}

/// `NAME "(" NAME {"," NAME} ")"`
fn record<'s>(parser: &mut Parser<'s>) -> Parsed<Declaration<'s>> {
    let kind = name(parser)?;
    parser.mark(Mark::Tight);
    let fields = parser.delimited("(", |parser| parser.separated(",", name), ")")?;
    Ok(Declaration::Record(Record { name: kind, fields }))
}

/// `NAME subscripts ["=" expression] | NAME "=" "[" expression {"," expression} "]"`
fn variable<'s>(parser: &mut Parser<'s>) -> Parsed<Declaration<'s>> {
    let name = name(parser)?;
    let lengths = subscripts(parser)?;
    if lengths.is_empty() {
        parser.note(Expected::Text("["));
    }
    if !parser.eat("=") {
        return Ok(Declaration::Variable { name, lengths, initialiser: None });
    }
    if !parser.is_at("[") {
        return Ok(Declaration::Variable { name, lengths, initialiser: Some(expression(parser)?) });
    }
    if let Some(length) = lengths.first() {
        let error = Diagnostic::error(length.span, "a list of elements gives its own length");
        parser.report(error.help(format!("write `{} = […]`", name.text)));
    }
    let elements = parser.delimited("[", |parser| parser.separated(",", expression), "]")?;
    Ok(Declaration::Literal { name, elements })
}

/// `NAME "=" expression`
fn constant<'s>(parser: &mut Parser<'s>) -> Parsed<Declaration<'s>> {
    let name = name(parser)?;
    parser.expect("=")?;
    Ok(Declaration::Constant { name, value: expression(parser)? })
}

/// `["ref"] NAME`
pub(super) fn param<'s>(parser: &mut Parser<'s>) -> Parsed<Param<'s>> {
    let by_reference = parser.peek() == Some(Token::Name("ref"))
        && matches!(parser.peek_second(), Some(Token::Name(_)));
    if by_reference {
        parser.advance();
    }
    Ok(Param { name: name(parser)?, by_reference })
}
