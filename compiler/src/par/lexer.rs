//! Tokens. The newer keywords, such as `for` and `lock`, are names here: the parser tells them
//! apart by what follows.

use std::fmt;

use chumsky::span::SimpleSpan;
use logos::{FilterResult, Lexer, Logos};

use crate::ir::Operator;
use crate::syntax::{self, Category};
use crate::{Diagnostic, Source, Span};

pub(super) const KEYWORDS: [&str; 22] = [
    "begin", "end", "var", "remove", "proc", "func", "is", "return", "skip", "if", "then", "else",
    "fi", "while", "do", "od", "par", "rap", "call", "not", "and", "or",
];

/// Keywords that are also allowed as names.
pub(super) const SOFT_KEYWORDS: [&str; 9] =
    ["for", "to", "each", "print", "assert", "lock", "unlock", "wait", "signal"];

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[\p{White_Space}\u{feff}\u{200b}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub(super) enum Token<'s> {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    Name(&'s str),
    #[regex("[0-9]+")]
    Number(&'s str),
    /// With its quotes.
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    Text(&'s str),
    #[token("+", |_| Operator::Add)]
    #[token("-", |_| Operator::Sub)]
    #[token("*", |_| Operator::Mul)]
    #[token("/", |_| Operator::Div)]
    #[token("%", |_| Operator::Rem)]
    #[token("==", |_| Operator::Eq)]
    #[token("!=", |_| Operator::Ne)]
    #[token("<", |_| Operator::Lt)]
    #[token("<=", |_| Operator::Le)]
    #[token(">", |_| Operator::Gt)]
    #[token(">=", |_| Operator::Ge)]
    Operator(Operator),
    /// A reserved word or a punctuation mark.
    #[regex(r"[;,=()\[\]{}]|\|\|")]
    #[token("!", |_| "not")]
    #[token("&&", |_| "and")]
    Key(&'s str),
    /// The name of a construct, such as `b1`.
    Label(&'s str),
    /// What other languages have and this one has not.
    #[regex(r":=|[-+*/]=|\+\+|<>|=<|=>|&|\|")]
    Foreign(&'s str),
    /// What only probes have: `$line`, a process number, and the marks in ROOPL++'s names.
    #[regex(r"\$[a-z]+|[0-9]+(\.[0-9]+)+|\.|::|'")]
    Probing(&'s str),
    #[token("/*", comment)]
    OpenComment,
}

pub(super) type Spanned<'s> = (Token<'s>, SimpleSpan);

fn comment<'s>(lexer: &mut Lexer<'s, Token<'s>>) -> FilterResult<(), ()> {
    let length = lexer.remainder().find("*/").map(|length| length + 2);
    lexer.bump(length.unwrap_or(lexer.remainder().len()));
    if length.is_some() { FilterResult::Skip } else { FilterResult::Emit(()) }
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Token::Name(text) | Token::Key(text) => f.write_str(text),
            other => write!(f, "{other:?}"),
        }
    }
}

pub(super) fn lex(source: &Source, probes: bool) -> (Vec<Spanned<'_>>, Vec<Diagnostic>) {
    let (mut tokens, mut errors) = (Vec::new(), Vec::<Diagnostic>::new());
    for (token, range) in Token::lexer(source.text()).spanned() {
        let (span, text) = (Span::from(range.clone()), &source.text()[range.clone()]);
        let error = match token {
            Ok(Token::Name(word)) if KEYWORDS.contains(&word) => {
                tokens.push((Token::Key(word), range.into()));
                continue;
            }
            Ok(Token::Foreign(text)) => foreign(span, text),
            Ok(Token::Probing(text)) if !probes => {
                let digits = text.find(|it: char| !it.is_ascii_digit()).unwrap_or(0);
                syntax::bad_token(
                    (range.start + digits..range.start + digits + 1).into(),
                    &text[digits..],
                )
            }
            Ok(Token::OpenComment) => {
                Diagnostic::error(span, "this comment is never closed").help("end it with `*/`")
            }
            Ok(Token::Text(text)) if source.is_garbled(text) => syntax::not_unicode(span),
            Ok(token) => {
                tokens.push((token, range.into()));
                continue;
            }
            Err(()) => syntax::bad_token(span, text),
        };
        if !syntax::note_bad_token(&mut errors, error, source) {
            break;
        }
    }
    (tokens, errors)
}

fn foreign(span: Span, text: &str) -> Diagnostic {
    let help = match text {
        ":=" => "assign with `=`".into(),
        "++" => "write `x = x + 1`".into(),
        "<>" => "write `!=`".into(),
        "=<" => "write `<=`".into(),
        "=>" => "write `>=`".into(),
        "&" => "write `and`".into(),
        "|" => "write `or`, or `||` between the branches of a `par`".into(),
        _ => format!("write `x = x {} y`", &text[..1]),
    };
    Diagnostic::error(span, format!("`{text}` is not an operator of this language")).help(help)
}

/// The parts of a text that an editor colours. The text may have errors.
pub fn highlight(text: &str) -> Vec<(Span, Category)> {
    let category = |(token, range): (Result<Token, ()>, std::ops::Range<usize>)| {
        let mut rest = text[range.end..].chars().filter(|it| !it.is_whitespace());
        let category = match token {
            Ok(Token::Name(word)) if KEYWORDS.contains(&word) => Some(Category::Keyword),
            Ok(Token::Name(word)) if SOFT_KEYWORDS.contains(&word) => {
                rest.next().filter(|next| !"=[,;)".contains(*next)).map(|_| Category::Keyword)
            }
            Ok(Token::Number(_)) => Some(Category::Number),
            Ok(Token::Text(_)) => Some(Category::Text),
            Ok(Token::OpenComment) => Some(Category::Comment),
            _ => None,
        };
        (category, range)
    };
    syntax::with_comments(text, Token::lexer(text).spanned().map(category))
}
