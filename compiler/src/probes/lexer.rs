//! The tokens of probes: those of the block language, adjusted for what only probes have.

use crate::par::lexer::{self, Dialect, KEYWORDS, Spanned, Token};
use crate::par::{keywords, nesting};
use crate::syntax::token_at;
use crate::{Diagnostic, Source};

/// Gives the tokens, and how deeply they nest.
pub(super) fn lex(
    source: &Source,
    max_nesting: usize,
) -> Result<(Vec<Spanned<'_>>, usize), Vec<Diagnostic>> {
    let (raw_tokens, errors) = lexer::lex(source, Dialect::Probes);
    let mut tokens: Vec<Spanned> = Vec::new();
    for next in raw_tokens {
        if let Some(last) = tokens.last_mut()
            && continues_name(last, &next)
        {
            last.span.end = next.span.end;
            last.token = Token::Name(&source.text()[last.span.range()]);
        } else {
            tokens.push(Spanned { token: reclassify(next.token, &tokens), span: next.span });
        }
    }
    let mut tokens = keywords::mark(&tokens, source, Dialect::Probes);
    let depth =
        nesting::measure(&mut tokens, max_nesting, Dialect::Probes).map_err(|error| vec![error])?;
    if errors.is_empty() { Ok((tokens, depth)) } else { Err(errors) }
}

/// A name of ROOPL++ may have primes in it, as `x'` and `x'2` do, which split it into tokens.
fn continues_name(last: &Spanned, next: &Spanned) -> bool {
    let Token::Name(name) = last.token else { return false };
    let fits = match next.token {
        Token::ProbeOnly("'") => true,
        Token::Name(_) | Token::Number(_) => name.ends_with('\''),
        _ => false,
    };
    fits && last.span.end == next.span.start
}

/// Makes a token into the kind that the block language's parser takes in its position.
fn reclassify<'s>(token: Token<'s>, earlier: &[Spanned<'s>]) -> Token<'s> {
    let before = |back: usize| token_at(earlier, earlier.len().checked_sub(back)?);
    match (before(2), before(1), token) {
        (.., Token::ProbeOnly(text)) if text.starts_with('$') => Token::Name(text),
        (.., Token::ProbeOnly(mark @ ("::" | "'"))) => Token::Key(mark),
        (.., Token::ProbeOnly(process_number)) => Token::Number(process_number),
        // A string is an operand only where it is compared with one of these.
        (Some(Token::Name("$process" | "$name")), Some(Token::Operator(_)), Token::Text(text)) => {
            Token::Number(text)
        }
        // A field or a method of ROOPL++ may have a name that the block language reserves.
        (_, Some(Token::Key("." | "::")), Token::Key(word)) if KEYWORDS.contains(&word) => {
            Token::Name(word)
        }
        (_, Some(Token::Name("before" | "after" | "within")), Token::Key("remove")) => {
            Token::Name("remove")
        }
        _ => token,
    }
}
