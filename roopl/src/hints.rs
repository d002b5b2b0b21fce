//! Turning a syntax error into a message with a likely fix.

use chumsky::error::Rich;
use ebbvm_compiler::{Diagnostic, Source, syntax};

use crate::lexer::{BRACKETS, KEYWORDS, Spanned, Token};

pub(crate) fn explain(error: &Rich<Token>, tokens: &[Spanned], source: &Source) -> Diagnostic {
    let (index, span) = syntax::culprit(error, tokens);
    let mut expected = syntax::expected(error);
    if expected.len() > 1 {
        expected.retain(|word| word != "`.`" && word != "`[`");
    }
    let wants = |word: &str| expected.iter().any(|it| it.trim_matches('`') == word);
    let token = |back: usize| {
        index.checked_sub(back).and_then(|at| tokens.get(at)).map(|(token, _)| *token)
    };
    let misspelt = |back| match token(back) {
        Some(Token::Name(name)) if name.len() > 1 => {
            syntax::nearest(name, KEYWORDS).map(|keyword| (name, keyword))
        }
        _ => None,
    };
    let unclosed = || {
        let (opener, closer) = BRACKETS.into_iter().find(|(_, closer)| wants(closer))?;
        let mut open = 0;
        let (_, at) = tokens[..index].iter().rev().find(|(token, _)| {
            open +=
                i32::from(*token == Token::Key(opener)) - i32::from(*token == Token::Key(closer));
            open > 0
        })?;
        Some(format!(
            "close the `{opener}` on line {} with `{closer}`",
            source.line(at.start as u32)
        ))
    };
    let slip = misspelt(1)
        .filter(|_| wants("+=") || wants("a name"))
        .or(misspelt(0).filter(|(_, it)| wants(it)))
        // Up to its parenthesis, a method with a slip in its keyword reads as a field.
        .or(misspelt(2).filter(|(_, it)| *it == "method" && wants(it)));
    let help = match (token(1), token(0), slip) {
        (_, Some(Token::Key("=")), _) if wants("+=") => {
            Some("an assignment cannot be undone: use `+=`, `-=` or `^=`".into())
        }
        (.., Some((name, keyword))) if name.eq_ignore_ascii_case(keyword) => {
            Some(format!("keywords are in lower case: write `{keyword}`"))
        }
        (_, Some(Token::Key("(")), _) if wants("+=") => {
            Some("a call starts with `call`, and names its object as `o::m(…)`".into())
        }
        (_, Some(Token::Key("(")), _) if wants("::") => {
            Some("name a method of an object as `o::m(…)`".into())
        }
        (.., Some((_, keyword))) => Some(format!("did you mean `{keyword}`?")),
        (Some(Token::Key("fi" | "until")), ..) => {
            Some("this keyword takes a condition, which the inverse starts from".into())
        }
        _ if wants("a string") => Some("`print` takes a string: use `show` for a value".into()),
        (_, Some(Token::Text(_)), _) => Some("only `print` takes a string".into()),
        (_, Some(Token::Key("int")), _) if wants("a statement") => {
            Some("declare a variable with `local int x = 0 … delocal int x = 0`".into())
        }
        _ if expected == ["a statement"] => {
            Some("a block needs a statement: `skip` does nothing".into())
        }
        (_, Some(Token::Key(word)), _)
            if wants("a name") && KEYWORDS.contains(&word) && word != "method" =>
        {
            Some(format!("`{word}` is reserved"))
        }
        _ if wants("a type") && wants("method") => {
            Some("a class has its fields, and then at least one method".into())
        }
        _ => unclosed(),
    };
    syntax::unexpected(span, &expected, tokens.get(index).map(|_| source.quote(span)))
        .maybe_help(help)
}
