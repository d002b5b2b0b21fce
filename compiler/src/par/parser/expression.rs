//! Expressions, by precedence climbing.

use super::terminals::{Parser, label, name};
use crate::Span;
use crate::format::Mark;
use crate::ir::Operator;
use crate::par::ast::{Call, Connective, Expr, ExprKind, Link, Lvalue};
use crate::par::lexer::Token;
use crate::syntax::Parsed;

/// How tightly an operator binds, loosest first. All binary operators associate to the left.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Lowest,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Negation,
}

#[derive(Clone, Copy)]
enum Infix {
    Arithmetic(Operator),
    Logic(Connective),
}

impl Infix {
    fn of(token: Token) -> Option<Infix> {
        match token {
            Token::Operator(operator) => Some(Infix::Arithmetic(operator)),
            Token::Key("and") => Some(Infix::Logic(Connective::And)),
            Token::Key("or") => Some(Infix::Logic(Connective::Or)),
            _ => None,
        }
    }

    fn precedence(self) -> Precedence {
        match self {
            Infix::Logic(Connective::Or) => Precedence::Or,
            Infix::Logic(Connective::And) => Precedence::And,
            Infix::Arithmetic(operator) if operator.is_comparison() => Precedence::Comparison,
            Infix::Arithmetic(Operator::Add | Operator::Sub) => Precedence::Sum,
            Infix::Arithmetic(_) => Precedence::Product,
        }
    }
}

pub(crate) fn expression<'s>(parser: &mut Parser<'s>) -> Parsed<Expr<'s>> {
    tighter_than(parser, Precedence::Lowest)
}

/// `operand {infix operand}`, for as long as the operators bind more tightly than `floor`.
fn tighter_than<'s>(parser: &mut Parser<'s>, floor: Precedence) -> Parsed<Expr<'s>> {
    let mut left = operand(parser)?;
    while let Some(infix) = parser.peek().and_then(Infix::of)
        && infix.precedence() > floor
    {
        let operator_span = parser.advance();
        let right = tighter_than(parser, infix.precedence())?;
        left = combine(left, infix, operator_span, right);
    }
    Ok(left)
}

/// Adds an operation to the list that `left` has, if it has one, so that a long expression does
/// not make a deep tree.
fn combine<'s>(left: Expr<'s>, infix: Infix, operator_span: Span, right: Expr<'s>) -> Expr<'s> {
    let span = left.span.to(right.span);
    let kind = match infix {
        Infix::Arithmetic(operator) => {
            let (first, mut links) = match left.kind {
                ExprKind::Chain(first, links) => (first, links),
                _ => (Box::new(left), Vec::with_capacity(1)),
            };
            links.push(Link { operator, operator_span, operand: right });
            ExprKind::Chain(first, links)
        }
        Infix::Logic(connective) => {
            let mut parts = match left.kind {
                ExprKind::Logic(same, parts) if same == connective => parts,
                _ => vec![left],
            };
            parts.push(right);
            ExprKind::Logic(connective, parts)
        }
    };
    Expr { kind, span }
}

/// Whether an expression can start with the next token.
pub(super) fn is_at_expression(parser: &Parser) -> bool {
    matches!(
        parser.peek(),
        Some(
            Token::Number(_)
                | Token::Name(_)
                | Token::Key("{" | "(" | "not")
                | Token::Operator(Operator::Sub)
        )
    )
}

/// `NUMBER | lvalue | call | "{" call "}" | "(" expression ")" | ("-" | "not") operand`
fn operand<'s>(parser: &mut Parser<'s>) -> Parsed<Expr<'s>> {
    let start = parser.position();
    let kind = match parser.peek() {
        Some(Token::Number(digits)) => {
            parser.advance();
            ExprKind::Number(digits)
        }
        Some(Token::Name(_)) if parser.peek_second() == Some(Token::Key("(")) => {
            ExprKind::Call(Box::new(call(parser)?))
        }
        Some(Token::Name(_)) => ExprKind::Lvalue(lvalue(parser)?),
        Some(Token::Key("{")) => ExprKind::Call(Box::new(parser.delimited("{", call, "}")?)),
        Some(Token::Key("(")) => {
            ExprKind::Parenthesised(Box::new(parser.delimited("(", expression, ")")?))
        }
        Some(Token::Operator(Operator::Sub)) => {
            parser.advance();
            parser.mark(Mark::Tight);
            ExprKind::Negate(Box::new(tighter_than(parser, Precedence::Negation)?))
        }
        Some(Token::Key("not")) => {
            parser.advance();
            ExprKind::Not(Box::new(tighter_than(parser, Precedence::Not)?))
        }
        _ => return parser.fail("an expression"),
    };
    Ok(Expr { kind, span: parser.span_since(start) })
}

/// `[LABEL] NAME "(" [expression {"," expression}] ")"`
pub(super) fn call<'s>(parser: &mut Parser<'s>) -> Parsed<Call<'s>> {
    let label = label(parser);
    let name = name(parser)?;
    let arguments = parser.list(expression)?;
    Ok(Call { label, name, arguments })
}

/// `indexed_name {"." indexed_name}`
pub(super) fn lvalue<'s>(parser: &mut Parser<'s>) -> Parsed<Lvalue<'s>> {
    let start = parser.position();
    let mut lvalue = indexed_name(parser)?;
    while parser.eat_quietly(".") {
        lvalue.fields.push(indexed_name(parser)?);
    }
    Ok(Lvalue { span: parser.span_since(start), ..lvalue })
}

/// `NAME subscripts`
fn indexed_name<'s>(parser: &mut Parser<'s>) -> Parsed<Lvalue<'s>> {
    let start = parser.position();
    let name = name(parser)?;
    let subscripts = subscripts(parser)?;
    Ok(Lvalue { name, subscripts, fields: Vec::new(), span: parser.span_since(start) })
}

/// `{"[" expression "]"}`
pub(super) fn subscripts<'s>(parser: &mut Parser<'s>) -> Parsed<Vec<Expr<'s>>> {
    let mut all = Vec::new();
    while parser.is_at("[") {
        all.push(parser.delimited("[", expression, "]")?);
    }
    all.shrink_to_fit();
    Ok(all)
}
