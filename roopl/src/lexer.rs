//! Tokens, and how deeply they nest.

use ebbvm_compiler::syntax::{self, Category, Lexeme, token_at};
use ebbvm_compiler::{Diagnostic, Source, Span};
use logos::Logos;

use crate::literal;

pub(crate) const KEYWORDS: [&str; 37] = [
    "class",
    "inherits",
    "method",
    "int",
    "nil",
    "skip",
    "if",
    "then",
    "else",
    "fi",
    "from",
    "do",
    "loop",
    "until",
    "for",
    "in",
    "end",
    "switch",
    "case",
    "esac",
    "break",
    "default",
    "hctiws",
    "fcase",
    "ecase",
    "local",
    "delocal",
    "construct",
    "destruct",
    "new",
    "delete",
    "copy",
    "uncopy",
    "call",
    "uncall",
    "show",
    "print",
];

/// Each opener with its closer.
pub(crate) const BRACKETS: [(&str, &str); 8] = [
    ("(", ")"),
    ("[", "]"),
    ("if", "fi"),
    ("from", "until"),
    ("for", "end"),
    ("switch", "hctiws"),
    ("local", "delocal"),
    ("construct", "destruct"),
];

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[\p{White_Space}\u{feff}\u{200b}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub(crate) enum Token<'s> {
    #[regex("[A-Za-z_][A-Za-z0-9_']*")]
    Name(&'s str),
    #[regex(r"[0-9]+|0[xX][0-9a-fA-F]+|0[bB][01]+|'([^'\\\n]|\\[^\n])'")]
    Number(&'s str),
    /// A string, with its quotes.
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    Text(&'s str),
    /// A reserved word or a punctuation mark.
    #[regex(r"[-+*/%=<>&|^()\[\].,:]|[-+^!<>]=|<=>|::|\.\.|&&|\|\|")]
    Key(&'s str),
    /// An operator or a mark of other languages, which gets an error with a hint.
    #[regex(r"==|:=|[*/%]=|\+\+|<<|>>|[!~;{}]|/\*")]
    Foreign(&'s str),
}

pub(crate) type Spanned<'s> = syntax::Spanned<Token<'s>>;

impl Token<'_> {
    /// Whether a block ends in front of this token.
    pub(crate) fn ends_block(self) -> bool {
        let Token::Key(word) = self else { return false };
        matches!(word, "class" | "method" | "else" | "fi" | "loop" | "until" | "end")
            || matches!(word, "case" | "esac" | "break" | "default" | "hctiws")
            || matches!(word, "delocal" | "destruct")
    }

    fn is_statement_keyword(self) -> bool {
        let Token::Key(word) = self else { return false };
        matches!(word, "if" | "from" | "for" | "switch" | "local" | "construct")
            || matches!(word, "new" | "delete" | "copy" | "uncopy" | "call" | "uncall")
            || matches!(word, "skip" | "show" | "print")
    }
}

impl Lexeme for Token<'_> {
    fn key(text: &'static str) -> Self {
        Token::Key(text)
    }

    fn is_recovery_point(&self) -> bool {
        self.ends_block() || self.is_statement_keyword()
    }
}

/// Whether the first word of a text, after any comments, is `class`. The wrong case counts too,
/// since this front end has the better message for it.
pub fn starts_with_class(text: &str) -> bool {
    let first = Token::lexer(text).next();
    matches!(first, Some(Ok(Token::Name(word))) if word.eq_ignore_ascii_case("class"))
}

/// Gives the good tokens of a text, and an error for the first bad one on each line.
pub(crate) fn lex(source: &Source) -> (Vec<Spanned<'_>>, Vec<Diagnostic>) {
    let mut tokens = Vec::new();
    let mut errors = Vec::new();
    for (token, range) in Token::lexer(source.text()).spanned() {
        let span = Span::from(range);
        let checked = match token {
            Ok(Token::Name(word)) if KEYWORDS.contains(&word) => Ok(Token::Key(word)),
            Ok(Token::Text(text)) if source.is_garbled(text) => Err(syntax::not_unicode(span)),
            Ok(Token::Text(text)) if let Err(why) = literal::string(text) => {
                Err(Diagnostic::error(span, why))
            }
            Ok(Token::Number(text)) if let Err(why) = literal::number(text) => {
                Err(Diagnostic::error(span, why))
            }
            Ok(Token::Foreign(text)) => Err(foreign(span, text)),
            Ok(token) => Ok(token),
            Err(()) => Err(syntax::bad_token(span, &source.text()[span.range()])),
        };
        match checked {
            Ok(token) => tokens.push(Spanned { token, span }),
            Err(error) => {
                // An operand in its place keeps the parser from blaming the next line too.
                if matches!(token, Ok(Token::Number(_))) {
                    tokens.push(Spanned { token: Token::Number("0"), span });
                }
                syntax::note_bad_token(&mut errors, error, source);
                if errors.len() >= syntax::MOST_ERRORS {
                    break;
                }
            }
        }
    }
    (tokens, errors)
}

fn foreign(span: Span, text: &str) -> Diagnostic {
    Diagnostic::error(span, format!("ROOPL++ has no `{text}`")).help(match text {
        "==" => "compare with `=`",
        "++" => "write `x += 1`",
        "<<" | ">>" => "multiply or divide by a power of two",
        "!" => "write `x = 0`",
        "~" => "write `x ^ -1`",
        ";" => "nothing ends a statement: remove it",
        "{" | "}" => "constructs use keywords and not braces",
        "/*" => "a comment starts with `//`",
        _ => "only `+=`, `-=`, `^=` and `<=>` change a variable, because they can be undone",
    })
}

/// The inside of one pair of brackets, or of one construct.
#[derive(Clone, Copy, Default)]
struct Level {
    depth: usize,
    /// Minus signs and dots nest without brackets. This counts those of the current operand.
    operators: usize,
}

impl Level {
    /// The two minuses of `a - -b` do not count as nesting.
    fn depth(self) -> usize {
        self.depth + self.operators.saturating_sub(2)
    }
}

/// Gives the greatest depth of nesting, or an error where it passes `limit`.
pub(crate) fn depth(tokens: &[Spanned], limit: usize) -> Result<usize, Diagnostic> {
    let mut level = Level::default();
    let mut outer_levels = Vec::new();
    let mut deepest = 0;
    for (index, &Spanned { token, span }) in tokens.iter().enumerate() {
        let operand_goes_on = matches!(token_at(tokens, index + 1), Some(Token::Key("." | "[")));
        match token {
            Token::Key(word) if BRACKETS.iter().any(|(opener, _)| *opener == word) => {
                outer_levels.push(level);
                level = Level { depth: level.depth() + 1, operators: 0 };
            }
            Token::Key("-" | ".") => level.operators += 1,
            _ => {
                if BRACKETS.iter().any(|(_, closer)| token == Token::Key(closer)) {
                    level = outer_levels.pop().unwrap_or_default();
                }
                if !operand_goes_on {
                    level.operators = 0;
                }
            }
        }
        deepest = deepest.max(level.depth());
        if deepest > limit {
            return Err(syntax::too_deep(span, limit));
        }
    }
    Ok(deepest)
}

/// The parts of a text that an editor colours. The text may have errors.
pub fn highlight(text: &str) -> Vec<(Span, Category)> {
    let category = |token| match token {
        Ok(Token::Name(word)) if KEYWORDS.contains(&word) => Some(Category::Keyword),
        Ok(Token::Number(_)) => Some(Category::Number),
        Ok(Token::Text(_)) => Some(Category::Text),
        _ => None,
    };
    let tokens = Token::lexer(text).spanned().map(|(token, range)| (category(token), range));
    syntax::with_comments(text, tokens)
}
