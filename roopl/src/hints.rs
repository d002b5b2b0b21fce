//! Turning a syntax error into a message with a likely fix.

use ebbvm_compiler::syntax::{self, Mismatch, token_at};
use ebbvm_compiler::{Diagnostic, Source};

use crate::lexer::{BRACKETS, KEYWORDS, Spanned, Token};

pub(crate) fn explain(mismatch: &Mismatch, tokens: &[Spanned], source: &Source) -> Diagnostic {
    let mut expected = mismatch.expected();
    // These may follow nearly any name, so beside others they are only noise.
    if expected.len() > 1 {
        expected.retain(|word| word != "`.`" && word != "`[`");
    }
    let context = ErrorContext { tokens, index: mismatch.index, expected: &expected };
    let help = context.common_mistake().or_else(|| context.missing_closer(source));
    syntax::unexpected(mismatch.span, &expected, source).maybe_help(help)
}

struct ErrorContext<'a> {
    tokens: &'a [Spanned<'a>],
    /// The index of the token that did not fit.
    index: usize,
    expected: &'a [String],
}

/// A name, and the keyword that it was probably meant to be.
#[derive(Clone, Copy)]
struct Misspelling<'a> {
    name: &'a str,
    keyword: &'static str,
}

impl<'a> ErrorContext<'a> {
    fn wants(&self, word: &str) -> bool {
        self.expected.iter().any(|candidate| candidate.trim_matches('`') == word)
    }

    /// The token that is `back` tokens in front of the error.
    fn token(&self, back: usize) -> Option<Token<'a>> {
        token_at(self.tokens, self.index.checked_sub(back)?)
    }

    fn misspelling(&self) -> Option<Misspelling<'a>> {
        let near_keyword = |back| match self.token(back) {
            Some(Token::Name(name)) if name.len() > 1 => {
                syntax::nearest(name, KEYWORDS).map(|keyword| Misspelling { name, keyword })
            }
            _ => None,
        };
        // A misspelt first word reads as the start of an update or of a field.
        let previous = near_keyword(1).filter(|_| self.wants("+=") || self.wants("a name"));
        let here = near_keyword(0).filter(|found| self.wants(found.keyword));
        // Up to its parenthesis, a method with a slip in its keyword reads as a field.
        let method =
            near_keyword(2).filter(|found| found.keyword == "method" && self.wants("method"));
        previous.or(here).or(method)
    }

    /// After a bare `fi` or `until`, the first name of the next statement is taken for the condition.
    fn lacks_condition(&self) -> bool {
        let is_at_update = matches!(self.token(0), Some(Token::Key("+=" | "-=" | "^=" | "<=>")));
        matches!(self.token(1 + usize::from(is_at_update)), Some(Token::Key("fi" | "until")))
    }

    fn common_mistake(&self) -> Option<String> {
        Some(match (self.token(1), self.token(0), self.misspelling()) {
            (_, Some(Token::Key("=")), _) if self.wants("+=") => {
                "an assignment cannot be undone: use `+=`, `-=` or `^=`".into()
            }
            (.., Some(Misspelling { name, keyword })) if name.eq_ignore_ascii_case(keyword) => {
                format!("keywords are in lower case: write `{keyword}`")
            }
            (_, Some(Token::Key("(")), _) if self.wants("+=") => {
                "a call starts with `call`, and names its object as `o::m(…)`".into()
            }
            (_, Some(Token::Key("(")), _) if self.wants("::") => {
                "name a method of an object as `o::m(…)`".into()
            }
            (.., Some(Misspelling { keyword, .. })) => format!("did you mean `{keyword}`?"),
            _ if self.lacks_condition() => {
                "this keyword takes a condition, which the inverse starts from".into()
            }
            _ if self.wants("a string") => "`print` takes a string: use `show` for a value".into(),
            (_, Some(Token::Text(_)), _) => "only `print` takes a string".into(),
            (_, Some(Token::Key("int")), _) if self.wants("a statement") => {
                "declare a variable with `local int x = 0 … delocal int x = 0`".into()
            }
            _ if self.expected == ["a statement"] => {
                "a block needs a statement: `skip` does nothing".into()
            }
            (_, Some(Token::Key(word)), _)
                if self.wants("a name") && KEYWORDS.contains(&word) && word != "method" =>
            {
                format!("`{word}` is reserved")
            }
            _ if self.wants("a type") && self.wants("method") => {
                "a class has its fields, and then at least one method".into()
            }
            _ => return None,
        })
    }

    /// If a closer was expected, names the opener that is waiting for it.
    fn missing_closer(&self, source: &Source) -> Option<String> {
        let (opener, closer) = BRACKETS.into_iter().find(|(_, closer)| self.wants(closer))?;
        let mut unmatched_closers = 0;
        for earlier in self.tokens[..self.index].iter().rev() {
            if earlier.token == Token::Key(closer) {
                unmatched_closers += 1;
            } else if earlier.token == Token::Key(opener) {
                if unmatched_closers == 0 {
                    let line = source.line(earlier.span.start);
                    return Some(format!("close the `{opener}` on line {line} with `{closer}`"));
                }
                unmatched_closers -= 1;
            }
        }
        None
    }
}
