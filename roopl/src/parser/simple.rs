//! The statements that contain no other statements.

use ebbvm_compiler::format::Mark;
use ebbvm_compiler::ir::Operator;
use ebbvm_compiler::syntax::Parsed;

use super::expression::{Parser, declared_type, expression, lvalue, name, type_name};
use crate::ast::{Call, StmtKind};
use crate::lexer::Token;

const UPDATES: [(&str, Operator); 3] =
    [("+=", Operator::Add), ("-=", Operator::Sub), ("^=", Operator::Xor)];

/// `lvalue ("+=" | "-=" | "^=") expression | lvalue "<=>" lvalue`
pub(super) fn update_or_swap<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    let target = lvalue(parser)?;
    for (mark, operator) in UPDATES {
        if parser.eat(mark) {
            return Ok(StmtKind::Update(target, operator, expression(parser)?));
        }
    }
    parser.expect("<=>")?;
    Ok(StmtKind::Swap(target, lvalue(parser)?))
}

/// `"skip"`
pub(super) fn skip<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    parser.expect("skip")?;
    Ok(StmtKind::Skip)
}

/// `("new" | "delete") (type_name "[" expression "]" | NAME) lvalue`
pub(super) fn new_or_delete<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    let undo = parser.is_at("delete");
    parser.advance();
    let array =
        parser.attempt(|parser| Ok((type_name(parser)?, parser.delimited("[", expression, "]")?)));
    let (class, length) = match array {
        Some((element, length)) => (element, Some(length)),
        None => (name(parser)?, None),
    };
    Ok(StmtKind::New { undo, class, length, lvalue: lvalue(parser)? })
}

/// `("copy" | "uncopy") declared_type lvalue lvalue`
pub(super) fn copy_or_uncopy<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    let undo = parser.is_at("uncopy");
    parser.advance();
    let declared = declared_type(parser)?;
    let from = lvalue(parser)?;
    let to = lvalue(parser)?;
    Ok(StmtKind::Copy { undo, declared, from, to })
}

/// `("call" | "uncall") [lvalue "::"] NAME "(" [expression {"," expression}] ")"`
pub(super) fn call_or_uncall<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    let undo = parser.is_at("uncall");
    parser.advance();
    let receiver = parser.attempt(|parser| {
        let receiver = lvalue(parser)?;
        parser.expect("::")?;
        Ok(receiver)
    });
    let method = name(parser)?;
    let arguments = parser.list(expression)?;
    Ok(StmtKind::Call(Call { undo, receiver, method, arguments }))
}

/// `"show" "(" expression ")"`
pub(super) fn show<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    parser.expect("show")?;
    parser.mark(Mark::Tight);
    Ok(StmtKind::Show(parser.delimited("(", expression, ")")?))
}

/// `"print" "(" STRING ")"`
pub(super) fn print<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    parser.expect("print")?;
    parser.mark(Mark::Tight);
    Ok(StmtKind::Print(parser.delimited("(", string, ")")?))
}

fn string<'s>(parser: &mut Parser<'s>) -> Parsed<&'s str> {
    let Some(Token::Text(quoted)) = parser.peek() else { return parser.fail("a string") };
    parser.advance();
    Ok(quoted)
}
