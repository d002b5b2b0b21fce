//! The statements that contain no other statements.

use super::expression::{call, expression, is_at_expression, lvalue};
use super::terminals::{Parser, take_soft_keyword};
use crate::format::Mark;
use crate::ir::{Operator, SyncOperation};
use crate::par::ast::{Expr, PrintArgument, StmtKind};
use crate::par::lexer::Token;
use crate::syntax::Parsed;

/// Whether the next tokens start an assignment, even if the first is a soft keyword.
pub(super) fn is_at_assignment(parser: &Parser) -> bool {
    matches!(parser.peek(), Some(Token::Name(_)))
        && matches!(parser.peek_second(), Some(Token::Key("=" | "+=" | "-=" | "[" | ".")))
}

/// Chooses a statement that starts with a name, and is not a `for` loop.
pub(super) fn named<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    if is_at_assignment(parser) {
        return assignment(parser);
    }
    match built_in(parser) {
        Some(statement) => statement,
        None if parser.peek_second() == Some(Token::Key("(")) => Ok(StmtKind::Call(call(parser)?)),
        // Any other name can only be the start of a faulty assignment.
        None => assignment(parser),
    }
}

/// Parses the statement that a soft keyword starts, if one is next.
fn built_in<'s>(parser: &mut Parser<'s>) -> Option<Parsed<StmtKind<'s>>> {
    Some(match parser.peek()? {
        Token::Name("print") => print(parser),
        Token::Name("assert") => assertion(parser),
        Token::Name("lock") => synchronisation(parser, SyncOperation::Lock),
        Token::Name("unlock") => synchronisation(parser, SyncOperation::Unlock),
        Token::Name("wait") => synchronisation(parser, SyncOperation::Wait),
        Token::Name("signal") => synchronisation(parser, SyncOperation::Signal),
        _ => return None,
    })
}

/// `lvalue ("=" | "+=" | "-=") expression`
fn assignment<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    let target = lvalue(parser)?;
    for (mark, operator) in [("+=", Operator::Add), ("-=", Operator::Sub)] {
        if parser.eat_quietly(mark) {
            return Ok(StmtKind::Update { target, operator, value: expression(parser)? });
        }
    }
    parser.expect("=")?;
    let value = expression(parser)?;
    Ok(StmtKind::Assign { target, value })
}

/// `"skip" | "break" | "continue" | "progress"`
pub(super) fn one_word<'s>(parser: &mut Parser<'s>, kind: StmtKind<'s>) -> Parsed<StmtKind<'s>> {
    parser.advance();
    Ok(kind)
}

/// `"await" expression`
pub(super) fn await_statement<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    parser.advance();
    Ok(StmtKind::Await(expression(parser)?))
}

/// `"return" [expression]`, where the expression starts on the same line. Gives the expression.
pub(super) fn return_value<'s>(parser: &mut Parser<'s>) -> Parsed<Option<Expr<'s>>> {
    parser.expect("return")?;
    if parser.peek() == Some(Token::NoValue) {
        parser.advance();
        return Ok(None);
    }
    if !is_at_expression(parser) || parser.looks_at(starts_statement) {
        return Ok(None);
    }
    expression(parser).map(Some)
}

/// Whether what could be the value of a `return` is a statement other than a call. The statement
/// wins, since it may follow a function on the same line.
fn starts_statement(parser: &mut Parser) -> bool {
    let is_at_store =
        |parser: &Parser| matches!(parser.peek(), Some(Token::Key("=" | "+=" | "-=")));
    if is_at_assignment(parser) {
        return lvalue(parser).is_ok() && is_at_store(parser);
    }
    if parser.peek() == Some(Token::Name("for")) {
        parser.advance();
        return is_at_assignment(parser)
            && assignment(parser).is_ok()
            && parser.peek() == Some(Token::Name("to"));
    }
    // The statement must also end where another can start.
    matches!(built_in(parser), Some(Ok(_)))
        && !is_at_store(parser)
        && !matches!(parser.peek(), Some(Token::Operator(_) | Token::Key("(" | "and" | "or")))
}

/// `"call" call`
pub(super) fn call_statement<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    parser.expect("call")?;
    Ok(StmtKind::Call(call(parser)?))
}

/// `"print" "(" [print_argument {"," print_argument}] ")"`
fn print<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    take_soft_keyword(parser);
    Ok(StmtKind::Print(parser.list(print_argument)?))
}

/// `STRING | expression`
fn print_argument<'s>(parser: &mut Parser<'s>) -> Parsed<PrintArgument<'s>> {
    match parser.peek() {
        Some(Token::Text(quoted)) => Ok(PrintArgument::Text(quoted, parser.advance())),
        _ => Ok(PrintArgument::Value(expression(parser)?)),
    }
}

/// `"assert" expression {"," print_argument}`
fn assertion<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    take_soft_keyword(parser);
    let condition = expression(parser)?;
    let mut message = Vec::new();
    while parser.eat_quietly(",") {
        message.push(print_argument(parser)?);
    }
    Ok(StmtKind::Assert { condition, message })
}

/// `("lock" | "unlock" | "wait" | "signal") (lvalue | "(" lvalue ")")`
fn synchronisation<'s>(parser: &mut Parser<'s>, operation: SyncOperation) -> Parsed<StmtKind<'s>> {
    take_soft_keyword(parser);
    if parser.is_at("(") {
        parser.mark(Mark::Tight);
    }
    let parenthesised = parser.eat("(");
    let operand = lvalue(parser)?;
    if parenthesised {
        parser.expect(")")?;
    }
    Ok(StmtKind::Sync(operation, operand))
}
