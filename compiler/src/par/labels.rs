//! The names of constructs, such as `b1` and `w2`: finding those given, and making up the rest.

use std::collections::HashMap;

use super::lexer::{Spanned, Token};
use crate::syntax::token_at;
use crate::{Diagnostic, Source, Span};

/// Turns the names that label a construct into [`Token::Label`]s. A label is the construct's letter
/// and a number, right after its keyword, where a variable or a routine cannot be meant.
pub(super) fn mark(tokens: &mut [Spanned]) {
    for index in 1..tokens.len() {
        let Token::Key(keyword) = tokens[index - 1].token else { continue };
        let Token::Name(name) = tokens[index].token else { continue };
        let next = token_at(tokens, index + 1);
        let before_name = matches!(next, Some(Token::Name(_)));
        let is_variable = matches!(
            next,
            Some(
                Token::Operator(_)
                    | Token::Key("=" | "+=" | "-=" | "[" | "." | "do" | "and" | "or")
            )
        );
        let before_bracket = next == Some(Token::Key("("));
        // A condition may start with a bracket, but a statement may not.
        let starts_statement = is_variable || before_bracket;
        let is_call = before_bracket && token_at(tokens, index + 2) == Some(Token::Key(")"));
        let (letter, fits) = match keyword {
            "begin" => ('b', !starts_statement),
            "par" => ('a', !starts_statement),
            "while" => ('w', !is_variable && !is_call),
            "proc" => ('p', before_name),
            "func" => ('f', before_name),
            "call" | "{" => ('c', before_name),
            _ => continue,
        };
        let digits = name.strip_prefix(letter).unwrap_or_default();
        if fits && !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()) {
            tokens[index].token = Token::Label(name);
        }
    }
}

/// Hands out the labels of a program's constructs.
pub(super) struct Labels<'s> {
    /// The labels in the text, each with where it first stands.
    given: HashMap<&'s str, Span>,
    /// For each letter, the last number made up.
    made: HashMap<char, u32>,
}

impl<'s> Labels<'s> {
    /// Collects the labels that are given, and adds an error for each that is given again.
    pub(super) fn new(
        tokens: &[Spanned<'s>],
        source: &Source,
        errors: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut given = HashMap::new();
        for &Spanned { token, span } in tokens {
            let Token::Label(name) = token else { continue };
            let first = *given.entry(name).or_insert(span);
            if first != span {
                let error = Diagnostic::error(span, format!("the name `{name}` is given twice"))
                    .label(format!("already used on line {}", source.line(first.start)))
                    .help("choose another number, or leave the name out");
                errors.push(error);
            }
        }
        Labels { given, made: HashMap::new() }
    }

    /// The label that is `given`, or else the next unused one with this letter.
    pub(super) fn label(&mut self, given: Option<&str>, letter: char) -> String {
        if let Some(given) = given {
            return given.into();
        }
        let number = self.made.entry(letter).or_default();
        loop {
            *number += 1;
            let name = format!("{letter}{number}");
            if !self.given.contains_key(name.as_str()) {
                return name;
            }
        }
    }
}
