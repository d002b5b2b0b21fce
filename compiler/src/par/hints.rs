//! Turning a syntax error into a message with a likely fix.

use super::lexer::{KEYWORDS, SOFT_KEYWORDS, Spanned, Token};
use super::nesting::{bracket, closer};
use crate::ir::Operator;
use crate::syntax::{self, Mismatch, token_at};
use crate::{Diagnostic, Source};

/// These are allowed in so many places that a long list of expectations is clearer without them.
const MINOR: [&str; 6] = ["`(`", "`[`", "`remove`", "a declaration", "`each`", "`for`"];
/// How many tokens in front of an error are searched for a keyword in the wrong case.
const LOOK_BACK: usize = 12;

pub(crate) fn explain(mismatch: &Mismatch, tokens: &[Spanned], source: &Source) -> Diagnostic {
    let index = mismatch.index;
    let mut expected = mismatch.expected();
    if expected.len() > 2 {
        expected.retain(|word| !MINOR.contains(&word.as_str()));
    }
    let help = wrong_case(tokens, index, source)
        .or_else(|| common_mistake(tokens, index, &expected))
        .or_else(|| missing_comma(token_at(tokens, index), &expected))
        .or_else(|| missing_closer(&tokens[..index], &expected, source))
        .or_else(|| only_choice(&expected));
    syntax::unexpected(mismatch.span, &expected, source).maybe_help(help)
}

fn keywords() -> impl Iterator<Item = &'static str> {
    KEYWORDS.into_iter().chain(SOFT_KEYWORDS)
}

fn is_among(word: &str, expected: &[String]) -> bool {
    expected.iter().any(|candidate| candidate.trim_matches('`') == word)
}

fn only_choice(expected: &[String]) -> Option<String> {
    match expected {
        [only] if only.starts_with('`') => Some(format!("put {only} here")),
        _ => None,
    }
}

fn missing_comma(found: Option<Token>, expected: &[String]) -> Option<String> {
    if !matches!(found, Some(Token::Name(_) | Token::Number(_))) || !is_among(",", expected) {
        return None;
    }
    Some(if is_among(";", expected) {
        "end the declaration with `;`, or separate its names with `,`".into()
    } else {
        "separate these with `,`".into()
    })
}

/// Names the innermost construct that is open after `tokens`, if its closer was expected.
fn missing_closer(tokens: &[Spanned], expected: &[String], source: &Source) -> Option<String> {
    let mut open = Vec::new();
    for index in 0..tokens.len() {
        let Some(word) = bracket(tokens, index) else { continue };
        if let Some(closer) = closer(word) {
            open.push((tokens[index].span, closer));
        } else if word == "return" {
            open.pop_if(|(_, closer)| *closer == word);
        } else if matches!(word, ")" | "]" | "}" | "end" | "fi" | "od" | "rap")
            && let Some(closed) = open.iter().rposition(|(_, closer)| *closer == word)
        {
            open.truncate(closed);
        }
    }
    let (span, closer) = open.pop().filter(|(_, closer)| is_among(closer, expected))?;
    let is_else_if = |pair: &[Spanned]| {
        pair[0].span.start > span.start
            && [pair[0].token, pair[1].token] == [Token::Key("else"), Token::Key("if")]
    };
    if closer == "fi" && tokens.windows(2).any(is_else_if) {
        return Some("`else if` opens another `if`, which needs its own `fi`: write `elif`".into());
    }
    let line = source.line(span.start);
    Some(format!("close the `{}` on line {line} with `{closer}`", source.quote(span)))
}

/// Looks for a word such as `IF` at the error, just before it, or earlier on its line.
fn wrong_case(tokens: &[Spanned], index: usize, source: &Source) -> Option<String> {
    let line = |index: usize| tokens.get(index).map(|spanned| source.line(spanned.span.start));
    for back in 0..=index.min(LOOK_BACK) {
        if let Some(Token::Name(name)) = token_at(tokens, index - back)
            && (back < 2 || line(index - back) == line(index))
            && keywords().any(|keyword| keyword != name && keyword.eq_ignore_ascii_case(name))
        {
            return Some(format!("keywords are in lower case: write `{}`", name.to_lowercase()));
        }
    }
    None
}

/// Recognises a mistake by the token at the error and the two before it.
fn common_mistake(tokens: &[Spanned], index: usize, expected: &[String]) -> Option<String> {
    let token = |back: usize| token_at(tokens, index.checked_sub(back)?);
    let wants = |word: &str| is_among(word, expected);
    let misspelt = |name: &str| syntax::nearest(name, keywords()).filter(|_| name.len() > 2);
    Some(match (token(2), token(1), token(0)) {
        (_, _, Some(Token::Key("="))) if wants("then") || wants("do") || wants(")") => {
            "compare with `==`".into()
        }
        (_, _, Some(Token::Operator(Operator::Eq))) if wants("=") => "assign with `=`".into(),
        (_, _, Some(Token::Key("||"))) if wants("then") || wants("do") => {
            "write `or`: outside parentheses, `||` separates the branches of a `par`".into()
        }
        (_, _, Some(Token::Key("invariant"))) if wants("a statement") => {
            "an invariant is a declaration of the outermost block: move it up, or write `assert`"
                .into()
        }
        (_, _, Some(Token::Key("daemon"))) if wants("a statement") => {
            "`daemon` comes first in a branch of a `par`".into()
        }
        (Some(Token::Key("record")), _, _)
        | (Some(Token::Name(_)), Some(Token::Key("(")), Some(Token::Key(")")))
            if wants("(") || wants("a name") =>
        {
            "a record has one field or more: `record Node(value, next);`".into()
        }
        (_, Some(Token::Key(")")), Some(Token::Key("."))) => {
            "a field needs a variable in front: store this value in one".into()
        }
        (_, Some(Token::Operator(Operator::Sub)), Some(Token::Operator(Operator::Gt))) => {
            "a field comes after a dot: `p.next`".into()
        }
        (_, _, Some(Token::Key("var" | "const" | "proc" | "func" | "record")))
            if wants("a statement") =>
        {
            "declarations come first in a block: move this up, or open a block with `begin`".into()
        }
        (_, Some(Token::Name("ref")), Some(Token::Name(_))) if wants(")") => {
            "`ref` goes in front of the parameter, and not of the argument".into()
        }
        (_, _, Some(Token::Key("["))) if wants("an expression") => {
            "a list can only give the integers of a new array: `var a = [1, 2];`".into()
        }
        (_, _, Some(Token::Key("+=" | "-="))) => {
            "`+=` and `-=` make a statement, and have no value".into()
        }
        (_, _, Some(Token::Text(_))) => {
            "a string can only be printed, or be in the message of an `assert`".into()
        }
        (_, Some(Token::Name("print")), _) => "write `print(…)`, with parentheses".into(),
        (_, _, Some(Token::Key(word))) if wants("a name") && KEYWORDS.contains(&word) => {
            format!("`{word}` is reserved: choose another name")
        }
        (_, Some(Token::Name(name)), _)
            if wants("=")
                && let Some(keyword) = misspelt(name) =>
        {
            format!("did you mean `{keyword}`?")
        }
        (_, _, Some(Token::Name(name)))
            if let Some(keyword) = misspelt(name).filter(|keyword| wants(keyword)) =>
        {
            format!("did you mean `{keyword}`?")
        }
        (_, _, Some(Token::Key(word))) if wants("the end of the file") => {
            format!("nothing is open for this `{word}`: remove it, or add what it belongs to")
        }
        (_, Some(Token::Operator(_) | Token::Key("=")), _) if wants("an expression") => {
            "a value is missing before this".into()
        }
        _ => return None,
    })
}
