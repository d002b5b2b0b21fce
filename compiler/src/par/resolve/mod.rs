//! From the syntax tree to the IR: resolving names and checking how they are used.

mod advice;
mod declaration;
mod expression;
mod fold;
mod joins;

use std::collections::HashMap;

use ebbvm_machine::bytecode::SourceLocation;

use super::ast::{self, Printed, StmtKind};
use super::labels::Labels;
use super::probes::{Weaver, Woven};
use super::uses::{Rank, Uses};
use crate::syntax::Names;
use crate::{Diagnostic, Source, Span, ir};
pub(super) use advice::Adviser;
use advice::Probing;

/// A variable or a routine, and the declaration in an open block that it came from.
#[derive(Clone, Copy)]
struct Meaning {
    id: usize,
    span: Span,
    /// The depth of the block, and the rank there.
    origin: Option<(usize, Rank)>,
    read_only: bool,
}

struct Resolver<'a, 's> {
    source: &'a Source,
    labels: Labels<'s>,
    program: ir::Program,
    variables: Names<'s, Meaning>,
    routines: Names<'s, Meaning>,
    /// Whether each routine is a function, and its number of parameters.
    signatures: HashMap<ir::RoutineId, (bool, usize)>,
    /// One for each open block.
    uses: Vec<Uses>,
    /// For a program with probes.
    weaver: Option<Box<Weaver<'a>>>,
    /// For the text of a probe.
    probing: Option<Probing>,
    errors: Vec<Diagnostic>,
}

pub(super) fn resolve<'a, 's>(
    tree: &ast::Block<'s>,
    source: &'a Source,
    labels: Labels<'s>,
    initial: &[(String, i64)],
    mut weaver: Weaver<'a>,
) -> Result<Woven, Vec<Diagnostic>> {
    let (mut resolver, mut idle) = (Resolver::new(source, labels), None);
    weaver.declare(&mut resolver.program);
    let place = if weaver.is_idle() { &mut idle } else { &mut resolver.weaver };
    *place = Some(Box::new(weaver));
    let mut main = resolver.block(tree, true);
    for declaration in &mut main.declarations {
        declaration.outermost = true;
        let variable = &resolver.program.variables[declaration.variable];
        resolver.program.inputs.extend((!variable.array).then(|| variable.name.clone()));
        let given = initial.iter().rfind(|(name, _)| *name == variable.name && !variable.array);
        if let Some(&(_, value)) = given {
            let kind = ir::ExprKind::Number(value);
            declaration.value = Some(ir::Expr { kind, location: variable.location });
        }
    }
    if !resolver.errors.is_empty() {
        return Err(resolver.errors);
    }
    if let Some(weaver) = &mut resolver.weaver {
        let whole = ir::Stmt {
            kind: ir::StmtKind::Block(Box::new(main)),
            location: SourceLocation::default(),
        };
        main = ir::Block { body: weaver.enclose(vec![whole]), ..ir::Block::default() };
    }
    let weaver = resolver.weaver.or(idle).expect("it is in one of the two");
    weaver.finish(&ir::Program { main, ..resolver.program })
}

impl<'a, 's> Resolver<'a, 's> {
    fn new(source: &'a Source, mut labels: Labels<'s>) -> Self {
        let errors = std::mem::take(&mut labels.errors);
        let (program, variables, routines, signatures, uses, weaver, probing) = Default::default();
        Resolver {
            source,
            labels,
            program,
            variables,
            routines,
            signatures,
            uses,
            weaver,
            probing,
            errors,
        }
    }

    fn locate(&self, span: Span) -> SourceLocation {
        self.source.locate(span)
    }

    /// The last character of a construct, which is on the line of its closing keyword.
    fn locate_end(&self, span: Span) -> SourceLocation {
        let start = self.source.text().floor_char_boundary((span.end as usize).saturating_sub(1));
        self.locate(Span { start: start as u32, end: span.end })
    }

    fn statements(&mut self, statements: &[ast::Stmt<'s>]) -> Vec<ir::Stmt> {
        let mut all = Vec::with_capacity(statements.len());
        for statement in statements {
            let location = self.locate(statement.span);
            // A `while` starts its line at each test.
            if !matches!(statement.kind, StmtKind::While(..)) {
                all.extend(self.at_line(location));
            }
            all.extend(self.statement(statement).map(|kind| ir::Stmt { kind, location }));
        }
        all
    }

    /// Statements that start a line each time that they are reached.
    fn body(&mut self, statements: &[ast::Stmt<'s>]) -> Vec<ir::Stmt> {
        self.come_from(0);
        self.statements(statements)
    }

    fn conditional(
        &mut self,
        condition: &ast::Expr<'s>,
        branches: [&[ast::Stmt<'s>]; 2],
    ) -> ir::StmtKind {
        let condition = self.expression(condition);
        if let (ir::ExprKind::Number(known), Some(_)) = (&condition.kind, &self.probing) {
            let body = self.statements(branches[usize::from(*known == 0)]);
            return ir::StmtKind::Block(Box::new(ir::Block { body, ..ir::Block::default() }));
        }
        let line = self.weaver.as_ref().map_or(0, |weaver| weaver.line);
        let [then, otherwise] = branches.map(|branch| {
            if !branch.is_empty() {
                self.come_from(line);
            }
            self.statements(branch)
        });
        ir::StmtKind::If { arms: vec![(condition, then)], otherwise }
    }

    fn statement(&mut self, statement: &ast::Stmt<'s>) -> Option<ir::StmtKind> {
        Some(match &statement.kind {
            StmtKind::Skip => return None,
            StmtKind::Assign(place, value) => {
                let (place, value) = (self.target(place), self.expression(value));
                ir::StmtKind::Assign(place?, value)
            }
            StmtKind::Block(block) => ir::StmtKind::Block(Box::new(self.block(block, false))),
            StmtKind::If(condition, then, otherwise) => {
                self.conditional(condition, [then, otherwise])
            }
            StmtKind::While(label, condition, body) => {
                self.tick();
                self.come_from(0);
                ir::StmtKind::While {
                    label: self.labels.name(*label, 'w'),
                    head: Vec::from_iter(self.at_line(self.locate(statement.span))),
                    condition: self.expression(condition),
                    body: self.statements(body),
                }
            }
            StmtKind::For(range, body) => {
                let (label, mark) = (self.labels.name(None, 'w'), self.variables.mark());
                self.tick();
                let (range, body) = (self.range(range), self.body(body));
                self.variables.forget(mark);
                ir::StmtKind::For { label, range, body }
            }
            StmtKind::Par(label, each, branches) => {
                self.forbid(statement.span, "start processes")?;
                if each.is_none() && branches.len() < 2 {
                    let error = Diagnostic::error(statement.span, "this `par` has only one branch");
                    self.errors.push(error.help("separate its branches with `||`"));
                }
                let (label, mark) = (self.labels.name(*label, 'a'), self.variables.mark());
                let each = each.as_ref().map(|range| self.range(range));
                let branches = branches.iter().map(|branch| self.body(branch)).collect();
                self.variables.forget(mark);
                ir::StmtKind::Par { label, each, branches }
            }
            StmtKind::Call(call) => ir::StmtKind::Call(self.call(call, false)?),
            StmtKind::Print(items) => ir::StmtKind::Print(self.line(items)),
            StmtKind::Assert(condition) => ir::StmtKind::Check {
                message: vec![ir::Piece::Text(
                    format!("assertion failed: {}", self.source.quote(condition.span)).into(),
                )],
                condition: self.expression(condition),
                complaint: ir::Complaint::Assertion,
            },
            StmtKind::Sync(operation, place) => {
                self.forbid(statement.span, "use locks or semaphores")?;
                ir::StmtKind::Sync(*operation, self.target(place)?)
            }
        })
    }

    /// Resolves the bounds, and then brings the counter into scope.
    fn range(&mut self, range: &ast::Range<'s>) -> Box<ir::Range> {
        let (first, last) = (self.expression(&range.first), self.expression(&range.last));
        let counter = Meaning { read_only: true, ..self.new_variable(range.counter, false) };
        self.variables.declare(range.counter.text, counter, self.variables.mark());
        Box::new(ir::Range { counter: counter.id, first, last, stride: None })
    }

    fn line(&mut self, items: &[Printed<'s>]) -> Vec<ir::Piece> {
        let (mut pieces, mut text) = (Vec::new(), String::new());
        for (position, item) in items.iter().enumerate() {
            text.extend((position > 0).then_some(' '));
            match item {
                Printed::Text(quoted, span) => self.unescape(quoted, *span, &mut text),
                Printed::Value(value) => match self.printed(value) {
                    ir::Piece::Text(known) => text += &String::from_utf8_lossy(&known),
                    piece => {
                        let before = Some(std::mem::take(&mut text)).filter(|it| !it.is_empty());
                        pieces.extend(
                            before.map(|it| ir::Piece::Text(it.into())).into_iter().chain([piece]),
                        );
                    }
                },
            }
        }
        pieces.push(ir::Piece::Text((text + "\n").into()));
        pieces
    }

    fn unescape(&mut self, quoted: &str, span: Span, text: &mut String) {
        let mut characters = quoted[1..quoted.len() - 1].chars();
        while let Some(c) = characters.next() {
            text.push(match (c == '\\').then(|| characters.next()).flatten() {
                None => c,
                Some('n') => '\n',
                Some('t') => '\t',
                Some(plain @ ('\\' | '"' | '\'')) => plain,
                Some(other) => {
                    let error = Diagnostic::error(span, format!("unknown escape `\\{other}`"));
                    return self
                        .errors
                        .push(error.help(r#"the escapes are `\n`, `\t`, `\"` and `\\`"#));
                }
            });
        }
    }
}
