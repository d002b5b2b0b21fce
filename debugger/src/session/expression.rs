//! The expressions of commands, and their parser. They take the operators of both languages, and
//! call only the predefined functions that have no effect.

use ebbvm_machine::Binding;

/// This limit bounds the depth of the tree, and so of the recursion over it.
const MAX_TOKENS: usize = 400;

/// The precedences of the prefix operators, on the scale of [`binary_operator`].
const NOT_PRECEDENCE: u8 = 3;
const NEGATION_PRECEDENCE: u8 = 10;

#[derive(Clone, Debug)]
pub(super) enum Expression {
    Number(i64),
    /// A name that is looked up in the frame where the expression is evaluated.
    Name(String),
    /// A name that has been looked up, and means the same variable in every frame.
    Bound(Box<str>, Binding),
    /// An object of the shared heap by its name, such as `Node#3`.
    Object(Box<str>),
    Index(Box<Expression>, Box<Expression>),
    Field(Box<Expression>, String),
    Binary(Operator, Box<[Expression; 2]>),
    /// It has as many arguments as the function takes.
    Call(Function, Box<[Expression]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    Min,
    Max,
    Abs,
    Len,
    Pending,
}

impl Function {
    fn named(name: &str) -> Option<Function> {
        let all = [Function::Min, Function::Max, Function::Abs, Function::Len, Function::Pending];
        all.into_iter().find(|function| function.name() == name)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Function::Min => "min",
            Function::Max => "max",
            Function::Abs => "abs",
            Function::Len => "len",
            Function::Pending => "pending",
        }
    }

    fn arity(self) -> usize {
        match self {
            Function::Min | Function::Max => 2,
            Function::Abs | Function::Len | Function::Pending => 1,
        }
    }
}

/// The value of a predefined name. Any declaration hides it.
pub(super) fn predefined(name: &str) -> Option<i64> {
    match name {
        "true" => Some(1),
        "false" | "nil" => Some(0),
        _ => None,
    }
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

impl Expression {
    fn binary(operator: Operator, left: Expression, right: Expression) -> Expression {
        Expression::Binary(operator, Box::new([left, right]))
    }

    /// Visits each [`Expression::Name`], from left to right.
    pub(super) fn visit_names(&mut self, visit: &mut impl FnMut(&mut Expression)) {
        self.visit(&mut |part| {
            if let Expression::Name(_) = part {
                visit(part);
            }
        });
    }

    /// Visits the expression, and then the parts of what the visit has made of it.
    pub(super) fn visit(&mut self, visit: &mut impl FnMut(&mut Expression)) {
        visit(self);
        match self {
            Expression::Number(_)
            | Expression::Name(_)
            | Expression::Bound(..)
            | Expression::Object(_) => {}
            Expression::Index(array, index) => {
                array.visit(visit);
                index.visit(visit);
            }
            Expression::Field(object, _) => object.visit(visit),
            Expression::Binary(_, operands) => {
                for operand in operands.iter_mut() {
                    operand.visit(visit);
                }
            }
            Expression::Call(_, arguments) => {
                for argument in arguments {
                    argument.visit(visit);
                }
            }
        }
    }

    /// The variable or object that a location starts from, such as `a` in `a[i].next`.
    pub(super) fn root(&self) -> Option<&str> {
        match self {
            Expression::Name(name) => Some(name),
            Expression::Bound(name, _) | Expression::Object(name) => Some(name),
            Expression::Index(inner, _) | Expression::Field(inner, _) => inner.root(),
            Expression::Number(_) | Expression::Binary(..) | Expression::Call(..) => None,
        }
    }
}

pub(super) fn parse(text: &str) -> Result<Expression, String> {
    let tokens = tokenize(text);
    if tokens.len() > MAX_TOKENS {
        return Err(format!("the expression has more than {MAX_TOKENS} tokens"));
    }
    let mut parser = Parser { rest: &tokens };
    let expression = parser.binary(0)?;
    match parser.peek() {
        "" => Ok(expression),
        "(" => Err("the debugger does not call routines".into()),
        _ => Err(parser.expected("an operator")),
    }
}

/// The variables, elements and fields that a piece of source names, each with its text. The source
/// need not be an expression: a parse is tried at every name.
pub(super) fn locations_in(source: &str) -> Vec<(&str, Expression)> {
    let mut tokens = tokenize(source);
    tokens.truncate(MAX_TOKENS);
    let mut locations = Vec::new();
    for (index, first) in tokens.iter().enumerate() {
        let is_member = index > 0 && matches!(tokens[index - 1].text, "." | ":");
        if is_member || !is_name(first.text) {
            continue;
        }
        let mut parser = Parser { rest: &tokens[index..] };
        if let Ok(location) = parser.operand()
            && location.root().is_some()
            && parser.peek() != "("
        {
            let last = &tokens[tokens.len() - parser.rest.len() - 1];
            locations.push((&source[first.offset..last.offset + last.text.len()], location));
        }
    }
    locations
}

/// The part of a statement that is read. The target of a plain assignment is not, but its
/// subscripts are.
pub(super) fn without_target(statement: &str) -> &str {
    let mut tokens = tokenize(statement);
    tokens.truncate(MAX_TOKENS);
    let mut parser = Parser { rest: &tokens };
    let is_assignment = parser.postfixed().is_ok() && parser.peek() == "=";
    if is_assignment { &statement[tokens[1].offset..] } else { statement }
}

/// The operator that a token stands for, and its precedence. A higher one binds more tightly.
fn binary_operator(token: &str) -> Option<(Operator, u8)> {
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

struct Token<'a> {
    offset: usize,
    text: &'a str,
}

/// Splits a text into words, operators of two characters, and single characters.
fn tokenize(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = if is_word_character(first) {
            word_length(rest)
        } else if rest.get(..2).and_then(binary_operator).is_some() {
            2
        } else {
            first.len_utf8()
        };
        tokens.push(Token { offset: text.len() - rest.len(), text: &rest[..length] });
        rest = rest[length..].trim_start();
    }
    tokens
}

/// The length of the word that a text starts with. The name of an object is one word.
fn word_length(text: &str) -> usize {
    let length = |text: &str| text.find(|next| !is_word_character(next)).unwrap_or(text.len());
    let kind = length(text);
    text[kind..].strip_prefix('#').map_or(kind, |number| kind + 1 + length(number))
}

fn is_word_character(character: char) -> bool {
    character == '_' || character == '\'' || character.is_alphanumeric()
}

fn is_name(token: &str) -> bool {
    token.starts_with(|first: char| first == '_' || first.is_alphabetic())
        && binary_operator(token).is_none()
        && token != "not"
}

/// A parser by precedence climbing. The end of the input reads as the empty token.
struct Parser<'a> {
    rest: &'a [Token<'a>],
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a str {
        self.rest.first().map_or("", |token| token.text)
    }

    fn advance(&mut self) -> &'a str {
        self.rest.split_off_first().map_or("", |token| token.text)
    }

    fn expected(&self, what: &str) -> String {
        match self.peek() {
            "" => format!("expected {what} at the end"),
            found => format!("expected {what}, but found `{found}`"),
        }
    }

    /// Parses operands that are joined by operators of a precedence above `floor`.
    fn binary(&mut self, floor: u8) -> Result<Expression, String> {
        let mut left = self.operand()?;
        while let Some((operator, precedence)) = binary_operator(self.peek())
            && precedence > floor
        {
            self.advance();
            left = Expression::binary(operator, left, self.binary(precedence)?);
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expression, String> {
        match self.peek() {
            "-" => self.prefixed(Operator::Sub, NEGATION_PRECEDENCE),
            "not" | "!" => self.prefixed(Operator::Eq, NOT_PRECEDENCE),
            _ => self.postfixed(),
        }
    }

    /// Parses `-x` as `0 - x`, or `not x` as `0 == x`.
    fn prefixed(&mut self, operator: Operator, precedence: u8) -> Result<Expression, String> {
        self.advance();
        Ok(Expression::binary(operator, Expression::Number(0), self.binary(precedence)?))
    }

    /// Parses a primary expression, and the indices and fields after it.
    fn postfixed(&mut self) -> Result<Expression, String> {
        let mut expression = self.primary()?;
        loop {
            expression = match self.peek() {
                "[" => Expression::Index(expression.into(), self.enclosed("]")?.into()),
                "." => {
                    self.advance();
                    if !is_name(self.peek()) {
                        return Err(self.expected("the name of a field"));
                    }
                    Expression::Field(expression.into(), self.advance().into())
                }
                _ => return Ok(expression),
            }
        }
    }

    fn primary(&mut self) -> Result<Expression, String> {
        let expression = match self.peek() {
            "(" => return self.enclosed(")"),
            name if let Some(function) = Function::named(name)
                && self.rest.get(1).is_some_and(|next| next.text == "(") =>
            {
                return self.call(function);
            }
            token if is_name(token) && token.contains('#') => Expression::Object(token.into()),
            token if is_name(token) => Expression::Name(token.into()),
            token => match token.parse::<u64>() {
                // 2^63 is allowed, so that the least integer can be written with a minus sign.
                Ok(number) if number <= 1 << 63 => Expression::Number(number as i64),
                _ => return Err(self.expected("a name or a 64-bit number")),
            },
        };
        self.advance();
        Ok(expression)
    }

    fn call(&mut self, function: Function) -> Result<Expression, String> {
        self.advance();
        let mut arguments = Vec::new();
        for still_to_come in (0..function.arity()).rev() {
            self.advance();
            arguments.push(self.binary(0)?);
            let separator = if still_to_come > 0 { "," } else { ")" };
            if self.peek() != separator {
                return Err(self.expected(&format!("`{separator}`")));
            }
        }
        self.advance();
        Ok(Expression::Call(function, arguments.into()))
    }

    /// Parses from an opening bracket to `close`.
    fn enclosed(&mut self, close: &str) -> Result<Expression, String> {
        self.advance();
        let inner = self.binary(0)?;
        if self.peek() != close {
            return Err(self.expected(&format!("`{close}`")));
        }
        self.advance();
        Ok(inner)
    }
}
