//! Tokens, and how deeply they nest.

use std::fmt;

use chumsky::span::SimpleSpan;
use ebbvm_compiler::syntax::{self, Category};
use ebbvm_compiler::{Diagnostic, Source, Span};
use logos::Logos;

use crate::literal;

pub(crate) const KEYWORDS: [&str; 37] = [
    "class",
    "inherits",
    "method",
    "int",
    "nil",
    "skip",
    "if",
    "then",
    "else",
    "fi",
    "from",
    "do",
    "loop",
    "until",
    "for",
    "in",
    "end",
    "switch",
    "case",
    "esac",
    "break",
    "default",
    "hctiws",
    "fcase",
    "ecase",
    "local",
    "delocal",
    "construct",
    "destruct",
    "new",
    "delete",
    "copy",
    "uncopy",
    "call",
    "uncall",
    "show",
    "print",
];

/// Each opener with its closer.
pub(crate) const BRACKETS: [(&str, &str); 8] = [
    ("(", ")"),
    ("[", "]"),
    ("if", "fi"),
    ("from", "until"),
    ("for", "end"),
    ("switch", "hctiws"),
    ("local", "delocal"),
    ("construct", "destruct"),
];

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[\p{White_Space}\u{feff}\u{200b}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub(crate) enum Token<'s> {
    #[regex("[A-Za-z_][A-Za-z0-9_']*")]
    Name(&'s str),
    #[regex(r"[0-9]+|0[xX][0-9a-fA-F]+|0[bB][01]+|'([^'\\\n]|\\[^\n])'")]
    Number(&'s str),
    /// With its quotes.
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    Text(&'s str),
    /// A reserved word or a punctuation mark.
    #[regex(r"[-+*/%=<>&|^()\[\].,:]|[-+^!<>]=|<=>|::|\.\.|&&|\|\|")]
    Key(&'s str),
    /// What other languages have and this one has not.
    #[regex(r"==|:=|[*/%]=|\+\+|<<|>>|[!~;{}]|/\*")]
    Foreign(&'s str),
}

pub(crate) type Spanned<'s> = (Token<'s>, SimpleSpan);

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Token::Name(text)
        | Token::Number(text)
        | Token::Text(text)
        | Token::Key(text)
        | Token::Foreign(text)) = self;
        f.write_str(text)
    }
}

pub(crate) fn first_word(text: &str) -> Option<&str> {
    match Token::lexer(text).next()? {
        Ok(Token::Name(word)) => Some(word),
        _ => None,
    }
}

pub(crate) fn lex(source: &Source) -> (Vec<Spanned<'_>>, Vec<Diagnostic>) {
    let (mut tokens, mut errors) = (Vec::new(), Vec::new());
    for (token, range) in Token::lexer(source.text()).spanned() {
        let span = Span::from(range.clone());
        let checked = match token {
            Ok(Token::Name(word)) if KEYWORDS.contains(&word) => Ok(Token::Key(word)),
            Ok(Token::Text(text)) if source.is_garbled(text) => Err(syntax::not_unicode(span)),
            Ok(Token::Text(text)) if let Err(why) = literal::string(text) => {
                Err(Diagnostic::error(span, why))
            }
            Ok(Token::Number(text)) if let Err(why) = literal::number(text) => {
                Err(Diagnostic::error(span, why))
            }
            Ok(Token::Foreign(text)) => Err(foreign(span, text)),
            Ok(token) => Ok(token),
            Err(()) => Err(syntax::bad_token(span, &source.text()[range.clone()])),
        };
        match checked {
            Ok(token) => tokens.push((token, range.into())),
            Err(error) => {
                // An operand in its place keeps the parser from blaming the next line too.
                if matches!(token, Ok(Token::Number(_))) {
                    tokens.push((Token::Number("0"), range.into()));
                }
                if !syntax::note_bad_token(&mut errors, error, source) {
                    break;
                }
            }
        }
    }
    (tokens, errors)
}

fn foreign(span: Span, text: &str) -> Diagnostic {
    Diagnostic::error(span, format!("ROOPL++ has no `{text}`")).help(match text {
        "==" => "compare with `=`",
        "++" => "write `x += 1`",
        "<<" | ">>" => "multiply or divide by a power of two",
        "!" => "write `x = 0`",
        "~" => "write `x ^ -1`",
        ";" => "nothing ends a statement: remove it",
        "{" | "}" => "constructs use keywords and not braces",
        "/*" => "a comment starts with `//`",
        _ => "only `+=`, `-=`, `^=` and `<=>` change a variable, because they can be undone",
    })
}

/// The greatest depth of brackets, constructs, minus signs and dots.
pub(crate) fn depth(tokens: &[Spanned], limit: usize) -> Result<usize, Diagnostic> {
    let (mut outer, mut base, mut run, mut deepest) = (Vec::new(), 0, 0usize, 0);
    for (index, (token, span)) in tokens.iter().enumerate() {
        let depth = |base: usize, run: usize| base + run.saturating_sub(2);
        let goes_on = matches!(tokens.get(index + 1), Some((Token::Key("." | "["), _)));
        match token {
            Token::Key(word) if BRACKETS.iter().any(|(opener, _)| opener == word) => {
                outer.push((base, run));
                (base, run) = (depth(base, run) + 1, 0);
            }
            Token::Key(word) if BRACKETS.iter().any(|(_, closer)| closer == word) => {
                (base, run) = outer.pop().unwrap_or_default();
                run = if goes_on { run } else { 0 };
            }
            Token::Key("-" | ".") => run += 1,
            _ if goes_on => {}
            _ => run = 0,
        }
        deepest = deepest.max(depth(base, run));
        if deepest > limit {
            return Err(syntax::too_deep(span.into_range().into(), limit));
        }
    }
    Ok(deepest)
}

/// The parts of a text that an editor colours. The text may have errors.
pub fn highlight(text: &str) -> Vec<(Span, Category)> {
    let category = |token| match token {
        Ok(Token::Name(word)) if KEYWORDS.contains(&word) => Some(Category::Keyword),
        Ok(Token::Number(_)) => Some(Category::Number),
        Ok(Token::Text(_)) => Some(Category::Text),
        _ => None,
    };
    let tokens = Token::lexer(text).spanned().map(|(token, range)| (category(token), range));
    syntax::with_comments(text, tokens)
}
