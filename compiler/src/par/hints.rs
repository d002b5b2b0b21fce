//! Turning a syntax error into a message with a likely fix.

use chumsky::error::Rich;

use super::lexer::{KEYWORDS, SOFT_KEYWORDS, Spanned, Token};
use super::nesting::{bracket, closer};
use crate::{Diagnostic, Source, Span, syntax};

pub(super) fn explain(error: &Rich<Token>, tokens: &[Spanned], source: &Source) -> Diagnostic {
    let (index, span) = syntax::culprit(error, tokens);
    let mut expected = syntax::expected(error);
    // Where something is left open, what else could have come is only noise.
    let open =
        unclosed(&tokens[..index]).filter(|(_, closer)| expected.contains(&format!("`{closer}`")));
    if expected.len() > 2 {
        let minor = ["`(`", "`[`", "`remove`", "a declaration", "`each`", "`for`"];
        expected.retain(|word| !minor.contains(&word.as_str()));
    }
    let at_name = matches!(tokens.get(index), Some((Token::Name(_) | Token::Number(_), _)));
    let comma = (at_name && expected.contains(&"`,`".into())).then(|| {
        match expected.contains(&"`;`".into()) {
            true => "end the declaration with `;`, or separate its names with `,`".into(),
            false => "separate these with `,`".into(),
        }
    });
    let still_open = open.map(|(opener, closer)| {
        let at = Span::from(tokens[opener].1.into_range());
        format!(
            "close the `{}` on line {} with `{closer}`",
            source.quote(at),
            source.line(at.start)
        )
    });
    let help =
        slip(tokens, index, &expected, source).or(comma).or(still_open).or_else(
            || match &expected[..] {
                [only] if only.starts_with('`') => Some(format!("put {only} here")),
                _ => None,
            },
        );
    if expected == ["`[`"] {
        expected = vec!["`=`".into()];
    }
    let found = tokens.get(index).map(|_| source.quote(span));
    syntax::unexpected(span, &expected, found).maybe_help(help)
}

/// The innermost opener among `tokens` that is not closed, and its closer.
fn unclosed(tokens: &[Spanned]) -> Option<(usize, &'static str)> {
    let mut open: Vec<(usize, &str)> = Vec::new();
    for index in 0..tokens.len() {
        let Some(word) = bracket(tokens, index) else { continue };
        match closer(word) {
            Some(closer) => open.push((index, closer)),
            None if matches!(word, ")" | "]" | "}" | "end" | "return" | "fi" | "od" | "rap") => {
                open.truncate(
                    open.iter().rposition(|(_, closer)| *closer == word).unwrap_or(open.len()),
                );
            }
            None => {}
        }
    }
    open.pop()
}

/// Recognises the mistakes that people commonly make.
fn slip(tokens: &[Spanned], index: usize, expected: &[String], source: &Source) -> Option<String> {
    let token = |back: usize| {
        index.checked_sub(back).and_then(|at| tokens.get(at)).map(|(token, _)| *token)
    };
    let wants = |word: &str| expected.iter().any(|it| it.trim_matches('`') == word);
    let line = |at: usize| tokens.get(at).map(|(_, span)| source.line(span.start as u32));
    let nearby = (0..=index.min(12)).filter(|back| *back < 2 || line(index - back) == line(index));
    let keywords = || KEYWORDS.into_iter().chain(SOFT_KEYWORDS);
    let names = || {
        nearby.clone().filter_map(|back| match token(back) {
            Some(Token::Name(name)) if !keywords().any(|it| it == name) => Some(name),
            _ => None,
        })
    };
    if let Some(name) =
        names().find(|name| keywords().any(|keyword| keyword.eq_ignore_ascii_case(name)))
    {
        return Some(format!("keywords are in lower case: write `{}`", name.to_lowercase()));
    }
    let misspelt = |name: &str| syntax::nearest(name, keywords()).filter(|_| name.len() > 2);
    Some(match (token(2), token(1), token(0)) {
        (_, _, Some(Token::Key("="))) if wants("then") || wants("do") || wants(")") => {
            "compare with `==`".into()
        }
        (_, _, Some(Token::Operator(crate::ir::Operator::Eq))) if wants("=") => {
            "assign with `=`".into()
        }
        (_, _, Some(Token::Key("||"))) if wants("then") || wants("do") => {
            "write `or`: outside parentheses, `||` separates the branches of a `par`".into()
        }
        (_, _, Some(Token::Key("var" | "proc" | "func"))) if wants("a statement") => {
            "declarations come first in a block: move this up, or open a block with `begin`".into()
        }
        (_, _, Some(Token::Key("{"))) if wants("then") || wants("do") || wants("is") => {
            "constructs use keywords and not braces: `if … then … fi`, `while … do … od`".into()
        }
        (Some(Token::Key("return")), Some(Token::Name(_)), _)
        | (_, Some(Token::Key("return")), Some(_)) => {
            "`return` only ends a function: assign the result to the function's name".into()
        }
        (_, _, Some(Token::Text(_))) => "a string can only be an argument of `print(…)`".into(),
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
        (_, Some(Token::Name(name)), Some(Token::Key("("))) => {
            format!("to run a procedure, write `call {name}(…)`")
        }
        (_, _, Some(Token::Name(name)))
            if let Some(keyword) = misspelt(name).filter(|it| wants(it)) =>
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
