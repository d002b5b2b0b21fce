//! A pass over the brackets, before any recursion: it bounds the nesting, and finds the `||`s
//! that mean `or`.

use super::lexer::{Dialect, Spanned, Token};
use crate::Diagnostic;
use crate::ir::Operator;
use crate::syntax::{self, token_at};

/// The token that closes what `opener` opens.
pub(super) fn closer(opener: &str) -> Option<&'static str> {
    Some(match opener {
        "(" => ")",
        "[" => "]",
        "{" => "}",
        "begin" | "proc" | "atomic" => "end",
        // Any other `return` is inside a further construct, where it closes nothing.
        "func" => "return",
        "if" => "fi",
        "while" | "for" => "od",
        "par" => "rap",
        _ => return None,
    })
}

/// The text of the token at `index`, if that is a word or a mark that may open or close something.
pub(super) fn bracket<'s>(tokens: &[Spanned<'s>], index: usize) -> Option<&'s str> {
    match (tokens[index].token, token_at(tokens, index + 1)) {
        (Token::Key(word), _) => Some(word),
        (Token::Name("for"), Some(Token::Name(_))) => Some("for"),
        _ => None,
    }
}

/// The inside of one pair of brackets, or of one construct.
#[derive(Default)]
struct Level {
    closer: &'static str,
    depth: usize,
    /// Prefix operators nest without brackets. These count those whose operands have not ended.
    nots: usize,
    minuses: usize,
}

impl Level {
    /// One `not` does not count as nesting, and neither do the two minuses of `a - -b`.
    fn depth(&self) -> usize {
        self.depth + self.nots.saturating_sub(1) + self.minuses.saturating_sub(2)
    }
}

/// Gives the greatest depth of nesting, or an error where it passes `limit`.
pub(crate) fn measure(
    tokens: &mut [Spanned],
    limit: usize,
    dialect: Dialect,
) -> Result<usize, Diagnostic> {
    let mut level = Level::default();
    let mut outer_levels = Vec::new();
    let mut deepest = 0;
    for index in 0..tokens.len() {
        if tokens[index].token == Token::Key("||") && matches!(level.closer, ")" | "]") {
            tokens[index].token = Token::Key("or");
        }
        // In the head of a probe, `if` has no `fi`, and `do` is closed by `od` as a loop is.
        let in_probe_head = dialect == Dialect::Probes && outer_levels.is_empty();
        let word = match bracket(tokens, index) {
            Some("if") if in_probe_head => {
                tokens[index].token = Token::Name("if");
                None
            }
            Some("do") if in_probe_head => Some("while"),
            word => word,
        };
        match (tokens[index].token, word) {
            (_, Some(word)) if let Some(closer) = closer(word) => {
                let inner = Level { closer, depth: level.depth() + 1, ..Level::default() };
                outer_levels.push(std::mem::replace(&mut level, inner));
            }
            (_, Some(word)) if word == level.closer => {
                level = outer_levels.pop().unwrap_or_default();
                if !operand_goes_on(tokens, index) {
                    level.minuses = 0;
                }
            }
            // The minuses in front of a `not` stay open for as long as it does.
            (_, Some("not")) => level.nots += 1 + std::mem::take(&mut level.minuses),
            (Token::Operator(Operator::Sub), _) => level.minuses += 1,
            (Token::Key("."), _) => {}
            // Any other keyword or mark ends the operands of all prefix operators.
            (Token::Key(_) | Token::Name("assert"), _) if !follows_operator(tokens, index) => {
                level.nots = 0;
                level.minuses = 0;
            }
            (Token::Name(_), _) if operand_goes_on(tokens, index) => {}
            _ => level.minuses = 0,
        }
        deepest = deepest.max(level.depth());
        if deepest > limit {
            return Err(syntax::too_deep(tokens[index].span, limit));
        }
    }
    Ok(deepest)
}

/// Whether arguments, a subscript or a field come behind the token at `index`.
fn operand_goes_on(tokens: &[Spanned], index: usize) -> bool {
    matches!(token_at(tokens, index + 1), Some(Token::Key("(" | "[" | ".")))
}

fn follows_operator(tokens: &[Spanned], index: usize) -> bool {
    index > 0 && matches!(tokens[index - 1].token, Token::Operator(_) | Token::Key("not"))
}
