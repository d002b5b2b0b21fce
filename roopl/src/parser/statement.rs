//! Blocks and compound statements.
//!
//! A compound statement is parsed to its end even if a part of it is bad. `nil` stands in for a bad
//! expression, so that an editor still finds what is inside. With a bad name it gives `None`.

use ebbvm_compiler::format::{Body, Mark};
use ebbvm_compiler::syntax::{Expected, Parsed};

use super::expression::{Parser, expression, lvalue, name, variable};
use super::simple;
use super::switch::{self, Arm};
use crate::ast::{
    Block, Construct, Expr, ExprKind, Guard, Guards, Local, Name, NodeSpan, Stmt, StmtKind, Type,
    Variable,
};
use crate::lexer::Token;

pub(super) fn block<'s>(parser: &mut Parser<'s>) -> Block<'s> {
    parser.body(Body::Indented, statements)
}

/// `statement {statement}`
fn statements<'s>(parser: &mut Parser<'s>) -> Block<'s> {
    let mut block = Vec::new();
    while is_at_statement(parser) {
        let start = parser.position();
        parser.mark(Mark::Item);
        let kind = parser.statement(statement).unwrap_or(StmtKind::Skip);
        block.push(Stmt { kind, span: NodeSpan(parser.span_since(start)) });
    }
    parser.note(Expected::Construct("a statement"));
    if block.is_empty() {
        parser.report_mismatch();
    }
    block.shrink_to_fit();
    block
}

fn is_at_statement(parser: &Parser) -> bool {
    parser.peek().is_some_and(|token| !token.ends_block())
}

/// `[keyword block]`
fn optional_block<'s>(parser: &mut Parser<'s>, keyword: &'static str) -> Block<'s> {
    if parser.eat(keyword) { block(parser) } else { Vec::new() }
}

/// Chooses a statement by its first word.
fn statement<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    let compound = match parser.peek() {
        Some(Token::Name(_)) => return simple::update_or_swap(parser),
        Some(Token::Key("skip")) => return simple::skip(parser),
        Some(Token::Key("new" | "delete")) => return simple::new_or_delete(parser),
        Some(Token::Key("copy" | "uncopy")) => return simple::copy_or_uncopy(parser),
        Some(Token::Key("call" | "uncall")) => return simple::call_or_uncall(parser),
        Some(Token::Key("show")) => return simple::show(parser),
        Some(Token::Key("print")) => return simple::print(parser),
        Some(Token::Key("if")) => Some(conditional(parser)),
        Some(Token::Key("from")) => Some(from_loop(parser)),
        Some(Token::Key("for")) => for_loop(parser),
        Some(Token::Key("switch")) => Some(switch(parser)),
        Some(Token::Key("local")) => local(parser),
        Some(Token::Key("construct")) => construct(parser),
        _ => return parser.fail("a statement"),
    };
    Ok(compound.unwrap_or(StmtKind::Skip))
}

/// `keyword rest`, with the span of the keyword. If that is missing, `rest` is not looked for.
fn clause<'s, T>(
    parser: &mut Parser<'s>,
    keyword: &'static str,
    rest: impl FnOnce(&mut Parser<'s>) -> Parsed<T>,
) -> Option<(NodeSpan, T)> {
    let Ok(span) = parser.expect(keyword) else {
        parser.report_mismatch();
        return None;
    };
    Some((NodeSpan(span), parser.part(rest)?))
}

/// A clause that is a keyword and an expression.
fn guard<'s>(
    parser: &mut Parser<'s>,
    keyword: &'static str,
    expr: impl FnOnce(&mut Parser<'s>) -> Parsed<Expr<'s>>,
) -> Guard<'s> {
    let (keyword, expr) =
        clause(parser, keyword, expr).unwrap_or_else(|| (here(parser), stand_in(parser)));
    Guard { keyword, expr }
}

fn here(parser: &Parser) -> NodeSpan {
    NodeSpan(parser.span_since(parser.position()))
}

fn stand_in<'s>(parser: &Parser) -> Expr<'s> {
    Expr { kind: ExprKind::Nil, span: here(parser) }
}

/// `"if" expression "then" block ["else" block] "fi" expression`
fn conditional<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    let keyword = NodeSpan(parser.advance());
    let condition = parser.head(expression, "then");
    let then = block(parser);
    let otherwise = optional_block(parser, "else");
    let exit = guard(parser, "fi", expression);
    let entry = Guard { keyword, expr: condition.unwrap_or_else(|| stand_in(parser)) };
    StmtKind::If(Box::new(Guards { entry, exit }), then, otherwise)
}

/// `"from" expression ["do" block] ["loop" block] "until" expression`
fn from_loop<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    let entry = guard(parser, "from", expression);
    let do_block = optional_block(parser, "do");
    let loop_block = optional_block(parser, "loop");
    let exit = guard(parser, "until", expression);
    StmtKind::From(Box::new(Guards { entry, exit }), do_block, loop_block)
}

/// `"for" range "do" block "end"`
fn for_loop<'s>(parser: &mut Parser<'s>) -> Option<StmtKind<'s>> {
    parser.advance();
    let range = parser.head(range, "do");
    let body = block(parser);
    parser.close("end");
    let (counter, bounds) = range?;
    Some(StmtKind::For(counter, Box::new(bounds), body))
}

/// `NAME "in" "(" expression ".." expression ")"`
fn range<'s>(parser: &mut Parser<'s>) -> Parsed<(Name<'s>, [Expr<'s>; 2])> {
    let counter = name(parser)?;
    parser.expect("in")?;
    let first = parser.delimited("(", expression, "..")?;
    let last = expression(parser)?;
    parser.expect(")")?;
    Ok((counter, [first, last]))
}

/// `"switch" lvalue {arm} "default" block "break" "hctiws" lvalue`
fn switch<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    parser.mark(Mark::Spread);
    let entry = guard(parser, "switch", subject);
    parser.mark(Mark::Open(Body::Indented));
    let start = parser.position();
    let mut arms = Vec::new();
    while parser.is_at("case") || is_at_statement(parser) {
        arms.push(arm(parser));
    }
    parser.note(Expected::Text("case"));
    let groups = switch::groups(arms, parser.span_since(start)).unwrap_or_else(|error| {
        parser.report(error);
        Vec::new()
    });
    parser.mark(Mark::Item);
    parser.mark(Mark::Spread);
    parser.close("default");
    let default = block(parser);
    parser.close("break");
    parser.mark(Mark::Close);
    let exit = guard(parser, "hctiws", subject);
    StmtKind::Switch(Box::new(Guards { entry, exit }), groups, default)
}

fn subject<'s>(parser: &mut Parser<'s>) -> Parsed<Expr<'s>> {
    let lvalue = lvalue(parser)?;
    Ok(Expr { span: lvalue.span, kind: ExprKind::Lvalue(lvalue) })
}

/// `["case" labels] block ["esac" labels ["break"]]`
fn arm<'s>(parser: &mut Parser<'s>) -> Arm<'s> {
    let start = parser.position();
    parser.mark(Mark::Item);
    parser.mark(Mark::Spread);
    let entries = labels(parser, "case");
    let body = block(parser);
    let exits = labels(parser, "esac");
    let breaks = exits.is_some() && parser.eat("break");
    Arm { entries, body, exits, breaks, span: parser.span_since(start) }
}

/// `[keyword expression {":" expression}]`. Bad labels give an empty list.
fn labels<'s>(parser: &mut Parser<'s>, keyword: &'static str) -> Option<Vec<Expr<'s>>> {
    if !parser.eat(keyword) {
        return None;
    }
    Some(parser.part(|parser| parser.separated(":", expression)).unwrap_or_default())
}

/// `"local" variable "=" expression block "delocal" (variable | NAME) "=" expression`
fn local<'s>(parser: &mut Parser<'s>) -> Option<StmtKind<'s>> {
    parser.mark(Mark::Spread);
    let opening = clause(parser, "local", |parser| Ok((variable(parser)?, value(parser)?)));
    let body = parser.body(Body::Level, statements);
    let closing = clause(parser, "delocal", |parser| Ok((closer(parser)?, value(parser)?)));
    let (keyword, (variable, expr)) = opening?;
    let entry = Guard { keyword, expr };
    let unclosed = || (here(parser), ((None, variable.name), stand_in(parser)));
    let (keyword, (closer, expr)) = closing.unwrap_or_else(unclosed);
    let exit = Guard { keyword, expr };
    Some(StmtKind::Local(Box::new(Local {
        variable,
        guards: Guards { entry, exit },
        body,
        closer,
    })))
}

/// `variable | NAME`
fn closer<'s>(parser: &mut Parser<'s>) -> Parsed<(Option<Type<'s>>, Name<'s>)> {
    match parser.attempt(variable) {
        Some(variable) => Ok((Some(variable.declared), variable.name)),
        None => Ok((None, name(parser)?)),
    }
}

/// `"=" expression`
fn value<'s>(parser: &mut Parser<'s>) -> Parsed<Expr<'s>> {
    parser.expect("=")?;
    expression(parser)
}

/// `"construct" NAME NAME block "destruct" NAME`
fn construct<'s>(parser: &mut Parser<'s>) -> Option<StmtKind<'s>> {
    let opening = clause(parser, "construct", |parser| {
        let declared = Type { name: name(parser)?, array: false };
        Ok(Variable { declared, name: name(parser)? })
    });
    let body = block(parser);
    let closing = clause(parser, "destruct", name);
    let (entry, variable) = opening?;
    let (exit, closer) = closing.unwrap_or((here(parser), variable.name));
    Some(StmtKind::Construct(Box::new(Construct {
        variable,
        body,
        closer,
        keywords: [entry, exit],
    })))
}
