//! Names, types, lvalues and expressions. Operators are parsed by precedence climbing.

use ebbvm_compiler::Diagnostic;
use ebbvm_compiler::format::Mark;
use ebbvm_compiler::syntax::{Cursor, Parsed};

use crate::ast::{Expr, ExprKind, Lvalue, Name, NodeSpan, Segment, Type, Variable};
use crate::lexer::Token;
use crate::literal;

pub(super) type Parser<'s> = Cursor<'s, Token<'s>>;

const ORDERINGS: &[&str] = &["<", "<=", ">", ">="];
const EQUALITIES: &[&str] = &["=", "!="];

/// The binary operators, loosest first. All associate to the left.
const LEVELS: [&[&str]; 9] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    ORDERINGS,
    EQUALITIES,
    &["+", "-"],
    &["*", "/", "%"],
];

pub(super) fn name<'s>(parser: &mut Parser<'s>) -> Parsed<Name<'s>> {
    match parser.peek() {
        Some(Token::Name(text)) => Ok(Name { text, span: NodeSpan(parser.advance()) }),
        _ => parser.fail("a name"),
    }
}

/// `NAME | "int"`
pub(super) fn type_name<'s>(parser: &mut Parser<'s>) -> Parsed<Name<'s>> {
    match parser.peek() {
        Some(Token::Name(text) | Token::Key(text @ "int")) => {
            Ok(Name { text, span: NodeSpan(parser.advance()) })
        }
        _ => parser.fail("a type"),
    }
}

/// `type_name ["[" "]"]`
pub(super) fn declared_type<'s>(parser: &mut Parser<'s>) -> Parsed<Type<'s>> {
    let name = type_name(parser)?;
    let array = parser.eat("[");
    if array {
        parser.expect("]")?;
    }
    Ok(Type { name, array })
}

/// `declared_type NAME`
pub(super) fn variable<'s>(parser: &mut Parser<'s>) -> Parsed<Variable<'s>> {
    let declared = declared_type(parser)?;
    let name = name(parser)?;
    Ok(Variable { declared, name })
}

/// `segment {"." segment}`
pub(super) fn lvalue<'s>(parser: &mut Parser<'s>) -> Parsed<Lvalue<'s>> {
    let start = parser.position();
    let segments = parser.separated(".", segment)?;
    Ok(Lvalue { segments, span: NodeSpan(parser.span_since(start)) })
}

/// `NAME ["[" expression "]"]`
fn segment<'s>(parser: &mut Parser<'s>) -> Parsed<Segment<'s>> {
    let start = parser.position();
    let name = name(parser)?;
    let index =
        if parser.is_at("[") { Some(parser.delimited("[", expression, "]")?) } else { None };
    Ok(Segment { name, index, span: NodeSpan(parser.span_since(start)) })
}

pub(super) fn expression<'s>(parser: &mut Parser<'s>) -> Parsed<Expr<'s>> {
    let expression = operations(parser, 0)?;
    if let Some(operator) = chained_comparison(&expression) {
        let error = Diagnostic::error(operator.span.0, "comparisons cannot be chained");
        parser.report(error.help("write `a < b && b < c`, or add parentheses"));
    }
    Ok(expression)
}

/// `operand {OPERATOR operand}`, for as long as the operators are of `lowest_level` or above.
fn operations<'s>(parser: &mut Parser<'s>, lowest_level: usize) -> Parsed<Expr<'s>> {
    let mut left = operand(parser)?;
    while let Some(Token::Key(text)) = parser.peek()
        && let Some(level) = LEVELS.iter().position(|operators| operators.contains(&text))
        && level >= lowest_level
    {
        let operator = Name { text, span: NodeSpan(parser.advance()) };
        let right = operations(parser, level + 1)?;
        left = combine(left, operator, right);
    }
    Ok(left)
}

/// Adds an operation to the list that `left` has, if it has one, so that a long expression does
/// not make a deep tree.
fn combine<'s>(left: Expr<'s>, operator: Name<'s>, right: Expr<'s>) -> Expr<'s> {
    let span = left.span.to(right.span);
    let (first, mut links) = match left.kind {
        ExprKind::Chain(first, links) => (first, links),
        _ => (Box::new(left), Vec::with_capacity(1)),
    };
    links.push((operator, right));
    Expr { kind: ExprKind::Chain(first, links), span }
}

/// `NUMBER | "nil" | lvalue | "(" expression ")" | "-" operand`
fn operand<'s>(parser: &mut Parser<'s>) -> Parsed<Expr<'s>> {
    let start = parser.position();
    let kind = match parser.peek() {
        Some(Token::Number(text)) => {
            parser.advance();
            // The lexer has reported a number that has no value.
            ExprKind::Number(text, literal::number(text).unwrap_or(0))
        }
        Some(Token::Key("nil")) => {
            parser.advance();
            ExprKind::Nil
        }
        Some(Token::Name(_)) => ExprKind::Lvalue(lvalue(parser)?),
        Some(Token::Key("(")) => {
            ExprKind::Parenthesised(Box::new(parser.delimited("(", expression, ")")?))
        }
        Some(Token::Key("-")) => {
            parser.advance();
            parser.mark(Mark::Tight);
            ExprKind::Negate(Box::new(operand(parser)?))
        }
        _ => return parser.fail("an expression"),
    };
    Ok(Expr { kind, span: NodeSpan(parser.span_since(start)) })
}

/// The second of two comparisons of one level that follow each other, outside brackets.
fn chained_comparison<'s>(expression: &Expr<'s>) -> Option<Name<'s>> {
    let ExprKind::Chain(_, links) = &expression.kind else { return None };
    for [(first, _), (second, _)] in links.array_windows() {
        let has_both = |level: &[&str]| level.contains(&first.text) && level.contains(&second.text);
        if has_both(ORDERINGS) || has_both(EQUALITIES) {
            return Some(*second);
        }
    }
    links.iter().find_map(|(_, operand)| chained_comparison(operand))
}
