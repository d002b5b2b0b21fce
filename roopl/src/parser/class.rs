//! Programs, classes and methods.

use ebbvm_compiler::format::{Body, Mark};
use ebbvm_compiler::syntax::{Expected, Parsed};

use super::expression::{Parser, name, variable};
use super::statement::block;
use crate::ast::{Class, Method, Program};
use crate::lexer::Token;

/// `{class}`, up to the end of the file.
pub(crate) fn program<'s>(parser: &mut Parser<'s>) -> Program<'s> {
    let mut classes = Vec::new();
    while start_definition(parser, "class") {
        let head = parser.recover(class_head, skip_to_next_definition);
        let methods = methods(parser);
        parser.mark(Mark::Close);
        if let Some(head) = head {
            classes.push(Class { methods, ..head });
        }
    }
    if parser.expect_end().is_err() {
        parser.report_mismatch();
    }
    Program { classes }
}

/// `NAME ["inherits" NAME] {variable}`, which a method must follow.
fn class_head<'s>(parser: &mut Parser<'s>) -> Parsed<Class<'s>> {
    let class_name = name(parser)?;
    let parent = if parser.eat("inherits") { Some(name(parser)?) } else { None };
    let mut fields = Vec::new();
    parser.mark(Mark::Open(Body::Indented));
    while !parser.is_at("method") {
        parser.note(Expected::Text("method"));
        parser.mark(Mark::Item);
        fields.push(variable(parser)?);
    }
    Ok(Class { name: class_name, parent, fields, methods: Vec::new() })
}

/// `{"method" NAME "(" [variable {"," variable}] ")" block}`
fn methods<'s>(parser: &mut Parser<'s>) -> Vec<Method<'s>> {
    let mut methods = Vec::new();
    while start_definition(parser, "method") {
        let signature = parser.part(|parser| Ok((name(parser)?, parser.list(variable)?)));
        let body = block(parser);
        // After a mistake that ends a body early, parsing goes on at the next method or class.
        parser.recover(end_of_method, skip_to_next_definition);
        if let Some((name, params)) = signature {
            methods.push(Method { name, params, body });
        }
    }
    methods
}

/// Takes the keyword of a class or a method, if it is next.
fn start_definition(parser: &mut Parser, keyword: &'static str) -> bool {
    if parser.is_at(keyword) {
        parser.mark(Mark::Definition);
        parser.mark(Mark::Spread);
    }
    parser.eat(keyword)
}

fn end_of_method(parser: &mut Parser) -> Parsed<()> {
    if parser.peek().is_some_and(starts_definition) {
        return Ok(());
    }
    parser.note(Expected::Text("method"));
    parser.note(Expected::Text("class"));
    parser.expect_end()
}

fn starts_definition(token: Token) -> bool {
    matches!(token, Token::Key("class" | "method"))
}

fn skip_to_next_definition(parser: &mut Parser) {
    parser.skip_until(starts_definition);
}
