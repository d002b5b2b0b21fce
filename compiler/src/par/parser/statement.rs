//! Programs, blocks, declarations and compound statements, which all contain one another.
//!
//! A construct with a bad part has been reported already, and only its statements are kept.

use super::expression::expression;
use super::simple;
use super::terminals::{Parser, eat_word, label, name, skip_semicolons, take_soft_keyword};
use super::variables::{param, variables};
use crate::format::{Body, Mark};
use crate::par::ast::{
    Arm, Block, Branch, Declaration, Expr, ExprKind, Name, Range, Routine, RoutineKind, Stmt,
    StmtKind,
};
use crate::par::lexer::Token;
use crate::syntax::{Expected, Failed, Parsed};

/// `block_contents`, up to the end of the file.
pub(crate) fn program<'s>(parser: &mut Parser<'s>) -> Block<'s> {
    let mut program = block_contents(parser);
    if parser.expect_end().is_err() {
        parser.report_mismatch();
    }
    // A program that is one block has that as its outermost block.
    if program.declarations.is_empty()
        && program.removes.is_empty()
        && matches!(program.body[..], [Stmt { kind: StmtKind::Block(_), .. }])
        && let Some(Stmt { kind: StmtKind::Block(block), .. }) = program.body.pop()
    {
        return *block;
    }
    program
}

/// `declarations statements {removal}`
fn block_contents<'s>(parser: &mut Parser<'s>) -> Block<'s> {
    let start = parser.position();
    let declarations = declarations(parser);
    let body = statements(parser);
    let mut removes = Vec::new();
    while let Some(name) = parser.attempt(removal) {
        removes.push(name);
    }
    Block { label: None, declarations, body, removes, span: parser.span_since(start) }
}

/// `"remove" NAME {";"}`
fn removal<'s>(parser: &mut Parser<'s>) -> Parsed<Name<'s>> {
    parser.mark(Mark::Item);
    parser.expect("remove")?;
    let name = name(parser)?;
    skip_semicolons(parser);
    Ok(name)
}

/// `{(variables | routine) {";"}}`
pub(crate) fn declarations<'s>(parser: &mut Parser<'s>) -> Vec<Declaration<'s>> {
    let mut all = Vec::new();
    loop {
        let declared = match parser.peek() {
            Some(Token::Key("var" | "const" | "record" | "invariant")) => variables(parser),
            Some(Token::Key("proc")) => routine(parser, RoutineKind::Procedure),
            Some(Token::Key("func")) => routine(parser, RoutineKind::Function),
            _ => break,
        };
        all.extend(declared);
        skip_semicolons(parser);
    }
    parser.note(Expected::Construct("a declaration"));
    all
}

/// `"proc" signature "is" variables statements "end"`, or the same from `"func"` to
/// `"return" [expression]`. The signature is `[LABEL] NAME "(" [param {"," param}] ")"`, and a bad
/// one declares nothing.
fn routine<'s>(parser: &mut Parser<'s>, kind: RoutineKind) -> Vec<Declaration<'s>> {
    let start = parser.position();
    parser.mark(Mark::Definition);
    parser.advance();
    let label = label(parser);
    let signature = parser.head(|parser| Ok((name(parser)?, parser.list(param)?)), "is");
    parser.mark(Mark::Open(Body::Indented));
    let declarations = variables(parser);
    let body = match kind {
        RoutineKind::Procedure => procedure_body(parser),
        RoutineKind::Function => function_body(parser),
    };
    let Some((name, params)) = signature else { return Vec::new() };
    let span = parser.span_since(start);
    vec![Declaration::Routine(Routine { kind, label, name, params, declarations, body, span })]
}

/// `statements "end"`
fn procedure_body<'s>(parser: &mut Parser<'s>) -> Vec<Stmt<'s>> {
    let body = statements(parser);
    parser.mark(Mark::Close);
    parser.close("end");
    body
}

/// `statements "return" [expression]`, up to the first `return` that is not inside a statement.
fn function_body<'s>(parser: &mut Parser<'s>) -> Vec<Stmt<'s>> {
    let mut body = statements_until(parser, |token| token == Token::Key("return"));
    parser.mark(Mark::Close);
    if !parser.is_at("return") {
        parser.close("return");
        return body;
    }
    let start = parser.position();
    if let Some(value @ Some(_)) = parser.statement(simple::return_value) {
        body.push(Stmt { kind: StmtKind::Return(value), span: parser.span_since(start) });
    }
    body
}

/// `{";"} {statement {";"}}`
pub(crate) fn statements<'s>(parser: &mut Parser<'s>) -> Vec<Stmt<'s>> {
    statements_until(parser, |_| false)
}

/// The statements inside a construct.
fn indented<'s>(parser: &mut Parser<'s>) -> Vec<Stmt<'s>> {
    parser.body(Body::Indented, statements)
}

/// What is kept of a construct whose head is bad.
fn headless(body: Vec<Stmt>) -> StmtKind {
    StmtKind::If { arms: Vec::new(), otherwise: body }
}

/// Parses statements, and also stops in front of a token for which `is_end` holds.
fn statements_until<'s>(parser: &mut Parser<'s>, is_end: fn(Token) -> bool) -> Vec<Stmt<'s>> {
    let mut all = Vec::new();
    skip_semicolons(parser);
    while parser.peek().is_some_and(|token| !token.ends_statements() && !is_end(token)) {
        let start = parser.position();
        parser.mark(Mark::Item);
        let kind = parser.statement(statement).unwrap_or(StmtKind::Skip);
        all.push(Stmt { kind, span: parser.span_since(start) });
        skip_semicolons(parser);
    }
    all.shrink_to_fit();
    all
}

/// Chooses a statement by its first word.
fn statement<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    match parser.peek() {
        Some(Token::Key("begin")) => Ok(block(parser)),
        Some(Token::Key("if")) => Ok(conditional(parser)),
        Some(Token::Key("while")) => Ok(while_loop(parser)),
        Some(Token::Key("par")) => Ok(par(parser)),
        Some(Token::Key("atomic")) => Ok(atomic(parser)),
        Some(Token::Key("await")) => simple::await_statement(parser),
        Some(Token::Key("skip")) => simple::one_word(parser, StmtKind::Skip),
        Some(Token::Key("break")) => simple::one_word(parser, StmtKind::Break),
        Some(Token::Key("continue")) => simple::one_word(parser, StmtKind::Continue),
        Some(Token::Key("progress")) => simple::one_word(parser, StmtKind::Progress),
        Some(Token::Key("return")) => simple::return_value(parser).map(StmtKind::Return),
        Some(Token::Key("call")) => simple::call_statement(parser),
        Some(Token::Name("for")) if !simple::is_at_assignment(parser) => for_loop(parser),
        Some(Token::Name(_)) => simple::named(parser),
        _ => parser.fail("a statement"),
    }
}

/// `"atomic" statements "end"`
fn atomic<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    parser.advance();
    let body = indented(parser);
    parser.close("end");
    StmtKind::Atomic(body)
}

/// `"begin" [LABEL] block_contents "end"`
fn block<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    let start = parser.position();
    parser.advance();
    let label = label(parser);
    let contents = parser.body(Body::Indented, block_contents);
    parser.close("end");
    StmtKind::Block(Box::new(Block { label, span: parser.span_since(start), ..contents }))
}

/// `"if" arm {"elif" arm} ["else" statements] "fi"`
fn conditional<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    parser.advance();
    let mut arms = vec![arm(parser)];
    while parser.eat_quietly("elif") {
        arms.push(arm(parser));
    }
    let otherwise = if parser.eat("else") { indented(parser) } else { Vec::new() };
    parser.close("fi");
    StmtKind::If { arms, otherwise }
}

/// `expression "then" statements`
fn arm<'s>(parser: &mut Parser<'s>) -> Arm<'s> {
    let start = parser.position();
    let condition = parser.head(expression, "then");
    let stand_in = || Expr { kind: ExprKind::Number("0"), span: parser.span_since(start) };
    let condition = condition.unwrap_or_else(stand_in);
    Arm { condition, body: indented(parser) }
}

/// `"while" [LABEL] expression "do" statements "od"`
fn while_loop<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    parser.advance();
    let label = label(parser);
    let condition = parser.head(expression, "do");
    let body = indented(parser);
    parser.close("od");
    match condition {
        Some(condition) => StmtKind::While { label, condition, body },
        None => headless(body),
    }
}

/// `"for" range "do" statements "od"`
fn for_loop<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    take_soft_keyword(parser);
    // Only a counter shows that this is a loop, whose `od` is to be looked for.
    if !matches!(parser.peek(), Some(Token::Name(_))) {
        return parser.fail("a name");
    }
    let range = parser.head(range, "do");
    let body = indented(parser);
    parser.close("od");
    Ok(match range {
        Some(range) => StmtKind::For { range, body },
        None => headless(body),
    })
}

/// `"par" [LABEL] ("each" range "do" branch | branch {"||" branch}) "rap"`
fn par<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    parser.advance();
    let label = label(parser);
    let mut each = None;
    let mut branches = Vec::new();
    if parser.attempt(each_keyword).is_some() {
        each = parser.head(range, "do");
        branches.push(parser.body(Body::Indented, branch));
    } else {
        let layout = if label.is_some() { Body::Indented } else { Body::Hanging };
        branches.push(parser.body(layout, branch));
        while parser.eat("||") {
            branches.push(parser.body(layout, branch));
        }
    }
    parser.close("rap");
    StmtKind::Par { label, each, branches }
}

/// `["daemon"] statements`
fn branch<'s>(parser: &mut Parser<'s>) -> Branch<'s> {
    if parser.is_at("daemon") {
        parser.mark(Mark::Item);
        parser.mark(Mark::Prefix);
    }
    let daemon = parser.eat_quietly("daemon");
    Branch { daemon, body: statements(parser) }
}

/// `"each"`, if a counter follows. Otherwise the word is a variable in the first branch.
fn each_keyword(parser: &mut Parser) -> Parsed<()> {
    if !eat_word(parser, "each") {
        return Err(Failed);
    }
    if matches!(parser.peek(), Some(Token::Name(_))) { Ok(()) } else { parser.fail("a name") }
}

/// `NAME "=" expression "to" expression`
fn range<'s>(parser: &mut Parser<'s>) -> Parsed<Box<Range<'s>>> {
    let counter = name(parser)?;
    parser.expect("=")?;
    let first = expression(parser)?;
    if !eat_word(parser, "to") {
        return Err(Failed);
    }
    let last = expression(parser)?;
    Ok(Box::new(Range { counter, first, last }))
}
