//! The statements that contain no other statements.

use super::expression::{call, expression, lvalue};
use super::terminals::{Parser, take_soft_keyword};
use crate::ir::SyncOperation;
use crate::par::ast::{PrintArgument, StmtKind};
use crate::par::lexer::Token;
use crate::syntax::Parsed;

/// Whether the next tokens start an assignment, even if the first is a soft keyword.
pub(super) fn is_at_assignment(parser: &Parser) -> bool {
    matches!(parser.peek(), Some(Token::Name(_)))
        && matches!(parser.peek_second(), Some(Token::Key("=" | "[" | ".")))
}

/// `lvalue "=" expression`
pub(super) fn assignment<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    let target = lvalue(parser)?;
    parser.expect("=")?;
    let value = expression(parser)?;
    Ok(StmtKind::Assign { target, value })
}

/// `"skip"`
pub(super) fn skip<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    parser.expect("skip")?;
    Ok(StmtKind::Skip)
}

/// `"call" call`
pub(super) fn call_statement<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    parser.expect("call")?;
    Ok(StmtKind::Call(call(parser)?))
}

/// `"print" "(" [print_argument {"," print_argument}] ")"`
pub(super) fn print<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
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

/// `"assert" expression`
pub(super) fn assertion<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    take_soft_keyword(parser);
    Ok(StmtKind::Assert(expression(parser)?))
}

/// `("lock" | "unlock" | "wait" | "signal") (lvalue | "(" lvalue ")")`
pub(super) fn synchronisation<'s>(
    parser: &mut Parser<'s>,
    operation: SyncOperation,
) -> Parsed<StmtKind<'s>> {
    take_soft_keyword(parser);
    let parenthesised = parser.eat("(");
    let operand = lvalue(parser)?;
    if parenthesised {
        parser.expect(")")?;
    }
    Ok(StmtKind::Sync(operation, operand))
}
