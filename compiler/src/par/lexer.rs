//! The tokens of the block language and of probes.
//!
//! A soft keyword, such as `for` or `atomic`, is a name here. `keywords.rs` and the parser tell it
//! from a variable by what is around it, so adding one breaks no program.

use logos::{FilterResult, Lexer, Logos};

use crate::ir::Operator;
use crate::syntax::{self, Lexeme};
use crate::{Diagnostic, Source, Span};

pub(crate) const KEYWORDS: [&str; 22] = [
    "begin", "end", "var", "remove", "proc", "func", "is", "return", "skip", "if", "then", "else",
    "fi", "while", "do", "od", "par", "rap", "call", "not", "and", "or",
];

/// Keywords that are also allowed as names.
pub(crate) const SOFT_KEYWORDS: [&str; 20] = [
    "for",
    "to",
    "each",
    "print",
    "assert",
    "lock",
    "unlock",
    "wait",
    "signal",
    "const",
    "ref",
    "elif",
    "break",
    "continue",
    "atomic",
    "await",
    "record",
    "invariant",
    "daemon",
    "progress",
];

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[\p{White_Space}\u{feff}\u{200b}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub(crate) enum Token<'s> {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    Name(&'s str),
    #[regex("[0-9]+")]
    Number(&'s str),
    /// A string, with its quotes.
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
    /// A reserved word or a punctuation mark. A later pass adds some soft keywords.
    #[regex(r"[;,.=()\[\]{}]|\|\||[-+]=")]
    #[token("!", |_| "not")]
    #[token("&&", |_| "and")]
    Key(&'s str),
    /// The name of a construct, such as `b1`. A later pass makes these out of names.
    Label(&'s str),
    /// What a later pass puts after a `return` that cannot have a value, as at the end of a line.
    NoValue,
    /// An operator of other languages, which gets an error with a hint.
    #[regex(r":=|[*/%]=|\+\+|<>|=<|=>|&|\|")]
    Foreign(&'s str),
    /// What only probes have: `$line`, a process number, and the marks in ROOPL++'s names.
    #[regex(r"\$[a-z]+[0-9]*|[0-9]+(\.[0-9]+)+|::|'")]
    ProbeOnly(&'s str),
    #[token("/*", comment)]
    OpenComment,
}

pub(crate) type Spanned<'s> = syntax::Spanned<Token<'s>>;

impl Token<'_> {
    /// Whether a list of statements ends in front of this token.
    pub(super) fn ends_statements(self) -> bool {
        matches!(self, Token::Key("end" | "remove" | "elif" | "else" | "fi" | "od" | "||" | "rap"))
    }
}

impl Lexeme for Token<'_> {
    fn key(text: &'static str) -> Self {
        Token::Key(text)
    }

    fn is_recovery_point(&self) -> bool {
        let starts = [
            ";",
            "begin",
            "var",
            "proc",
            "func",
            "skip",
            "if",
            "while",
            "par",
            "call",
            "return",
            "const",
            "break",
            "continue",
            "atomic",
            "await",
            "record",
            "invariant",
            "progress",
        ];
        self.ends_statements() || matches!(self, Token::Key(word) if starts.contains(word))
    }
}

/// The kind of text that is being read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Dialect {
    Program,
    Probes,
}

/// Skips a `/* … */`. One that is never closed becomes a token, so that it can be reported.
fn comment<'s>(lexer: &mut Lexer<'s, Token<'s>>) -> FilterResult<(), ()> {
    let length = lexer.remainder().find("*/").map(|length| length + 2);
    lexer.bump(length.unwrap_or(lexer.remainder().len()));
    if length.is_some() { FilterResult::Skip } else { FilterResult::Emit(()) }
}

/// Gives the good tokens of a text, and an error for the first bad one on each line.
pub(crate) fn lex(source: &Source, dialect: Dialect) -> (Vec<Spanned<'_>>, Vec<Diagnostic>) {
    let mut tokens = Vec::new();
    let mut errors = Vec::new();
    for (token, range) in Token::lexer(source.text()).spanned() {
        let span = Span::from(range);
        let checked = match token {
            Ok(Token::Name(word)) if KEYWORDS.contains(&word) => Ok(Token::Key(word)),
            Ok(Token::Foreign(text)) => Err(foreign(span, text)),
            Ok(Token::ProbeOnly(text)) if dialect == Dialect::Program => {
                // In `0.1` it is the dot that a program cannot have.
                let digits = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(0);
                let start = span.start + digits as u32;
                Err(syntax::bad_token(Span { start, end: start + 1 }, &text[digits..]))
            }
            Ok(Token::OpenComment) => {
                Err(Diagnostic::error(span, "this comment is never closed")
                    .help("end it with `*/`"))
            }
            Ok(Token::Text(text)) if source.is_garbled(text) => Err(syntax::not_unicode(span)),
            Ok(token) => Ok(token),
            Err(()) => Err(syntax::bad_token(span, &source.text()[span.range()])),
        };
        match checked {
            Ok(token) => tokens.push(Spanned { token, span }),
            Err(error) => syntax::note_bad_token(&mut errors, error, source),
        }
        if errors.len() >= syntax::MOST_ERRORS {
            break;
        }
    }
    (tokens, errors)
}

fn foreign(span: Span, text: &str) -> Diagnostic {
    let help = match text {
        ":=" => "assign with `=`".into(),
        "++" => "write `x += 1`".into(),
        "<>" => "write `!=`".into(),
        "=<" => "write `<=`".into(),
        "=>" => "write `>=`".into(),
        "&" => "write `and`".into(),
        "|" => "write `or`, or `||` between the branches of a `par`".into(),
        _ => format!("write `x = x {} y`", &text[..1]),
    };
    Diagnostic::error(span, format!("`{text}` is not an operator of this language")).help(help)
}
