//! Programs, blocks, declarations and compound statements, which all contain one another.
//!
//! A construct with a bad part has been reported already, and `skip` stands in for it.

use super::expression::expression;
use super::simple;
use super::terminals::{Parser, eat_word, label, name, skip_semicolons, take_soft_keyword};
use crate::ir::SyncOperation;
use crate::par::ast::{Block, Declaration, Name, Range, Routine, RoutineKind, Stmt, StmtKind};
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
            Some(Token::Key("var")) => variables(parser),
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

/// `"var" variable {"," variable} ";"`
fn variables<'s>(parser: &mut Parser<'s>) -> Vec<Declaration<'s>> {
    parser.advance();
    parser.head(|parser| parser.separated(",", variable), ";").unwrap_or_default()
}

/// `NAME ["[" expression "]" | "=" expression]`
fn variable<'s>(parser: &mut Parser<'s>) -> Parsed<Declaration<'s>> {
    let name = name(parser)?;
    if parser.eat("[") {
        let length = expression(parser)?;
        parser.expect("]")?;
        return Ok(Declaration::Array { name, length });
    }
    let initialiser = if parser.eat("=") { Some(expression(parser)?) } else { None };
    Ok(Declaration::Scalar { name, initialiser })
}

/// `"proc" signature "is" statements "end" | "func" signature "is" statements "return"`, where
/// the signature is `[LABEL] NAME "(" [NAME {"," NAME}] ")"`. A bad one declares nothing.
fn routine<'s>(parser: &mut Parser<'s>, kind: RoutineKind) -> Vec<Declaration<'s>> {
    let start = parser.position();
    parser.advance();
    let label = label(parser);
    let signature = parser.head(|parser| Ok((name(parser)?, parser.list(name)?)), "is");
    let body = statements(parser);
    parser.close(match kind {
        RoutineKind::Procedure => "end",
        RoutineKind::Function => "return",
    });
    let Some((name, params)) = signature else { return Vec::new() };
    let span = parser.span_since(start);
    vec![Declaration::Routine(Routine { kind, label, name, params, body, span })]
}

/// `{";"} {statement {";"}}`
pub(crate) fn statements<'s>(parser: &mut Parser<'s>) -> Vec<Stmt<'s>> {
    let mut all = Vec::new();
    skip_semicolons(parser);
    while parser.peek().is_some_and(|token| !token.ends_statements()) {
        let start = parser.position();
        let kind = parser.statement(statement).unwrap_or(StmtKind::Skip);
        all.push(Stmt { kind, span: parser.span_since(start) });
        skip_semicolons(parser);
    }
    all
}

/// Chooses a statement by its first word.
fn statement<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    // This comes first, since a variable may have the name of a soft keyword.
    if simple::is_at_assignment(parser) {
        return simple::assignment(parser);
    }
    match parser.peek() {
        Some(Token::Key("begin")) => Ok(block(parser)),
        Some(Token::Key("if")) => Ok(conditional(parser)),
        Some(Token::Key("while")) => Ok(while_loop(parser)),
        Some(Token::Key("par")) => Ok(par(parser)),
        Some(Token::Key("skip")) => simple::skip(parser),
        Some(Token::Key("call")) => simple::call_statement(parser),
        Some(Token::Name("for")) => for_loop(parser),
        Some(Token::Name("print")) => simple::print(parser),
        Some(Token::Name("assert")) => simple::assertion(parser),
        Some(Token::Name("lock")) => simple::synchronisation(parser, SyncOperation::Lock),
        Some(Token::Name("unlock")) => simple::synchronisation(parser, SyncOperation::Unlock),
        Some(Token::Name("wait")) => simple::synchronisation(parser, SyncOperation::Wait),
        Some(Token::Name("signal")) => simple::synchronisation(parser, SyncOperation::Signal),
        // Any other name can only be the start of a faulty assignment.
        Some(Token::Name(_)) => simple::assignment(parser),
        _ => parser.fail("a statement"),
    }
}

/// `"begin" [LABEL] block_contents "end"`
fn block<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    let start = parser.position();
    parser.advance();
    let label = label(parser);
    let contents = block_contents(parser);
    parser.close("end");
    StmtKind::Block(Box::new(Block { label, span: parser.span_since(start), ..contents }))
}

/// `"if" expression "then" statements ["else" statements] "fi"`
fn conditional<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    parser.advance();
    let condition = parser.head(expression, "then");
    let then = statements(parser);
    let otherwise = if parser.eat("else") { statements(parser) } else { Vec::new() };
    parser.close("fi");
    condition.map_or(StmtKind::Skip, |condition| StmtKind::If { condition, then, otherwise })
}

/// `"while" [LABEL] expression "do" statements "od"`
fn while_loop<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    parser.advance();
    let label = label(parser);
    let condition = parser.head(expression, "do");
    let body = statements(parser);
    parser.close("od");
    condition.map_or(StmtKind::Skip, |condition| StmtKind::While { label, condition, body })
}

/// `"for" range "do" statements "od"`
fn for_loop<'s>(parser: &mut Parser<'s>) -> Parsed<StmtKind<'s>> {
    take_soft_keyword(parser);
    // Only a counter shows that this is a loop, whose `od` is to be looked for.
    if !matches!(parser.peek(), Some(Token::Name(_))) {
        return parser.fail("a name");
    }
    let range = parser.head(range, "do");
    let body = statements(parser);
    parser.close("od");
    Ok(range.map_or(StmtKind::Skip, |range| StmtKind::For { range, body }))
}

/// `"par" [LABEL] ("each" range "do" statements | statements {"||" statements}) "rap"`
fn par<'s>(parser: &mut Parser<'s>) -> StmtKind<'s> {
    parser.advance();
    let label = label(parser);
    let mut each = None;
    let mut branches = Vec::new();
    if parser.attempt(each_keyword).is_some() {
        each = parser.head(range, "do");
        branches.push(statements(parser));
    } else {
        branches.push(statements(parser));
        while parser.eat("||") {
            branches.push(statements(parser));
        }
    }
    parser.close("rap");
    StmtKind::Par { label, each, branches }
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
