//! A pass over the brackets, before any recursion: it bounds the nesting, and finds the `||`s
//! that mean `or`.

use super::lexer::{Spanned, Token};
use crate::ir::Operator;
use crate::{Diagnostic, syntax};

/// The token that closes what `opener` opens.
pub(super) fn closer(opener: &str) -> Option<&'static str> {
    Some(match opener {
        "(" => ")",
        "[" => "]",
        "{" => "}",
        "begin" | "proc" => "end",
        "func" => "return",
        "if" => "fi",
        "while" | "for" => "od",
        "par" => "rap",
        _ => return None,
    })
}

/// What the token at `index` opens or closes, if anything.
pub(super) fn bracket<'s>(tokens: &[Spanned<'s>], index: usize) -> Option<&'s str> {
    match tokens[index..] {
        [(Token::Key(word), _), ..] => Some(word),
        [(Token::Name("for"), _), (Token::Name(_), _), ..] => Some("for"),
        _ => None,
    }
}

#[derive(Default)]
struct Level {
    closer: &'static str,
    depth: usize,
    /// Prefix operators whose operands have not ended yet.
    nots: usize,
    minuses: usize,
}

impl Level {
    /// One `not` comes free with its level, and so does `a - -b`.
    fn depth(&self) -> usize {
        self.depth + self.nots.saturating_sub(1) + self.minuses.saturating_sub(2)
    }
}

/// Gives the greatest depth. Between `probes`, an `if` has no `fi`, and a `do` has no loop.
pub(super) fn measure(
    tokens: &mut [Spanned],
    limit: usize,
    probes: bool,
) -> Result<usize, Diagnostic> {
    let (mut level, mut outer, mut deepest) = (Level::default(), Vec::new(), 0);
    for index in 0..tokens.len() {
        if tokens[index].0 == Token::Key("||") && matches!(level.closer, ")" | "]") {
            tokens[index].0 = Token::Key("or");
        }
        let word = match (bracket(tokens, index), probes && outer.is_empty()) {
            (Some("if"), true) => {
                tokens[index].0 = Token::Name("if");
                None
            }
            (Some("do"), true) => Some("while"),
            (word, _) => word,
        };
        match (tokens[index].0, word) {
            (_, Some(word)) if let Some(closer) = closer(word) => {
                let inner = Level { closer, depth: level.depth() + 1, ..Level::default() };
                outer.push(std::mem::replace(&mut level, inner));
            }
            (_, Some(word)) if word == level.closer => {
                level = outer.pop().unwrap_or_default();
                level.minuses = 0;
            }
            // The minuses in front of a `not` stay open for as long as it does.
            (_, Some("not")) => level.nots += 1 + std::mem::take(&mut level.minuses),
            (Token::Operator(Operator::Sub), _) => level.minuses += 1,
            (Token::Key(_) | Token::Name("assert"), _) if !follows_operator(tokens, index) => {
                (level.nots, level.minuses) = (0, 0);
            }
            (Token::Name(_), _)
                if matches!(tokens.get(index + 1), Some((Token::Key("(" | "["), _))) => {}
            _ => level.minuses = 0,
        }
        deepest = deepest.max(level.depth());
        if deepest > limit {
            return Err(syntax::too_deep(tokens[index].1.into_range().into(), limit));
        }
    }
    Ok(deepest)
}

fn follows_operator(tokens: &[Spanned], index: usize) -> bool {
    matches!(tokens[..index].last(), Some((Token::Operator(_) | Token::Key("not"), _)))
}
