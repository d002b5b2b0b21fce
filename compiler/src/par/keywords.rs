//! A pass that finds the soft keywords which shape the statements around them, such as `atomic`
//! and `elif`. The pass that bounds the nesting and the parser then agree on them.
//!
//! Such a word is a keyword where a statement can start, unless an assignment starts with it.

use super::lexer::{Dialect, Spanned, Token};
use crate::ir::Operator;
use crate::syntax::token_at;
use crate::{Source, Span};

pub(super) const STATEMENT_WORDS: [&str; 10] = [
    "const",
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
/// The soft keywords that an operand follows, and that the parser recognises by itself.
const OPERAND_WORDS: [&str; 8] =
    ["for", "to", "each", "assert", "lock", "unlock", "wait", "signal"];
/// The words of a probe that a pattern follows.
const PATTERN_WORDS: [&str; 5] = ["read", "write", "before", "after", "within"];

/// What can come next.
#[derive(Clone, Copy, PartialEq)]
enum Expecting {
    Statement,
    /// An operand, or the name that is being declared.
    Operand,
    /// On the line of a `return`, either its value or the next statement.
    Either,
}

/// Turns the [`STATEMENT_WORDS`] that are keywords into [`Token::Key`]s, and puts a
/// [`Token::NoValue`] after each `return` that ends its line or is followed by a probe.
pub(crate) fn mark<'s>(
    tokens: &[Spanned<'s>],
    source: &Source,
    dialect: Dialect,
) -> Vec<Spanned<'s>> {
    let mut marked = Vec::with_capacity(tokens.len());
    let mut expecting = Expecting::Statement;
    let mut open_brackets = 0_usize;
    let has_invariant_routine = declares_routine(tokens, "invariant");
    for (index, &Spanned { mut token, span }) in tokens.iter().enumerate() {
        let rest = &tokens[index + 1..];
        if let Token::Name(word) = token
            && open_brackets == 0
            && is_keyword(word, expecting, rest, has_invariant_routine)
        {
            token = Token::Key(word);
        }
        marked.push(Spanned { token, span });
        expecting = after(token, expecting, dialect);
        open_brackets = match token {
            Token::Key("(" | "[" | "{") => open_brackets + 1,
            Token::Key(")" | "]" | "}") => open_brackets.saturating_sub(1),
            Token::Key("||") => open_brackets,
            _ if is_in_expressions(token) => open_brackets,
            // A bracket that was left open must not hide the keywords of later statements.
            _ => 0,
        };
        if token == Token::Key("return") && !may_have_value(span, rest, source, dialect) {
            let span = Span { start: span.end, end: span.end };
            marked.push(Spanned { token: Token::NoValue, span });
            expecting = Expecting::Statement;
        }
    }
    marked
}

fn declares_routine(tokens: &[Spanned], name: &str) -> bool {
    tokens.windows(2).any(|pair| {
        let is_head = matches!(pair[0].token, Token::Key("proc" | "func") | Token::Label(_));
        is_head && pair[1].token == Token::Name(name)
    })
}

/// Whether the `return` at `span`, which has `rest` after it, may be followed by its value.
fn may_have_value(span: Span, rest: &[Spanned], source: &Source, dialect: Dialect) -> bool {
    let is_on_line = |next: &Spanned| source.line(next.span.start) == source.line(span.start);
    rest.first().is_some_and(is_on_line) && !(dialect == Dialect::Probes && starts_probe(rest))
}

fn starts_probe(tokens: &[Spanned]) -> bool {
    let Some(Token::Name(word)) = token_at(tokens, 0) else { return false };
    matches!(
        (word, token_at(tokens, 1)),
        ("on", Some(Token::Name("read" | "write")))
            | ("before" | "after", Some(Token::Name(_) | Token::Operator(Operator::Mul)))
            | ("at", Some(Token::Number(_) | Token::Key("end")))
    )
}

/// Whether a name that has `rest` after it is one of the [`STATEMENT_WORDS`].
fn is_keyword(
    word: &str,
    expecting: Expecting,
    rest: &[Spanned],
    has_invariant_routine: bool,
) -> bool {
    if !STATEMENT_WORDS.contains(&word) {
        return false;
    }
    match (token_at(rest, 0), expecting) {
        (Some(Token::Key("=" | "+=" | "-=" | "[" | ".")), _) | (_, Expecting::Operand) => false,
        // No statement starts with a bracket, so with the other words this is a call.
        (Some(Token::Key("(")), Expecting::Statement) => match word {
            "elif" | "await" => true,
            "invariant" => !has_invariant_routine,
            _ => false,
        },
        (_, Expecting::Statement) => true,
        (_, Expecting::Either) => word == "elif" && starts_with_condition(rest),
    }
}

fn starts_with_condition(tokens: &[Spanned]) -> bool {
    let mut tokens = tokens.iter().map(|spanned| spanned.token);
    let end = tokens.find(|token| !is_in_expressions(*token) && *token != Token::Key("||"));
    end == Some(Token::Key("then"))
}

fn is_in_expressions(token: Token) -> bool {
    match token {
        Token::Key(key) => {
            matches!(key, "(" | ")" | "[" | "]" | "{" | "}" | "," | "." | "not" | "and" | "or")
        }
        _ => true,
    }
}

/// What can come after a token, given what was expected in its place.
fn after(token: Token, expected: Expecting, dialect: Dialect) -> Expecting {
    let is_operand = expected == Expecting::Operand;
    let wants_operand = match token {
        Token::Label(_) => return expected,
        Token::Key("return") => return Expecting::Either,
        Token::Key(
            "=" | "+=" | "-=" | "(" | "[" | "{" | "," | "." | "::" | "not" | "and" | "or" | "if"
            | "elif" | "while" | "await" | "var" | "const" | "remove" | "call" | "proc" | "func"
            | "record" | "invariant",
        ) => true,
        // In place of an operand, `*` is the pattern of a probe.
        Token::Operator(Operator::Mul) => !is_operand,
        Token::Operator(_) => true,
        Token::Name(word) if !is_operand => {
            OPERAND_WORDS.contains(&word)
                || (dialect == Dialect::Probes && PATTERN_WORDS.contains(&word))
        }
        _ => false,
    };
    if wants_operand { Expecting::Operand } else { Expecting::Statement }
}
