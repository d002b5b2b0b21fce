//! Resolving statements.

use super::constant::is_always_true;
use super::declaration::BlockKind;
use super::resolver::{EnclosureKind, Resolver, Symbol, SymbolKind};
use crate::par::ast::{self, PrintArgument, StmtKind};
use crate::weaving::{Event, NO_LINE};
use crate::{Diagnostic, Span, ir};

impl<'s> Resolver<'s> {
    pub(super) fn statements(&mut self, statements: &[ast::Stmt<'s>]) -> Vec<ir::Stmt> {
        let mut all = Vec::with_capacity(statements.len());
        for statement in statements {
            let location = self.locate(statement.span);
            // A `while` starts its line at each test, so its advice goes inside the loop.
            if !matches!(statement.kind, StmtKind::While { .. }) {
                all.extend(self.line_advice(location));
            }
            if let Some(kind) = self.statement(statement) {
                all.push(ir::Stmt { kind, location });
            }
        }
        all
    }

    /// Resolves statements whose first one starts its line each time that it is reached.
    fn repeated_statements(&mut self, statements: &[ast::Stmt<'s>]) -> Vec<ir::Stmt> {
        self.set_previous_line(NO_LINE);
        self.statements(statements)
    }

    /// Gives nothing for `skip`, and for some errors.
    fn statement(&mut self, statement: &ast::Stmt<'s>) -> Option<ir::StmtKind> {
        let span = statement.span;
        Some(match &statement.kind {
            StmtKind::Skip => return None,
            StmtKind::Assign { target, value } => {
                // Both sides are resolved, so that the errors in both are found.
                let target = self.target(target);
                let value = self.expression(value);
                ir::StmtKind::Assign(target?, value)
            }
            StmtKind::Update { target, operator, value } => {
                self.update(target, *operator, value)?
            }
            StmtKind::Block(block) => {
                ir::StmtKind::Block(Box::new(self.block(block, BlockKind::Inner)))
            }
            StmtKind::If { arms, otherwise } => self.conditional(arms, otherwise),
            StmtKind::While { label, condition, body } => {
                self.note_tick();
                self.set_previous_line(NO_LINE);
                let label = self.label(*label, 'w');
                let head = self.line_advice(self.locate(span));
                let condition = self.expression(condition);
                ir::StmtKind::While(ir::While {
                    label,
                    head,
                    unconditional: is_always_true(&condition),
                    condition,
                    body: self.inside(EnclosureKind::Loop, |resolver| resolver.statements(body)),
                })
            }
            StmtKind::For { range, body } => self.for_loop(range, body),
            StmtKind::Par { label, each, branches } => {
                self.forbid_in_advice(span, "start processes")?;
                self.check_par_is_not_atomic(span);
                self.par(*label, each.as_deref(), branches, span)
            }
            StmtKind::Call(call) => self.call_statement(call, span)?,
            StmtKind::Print(arguments) => {
                ir::StmtKind::Print(self.pieces(String::new(), arguments, "\n"))
            }
            StmtKind::Assert { condition, message } => self.assertion(condition, message),
            StmtKind::Sync(operation, operand) => {
                self.forbid_in_advice(span, "use locks or semaphores")?;
                self.warn_of_copy(operand);
                ir::StmtKind::Sync(*operation, self.target(operand)?)
            }
            StmtKind::Break => self.exit(ir::Exit::Break, span)?,
            StmtKind::Continue => self.exit(ir::Exit::Continue, span)?,
            StmtKind::Return(None) => self.exit(ir::Exit::Return, span)?,
            StmtKind::Return(Some(value)) => self.return_value(value, span)?,
            StmtKind::Atomic(body) => self.atomic(body, span)?,
            StmtKind::Await(condition) => self.await_statement(condition, span)?,
            StmtKind::Progress => {
                self.forbid_in_advice(span, "use `progress`")?;
                self.program.marks_progress = true;
                ir::StmtKind::Progress
            }
        })
    }

    fn update(
        &mut self,
        lvalue: &ast::Lvalue<'s>,
        operator: ir::Operator,
        value: &ast::Expr<'s>,
    ) -> Option<ir::StmtKind> {
        let target = self.target(lvalue);
        let value = self.expression(value);
        let target = target?;
        let read_advice = self.last_access_advice(Event::Read, lvalue, &target);
        Some(ir::StmtKind::Update(Box::new(ir::Update { target, read_advice, operator, value })))
    }

    fn assertion(
        &mut self,
        condition: &ast::Expr<'s>,
        message: &[PrintArgument<'s>],
    ) -> ir::StmtKind {
        let separator = if message.is_empty() { "" } else { ": " };
        let start = format!("assertion failed: {}{separator}", self.source.quote(condition.span));
        ir::StmtKind::Check {
            condition: self.expression(condition),
            kind: ir::CheckKind::Assertion,
            message: self.pieces(start, message, ""),
        }
    }

    fn conditional(&mut self, arms: &[ast::Arm<'s>], otherwise: &[ast::Stmt<'s>]) -> ir::StmtKind {
        let line = self.previous_line();
        let mut resolved = Vec::new();
        for arm in arms {
            let condition = self.expression(&arm.condition);
            // Advice drops an arm that is not taken here, which may use names of other join points.
            match condition.kind {
                ir::ExprKind::Number(0) if self.advice.is_some() => {}
                ir::ExprKind::Number(_) if self.advice.is_some() => {
                    return self.with_otherwise(resolved, &arm.body, line);
                }
                _ => resolved.push((condition, self.branch(&arm.body, line))),
            }
        }
        self.with_otherwise(resolved, otherwise, line)
    }

    /// Completes an `if` that is on the line `line`.
    fn with_otherwise(
        &mut self,
        arms: Vec<(ir::Expr, Vec<ir::Stmt>)>,
        otherwise: &[ast::Stmt<'s>],
        line: u32,
    ) -> ir::StmtKind {
        let otherwise = self.branch(otherwise, line);
        if arms.is_empty() {
            return ir::StmtKind::Block(Box::new(ir::Block::of(otherwise)));
        }
        ir::StmtKind::If { arms, otherwise }
    }

    /// Resolves a branch of an `if` that is on the line `line`.
    fn branch(&mut self, statements: &[ast::Stmt<'s>], line: u32) -> Vec<ir::Stmt> {
        if !statements.is_empty() {
            self.set_previous_line(line);
        }
        self.statements(statements)
    }

    fn for_loop(&mut self, range: &ast::Range<'s>, body: &[ast::Stmt<'s>]) -> ir::StmtKind {
        self.note_tick();
        let label = self.label(None, 'w');
        let mark = self.variables.mark();
        let range = self.range(range);
        let body = self.inside(EnclosureKind::Loop, |resolver| resolver.repeated_statements(body));
        self.variables.forget(mark);
        ir::StmtKind::For { label, range, body }
    }

    fn par(
        &mut self,
        label: ast::Label,
        each: Option<&ast::Range<'s>>,
        branches: &[ast::Branch<'s>],
        span: Span,
    ) -> ir::StmtKind {
        if each.is_none() && branches.len() < 2 {
            let error = Diagnostic::error(span, "this `par` has only one branch");
            self.errors.push(error.help("separate its branches with `||`"));
        }
        let label = self.label(label, 'a');
        let mark = self.variables.mark();
        let each = each.map(|range| self.range(range));
        let branches = self.inside(EnclosureKind::Branch, |resolver| {
            let resolve = |branch: &ast::Branch<'s>| ir::Branch {
                daemon: branch.daemon,
                body: resolver.repeated_statements(&branch.body),
            };
            branches.iter().map(resolve).collect()
        });
        self.variables.forget(mark);
        ir::StmtKind::Par { label, each, branches }
    }

    /// Resolves the bounds, and then brings the counter into scope.
    fn range(&mut self, range: &ast::Range<'s>) -> Box<ir::Range> {
        let first = self.expression(&range.first);
        let last = self.expression(&range.last);
        let counter = Symbol { kind: SymbolKind::Counter, ..self.new_scalar(range.counter) };
        self.variables.declare(range.counter.text, counter, self.variables.mark());
        Box::new(ir::Range { counter: counter.id, first, last, stride: None })
    }

    /// `text`, the arguments with spaces between them, and `end`. Adjacent constant text is one
    /// piece.
    fn pieces(
        &mut self,
        mut text: String,
        arguments: &[PrintArgument<'s>],
        end: &str,
    ) -> Vec<ir::Piece> {
        let mut pieces = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            if position > 0 {
                text.push(' ');
            }
            match argument {
                PrintArgument::Text(quoted, span) => self.unescape(quoted, *span, &mut text),
                PrintArgument::Value(value) => match self.printed_value(value) {
                    ir::Piece::Text(known) => text += &String::from_utf8_lossy(&known),
                    piece => {
                        if !text.is_empty() {
                            pieces.push(ir::Piece::Text(std::mem::take(&mut text).into()));
                        }
                        pieces.push(piece);
                    }
                },
            }
        }
        pieces.push(ir::Piece::Text((text + end).into()));
        pieces
    }

    /// Appends the contents of a string literal to `text`.
    fn unescape(&mut self, quoted: &str, span: Span, text: &mut String) {
        let mut characters = quoted[1..quoted.len() - 1].chars();
        while let Some(character) = characters.next() {
            let escaped = if character == '\\' { characters.next() } else { None };
            text.push(match escaped {
                None => character,
                Some('n') => '\n',
                Some('t') => '\t',
                Some(plain @ ('\\' | '"' | '\'')) => plain,
                Some(other) => {
                    let error = Diagnostic::error(span, format!("unknown escape `\\{other}`"));
                    self.errors.push(error.help(r#"the escapes are `\n`, `\t`, `\"` and `\\`"#));
                    return;
                }
            });
        }
    }
}
