//! The names of constructs, such as `b1` and `w2`: finding those given, and making up the rest.

use std::collections::HashMap;

use super::lexer::{Spanned, Token};
use crate::{Diagnostic, Source, Span};

/// Turns the names that label a construct into [`Token::Label`]s.
pub(super) fn mark(tokens: &mut [Spanned]) {
    for index in 1..tokens.len() {
        let (Token::Key(keyword), Token::Name(name)) = (tokens[index - 1].0, tokens[index].0)
        else {
            continue;
        };
        let next = tokens.get(index + 1).map(|(token, _)| *token);
        let before_name = matches!(next, Some(Token::Name(_)));
        let is_variable =
            matches!(next, Some(Token::Operator(_) | Token::Key("=" | "[" | "do" | "and" | "or")));
        let is_call =
            matches!(tokens[index + 1..], [(Token::Key("("), _), (Token::Key(")"), _), ..]);
        let (letter, fits) = match keyword {
            "begin" => ('b', !is_variable),
            "par" => ('a', !is_variable),
            "while" => ('w', !is_variable && !is_call),
            "proc" => ('p', before_name),
            "func" => ('f', before_name),
            "call" | "{" => ('c', before_name),
            _ => continue,
        };
        let digits = name.strip_prefix(letter).unwrap_or_default();
        if fits && !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()) {
            tokens[index].0 = Token::Label(name);
        }
    }
}

#[derive(Default)]
pub(super) struct Labels<'s> {
    given: HashMap<&'s str, Span>,
    /// For each letter, the last number made up.
    made: HashMap<char, u32>,
    /// The default names nothing, which keeps advice out of paths.
    names: bool,
    pub(super) errors: Vec<Diagnostic>,
}

impl<'s> Labels<'s> {
    pub(super) fn new(tokens: &[Spanned<'s>], source: &Source) -> Self {
        let mut labels = Labels { names: true, ..Labels::default() };
        for (token, span) in tokens {
            let (Token::Label(name), span) = (token, Span::from(span.into_range())) else {
                continue;
            };
            let first = *labels.given.entry(name).or_insert(span);
            if first != span {
                let error = Diagnostic::error(span, format!("the name `{name}` is given twice"))
                    .label(format!("already used on line {}", source.line(first.start)))
                    .help("choose another number, or leave the name out");
                labels.errors.push(error);
            }
        }
        labels
    }

    /// The name given, or else the next unused one with this letter.
    pub(super) fn name(&mut self, given: Option<&str>, letter: char) -> String {
        if !self.names {
            return String::new();
        }
        given.map(String::from).unwrap_or_else(|| {
            let number = self.made.entry(letter).or_default();
            loop {
                *number += 1;
                let name = format!("{letter}{number}");
                if !self.given.contains_key(name.as_str()) {
                    return name;
                }
            }
        })
    }
}
