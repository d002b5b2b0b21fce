//! The expressions of commands. They take the operators of both languages, and make no calls.

use ebbvm_machine::Binding;

/// Bounds the depth of the tree, and so of the recursion over it.
const MOST_TOKENS: usize = 400;

#[derive(Clone, Debug)]
pub(super) enum Expr {
    Number(i64),
    Name(String),
    /// A name that stands for the same place wherever the expression is evaluated.
    Bound(Box<str>, Binding),
    Index(Box<Expr>, Box<Expr>),
    Field(Box<Expr>, String),
    Binary(Operator, Box<[Expr; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    BitOr,
    Xor,
    BitAnd,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
}

/// How tightly `not` and a sign bind, on the scale of [`operator`].
const NOT: u8 = 3;
const SIGN: u8 = 10;

fn operator(token: &str) -> Option<(Operator, u8)> {
    use Operator::*;
    Some(match token {
        "or" | "||" => (Or, 1),
        "and" | "&&" => (And, 2),
        "==" | "=" => (Eq, 4),
        "!=" => (Ne, 4),
        "<" => (Lt, 4),
        "<=" => (Le, 4),
        ">" => (Gt, 4),
        ">=" => (Ge, 4),
        "|" => (BitOr, 5),
        "^" => (Xor, 6),
        "&" => (BitAnd, 7),
        "+" => (Add, 8),
        "-" => (Sub, 8),
        "*" => (Mul, 9),
        "/" => (Div, 9),
        "%" => (Rem, 9),
        _ => return None,
    })
}

fn is_word(character: char) -> bool {
    character == '_' || character == '\'' || character.is_alphanumeric()
}

/// Each token with its offset.
fn tokens(text: &str) -> Vec<(usize, &str)> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let length = match first {
            _ if is_word(first) => rest.find(|next| !is_word(next)).unwrap_or(rest.len()),
            _ if rest.get(..2).is_some_and(|pair| operator(pair).is_some()) => 2,
            _ => first.len_utf8(),
        };
        tokens.push((text.len() - rest.len(), &rest[..length]));
        rest = rest[length..].trim_start();
    }
    tokens
}

struct Parser<'a> {
    tokens: &'a [(usize, &'a str)],
}

pub(super) fn parse(text: &str) -> Result<Expr, String> {
    let tokens = tokens(text);
    if tokens.len() > MOST_TOKENS {
        return Err(format!("the expression has more than {MOST_TOKENS} tokens"));
    }
    let mut parser = Parser { tokens: &tokens };
    let expr = parser.binary(0)?;
    match parser.peek() {
        "" => Ok(expr),
        "(" => Err("the debugger does not call routines".into()),
        _ => Err(parser.expected("an operator")),
    }
}

/// The variables, elements and fields that a piece of source names, each with its text.
pub(super) fn places(text: &str) -> Vec<(&str, Expr)> {
    let (mut tokens, mut places) = (tokens(text), Vec::new());
    tokens.truncate(MOST_TOKENS);
    for (at, (start, token)) in tokens.iter().enumerate() {
        let mut parser = Parser { tokens: &tokens[at..] };
        let is_field = at > 0 && matches!(tokens[at - 1].1, "." | ":");
        if let (false, true, Ok(place)) = (is_field, is_name(token), parser.operand())
            && parser.peek() != "("
        {
            let (offset, last) = tokens[tokens.len() - parser.tokens.len() - 1];
            places.push((&text[*start..offset + last.len()], place));
        }
    }
    places
}

fn is_name(token: &str) -> bool {
    token.starts_with(|first: char| first == '_' || first.is_alphabetic())
        && operator(token).is_none()
        && !matches!(token, "not" | "nil")
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a str {
        self.tokens.first().map_or("", |(_, token)| token)
    }

    fn take(&mut self) -> &'a str {
        self.tokens.split_off_first().map_or("", |(_, token)| token)
    }

    fn expected(&self, what: &str) -> String {
        match self.peek() {
            "" => format!("expected {what} at the end"),
            found => format!("expected {what}, but found `{found}`"),
        }
    }

    fn binary(&mut self, looser: u8) -> Result<Expr, String> {
        let mut left = self.operand()?;
        while let Some((operator, level)) =
            operator(self.peek()).filter(|(_, level)| *level > looser)
        {
            self.take();
            left = Expr::Binary(operator, Box::new([left, self.binary(level)?]));
        }
        Ok(left)
    }

    /// Parses from an opening bracket to `close`.
    fn enclosed(&mut self, close: &str) -> Result<Expr, String> {
        self.take();
        let inner = self.binary(0)?;
        if self.peek() != close {
            return Err(self.expected(&format!("`{close}`")));
        }
        self.take();
        Ok(inner)
    }

    fn operand(&mut self) -> Result<Expr, String> {
        let mut expr = match self.peek() {
            "(" => self.enclosed(")")?,
            "-" | "not" | "!" => {
                let (operator, level) =
                    if self.take() == "-" { (Operator::Sub, SIGN) } else { (Operator::Eq, NOT) };
                return Ok(Expr::Binary(
                    operator,
                    Box::new([Expr::Number(0), self.binary(level)?]),
                ));
            }
            "nil" => Expr::Number((self.take(), 0).1),
            token if is_name(token) => Expr::Name(self.take().into()),
            token => match token.parse::<u64>() {
                Ok(number) if number <= 1 << 63 => Expr::Number((self.take(), number as i64).1),
                _ => return Err(self.expected("a name or a 64-bit number")),
            },
        };
        loop {
            expr = match self.peek() {
                "[" => Expr::Index(expr.into(), self.enclosed("]")?.into()),
                "." if (self.take(), is_name(self.peek())).1 => {
                    Expr::Field(expr.into(), self.take().into())
                }
                "." => return Err(self.expected("the name of a field")),
                _ => return Ok(expr),
            }
        }
    }
}

impl Expr {
    /// Visits the names that it looks up.
    pub(super) fn each_name(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        match self {
            Expr::Number(_) | Expr::Bound(..) => {}
            Expr::Name(_) => visit(self),
            Expr::Index(array, index) => {
                [array, index].into_iter().for_each(|it| it.each_name(visit))
            }
            Expr::Field(object, _) => object.each_name(visit),
            Expr::Binary(_, operands) => operands.iter_mut().for_each(|it| it.each_name(visit)),
        }
    }

    /// For a place, the variable that it starts from.
    pub(super) fn root(&self) -> Option<&str> {
        match self {
            Expr::Name(name) => Some(name),
            Expr::Bound(name, _) => Some(name),
            Expr::Index(inner, _) | Expr::Field(inner, _) => inner.root(),
            Expr::Number(_) | Expr::Binary(..) => None,
        }
    }
}
